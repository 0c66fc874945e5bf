"""Reads a pedigree: who each person is, whose child, and when she lived."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kinpmf._pedigrees.columns import pedigree_columns
from kinpmf._pedigrees.links import PARENTS, parents_of
from kinpmf._pedigrees.people import People
from kinpmf._readers import words
from kinpmf._support.errors import InputError, one_of
from kinpmf._support.spelling import squeezed
from kinpmf._support.types import FEMALE, MALE, SEXES, Array
from kinpmf._tables.columns import Columns
from kinpmf._tables.dates import read_times

_PER_YEAR = {"year": 1.0, "month": 12.0, "week": 365.25 / 7, "day": 365.25}
_NEVER = 9999  # A year of death that stands for none


def _sexes(table: Columns, heading: str, mothers: Array) -> Array:
    codes, labels = pd.factorize(table.cells[heading], use_na_sentinel=False)
    texts = [str(each).strip().lower().removesuffix(".0").replace("true", "1").replace("false", "0") for each in labels]
    meaning: dict[str, str | None] = {text: words.sex_label(text) for text in texts}
    if set(texts) <= {"0", "1", "2"}:  # The heading tells which code is which, or else the mothers do.
        female = {"female": "1", "fem": "1", "isfemale": "1", "male": "0", "ismale": "0"}.get(squeezed(heading))
        if female is None and len(mothers):
            female = texts[np.bincount(codes[mothers]).argmax()]
        if female is not None and len(set(texts) - {female}) < 2:
            meaning = {text: "female" if text == female else "male" for text in texts}
    sex = np.array([SEXES.index(each) if (each := meaning[text]) in SEXES else -1 for text in texts], dtype=np.int8)[
        codes
    ]
    table.refuse(sex < 0, heading, "is no sex; use female and male, or f and m")
    return sex


def _refuse_circles(table: Columns, heading: str, parents: Array) -> None:
    from scipy import sparse

    child, which = np.nonzero((parents >= 0) & (parents < len(parents)))
    links = sparse.csr_array((np.ones(len(child)), (child, parents[child, which])), shape=(len(parents),) * 2)
    part = sparse.csgraph.connected_components(links, connection="strong")[1]
    in_circle = (np.bincount(part)[part] > 1) | (parents == np.arange(len(parents))[:, None]).any(axis=1)
    table.refuse(in_circle, heading, "is her or his own ancestor; correct the parents")


def _check_parents(table: Columns, headings: dict[str, str], people: People) -> None:
    n_rows = len(table.cells)
    for sex, role in enumerate(PARENTS):
        parent = people.parents[:n_rows, sex]
        too_early = (parent >= 0) & (people.birth[parent] >= people.birth[:n_rows])
        if too_early.any():  # A circle always has such a link.
            _refuse_circles(table, headings["id"], people.parents[:n_rows])
        table.refuse(
            too_early, headings["id"], f"is born before, or with, her or his {role}; correct a birth or the {role}"
        )
        if role in headings:
            table.refuse(
                (parent >= 0) & (people.sex[parent] != sex),
                headings[role],
                f"is a {role} who is not {SEXES[sex]}; correct one",
            )


def _now(given: Any, per_year: float, day_first: bool | None) -> float:
    (times,), is_date = read_times(
        Columns("The arguments", pd.DataFrame({"now": [given]}), "value"), ["now"], day_first
    )
    if isinstance(given, bool) or not np.isfinite(times[0]):
        raise InputError(f"now is {given!r}; give a time as the table does, such as 2020 or '2020-12-31'.")
    return float(times[0]) / (1 if is_date else per_year)


def read_people(
    source: Any, now: Any, columns: Mapping[str, str], unit: str | None, day_first: bool | None, sheet: str | None,
    encoding: str | None,
) -> People:  # fmt: skip
    """Return a pedigree's people, checked."""
    one_of("unit", unit and str(unit).removesuffix("s"), (None, *_PER_YEAR))
    table, headings, is_socsim = pedigree_columns(source, columns, sheet, encoding)
    (birth, death), has_dates = read_times(table, [headings["birth"], headings["death"]], day_first)
    # rsocsim's own frames have SOCSIM's months under these headings.
    is_socsim |= {"fem", "mom", "pop", "dob"} <= set(headings.values())
    in_months = is_socsim or "month" in headings["birth"].lower()
    if has_dates and unit:
        raise InputError(f"{table.place} has dates, so unit has no use; leave it out.")
    per_year = _PER_YEAR[unit.removesuffix("s") if unit else "month" if in_months and not has_dates else "year"]
    table.refuse(~np.isfinite(birth), headings["birth"], "is no time of birth; give one, if only an estimate")
    zero_is_none = is_socsim or ((death == 0) & (birth > 0)).any()
    stands_for_none = ((death == 0) & zero_is_none) | ((np.floor(death) == _NEVER) & (birth.max() < _NEVER / 2))
    death[np.isnan(death) | stands_for_none] = np.inf
    if has_dates:  # A year alone may stand for a death later in the year of birth.
        death = np.where(death == np.floor(birth), birth, death)
    table.refuse(death < birth, headings["death"], "is before the birth; correct one of them")
    birth, death = birth / per_year, death / per_year

    parents, absent = parents_of(table, headings, birth)
    mothers = parents[:, FEMALE]
    sex = _sexes(table, headings["sex"], mothers[(mothers >= 0) & (mothers < len(parents))])
    last = max(birth.max(), death[np.isfinite(death)].max(initial=-np.inf))
    if now is None and isinstance(source, pd.DataFrame) and unit is None:
        last = max(last, source.attrs.get("now", last))  # As a simulation gives it
    people = People(
        sex=np.append(sex, absent),
        parents=np.vstack([parents, np.full((len(absent), MALE + 1), -1, dtype=np.int32)]),
        birth=np.append(birth, np.full(len(absent), np.nan)),
        death=np.append(death, np.full(len(absent), np.inf)),
        now=float(last) if now is None else _now(now, per_year, day_first),
        place=table.place,
    )
    _check_parents(table, headings, people)
    return people
