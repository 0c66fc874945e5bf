"""Chances of a birth by parity, for a model that has one birth at a time.

Arrays start with [row, age]. A cohort moves on one row with each age, row 0 holds for all earlier time, and the
last row for all later time.
"""

from typing import NamedTuple

import numpy as np

from kinpmf._support.compiling import helper, kernel, packed
from kinpmf._support.references import by_reference
from kinpmf._support.types import Array

_WIDEST_LOG_FACTOR = 14.0  # On the odds of a first birth, in the search for a share childless
_HALVINGS = 42


def with_second_births(leaving: Array, along_cohorts: bool) -> Array:
    """Return the chances that give the births of a fertility table, from its chances of leaving each parity.

    Such a table exposes a new mother at her new parity for half of the step. Here she waits for the next step, so
    the chances are raised until each order has the table's births. Without `along_cohorts` each row is a table.
    """
    chances = leaving.copy()
    n_rows, _, n_parities = leaving.shape
    # Births of each order so far, in the table and in the model. Order 0 is everyone.
    table, model = np.zeros((2, n_rows, n_parities + 1))
    table[:, 0] = model[:, 0] = 1
    fertile = np.flatnonzero(leaving.any(axis=(0, 2)))
    for age in range(fertile[0], fertile[-1] + 1) if len(fertile) else ():
        chance, arriving, at_start = leaving[:, age], np.zeros(n_rows), _at_each_parity(table)
        for parity in range(n_parities):
            arriving = chance[:, parity] * (at_start[:, parity] + arriving / 2)
            if parity == n_parities - 1:  # Mothers stay in the open class, and so stay exposed.
                arriving = arriving / (1 - chance[:, parity] / 2)
            table[:, parity + 1] += arriving
        exposed = _at_each_parity(model)
        needed = (table - model)[:, 1:] / np.maximum(exposed, 1e-12)
        chances[:, age] = np.where((exposed > 1e-12) & (chance > 0), np.clip(needed, 0, 1), chance)
        model[:, 1:] += exposed * chances[:, age]
        if along_cohorts:
            table[1:], model[1:] = table[:-1].copy(), model[:-1].copy()
    return chances


def _at_each_parity(births_by_order: Array) -> Array:
    return np.column_stack([-np.diff(births_by_order[:, :-1]), births_by_order[:, -2]])


class Passage(NamedTuple):
    """How people pass through stages other than parity."""

    entering: Array  # [row, stage]: of those aged 0
    quiet: Array  # [row, age, stage, new stage]: the chance of living through a step and making this move
    with_birth: Array


class _Fit(NamedTuple):
    births: Array  # [row, age, stage]
    pattern: Array  # [row, age, parity]
    entering: Array
    quiet: Array  # These two are empty where there is one stage.
    with_birth: Array
    last_birth: int  # The last age that has any
    chances: Array  # [row and one to spare, age, part of a step, stage, parity]
    mix: Array  # [row, age, stage, parity]
    people: Array  # [now, without a birth or next, stage, parity]: scratch space


@helper
def _level(births: float, odds: Array, first_factor: float, people: Array, chances: Array) -> None:
    """Fill in the chances, with odds in these proportions, that give so many births per person."""
    everyone = 0.0
    for parity in range(len(people)):
        everyone += people[parity]
    scale = 0.0
    for _ in range(60):  # Newton's method climbs to the root of a concave function.
        total, slope = 0.0, 0.0
        for parity in range(len(people)):
            relative = odds[parity] * (first_factor if parity == 0 else 1.0)
            without = 1 / (1 + scale * relative)
            chances[parity] = scale * relative * without
            share = people[parity] / everyone if everyone > 0 else 1.0 * (parity == 0)
            total += share * chances[parity]
            slope += share * relative * without * without
        if births - total <= 1e-14 * births or slope == 0:
            break
        scale += (births - total) / slope


@helper
def _change_stages(fit: _Fit, row: int, age: int) -> None:
    people, without_birth, moved, total = fit.people[0], fit.people[1], fit.people[2], 0.0
    for new in range(people.shape[0]):
        for parity in range(people.shape[1]):
            moved[new, parity] = 0.0
            for stage in range(people.shape[0]):
                mothers = max(people[stage, parity] - without_birth[stage, parity], 0.0)
                moved[new, parity] += without_birth[stage, parity] * fit.quiet[row, age, stage, new]
                moved[new, parity] += mothers * fit.with_birth[row, age, stage, new]
            total += moved[new, parity]
    for new in range(people.shape[0] if total > 0 else 0):
        for parity in range(people.shape[1]):
            people[new, parity] = moved[new, parity] / total


@helper
def _follow(fit: _Fit, born: int, first_factor: float) -> float:
    """Fit the cohort aged 0 in row `born`, and return its share childless at the end of childbearing."""
    (n_rows, n_ages, n_stages), n_parts = fit.births.shape, fit.chances.shape[2]
    people, without_birth, is_stationary, childless = fit.people[0], fit.people[1], born <= -n_ages, 0.0
    first_age = 0 if is_stationary else max(-born, 0)
    for stage in range(n_stages):
        for parity in range(people.shape[1]):
            newborns = fit.entering[min(max(born, 0), n_rows - 1), stage] * (parity == 0)
            people[stage, parity] = fit.mix[0, first_age, stage, parity] if first_age else newborns
    for age in range(first_age, n_ages):
        row = min(max(born + age, 0), n_rows - 1)
        is_kept = is_stationary or 0 < born + age < n_rows
        chances = fit.chances[row, age] if is_kept or born + age == 0 else fit.chances[n_rows, 0]
        childless = 0.0 if age <= max(fit.last_birth, first_age) else childless
        for stage in range(n_stages):
            own, births = people[stage], fit.births[row, age, stage] / n_parts
            for parity in range(len(own)):
                without_birth[stage, parity] = own[parity]
                if is_kept:
                    fit.mix[row, age, stage, parity] = own[parity]
            for part in range(n_parts if births > 0 else 0):
                chance = chances[part, stage]
                if is_stationary or born + age > 0:
                    _level(births, fit.pattern[row, age], first_factor, own, chance)
                for parity in range(len(own) - 1, -1, -1):
                    moving = own[parity] * chance[parity] * (parity < len(own) - 1)
                    own[parity] -= moving
                    own[min(parity + 1, len(own) - 1)] += moving
                    without_birth[stage, parity] *= 1 - chance[parity]
            childless += own[0] * (age <= max(fit.last_birth, first_age))
        if n_stages > 1:
            _change_stages(fit, row, age)
    return childless


@kernel
def _fit_cohorts(fit: _Fit, wanted: Array, reached: Array) -> None:
    fit, stationary_factor = by_reference(fit), 1.0
    for cohort in range(len(wanted)):
        born, factor = cohort - fit.births.shape[1], stationary_factor
        if wanted[cohort] >= 0:
            low, high = -_WIDEST_LOG_FACTOR, _WIDEST_LOG_FACTOR
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                factor = np.exp(middle)
                low, high = (middle, high) if _follow(fit, born, factor) > wanted[cohort] else (low, middle)
        reached[cohort] = _follow(fit, born, factor)
        stationary_factor = stationary_factor if cohort else factor


def fitted_chances(
    births: Array, pattern: Array, childless: Array | None = None, passage: Passage | None = None, n_parts: int = 1
) -> tuple[Array, Array, Array]:
    """Return chances [row, age, part, stage, parity], each stage's mix of parities, and each cohort's share childless.

    The odds keep the proportions of `pattern`, and are scaled to give `births` [row, age, stage] exactly, in `n_parts`
    equal parts of a step. Cohort c is aged 0 in row c - n_ages, so cohort 0 lives in row 0 alone. Its odds of a first
    birth are moved to leave `childless[c]`, unless that is negative.
    """
    (n_rows, n_ages, n_stages), n_parities = births.shape, pattern.shape[2]
    wanted = np.full(n_rows + n_ages if n_rows > 1 else 1, -1.0) if childless is None else childless
    fit = _Fit(
        births,
        pattern,
        *(passage or Passage(np.ones((n_rows, 1)), np.empty((0, 0, 0, 0)), np.empty((0, 0, 0, 0)))),
        last_birth=int(np.flatnonzero(births.any(axis=(0, 2))).max(initial=0)),
        chances=np.zeros((n_rows + 1, n_ages, n_parts, n_stages, n_parities)),
        mix=np.zeros((n_rows, n_ages, n_stages, n_parities)),
        people=np.zeros((3, n_stages, n_parities)),
    )
    reached, mix = np.empty(len(wanted)), fit.mix
    _fit_cohorts(packed(fit), wanted, reached)
    if n_stages > 1:
        mix[..., 0] += mix.sum(axis=3) == 0  # A stage that the cohort does not reach
        mix /= mix.sum(axis=3, keepdims=True)
    return fit.chances[:-1], mix, reached


def law_of_parts(chances: Array) -> Array:
    """Return the chance of each number of births [..., stage, parity, number], from [..., part, stage, parity]."""
    n_parts, n_parities = chances.shape[-3], chances.shape[-1]
    reached = np.minimum(np.arange(n_parities)[:, None] + np.arange(n_parts + 1), n_parities - 1)
    law = np.zeros((*chances[..., 0, :, :].shape, n_parts + 1))
    law[..., 0] = 1
    for part in range(n_parts):
        moving = law * chances[..., part, :, :][..., reached]
        law -= moving
        law[..., 1:] += moving[..., :-1]
    return law


def by_cohort(values: Array) -> Array:
    """Return [row, age] as [cohort, age], with the cohorts of `fitted_chances`."""
    n_rows, n_ages = values.shape
    born, ages = np.arange(-n_ages, n_rows if n_rows > 1 else 1 - n_ages), np.arange(n_ages)
    return values[np.clip(born[:, None] + ages, 0, n_rows - 1), ages]


def cohort_at(n_rows: int, n_ages: int) -> Array:
    """Return the cohort of each [row, age]."""
    rows = np.arange(n_rows)[:, None]
    return np.where(rows > 0, rows - np.arange(n_ages) + n_ages, 0)


def with_parities(values: Array, count: int) -> Array:
    """Return so many parities, the last one standing for those that are added."""
    return values if values.shape[2] == count else values[..., np.minimum(np.arange(count), values.shape[2] - 1)]
