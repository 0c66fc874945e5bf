"""What a user can state about a file."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from kinpmf._readers.words import MEASURES
from kinpmf._support.errors import InputError, number, one_of, whole_number
from kinpmf._support.types import as_label, full_sex
from kinpmf._tables.cells import block_of


@dataclass(frozen=True, eq=False)
class RateFile:
    """A path or a DataFrame for `read_rates`, with what it does not say itself.

    - `sheet`: a sheet of a workbook, a member of a zip or an object of an R file
    - `cells`, `ages`, `years`: exactly these values, as a spreadsheet names them ("C5:C105"), with nothing guessed.
      The ages, and a block's years, are such a range or a list.
    - `column`, `age_column`: the headings of the values and of the ages; or a position, such as "#3"
    - `measure`: "px", "qx", "mx", "lx", "asfr", "pasfr" (per cent of total fertility) or "mi" (rates by parity);
      for causes "deaths", "mx" or "share"
    - `per`: 1000 for values per 1,000
    - `sex`: whose rates they are: "female", "male" or "both"
    - `daughters_only`: whether fertility counts only girls
    - `country`, `year`: those to take from this file, in place of the ones given to `read_rates`
    - `where`: the rows to take, such as {"Variant": "Low"}
    - `encoding`, `decimal`: for text whose characters or decimal mark cannot be told from it
    - `cause_level`: in a nested list of causes, 1 for the widest (the default), 2 for their parts; 0 if none is nested
    """

    source: Any
    _: KW_ONLY
    sheet: str | None = None
    column: str | int | None = None
    age_column: str | None = None
    measure: str | None = None
    per: float | None = None
    sex: str | None = None
    daughters_only: bool | None = None
    country: str | int | None = None
    year: int | None = None
    where: Mapping[str, Any] | None = None
    encoding: str | None = None
    decimal: str | None = None
    cause_level: int | None = None
    cells: str | None = None
    ages: Any = None
    years: Any = None

    def __post_init__(self) -> None:
        one_of("measure", self.measure, (None, "fx", "share", *MEASURES))
        if self.cause_level is not None:
            whole_number("cause_level", self.cause_level, 0)
        object.__setattr__(self, "sex", full_sex(self.sex))
        one_of("sex", self.sex, (None, "female", "male", "both"))
        one_of("decimal", self.decimal, (None, ".", ","))
        if self.per is not None:
            number("per", self.per, 1)
        if self.year is not None:
            number("year", self.year, 0)
        if self.daughters_only not in (None, True, False):
            raise InputError(f"daughters_only is {self.daughters_only!r}; give True or False.")
        if not isinstance(self.where, Mapping | None):
            raise InputError(f"where is {self.where!r}; give a mapping such as {{'Variant': 'Low'}}.")
        for name in ("sheet", "column", "country"):
            object.__setattr__(self, name, as_label(getattr(self, name)))
        if self.where:
            object.__setattr__(self, "where", {name: as_label(value) for name, value in self.where.items()})
        if not (self.cells is self.ages is self.years is None):
            self._check_cells()

    def _check_cells(self) -> None:
        if self.cells is None or self.ages is None:
            raise InputError("cells and ages go together; give both, such as cells='C5:C105', ages='A5:A105'.")
        if not (self.column is self.age_column is self.where is None):
            raise InputError("cells already says which values to take; leave out column, age_column and where.")
        block_of("cells", self.cells)
        for name, labels in (("ages", self.ages), ("years", self.years)):
            if np.iterable(labels) and not isinstance(labels, str) and (listed := tuple(labels)):
                object.__setattr__(self, name, listed)
            elif labels is not None:
                block_of(name, labels)


def how_to_state(role: str, **facts: Any) -> str:
    """Return how to state these facts about the file in a role, from Python and from the command line.

    Give a value only where it is known to be right. Elsewhere give `...`, and list the choices beside it.
    """
    python = ", ".join(f"{key}={value!r}".replace("Ellipsis", "...") for key, value in facts.items())
    flat = {f"where.{name}": value for name, value in facts.pop("where", {}).items()} | facts
    words = (f"{role}.{key}={'...' if value is ... else value}" for key, value in flat.items())
    flags = " ".join(f"--state {word!r}" if " " in word else f"--state {word}" for word in words)
    return f"RateFile(path, {python}) or {flags}"
