"""Shares a schedule's births among parities, with a row for each step of time."""

import math

import numpy as np

from kinpmf._rates.people.parity import Passage, by_cohort, fitted_chances, law_of_parts, with_parities
from kinpmf._rates.schedules.grid import Grid
from kinpmf._rates.schedules.schedule import Schedule
from kinpmf._support.errors import InputError
from kinpmf._support.types import Array

_MOST_MISS = 1e-3  # Of a share childless
_MOST_BIRTHS_A_YEAR = 0.65  # Of those who are ever parents, at any age


def parts_of_a_step(grid: Grid) -> int:
    """Return how many births a step can hold: one in each year, or part of a year."""
    return math.ceil(grid.step - 1e-9)


def _wanted_childless(schedule: Schedule, births: Array, grid: Grid) -> tuple[Array, Array, Array]:
    """Return each cohort's share childless (or -1), its year of birth, and whether it must reach that share."""
    cohorts = by_cohort(births)
    born = np.arange(len(cohorts)) - births.shape[1]
    years = (0 if grid.years is None else grid.years[0]) + (born - 1 - (schedule.infant is not None)) * grid.step
    wanted = np.interp(years, *np.transpose(schedule.childless or []))
    # Before the first year all cohorts are alike, so those that were well into childbearing cannot differ much.
    earlier = (cohorts * (born[:, None] + np.arange(births.shape[1]) <= 0)).sum(axis=1) / cohorts.sum(axis=1)
    earlier[0] = 0
    return np.where(earlier < 0.5, wanted, -1.0), years, earlier < 0.01


def _refuse_missed(births: Array, grid: Grid, asked: tuple[Array, Array, Array], reached: Array) -> None:
    (wanted, years, is_binding), cohorts = asked, by_cohort(births)
    if grid.has_human_ages:  # Parents who had a birth every year would fit the arithmetic, but are no people.
        most = 1 - cohorts.max(axis=1) / (_MOST_BIRTHS_A_YEAR * grid.step)
        reached = np.minimum(reached, np.maximum(most, 0.1))
    if (missed := is_binding & (np.abs(reached - wanted) > _MOST_MISS)).any():
        cohort = int(missed.argmax())
        which = "" if grid.years is None or not cohort else f" in the cohort of {years[cohort]:.0f}"
        too_many = reached[cohort] < wanted[cohort]
        cause = "the rest cannot have so many births" if too_many else "there are too few births for the rest"
        raise InputError(
            f"{wanted[cohort]:.0%} childless is impossible{which}: with {cohorts[cohort].sum():.2f} births a person, "
            f"{cause}. Give childless or male_childless {'below' if too_many else 'above'} {reached[cohort]:.2f}, "
            "or other fertility."
        )


def with_fitted_parities(
    schedule: Schedule, grid: Grid, n_parities: int, entering: Array | None
) -> tuple[Schedule, Array]:
    """Return the schedule by parity that keeps each stage's births, and the mix [row, age, stage, parity].

    With several stages, `entering` [row, stage] is their mix among newborns.
    """
    assert schedule.pattern is not None
    passage, births = None, schedule.fertility.mean(axis=2)
    if entering is not None:
        if schedule.infant is not None:  # They were born in the step before.
            entering = entering * schedule.infant[np.maximum(np.arange(len(births)) - 1, 0), 0]
        steps = (schedule.projection(moves=schedule.moves_with(n_births)) for n_births in (0, 1))
        passage = Passage(entering / np.maximum(entering.sum(axis=1, keepdims=True), 1e-300), *steps)
    asked = None if schedule.childless is None else _wanted_childless(schedule, births, grid)
    pattern, n_parts = with_parities(schedule.pattern, n_parities), parts_of_a_step(grid)
    chances, mix, reached = fitted_chances(schedule.fertility, pattern, asked and asked[0], passage, n_parts)
    if asked:
        _refuse_missed(births, grid, asked, reached)
    by_parity = schedule._replace(n_parities=n_parities, pattern=None, childless=None)
    if n_parts == 1:
        return by_parity._replace(fertility=chances.reshape(*births.shape, -1), births="parity"), mix
    law = law_of_parts(chances).reshape(*births.shape, -1, n_parts + 1)
    return by_parity._replace(fertility=law @ np.arange(n_parts + 1.0), births=law), mix
