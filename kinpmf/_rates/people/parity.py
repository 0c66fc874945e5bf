"""Chances of a birth by parity, for a model that has at most one birth a step.

Arrays are [row, age, parity]. A cohort moves on one row with each age, row 0 holds for all earlier time, and the
last row for all later time.
"""

import numpy as np

from kinpmf._support.compiling import helper, kernel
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


@helper
def _level(births: float, odds: Array, first_factor: float, people: Array, chances: Array) -> None:
    """Fill in the chances, with odds in these proportions, that give so many births."""
    scale = 0.0
    for _ in range(60):  # Newton's method climbs to the root of a concave function.
        total, slope = 0.0, 0.0
        for parity in range(len(people)):
            relative = odds[parity] * (first_factor if parity == 0 else 1.0)
            without = 1 / (1 + scale * relative)
            chances[parity] = scale * relative * without
            total += people[parity] * chances[parity]
            slope += people[parity] * relative * without * without
        if births - total <= 1e-14 * births or slope == 0:
            break
        scale += (births - total) / slope


@helper
def _follow(births: Array, pattern: Array, born: int, first_factor: float, chances: Array, mix: Array) -> float:
    """Fit the cohort aged 0 in row `born`, and return its share childless.

    `chances` and `mix` have a spare row at the end, as scratch space.
    """
    n_rows, n_ages = births.shape
    people, spare, is_stationary = mix[n_rows, 0], chances[n_rows, 0], born <= -n_ages
    first_age = 0 if is_stationary else max(-born, 0)
    for parity in range(len(people)):
        people[parity] = mix[0, first_age, parity] if first_age else 1.0 * (parity == 0)
    for age in range(first_age, n_ages):
        row = min(max(born + age, 0), n_rows - 1)
        is_kept = is_stationary or 0 < born + age < n_rows
        now = chances[row, age] if is_kept or born + age == 0 else spare
        if is_kept:
            for parity in range(len(people)):
                mix[row, age, parity] = people[parity]
        if births[row, age] > 0:
            if is_stationary or born + age > 0:
                _level(births[row, age], pattern[row, age], first_factor, people, now)
            for parity in range(len(people) - 2, -1, -1):
                moving = people[parity] * now[parity]
                people[parity] -= moving
                people[parity + 1] += moving
    return people[0]


@kernel
def _fit_cohorts(births: Array, pattern: Array, wanted: Array, chances: Array, mix: Array, reached: Array) -> None:
    stationary_factor = 1.0
    for cohort in range(len(wanted)):
        born, factor = cohort - births.shape[1], stationary_factor
        if wanted[cohort] >= 0:
            low, high = -_WIDEST_LOG_FACTOR, _WIDEST_LOG_FACTOR
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                factor = np.exp(middle)
                too_many = _follow(births, pattern, born, factor, chances, mix) > wanted[cohort]
                low, high = (middle, high) if too_many else (low, middle)
        reached[cohort] = _follow(births, pattern, born, factor, chances, mix)
        stationary_factor = stationary_factor if cohort else factor


def fitted_chances(births: Array, pattern: Array, childless: Array | None = None) -> tuple[Array, Array, Array]:
    """Return the chances, the mix of parities that they lead to, and each cohort's share childless.

    The odds keep the proportions of `pattern`, and are scaled to give `births` [row, age] exactly. Cohort c is aged 0
    in row c - n_ages, so cohort 0 lives in row 0 alone. Its odds of a first birth are moved to leave `childless[c]`,
    unless that is negative.
    """
    n_rows, n_ages = births.shape
    wanted = np.full(n_rows + n_ages if n_rows > 1 else 1, -1.0) if childless is None else childless
    chances, mix = np.zeros((2, n_rows + 1, n_ages, pattern.shape[2]))
    reached = np.empty(len(wanted))
    _fit_cohorts(np.array(births, order="C"), np.array(pattern, order="C"), wanted, chances, mix, reached)
    return chances[:-1], mix[:-1], reached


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
