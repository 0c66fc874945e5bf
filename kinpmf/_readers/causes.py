"""Reads a table of deaths, rates or shares by cause."""

import re
from typing import Any

import numpy as np
import pandas as pd

from kinpmf._rates.schedules.causes import NoRowsForSex, refuse_too_many
from kinpmf._rates.schedules.grid import Grid
from kinpmf._readers.cause_nesting import at_level, codes_of, groups_of, says_all_causes
from kinpmf._readers.long_tables import LongTable
from kinpmf._support.errors import InputError, listing, one_of
from kinpmf._support.spelling import plain
from kinpmf._support.types import Array
from kinpmf._tables.numbers import decimal_mark

_KINDS = {
    "shares": r"\b(shares?|proportions?|fractions?|percent)\b",
    "rates": r"\b(rates?|n?mx|hazards?)\b",
    "deaths": r"\b(deaths?|counts?|number|dx)\b",
}
_NEARLY_ALL = 0.85  # Rates that add to this share of the life table's are taken to cover all deaths.


def _kind_in(text: str) -> str | None:
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, plain(text))), None)


def _stated_kind(table: LongTable) -> str | None:
    kinds = {None: None, "mx": "rates", "deaths": "deaths", "share": "shares"}
    one_of(f"{table.place}: measure", table.file.measure, tuple(kinds))
    return kinds[table.file.measure]


def _values(table: LongTable) -> tuple[str, str]:
    """Return the heading of the values, and their kind."""
    headings, stated = table.numeric_headings(), _stated_kind(table)
    for kind in _KINDS:
        named = [each for each in headings if re.search(_KINDS[kind], plain(each)) and "total" not in plain(each)]
        if len(named) == 1 and stated in (None, kind):
            return named[0], kind
    if len(headings) == 1 and (only := stated or _kind_in(headings[0])):
        return headings[0], only
    raise InputError(
        f"{table.place} needs one column headed deaths, rate or share, but has {listing(headings) or 'none'}. "
        "Rename it, or state RateFile(path, column=..., measure='deaths'), or measure='mx' or 'share'."
    )


def _rows_of(table: LongTable, heading: str, kind: str) -> pd.DataFrame:
    cells = table.columns.cells[heading]
    if kind == "deaths" and not (table.file.decimal or decimal_mark(cells)):
        problem = "may be thousands of deaths; state the decimal mark with RateFile(path, decimal=...)"
        table.columns.refuse(cells.str.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}"), heading, problem)
    return table.labels.assign(heading=heading, value=table.values(heading))


def _causes_across(table: LongTable) -> tuple[pd.DataFrame, str]:
    """Read a column for each cause. Beside one for all causes, the kind of the values makes no difference."""
    headings, kind = table.numeric_headings(), _stated_kind(table)
    if not headings or not (kind or any(says_all_causes(each, codes_of(each)) for each in headings)):
        raise InputError(
            f"{table.place} has no column cause. If each of {listing(headings) or 'its columns'} is a cause, state "
            "what they hold: RateFile(path, measure='deaths'), or measure='mx' or 'share'."
        )
    kind = kind or "rates"
    return pd.concat([_rows_of(table, each, kind).assign(cause=each, code="") for each in headings]), kind


def _all_rows(table: LongTable, only_cause: str | None) -> tuple[pd.DataFrame, str]:
    named = [each for each in table.unused if re.search(r"cause|\b(cod|icd)\b", plain(each))]
    named = [each for each in named if not says_all_causes(each, 0) and "other" not in plain(each)]
    if not named and only_cause is not None:
        heading, kind = _values(table)
        return _rows_of(table, heading, kind).assign(cause=only_cause, code=""), kind
    if not named:
        return _causes_across(table)
    cells = table.columns.cells
    named.sort(key=lambda each: -cells[each].str.len().sum())  # A label before its code
    table.unused = [each for each in table.unused if each not in named]
    names = cells[named[0]].str.replace("\xa0", " ")  # No one could type the name with that space.
    heading, kind = _values(table)
    return _rows_of(table, heading, kind).assign(cause=names, code=cells[named[1]] if named[1:] else ""), kind


def rows_of_sex(table: LongTable, name: str, grid: Grid, only_cause: str | None = None) -> tuple[pd.DataFrame, str]:
    """Return the rows of the wanted sex and years, with cause, code and value, and the kind of the values."""
    rows, kind = _all_rows(table, only_cause)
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
    for heading, bad in rows[~(rows.value >= 0)].groupby("heading"):
        problem = "is missing or negative; give a number, with 0 for no deaths"
        table.columns.refuse(table.columns.cells.index.isin(bad.index), str(heading), problem)
    table.refuse_repeats(rows, ["first_age", "end_age", "period", "cause", "code"])
    _refuse_coarse_grid(table, rows, grid)
    starts = np.unique(rows.first_age)
    following = rows.first_age.map(dict(zip(starts, [*starts[1:], np.inf], strict=True)))
    return rows.assign(end_age=np.where(rows.end_age.isna(), following, rows.end_age)), kind


def _on_grid(rows: pd.DataFrame, grid: Grid, death_rates: Array) -> tuple[Array, Array]:
    """Return values [cause, year, age], and the life table's death rates averaged over the same groups of ages.

    A group's value holds at each of its ages, and a bare age until the next. A finer group wins over a wider one.
    """
    alive = np.exp(-grid.step * (np.cumsum(death_rates, axis=1) - death_rates / 2)) + 1e-300
    alive[:, -1] *= np.maximum(1 / np.maximum(grid.step * death_rates[:, -1], 1e-3), 1)  # The open class
    values, in_groups = np.zeros((rows.number.max() + 1, *grid.shape[:2])), death_rates.copy()
    by_ages = sorted(rows.groupby(["first_age", "end_age"]), key=lambda each: each[0][0] - each[0][1])
    for (first, end), own in by_ages:
        ages = slice(*np.searchsorted(grid.ages, [first - 1e-6, end - 1e-6]))
        if ages.start < ages.stop:
            in_groups[:, ages] = np.average(death_rates[:, ages], 1, alive[:, ages], keepdims=True)
        for row in own.itertuples():
            years = slice(None)
            if "period" in rows and grid.years is not None:
                years = slice(*np.searchsorted(grid.years, [row.period.first, row.period.last + 1]))
            values[row.number, years, ages] = row.value
    return values, in_groups


def _refuse_coarse_grid(table: LongTable, rows: pd.DataFrame, grid: Grid) -> None:
    too_fine = not np.isin(rows.first_age[rows.first_age <= grid.ages[-1]], np.round(grid.ages, 6)).all()
    if "period" in rows and grid.years is not None:
        firsts = np.array([each.first for each in rows.period])
        too_fine |= not np.isin(firsts[(firsts >= grid.years[0]) & (firsts <= grid.years[-1])], grid.years).all()
    if too_fine:
        raise InputError(f"{table.place} has finer ages or years than the rates; group its rows as the rates' are.")


def _nesting(table: LongTable, rows: pd.DataFrame, kind: str) -> tuple[list[int], list[int], int | None]:
    """Return by number the causes to take, those that no other holds, and any that is the total."""
    labels = rows.drop_duplicates("number")
    codes = [codes_of(cause) or codes_of(code) for cause, code in zip(labels.cause, labels.code, strict=True)]
    cells = [each for each in ("first_age", "end_age", "period") if each in rows]
    cell = rows.groupby(cells, dropna=False, sort=False).ngroup()
    values = np.zeros((len(labels), cell.max() + 1))
    values[rows.number, cell] = rows.value
    totals = [number for number, cause in enumerate(labels.cause) if says_all_causes(cause, codes[number])]
    rest, level = sorted(set(range(len(labels))) - set(totals)), table.file.cause_level
    total = max(totals, key=lambda number: values[number].sum(), default=None)
    if level == 0 or not rest:
        return rest, rest, total
    can_be_apart = kind == "shares" and values[rest].sum(axis=0).max() <= 1 + 1e-6
    can_be_apart |= total is not None and bool((values[rest].sum(axis=0) <= 1.002 * values[total]).all())
    groups = groups_of([codes[each] for each in rest], values[rest], can_be_apart)
    widest, depth = [each for each in at_level(groups, 1) if values[rest[each]].any()], int(level or 1)
    if total is None and kind != "shares" and len(widest) == 1 and widest[0] in groups and not codes[rest[widest[0]]]:
        total, depth = rest[widest[0]], depth + 1  # It is the sum of all the others.
    return [rest[each] for each in at_level(groups, depth)], [rest[each] for each in widest], total


def read_cause_table(name: str, given: Any, grid: Grid, survival: Array, notes: list[str]) -> dict[str, Array]:
    """Return each cause's shares of deaths by [year,] age."""
    table = LongTable(name, given)
    rows, kind = rows_of_sex(table, name, grid)
    rows = rows.assign(number=rows.groupby(["cause", "code"], sort=False).ngroup().to_numpy())
    causes = rows.drop_duplicates("number").cause.tolist()
    refuse_too_many(table.place, len(causes), grid)
    values, death_rates = _on_grid(rows, grid, -np.log(np.maximum(survival, 1e-3)) / grid.step)
    if not values.any():
        raise InputError(f"{table.place} has no deaths in the years and ages of the rates; check its years.")
    if grid.years is not None and not (covered := values.any(axis=(0, 2))).all():
        notes.append(f"{table.place}: its causes take no lives outside the years {listing(grid.years[covered], 4)}.")

    chosen, widest, total = _nesting(table, rows, kind)
    if left_out := [causes[each] for each in sorted(set(range(len(causes))) - {*chosen, total})]:
        notes.append(
            f"{table.place}: its causes are nested, so these are left out: {listing(left_out, 4)}. "
            "RateFile(path, cause_level=...) chooses another level."
        )
    if total is not None and not says_all_causes(causes[total], 0):
        notes.append(f"{table.place}: {causes[total]!r} is taken for all deaths, since it holds the other causes.")
    deaths = _all_deaths(table, kind, values[widest], death_rates, notes) if total is None else values[total]
    shares: dict[str, Array] = {}
    for number in chosen:  # Codes that share a name are one cause.
        share = values[number] / np.where(deaths > 0, deaths, 1e-300)
        shares[causes[number]] = shares.get(causes[number], 0) + (share[0] if grid.years is None else share)
    return shares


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
    notes.append(
        f"{table.place}: no row gives all causes, so the list is taken to be complete, and to cover all deaths."
    )
    return listed
