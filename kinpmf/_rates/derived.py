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
from kinpmf._rates.people.families import Families
from kinpmf._rates.people.parities import parts_of_a_step
from kinpmf._rates.people.parity import with_parities, with_second_births
from kinpmf._rates.schedules.graduation import split_totals
from kinpmf._rates.schedules.grid import Grid
from kinpmf._rates.schedules.schedule import Schedule, litter_law
from kinpmf._rates.schedules.states import States
from kinpmf._rates.timeline import Layout, Timeline, timeline_of, years_of_rows
from kinpmf._support.errors import InputError, number
from kinpmf._support.notes import Topic, about
from kinpmf._support.types import FEMALE, MALE, Array

AnyRates = TypeVar("AnyRates", bound=RateSet)
Childless = tuple[tuple[float, float], ...] | None

_MOST_PARITIES = 16
_YOUNGEST_MOTHER, _LONGEST_STEP_OF_FAMILIES = 10, 5
_MOST_BIRTHS_A_PART = 0.95  # Of a step
_MENS_PARITY = about(
    Topic.MEN, f"Men have women's parity pattern, with {parity_pattern.MENS_FIRST_BIRTHS} of the odds of a first birth."
)
_FITTED_PATTERN = about(
    Topic.METHOD,
    "Births by age are kept, and shared among parities by a pattern fitted to the Human Fertility Database and the "
    "world's surveys.",
)


class ObservedParity(NamedTuple):
    """A user's rates by parity. A year that they lack has those of the nearest one."""

    chances: Array  # [year, age, parity]
    is_table: bool  # Whether they are a fertility table's chances of leaving each parity
    births: Array  # [year, age]: women's fertility in the year that they are from
    is_own_year: Array


def _timeline(rates: RateSet, schedules: list[Schedule], n_parities: int) -> tuple[Timeline, Array]:
    """Return the timeline of these schedules, and the row at which each listed year begins."""
    grid = rates._grid
    first_rows = np.zeros(1, dtype=int) if grid.years is None else 1 + np.arange(grid.shape[0]) * grid.steps_per_year
    return timeline_of(rates, schedules, grid.last_row, Layout(grid.n_ages, n_parities)), first_rows


def _margins(rates: RateSet) -> tuple[Timeline, Array]:
    """Return the same for both sexes, in the states that women's rates were given in."""
    women, men = rates._female, rates._male
    schedules = (
        [women, men] if women.by_parity else [each._replace(pattern=None, childless=None) for each in (women, men)]
    )
    return _timeline(rates, schedules, women.n_parities)


def births_by_age(rates: RateSet, sex: int) -> Array:
    """Return births per person by [year, age], over all stages."""
    schedule = (rates._female, rates._male)[sex]
    if schedule.n_states == 1:
        return schedule.fertility[..., 0]
    timeline, rows = _margins(rates)
    people = timeline.closed_populations()[sex, rows]
    return (people * schedule.fertility).sum(axis=2) / np.maximum(people.sum(axis=2), 1e-300)


def written_out(rates: RateSet, sex: int) -> Schedule:
    """Return one sex's schedule in the stages that the user sees, which may be fitted parities."""
    schedule, count = (rates._female, rates._male)[sex], rates._states.n_parities
    if not (schedule.is_fitted and rates._states.stages_are_parities):
        return schedule
    schedules = [rates._female, schedule][: 1 + sex]
    timeline, rows = _timeline(rates, schedules, distinct_parities(rates, schedules))
    chances = with_parities(timeline.schedules[sex].fertility[rows], count)
    chances.flags.writeable = False
    survival = np.broadcast_to(schedule.survival, chances.shape)
    return schedule._replace(
        survival=survival, fertility=chances, births="parity", n_parities=count, pattern=None, childless=None
    )


def distinct_parities(rates: RateSet, schedules: list[Schedule]) -> int:
    """Return how many parities these schedules tell apart."""
    if not rates._states.has_parity:
        return 1
    return min(max(schedule.distinct_parities() for schedule in schedules), rates._states.n_parities)


def fits_parities(fertility: Array, grid: Grid) -> bool:
    return bool(fertility.max() <= _MOST_BIRTHS_A_PART * parts_of_a_step(grid))


def _fitted_to(schedule: Schedule, births: Array, grid: Grid, pattern: Array, childless: Childless) -> Schedule:
    """Return a schedule whose parities are to be fitted to `births` [year, age, stage]."""
    if not fits_parities(births, grid):
        raise InputError(
            f"Fertility reaches {births.max():.3g} a step, but a parity model has at most one birth a step, or a year. "
            "Use a finer step first (rates.regrid)."
        )
    if schedule.by_parity:
        schedule = schedule._mapped(lambda each: each.sum(axis=2, keepdims=True), ["population"])
        schedule = schedule._replace(survival=schedule.survival[..., :1], n_parities=1, leaving=None)
    # The law matters before the fit only where it moves people between stages.
    law = "poisson" if schedule.after_birth is None else litter_law("fertility", grid, births)
    return schedule._replace(fertility=births, births=law, pattern=pattern, childless=childless)


def _with_parities(rates: AnyRates, women: Schedule, men: Schedule, n_parities: int) -> AnyRates:
    """Return a copy with these schedules, of which the men's or both are to be fitted."""
    rates = copy.copy(rates)
    are_stages = rates._grid.stages is None or rates._states.stages_are_parities
    if rates._grid.stages is None:
        rates._grid = replace(rates._grid, stages=tuple(range(n_parities)))
    rates._states = rates._states._replace(n_parities=n_parities, has_parity=True, stages_are_parities=are_stages)
    rates._newborn, rates._births = rates._newborn[: women.n_states, : women.n_states], "parity"
    rates = rates._with(women, men)
    if women.childless or men.childless:  # A share that cannot be met is refused now.
        _timeline(rates, [women, men], distinct_parities(rates, [women, men]))
    return rates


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
    grid, place = rates._grid, rates._place
    years = years_of_rows(grid, grid.last_row)
    rows = np.maximum(np.searchsorted(years, np.arange(grid.shape[0])), grid.years is not None)
    ages = grid.ages + grid.step / 2
    if observed is not None:
        # The last parity of a fertility table is a copy.
        chances = with_second_births(observed.chances, False)[..., :-1] if observed.is_table else observed.chances
        own, pooled = (
            parity_pattern.observed_pattern(chances),
            parity_pattern.default_pattern(births[years], ages)[rows],
        )
        likeness = parity_pattern.likeness_to_small_families(births[years])[rows]
        for year in np.flatnonzero(~observed.is_own_year):
            shift = parity_pattern.shift_from_default(own[year], observed.births[year], ages)
            own[year] = with_parities(pooled[[year]], len(shift))[0] * np.exp(shift * likeness[year, :, None])
        return own, [
            about(Topic.METHOD, "Births by age are kept, and shared among parities as in the rates by parity.")
        ]
    born = None if grid.years is None else grid.years[0] + (np.arange(-grid.n_ages, len(years)) - 2) * grid.step
    pattern = parity_pattern.default_pattern(births[years], ages, place and place.effects(born))[rows]
    notes = [
        place.family_sizes_origin() if place else "Family sizes rest on the pooled fit, since no country is named."
    ]
    (least, most), totals = parity_pattern.fitted_range(), births.sum(axis=1)
    if totals.min() < least or totals.max() > most:
        notes.append(f"Outside {least:.1f} to {most:.1f} births a woman the parity pattern is an extrapolation.")
    return pattern, [_FITTED_PATTERN, *(about(Topic.FAMILY_SIZES, note) for note in notes)]


def with_parity(
    rates: AnyRates, childless: Any, male_childless: Any, observed: ObservedParity | None = None
) -> AnyRates:
    """Return a parity model that keeps the births by age."""
    women, men = rates._female, rates._male
    pins = [_childless("childless", childless, rates), _childless("male_childless", male_childless, rates)]
    if rates._states.has_parity and pins == [None, None]:
        return rates
    if women.by_parity and not (_has_one_survival(women) and _has_one_survival(men)):
        raise InputError("Survival differs by parity here, so the share childless cannot be set; give one survival.")
    if rates._grid.step > 1 and (women.after_birth is not None or men.after_birth is not None):
        raise InputError("with_parity needs steps of at most a year where there is after_birth; give such rates.")
    births, mens_births = births_by_age(rates, FEMALE), births_by_age(rates, MALE)
    notes = ["Births come one at a time, in place of the given birth law."] * (rates._births == "given")
    if rates._states.has_parity:
        pattern, n_parities = _own_pattern(women), rates._states.n_parities
        pins = [pins[0] or women.childless, pins[1] or men.childless]
    else:
        pattern, assumed = _pattern(rates, births, observed)
        notes += [note for note in assumed if not (pins[0] and "childlessness is" in note)]
        most_births = rates._usual_tfr or women.fertility.sum(axis=1).max()
        n_parities = max(min(math.ceil(2 * most_births) + 4, _MOST_PARITIES), pattern.shape[2] * bool(observed))
        pattern = pattern[..., :n_parities]
    if men.is_fitted or (men.by_parity and "fertility" in rates._male_given):
        mens_pattern = _own_pattern(men)
    else:
        mens_pattern = parity_pattern.mens_pattern(pattern, births, mens_births)
        notes.append(_MENS_PARITY)
    notes += [
        f"The share of {who} childless is as given." for who, pin in zip(("women", "men"), pins, strict=True) if pin
    ]
    women = _fitted_to(women, births[..., None] if women.by_parity else women.fertility, rates._grid, pattern, pins[0])
    mens_births = mens_births[..., None] if men.by_parity else men.fertility
    men = _fitted_to(men, mens_births, rates._grid, mens_pattern, pins[1])
    return _with_parities(rates, women, men, n_parities)._assuming(*notes)


def _own_pattern(schedule: Schedule) -> Array:
    return parity_pattern.observed_pattern(schedule.fertility) if schedule.pattern is None else schedule.pattern


def without_parity(rates: AnyRates) -> AnyRates:
    """Return the rates to which parities are fitted."""
    plain, states = copy.copy(rates), rates._states
    plain._grid = replace(rates._grid, stages=None) if states.stages_are_parities else rates._grid
    plain._states = States(states.n_stages)
    plain._births = "poisson" if isinstance(rates._female.births, str) else "bernoulli"
    plain._female, plain._male = (each._replace(pattern=None, childless=None) for each in (rates._female, rates._male))
    return plain


def with_pattern_of(rates: RateSet, finer: AnyRates) -> AnyRates:
    """Return rates on a finer step as a parity model, with the pattern of the coarser `rates`."""
    ages = np.minimum((finer._grid.ages / rates._grid.step + 1e-6).astype(int), rates._grid.n_ages - 1)
    women, men = (
        _fitted_to(new, new.fertility, finer._grid, _own_pattern(old)[:, ages], old.childless)
        for old, new in ((rates._female, finer._female), (rates._male, finer._male))
    )
    return _with_parities(finer, women, men, rates._states.n_parities)


def finer_births(births: Array, grid: Grid, finer: Grid) -> Array:
    """Return births [year, age, 1] as [year, age] on a finer grid."""
    parts = round(grid.step / finer.step)
    edges = np.arange(grid.n_ages + 1), np.arange(grid.n_ages * parts + 1) / parts
    return split_totals(births[..., 0].T, *edges).T[:, : finer.n_ages]


def mens_births(rates: RateSet, gaps: Array) -> Array:
    """Return births per man by [year, age] that are as many as the women's."""
    if rates._female_share.max() == 1:
        raise InputError("female_share is 1, so there are no men to be fathers; give a share below 1.")
    timeline, rows = _margins(rates)
    shape = fathers.fathers_schedule(births_by_age(rates, FEMALE), gaps, rates._grid)
    men, births = timeline.populations()[MALE, rows].sum(axis=2), timeline.births()[FEMALE, rows].sum(axis=(1, 2))
    return shape * (births / np.maximum((men * shape).sum(axis=1), 1e-300))[:, None]


def with_mens_births(rates: AnyRates, births: Array, is_balanced: bool, *assumed: str) -> AnyRates:
    """Return the rates with these births per man, by [year, age]."""
    women, men, grid, notes = rates._female, rates._male, rates._grid, list(assumed)
    fertility = np.broadcast_to(births[..., None], (*births.shape, rates._states.n_stages))
    if rates._states.has_parity:
        pattern = parity_pattern.mens_pattern(_own_pattern(women), births_by_age(rates, FEMALE), births)
        fitted = _fitted_to(men, fertility, grid, pattern, men.childless)._replace(is_balanced=is_balanced)
        changed = _with_parities(rates, women, fitted, rates._states.n_parities)
        if men.by_parity and not _has_one_survival(men):  # A fit needs one survival, so they keep just its chances.
            changed._male = men._replace(fertility=written_out(changed, MALE).fertility, leaving=None)
        notes.append(_MENS_PARITY)
    else:
        is_named = isinstance(women.births, str)
        law = women.births if is_named else litter_law("male_fertility", grid, fertility, np.asarray(women.births))
        changed = rates._with(women, men._replace(fertility=fertility, births=law, is_balanced=is_balanced))
    changed._male_given = rates._male_given | {"fertility"}
    return changed._assuming(*notes)


def with_male_fertility(rates: AnyRates, age_gap: Any) -> AnyRates:
    place, origin = rates._place, ", by a rule from total fertility" * (age_gap is None)
    if age_gap is None and place and place.age_gap is not None and rates._grid.has_human_ages:
        age_gap, origin = place.age_gap, f", {place.gap_origin}"
    gaps = fathers.age_gaps(age_gap, births_by_age(rates, FEMALE), rates._grid)
    span = " to ".join(dict.fromkeys(f"{gap:.1f}" for gap in (gaps.min(), gaps.max())))
    note = f"Men have as many births as women, at a mean age {span} years higher{origin}."
    return with_mens_births(rates, mens_births(rates, gaps), True, about(Topic.MEN, note))


def mens_births_like(men: Array, women: Array, women_then: Array) -> Array:
    """Return men's births by [year, age] that stand to `women` as `men` stand to `women_then`, on one-year steps.

    They keep the gap between mean ages and the ratio of total fertility.
    """
    if men.ndim > 2:
        raise InputError("fill_years needs men's fertility by age alone; give that, and rates by parity as parity=.")
    grid = Grid(1.0, women.shape[1], None, None)
    shape = fathers.fathers_schedule(women, fathers.mean_age(men, grid) - fathers.mean_age(women_then, grid), grid)
    return shape * (women.sum(axis=1) * men.sum(axis=1) / women_then.sum(axis=1))[:, None]


def can_take_parity(rates: RateSet) -> bool:
    grid, schedules = rates._grid, (rates._female, rates._male)
    moves_by_birth = any(each.after_birth is not None for each in schedules)
    fits = all(fits_parities(each.fertility, grid) for each in schedules)
    return grid.has_human_ages and fits and not (moves_by_birth and grid.step > 1)


def against_families(rates: RateSet) -> str | None:
    """Return why these rates cannot take family types, if they cannot."""
    grid, births = rates._grid, rates._female.fertility.max(axis=0).max(axis=1)
    if not grid.has_human_ages or births[grid.ages < _YOUNGEST_MOTHER].sum() > 0.01 * births.sum():
        return "those were fitted to people, and these are not the ages at which people live and give birth"
    if grid.step > _LONGEST_STEP_OF_FAMILIES and grid.stages is not None:
        return f"their steps are longer than {_LONGEST_STEP_OF_FAMILIES} years"
    return None if rates._states.has_parity or can_take_parity(rates) else "no parity model fits their steps"


def with_families(rates: AnyRates, families: Families | None) -> AnyRates:
    changed = copy.copy(rates)
    earlier, changed._families = rates._families and rates._families.note(), families
    notes = [note for note in rates._assumptions if note != earlier]
    return changed._noted(rates._sources, notes + ([families.note()] if families else []))
