"""Reads small long tables: one row for each age and any other labels, with one or more columns of values."""

import re
from typing import Any

import numpy as np
import pandas as pd

from kinpmf._readers import words
from kinpmf._readers.labels import ages_among_words, read_period
from kinpmf._readers.rate_file import RateFile
from kinpmf._support.errors import InputError, listing
from kinpmf._support.spelling import plain, squeezed
from kinpmf._tables.columns import Columns, read_columns
from kinpmf._tables.numbers import is_number, read_number

_ALL_AGES = r"\b(?:total|all|standardi[sz]ed|adjusted|insgesamt)\b"


def _is_age(heading: str) -> bool:
    is_named = re.search(r"\bage( groups?| name)?$|^age (groups?|at)\b", plain(heading))
    return words.role_of(heading) == "age" or is_named is not None


def _role_of(heading: str) -> str | None:
    """The Global Burden of Disease heads its labels sex_name, location_name and so on."""
    return words.role_of(heading) or words.role_of(plain(heading).removesuffix(" name"))


class LongTable:
    """`labels` has a row for each line that has an age: first_age, end_age (or NaN), and any sex and years."""

    def __init__(self, name: str, given: Any) -> None:
        self.file = file = given if isinstance(given, RateFile) else RateFile(given)
        if file.cells is not None:
            raise InputError(f"cells serves mortality, fertility and population, not {name}; name its column instead.")
        is_age = _is_age if file.age_column is None else lambda heading: squeezed(heading) == squeezed(file.age_column)
        table = read_columns(
            file.source, name, lambda row: any(map(is_age, row)), "a column age", file.sheet, file.encoding
        )
        self.place, self._by_role = (
            table.place,
            {_role_of(heading): heading for heading in reversed(table.cells.columns)},
        )
        age_column = next(filter(is_age, table.cells))
        where = dict(file.where or {}) | (
            {self._by_role["country"]: file.country} if file.country and "country" in self._by_role else {}
        )
        for heading, value in where.items():
            cells = table.cells[table.heading(heading)]
            table = table.where(cells.map(squeezed) == squeezed(value))
            if not len(table.cells):
                raise InputError(f"{self.place} has no {heading} {value!r}; choose one of {listing(cells.unique())}.")
        if "country" in self._by_role and (places := table.cells[self._by_role["country"]].unique()).size > 1:
            raise InputError(
                f"{self.place} has several countries: {listing(places)}. Choose one with RateFile(path, country=...)."
            )
        has_age = self._has_age(table, age_column)
        self.columns: Columns = table.where(has_age)
        self._age_column, self._without_age = age_column, table.where(~has_age)
        self.unused = [
            each
            for each in table.cells
            if not is_age(each) and _role_of(each) in (None, "value", "indicator") and each not in where
        ]
        ages = self.columns.cells[age_column].map(ages_among_words)
        self.labels = pd.DataFrame(
            {
                "first_age": [0 if each.open_below else each.start for each in ages],
                "end_age": [np.inf if each.open_above else each.end or np.nan for each in ages],
            },
            ages.index,
        )
        if "sex" in self._by_role:
            self.labels["sex"] = self._read("sex", words.sex_label, "female or male")
        if "year" in self._by_role:
            self.labels["period"] = self._read("year", read_period, "years such as 2020 or 2020-2022")

    def _has_age(self, table: Columns, age_column: str) -> pd.Series:
        cells = table.cells[age_column]
        has_age = cells.map(ages_among_words).notna()
        table.refuse(
            ~has_age & cells.str.match(r"\d") & (table.cells != "").sum(axis=1).gt(1),
            age_column,
            "is no age; use 0, 1-4 or 85+",
        )
        if not has_age.any():
            raise InputError(f"{self.place} has no row with an age that can be read, such as 0, 1-4 or 85+; check it.")
        return has_age

    def _read(self, role: str, read: Any, examples: str) -> pd.Series:
        values = self.columns.cells[self._by_role[role]].map(read)
        self.columns.refuse(values.isna(), self._by_role[role], f"cannot be read; use {examples}")
        return values

    def numeric_headings(self) -> list[str]:
        """Return the columns that may hold the values: the one that was named, or all that have numbers."""
        if self.file.column is not None:
            return [self.columns.heading(str(self.file.column))]
        return [each for each in self.unused if self.columns.cells[each].map(is_number).any()]

    def values(self, heading: str) -> pd.Series:
        """Return a column's numbers per person, with NaN where they are missing."""
        rows = self._without_age.cells
        ages = rows[self._age_column]
        is_total = ages.str.contains(_ALL_AGES, case=False) | ((ages == "") & (rows == "Total").any(axis=1))
        has_value = rows[heading].map(lambda cell: is_number(cell) and read_number(cell) != 0).astype(bool)
        problem = f"is no age, but its row has a value under {heading!r}. Give an age such as 1-4, or delete the row"
        self._without_age.refuse(has_value & ~is_total, self._age_column, problem)
        return self.columns.numbers(heading, self.file.decimal) / (self.file.per or words.unit_of(heading) or 1)

    def refuse_repeats(self, rows: pd.DataFrame, labels: list[str]) -> None:
        repeated = rows.duplicated([each for each in labels if each in rows])
        if repeated.any():
            cells = self.columns.cells.loc[rows.index.unique()]
            keys = [each for each in self.unused if cells[each].nunique() > 1 and not cells[each].map(is_number).any()]
            by = f" They may differ in {keys[0]} ({listing(cells[keys[0]].unique())})." if keys else ""
            raise InputError(
                f"{self.place}, line {rows.index[repeated][0]} gives a second value for age "
                f"{rows.first_age[repeated].iloc[0]}.{by} Keep one, or choose rows with RateFile(path, where=...)."
            )
