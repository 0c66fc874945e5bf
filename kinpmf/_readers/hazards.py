"""Reads a table of the deaths that one cause adds, as rates or as counts."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from kinpmf._rates.core import RateSet
from kinpmf._rates.schedules.causes import NoRowsForSex
from kinpmf._readers.causes import rows_of_sex
from kinpmf._readers.long_tables import LongTable
from kinpmf._readers.rate_file import RateFile
from kinpmf._support.errors import InputError, listing
from kinpmf._support.types import FEMALE, MALE, SEXES, Array


def read_hazard(
    given: Any, cause: str, rates: RateSet, people: Callable[[int], Array], notes: list[str], sex: int
) -> Array:
    """Return one sex's hazard by [year, age]. Counts with no sex are of both, and those of a period are its total."""
    grid, name = rates._grid, "male_" * sex + "hazard"
    file = given if isinstance(given, RateFile) else RateFile(given)
    table = LongTable(name, replace(file, year=file.year or (rates._census and rates._census.own_year)))
    hazard = np.zeros(grid.shape[:2])
    try:
        rows, kind = rows_of_sex(table, name, grid, cause)
    except NoRowsForSex:
        notes.append(f"{table.place}: it has no rows for {SEXES[sex]}s, so none of them dies of {cause!r}.")
        return hazard
    if kind == "shares":
        raise InputError(f"{table.place} has shares of deaths, which add none; give rates or deaths, or use causes=.")
    if rows.cause.nunique() > 1 and cause not in set(rows.cause):
        raise InputError(f"{table.place} has the causes {listing(rows.cause.unique())}; name one of those.")
    rows = rows[rows.cause == cause] if rows.cause.nunique() > 1 else rows
    if kind == "deaths":
        is_own = file.sex in SEXES or ("sex" in rows and (rows.sex != "both").all())
        exposed = people(sex) if is_own else people(FEMALE) + people(MALE)
        notes.append(f"{table.place}: its deaths were divided by the people of the same ages and years.")
    if file.sex == SEXES[1 - sex]:
        return hazard
    for row in rows.iloc[np.argsort((rows.first_age - rows.end_age).to_numpy(), kind="stable")].itertuples():
        ages, years, n_years = (
            slice(*np.searchsorted(grid.ages, [row.first_age - 1e-6, row.end_age - 1e-6])),
            slice(None),
            1,
        )
        if "period" in table.labels:
            period = table.labels.period[row.Index]
            n_years = period.last - period.first + 1
            years = (
                years if grid.years is None else slice(*np.searchsorted(grid.years, [period.first, period.last + 1]))
            )
        if kind == "deaths" and row.value and hazard[years, ages].size:
            if not (by_year := exposed[years, ages].sum(axis=1)).all():
                raise InputError(
                    f"{table.place}, line {row.Index} has deaths where the population has no one; check it."
                )
            hazard[years, ages] = row.value / n_years / by_year[:, None]
        else:
            hazard[years, ages] = row.value
    if rows.value.any() and not hazard.any():
        raise InputError(f"{table.place} has no deaths in the years and ages of the rates; check its years.")
    return hazard
