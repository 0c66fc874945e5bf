"""Reads a long table of deaths, rates or shares by cause."""

import re
from typing import Any

import numpy as np
import pandas as pd

from kinpmf._rates.schedules.causes import NoRowsForSex, long_table_reader
from kinpmf._rates.schedules.grid import Grid
from kinpmf._readers.long_tables import LongTable
from kinpmf._support.errors import InputError, listing
from kinpmf._support.spelling import plain, squeezed
from kinpmf._support.types import Array
from kinpmf._tables.numbers import decimal_mark

_ALL_CAUSES = {"all", "total", "allcause", "allcauses", "alldeaths", "allcausesofdeath"}
_KINDS = {
    "shares": r"\b(shares?|proportions?|fractions?|percent)\b",
    "rates": r"\b(rates?|n?mx|hazards?)\b",
    "deaths": r"\b(deaths?|counts?|number|dx)\b",
}
_NEARLY_ALL = 0.85  # Rates that add to this share of the life table's are taken to cover all deaths.


def _values(table: LongTable) -> tuple[str, str]:
    """Return the heading of the values, and their kind."""
    headings = table.numeric_headings()
    stated = {"mx": "rates", "deaths": "deaths"}.get(table.file.measure or "")
    for kind, pattern in _KINDS.items():
        named = [each for each in headings if re.search(pattern, plain(each))]
        if len(named) == 1 and stated in (None, kind):
            return named[0], kind
    if stated and len(headings) == 1:
        return headings[0], stated
    raise InputError(
        f"{table.place} needs one column headed deaths, rate or share, but has {listing(headings) or 'none'}. "
        "Rename it, or state RateFile(path, column=..., measure='deaths') or measure='mx'."
    )


def _rows(table: LongTable, name: str, grid: Grid) -> tuple[pd.DataFrame, str]:
    """Return the rows of the wanted sex and years, with cause and value, and the kind of the values."""
    named = [each for each in table.unused if "cause" in plain(each) or squeezed(each) in ("cod", "icd")]
    if not named:
        raise InputError(f"{table.place} has no column cause; give a row for each age and cause, under that heading.")
    cause = max(named, key=lambda each: table.columns.cells[each].str.len().sum())  # A label, rather than its code
    table.unused = [each for each in table.unused if each not in named]
    heading, kind = _values(table)
    cells = table.columns.cells[heading]
    if kind == "deaths" and not (table.file.decimal or decimal_mark(cells)):
        problem = "may be thousands of deaths; state the decimal mark with RateFile(path, decimal=...)"
        table.columns.refuse(cells.str.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}"), heading, problem)
    rows = table.labels.assign(cause=table.columns.cells[cause], value=table.values(heading))
    if "sex" in rows:
        sex = "male" if name.startswith("male") else "female"
        rows = rows[rows.sex == (sex if (rows.sex == sex).any() else "both")]
        if not len(rows):
            raise NoRowsForSex(f"{table.place} has no rows for {sex}s; give them, or give the file for the other sex.")
    if "period" in rows and grid.years is None:
        if table.file.year is not None:
            rows = rows[rows.period.map(lambda each: each.first <= table.file.year <= each.last)]
        if rows.period.nunique() != 1:
            raise InputError(
                f"{table.place} has the years {listing(table.labels.period.unique())}, but the rates are constant; "
                "choose one of them with RateFile(path, year=...)."
            )
        rows = rows.drop(columns="period")
    is_bad = pd.Series(table.columns.cells.index.isin(rows.index[~(rows.value >= 0)]), table.columns.cells.index)
    table.columns.refuse(is_bad, heading, "is missing or negative; give a number, with 0 for no deaths")
    table.refuse_repeats(rows, ["first_age", "period", "cause"])
    return rows, kind


def _on_grid(rows: pd.DataFrame, causes: list[str], grid: Grid) -> Array:
    """Return [cause, year, age]. A group's value holds at each of its ages, and a bare age until the next."""
    values = np.zeros((len(causes), *grid.shape[:2]))
    starts = np.unique(rows.first_age)
    following = dict(zip(starts, [*starts[1:], np.inf], strict=True))
    for row in rows.itertuples():
        end = following[row.first_age] if np.isnan(row.end_age) else row.end_age
        ages = slice(*np.searchsorted(grid.ages, [row.first_age - 1e-6, end - 1e-6]))
        years = slice(None)
        if "period" in rows and grid.years is not None:
            years = slice(*np.searchsorted(grid.years, [row.period.first, row.period.last + 1]))
        values[causes.index(row.cause), years, ages] = row.value
    return values


def _refuse_coarse_grid(table: LongTable, rows: pd.DataFrame, grid: Grid) -> None:
    too_fine = not np.isin(rows.first_age[rows.first_age <= grid.ages[-1]], np.round(grid.ages, 6)).all()
    if "period" in rows and grid.years is not None:
        firsts = np.array([each.first for each in rows.period])
        too_fine |= not np.isin(firsts[(firsts >= grid.years[0]) & (firsts <= grid.years[-1])], grid.years).all()
    if too_fine:
        raise InputError(f"{table.place} has finer ages or years than the rates; group its rows as the rates' are.")


def read_cause_table(name: str, given: Any, grid: Grid, survival: Array, notes: list[str]) -> dict[str, Array]:
    """Return each cause's shares of deaths by [year,] age."""
    table = LongTable(name, given)
    rows, kind = _rows(table, name, grid)
    _refuse_coarse_grid(table, rows, grid)
    causes = list(rows.cause.unique())
    values = _on_grid(rows, causes, grid)
    if not values.any():
        raise InputError(f"{table.place} has no deaths in the years and ages of the rates; check its years.")
    if grid.years is not None and not (covered := values.any(axis=(0, 2))).all():
        notes.append(f"{table.place}: its causes take no lives outside the years {listing(grid.years[covered], 4)}.")
    is_total = np.array([squeezed(cause) in _ALL_CAUSES for cause in causes])
    parts, total = values[~is_total], values[is_total].sum(axis=0)
    if not is_total.any():
        total = _all_deaths(table, kind, parts, -np.log(np.maximum(survival, 1e-3)) / grid.step, notes)
    shares = parts / np.where(total > 0, total, np.where(parts > 0, 1e-300, 1))
    own = [cause for cause, skipped in zip(causes, is_total, strict=True) if not skipped]
    return dict(zip(own, shares[:, 0] if grid.years is None else shares, strict=True))


def _all_deaths(table: LongTable, kind: str, parts: Array, death_rates: Array, notes: list[str]) -> Array:
    """Return what the values are shares of, where no row gives all causes."""
    listed = parts.sum(axis=0)
    if kind == "shares":
        return np.ones(listed.shape)
    if kind == "rates" and np.median(listed[listed > 0] / np.maximum(death_rates[listed > 0], 1e-12)) < _NEARLY_ALL:
        notes.append(f"{table.place}: its rates are shares of the life table's death rates.")
        return death_rates
    if len(parts) < 2:
        raise InputError(
            f"{table.place} has one cause, and nothing says what share of all deaths it is. Add rows for the cause "
            "'all causes', or give shares, or state the unit of its rates: RateFile(path, per=100000)."
        )
    notes.append(f"{table.place}: its causes are taken to cover all deaths.")
    return listed


long_table_reader.append(read_cause_table)
