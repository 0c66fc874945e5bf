"""Rates that are derived from others: by parity, for men, and for years that a file lacks."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from kinpmf._rates.core import RateSet
from kinpmf._rates.people import fathers, parity_pattern
from kinpmf._rates.people.parity import with_parities, with_second_births
from kinpmf._rates.schedules.graduation import split_totals
from kinpmf._rates.schedules.grid import Grid
from kinpmf._rates.schedules.schedule import Schedule, litter_law
from kinpmf._rates.timeline import Timeline, timeline_of, years_of_rows
from kinpmf._support.errors import InputError, listing, number
from kinpmf._support.types import FEMALE, MALE, Array

AnyRates = TypeVar("AnyRates", bound=RateSet)
Childless = tuple[tuple[float, float], ...] | None

_MOST_PARITIES = 16
_MOST_BIRTHS_A_STEP = 0.95
_MENS_PARITY = f"Men have women's parity pattern, with {parity_pattern.MENS_FIRST_BIRTHS} of the odds of a first birth."


class ObservedParity(NamedTuple):
    """A user's rates by parity. A year that they lack has those of the nearest one."""

    chances: Array  # [year, age, parity]
    is_table: bool  # Whether they are a fertility table's chances of leaving each parity
    births: Array  # [year, age]: women's fertility in the year that they are from
    is_own_year: Array


def _timeline(rates: RateSet, *schedules: Schedule) -> tuple[Timeline, Array]:
    """Return the timeline of these schedules, and the row at which each listed year begins."""
    grid = rates._grid
    first_rows = np.zeros(1, dtype=int) if grid.years is None else 1 + np.arange(grid.shape[0]) * grid.steps_per_year
    return timeline_of(rates, list(schedules), grid.last_row, grid.n_ages, is_centred=False), first_rows


def births_by_age(rates: RateSet, sex: int) -> Array:
    """Return births per person by [year, age], over all stages."""
    schedule = (rates._female, rates._male)[sex].by_age_alone()
    if schedule.fertility.shape[2] == 1:
        return schedule.fertility[..., 0]
    timeline, rows = _timeline(rates, *(rates._female, rates._male)[: sex + 1])
    people = timeline.closed_populations()[sex, rows]
    return (people * schedule.fertility).sum(axis=2) / np.maximum(people.sum(axis=2), 1e-300)


def _fitted_to(schedule: Schedule, births: Array, pattern: Array, childless: Childless, n_parities: int) -> Schedule:
    """Return a parity model for these births. Its chances come from `_with_chances`."""
    survival = np.broadcast_to(schedule.survival[..., :1], (*births.shape, n_parities))
    fit: dict[str, Any] = {"by_age": births[..., None], "pattern": pattern, "childless": childless, "leaving": None}
    return schedule._replace(survival=survival, fertility=survival, births="parity", **fit)


def _with_chances(rates: AnyRates, women: Schedule, men: Schedule) -> AnyRates:
    """Return a copy with these schedules, the fitted ones with their chances of a birth."""
    rates, schedules = copy.copy(rates), [women, men]
    n_parities = women.survival.shape[2]
    if rates._grid.stages is None or len(rates._grid.stages) != n_parities:
        rates._grid = replace(rates._grid, stages=tuple(range(n_parities)))
        rates._newborn = np.eye(n_parities)[np.zeros(n_parities, dtype=int)]
    for sex, schedule in enumerate(schedules):
        if schedule.by_age is not None and schedule.pattern is not None:
            if schedule.by_age.max() > _MOST_BIRTHS_A_STEP:
                raise InputError(
                    f"Fertility reaches {schedule.by_age.max():.3g} a step, but a parity model has at most one birth "
                    "a step. Use a finer step first (rates.regrid)."
                )
            timeline, rows = _timeline(rates, schedule.first_stages(schedule.pattern.shape[2]))
            chances = with_parities(timeline.schedules[0].fertility[rows], n_parities)
            chances.flags.writeable = False
            schedules[sex] = schedule._replace(fertility=chances)
    rates._births = "parity"
    return rates._with(*schedules)


def _childless(name: str, given: Any, rates: RateSet) -> Childless:
    if given is None:
        return None
    if not isinstance(given, Mapping | pd.Series):
        return ((0.0, number(name, given, 0, 0.99)),)
    if rates._grid.years is None or not len(given):
        raise InputError(f"{name} is by cohort, which needs changing rates and some cohorts; give one share.")
    pairs = ((number(f"A cohort in {name}", born, -1e6), share) for born, share in given.items())
    return tuple(sorted((born, number(f"{name} in {born:g}", share, 0, 0.99)) for born, share in pairs))


def _has_one_survival(schedule: Schedule) -> bool:
    return bool((schedule.survival == schedule.survival[..., :1]).all())


def _pattern(rates: RateSet, births: Array, observed: ObservedParity | None) -> tuple[Array, list[str]]:
    """Return the women's pattern by [year, age, parity], and what it assumes."""
    grid = rates._grid
    years = years_of_rows(grid, grid.last_row)
    rows = np.maximum(np.searchsorted(years, np.arange(grid.shape[0])), grid.years is not None)
    ages = grid.ages + grid.step / 2
    pattern, extrapolated = (each[rows] for each in parity_pattern.default_pattern(births[years], ages))
    if observed is not None:
        chances = with_second_births(observed.chances, along_cohorts=False) if observed.is_table else observed.chances
        own = parity_pattern.observed_pattern(
            chances[..., :-1] if observed.is_table else chances
        )  # Its last is a copy.
        for year in np.flatnonzero(~observed.is_own_year):
            shift = parity_pattern.shift_from_default(own[year], observed.births[year], ages)
            own[year] = with_parities(pattern[[year]], len(shift))[0] * np.exp(
                shift * (1 - extrapolated[year, :, None])
            )
        return own, ["Births by age are kept, and shared among parities as in the rates by parity."]
    notes = ["Births by age are kept, and shared among parities by a pattern fitted to the Human Fertility Database."]
    least, most = parity_pattern.fitted_range()
    if extrapolated.any():
        notes.append(
            f"Above {most:.1f} births a woman the parity pattern is an extrapolation, toward births that hardly "
            "depend on parity and a few per cent childless."
        )
    if births.sum(axis=1).min() < least:
        notes.append(f"Below {least:.1f} births a woman the parity pattern is an extrapolation: it keeps its shape.")
    return pattern, notes


def with_parity(
    rates: AnyRates, childless: Any, male_childless: Any, observed: ObservedParity | None = None
) -> AnyRates:
    """Return a parity model that keeps the births by age."""
    women, men = rates._female, rates._male
    pins = [_childless("childless", childless, rates), _childless("male_childless", male_childless, rates)]
    if rates._grid.stages is not None and not women.by_parity:
        raise InputError(
            f"These rates have the stages {listing(rates._grid.stages)}; with_parity needs rates by age alone."
        )
    if women.by_parity and pins == [None, None]:
        return rates
    if not (_has_one_survival(women) and _has_one_survival(men)):
        raise InputError("Survival differs by parity here, so the share childless cannot be set; give one survival.")
    births, mens_births = births_by_age(rates, FEMALE), births_by_age(rates, MALE)
    notes = ["Births come one at a time, in place of the given birth law."] * (rates._births == "given")
    if women.by_parity:
        pattern = parity_pattern.observed_pattern(women.fertility) if women.pattern is None else women.pattern
        pins, n_parities = [pins[0] or women.childless, pins[1] or men.childless], women.survival.shape[2]
    else:
        pattern, assumed = _pattern(rates, births, observed)
        notes += assumed
        n_parities = max(min(math.ceil(2 * births.sum(axis=1).max()) + 4, _MOST_PARITIES), pattern.shape[2])
    mens_pattern = men.pattern
    if mens_pattern is None:
        has_own = men.by_parity and "fertility" in rates._male_given
        own = parity_pattern.observed_pattern(men.fertility) if has_own else None
        mens_pattern = parity_pattern.mens_pattern(pattern, births, mens_births) if own is None else own
        notes += [_MENS_PARITY] * (not has_own)
    notes += [
        f"The share of {who} childless is as given." for who, pin in zip(("women", "men"), pins, strict=True) if pin
    ]
    women = _fitted_to(women, births, pattern, pins[0], n_parities)
    men = _fitted_to(men, mens_births, mens_pattern, pins[1], n_parities)
    return _with_chances(rates, women, men)._assuming(*notes)


def without_parity(rates: AnyRates) -> AnyRates:
    """Return a fitted parity model's rates by age."""
    plain = copy.copy(rates)
    plain._grid, plain._newborn = replace(rates._grid, stages=None), np.ones((1, 1))
    plain._female, plain._male, plain._births = rates._female.by_age_alone(), rates._male.by_age_alone(), "poisson"
    return plain


def with_pattern_of(rates: RateSet, finer: AnyRates) -> AnyRates:
    """Return rates by age on a finer step as a parity model, with the pattern of the coarser `rates`."""
    ages = np.minimum((finer._grid.ages / rates._grid.step + 1e-6).astype(int), rates._grid.n_ages - 1)
    schedules = [
        _fitted_to(new, new.fertility[..., 0], old.pattern[:, ages], old.childless, old.survival.shape[2])
        for old, new in ((rates._female, finer._female), (rates._male, finer._male))
        if old.pattern is not None
    ]
    return _with_chances(finer, *schedules)


def finer_births(births: Array, grid: Grid, finer: Grid) -> Array:
    """Return births [year, age, 1] as [year, age] on a finer grid."""
    parts = round(grid.step / finer.step)
    edges = np.arange(grid.n_ages + 1), np.arange(grid.n_ages * parts + 1) / parts
    return split_totals(births[..., 0].T, *edges).T[:, : finer.n_ages]


def mens_births(rates: RateSet, gaps: Array) -> Array:
    """Return births per man by [year, age] that are as many as the women's."""
    if rates._female_share.max() == 1:
        raise InputError("female_share is 1, so there are no men to be fathers; give a share below 1.")
    schedules = [rates._female, rates._male]
    if rates._female.by_age is not None:  # Its parities make no difference here.
        schedules = [schedule.by_age_alone() for schedule in schedules]
    timeline, rows = _timeline(rates, *schedules)
    shape = fathers.fathers_schedule(births_by_age(rates, FEMALE), gaps, rates._grid)
    men, births = timeline.populations()[MALE, rows].sum(axis=2), timeline.births()[FEMALE, rows].sum(axis=(1, 2))
    return shape * (births / np.maximum((men * shape).sum(axis=1), 1e-300))[:, None]


def with_mens_births(rates: AnyRates, births: Array, *assumed: str) -> AnyRates:
    """Return the rates with these births per man, by [year, age]."""
    women, men, grid, notes = rates._female, rates._male, rates._grid, list(assumed)
    if women.by_parity:
        pattern = parity_pattern.observed_pattern(women.fertility) if women.pattern is None else women.pattern
        pattern = parity_pattern.mens_pattern(pattern, births_by_age(rates, FEMALE), births)
        changed = _with_chances(rates, women, _fitted_to(men, births, pattern, men.childless, grid.shape[2]))
        if not _has_one_survival(men):  # A fit needs one survival, so these men keep just its chances.
            changed._male = men._replace(fertility=changed._male.fertility, leaving=None)
        notes.append(_MENS_PARITY)
    else:
        fertility = np.broadcast_to(births[..., None], grid.shape)
        law = (
            women.births
            if isinstance(women.births, str)
            else litter_law("male_fertility", grid, fertility, women.births)
        )
        changed = rates._with(women, men._replace(fertility=fertility, births=law))
    changed._male_given = rates._male_given | {"fertility"}
    return changed._assuming(*notes)


def with_male_fertility(rates: AnyRates, age_gap: Any) -> AnyRates:
    gaps = fathers.age_gaps(age_gap, births_by_age(rates, FEMALE), rates._grid)
    span = " to ".join(dict.fromkeys(f"{gap:.1f}" for gap in (gaps.min(), gaps.max())))
    origin = ", by a rule from total fertility" * (age_gap is None)
    note = f"Men have as many births as women, at a mean age {span} years higher{origin}."
    return with_mens_births(rates, mens_births(rates, gaps), note)


def mens_births_like(men: Array, women: Array, women_then: Array) -> Array:
    """Return men's births by [year, age] that stand to `women` as `men` stand to `women_then`, on one-year steps.

    They keep the gap between mean ages and the ratio of total fertility.
    """
    if men.ndim > 2:
        raise InputError("fill_years needs men's fertility by age alone; give that, and rates by parity as parity=.")
    grid = Grid(1.0, women.shape[1], None, None)
    shape = fathers.fathers_schedule(women, fathers.mean_age(men, grid) - fathers.mean_age(women_then, grid), grid)
    return shape * (women.sum(axis=1) * men.sum(axis=1) / women_then.sum(axis=1))[:, None]
