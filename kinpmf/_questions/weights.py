"""How many people of each age a population share is averaged over."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kinpmf._questions.kin import age_span
from kinpmf._questions.selection import age_classes
from kinpmf._rates.lifetimes import share_reaching_count, survival_by_age
from kinpmf._rates.process import Process
from kinpmf._rates.schedules.grid import Grid
from kinpmf._support.errors import InputError
from kinpmf._support.types import FEMALE, SEXES, Array


def given_people(grid: Grid, population: Any, sex: str, both: bool) -> Array:
    """Return one sex of a user's population, by age class."""
    if both != isinstance(population, Mapping) or (both and sex not in population):
        raise InputError(
            "Give population as counts by age, or with focal_sex='both' as {'female': counts, 'male': counts}."
        )
    by_age = replace(grid, years=None, stages=None)
    return by_age.read("population", population[sex] if both else population, outside=0)[0, :, 0].copy()


def people_by_age(process: Process, ages: Any, sex: str, now: int, population: Any, both: bool) -> Array:
    """Return people of one sex by age class at the timeline's row `now`, with 0 outside `ages`."""
    grid = process.grid
    if population is not None:
        people = given_people(grid, population, sex, both)
    else:
        people = _of_the_rates(process, SEXES.index(sex), now)
    first, last = age_classes("ages", age_span("ages", ages), grid)
    people[:first] = people[last + 1 :] = 0
    if not people.any():
        raise InputError(f"The population has no {sex} aged {ages}; choose other ages.")
    return people


def modelled_people(process: Process, now: int) -> Array:
    """Return [sex, age class] at a row of the timeline: stable for constant rates, else given or projected."""
    n_ages = process.grid.n_ages
    by_class = process.timeline(now).populations()[:, now].sum(axis=2)
    return np.add.reduceat(by_class, np.arange(n_ages), axis=1)


def _of_the_rates(process: Process, sex: int, now: int) -> Array:
    people = modelled_people(process, now)
    women, own = process.schedules[FEMALE].population, process.schedules[sex].population
    if process.grid.years is not None or women is None:
        return people[sex]
    if own is not None:  # The timeline of constant rates holds their stable population, not the given one.
        return own[0].sum(axis=1)
    return women[0].sum(axis=1) * people[sex] / np.where(people[FEMALE] > 0, people[FEMALE], np.inf)


def years_lived(process: Process, ages: Any, sex: int, now: Array) -> Array:
    """Return the years lived in each age class, within `ages`, by someone who has just reached the first of them.

    `now` is the timeline's row for each class: one row for a period's life table, or a cohort's own.
    """
    grid, span = process.grid, age_span("ages", ages if ages is None or np.iterable(ages) else (ages, None))
    first, last = age_classes("ages", span, grid)
    last, classes = min(last, grid.n_ages - 1), np.arange(grid.n_ages)
    rows = np.minimum(now, now[min(last + 1, grid.n_ages - 1)])
    steps = survival_by_age(process, sex, int(rows.max()))[rows, classes]
    alive = np.zeros(grid.n_ages + 1)
    alive[first:] = np.cumprod(np.append(1, steps[first:]))
    if process.is_centred:  # A class holds those who have lived, on average, half of it.
        earlier = max(rows[first] - (now[0] != now[-1]), 0)
        alive *= share_reaching_count(process, sex, int(rows.max()), earlier, first)
    elif last < grid.n_ages - 1:  # Ages are exact, so the two ends count half.
        last += 1
        alive[last] /= 2
    if last == grid.n_ages - 1 and (span is None or span[1] is None or span[1] >= grid.ages[-1]):
        if steps[-1] >= 1:
            raise InputError("No one dies in the last age class, so life has no end; give ages=(youngest, oldest).")
        alive[last] /= 1 - steps[-1]
    alive[first] -= 0.5 * (not process.is_centred)
    return alive[:-1] * (classes <= last) * grid.step
