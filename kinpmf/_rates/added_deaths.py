"""Adds the deaths of a cause to a life table, or takes them away. Causes compete, each with its own hazard."""

import copy
import os
from functools import partial
from typing import Any

import numpy as np

from kinpmf._rates.core import RateSet
from kinpmf._rates.derived import AnyRates
from kinpmf._rates.schedules.causes import OTHER, by_year_and_age
from kinpmf._rates.schedules.grid import Grid
from kinpmf._rates.schedules.schedule import Schedule
from kinpmf._support.errors import InputError, listing, suggestion
from kinpmf._support.later import reader
from kinpmf._support.types import FEMALE, MALE, SEXES, Array

MOST_HAZARD = 10  # A year. More is most likely a count, or a rate per 100,000.


def _is_table(given: Any) -> bool:
    has_ages = any(str(column).lower().startswith("age") for column in getattr(given, "columns", ()))
    return has_ages or isinstance(given, str | os.PathLike) or hasattr(given, "source")


def _people(rates: RateSet, sex: int) -> Array:
    """Return [year, age], with 0 where people are not known."""
    grid, own = rates._grid, (rates._female, rates._male)[sex].population
    if own is not None:
        return own.sum(axis=2) * rates._population_known[sex][:, None]
    if rates._census is None:
        raise InputError(
            f"Deaths are counted, but the rates have no {SEXES[sex]} population to divide them by. Give one with the "
            "rates, or give the deaths as rates."
        )
    return np.array([rates._census.people(grid, year)[sex] for year in ([None] if grid.years is None else grid.years)])  # type: ignore[index]


def _hazards(rates: RateSet, cause: str, given: tuple[Any, Any], notes: list[str]) -> list[Array]:
    """Return each sex's hazard per person-year, by [year, age]."""
    grid, hazards = Grid(rates._grid.step, rates._grid.n_ages, rates._grid.years, None), list[Array]()
    for sex, name in enumerate(("hazard", "male_hazard")):
        own = given[FEMALE] if given[sex] is None else given[sex]
        if not _is_table(own):
            hazards.append(by_year_and_age(name, own, grid, notes, MOST_HAZARD))
            continue
        read = partial(reader("hazards", "read_hazard"), own, cause, rates, partial(_people, rates), notes)
        has_men = given[MALE] is not None or rates._male_given
        hazards.append(read(sex) if sex == FEMALE or has_men else hazards[FEMALE])
        grid.check(name, hazards[-1][..., None], MOST_HAZARD)
    return hazards


def _shares(schedule: Schedule) -> Array:
    return np.ones((*schedule.survival.shape[:2], 1)) if schedule.causes is None else schedule.causes


def _changed(rates: AnyRates, schedules: list[Schedule], causes: tuple[str, ...], *notes: str) -> AnyRates:
    for schedule in schedules:
        schedule.survival.flags.writeable = False
    changed = copy.copy(rates)._with(*(each if causes else each._replace(causes=None) for each in schedules))
    changed._causes = causes
    return changed._assuming(*notes)


def with_cause(rates: AnyRates, name: str, hazard: Any, male_hazard: Any) -> AnyRates:
    if not isinstance(name, str) or name in ("", OTHER):
        raise InputError(f"The cause is named {name!r}; give it a name of its own, such as 'war'.")
    notes = [f"Deaths from {name!r} were added to the life table."]
    known = list(rates._causes or [OTHER])
    causes, schedules = tuple(known if name in known else [*known[:-1], name, OTHER]), []
    hazards = _hazards(rates, name, (hazard, male_hazard), notes)
    for schedule, per_year in zip((rates._female, rates._male), hazards, strict=True):
        added, usual = per_year * rates._grid.step, -np.log(np.maximum(schedule.survival, 1e-300))
        if (usual != usual[..., :1]).any():
            notes.append(f"Its share of deaths is that of {name!r} in the mean of the stages, and the same in each.")
        own_share = added / np.maximum(added + usual.mean(axis=2), 1e-300) * schedule.survival.any(axis=2)
        shares = np.zeros((*added.shape, len(causes)))
        shares[..., list(map(causes.index, known))] = _shares(schedule) * (1 - own_share[..., None])
        shares[..., causes.index(name)] += own_share
        schedules.append(schedule._replace(survival=schedule.survival * np.exp(-added)[..., None], causes=shares))
    changed = _changed(rates, schedules, causes, *notes)
    changed._male_given |= {"survival", "causes"} if male_hazard is not None else set()
    return changed


def without_cause(rates: AnyRates, name: str) -> AnyRates:
    if name not in rates._causes:
        known = f"use {listing(map(repr, rates._causes))}" if rates._causes else "give causes= with the rates"
        raise InputError(f"These rates have no cause {name!r}; {known}.{suggestion(name, rates._causes)}")
    place, schedules = rates._causes.index(name), []
    kept = [at for at, cause in enumerate(rates._causes) if cause != name or cause == OTHER]
    for schedule in (rates._female, rates._male):
        shares = _shares(schedule).copy()
        shares[..., place] = 0
        left = np.minimum(shares.sum(axis=2, keepdims=True), 1)
        survival = np.where(schedule.survival > 0, schedule.survival**left, 0)
        if (survival[:, -1] == 1).any() and (schedule.survival[:, -1] < 1).all():
            raise InputError(f"{name!r} is the only cause in the last age class, so life would have no end; keep it.")
        shares[..., -1:] += left == 0
        shares = shares[..., kept] / shares.sum(axis=2, keepdims=True)
        schedules.append(schedule._replace(survival=survival, causes=shares))
    causes = tuple(rates._causes[at] for at in kept) * (len(kept) > 1)
    note = f"Deaths from {name!r} were taken out of the life table, and the other causes keep their hazards."
    return _changed(rates, schedules, causes, note)
