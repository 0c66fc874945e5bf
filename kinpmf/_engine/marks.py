"""Marks: the factor that each relative puts into the generating function.

A relative counts towards some set of a question's groups, her pattern, and her mark is the product of their z.
Prevalences and causes of death make the pattern random. Each way in which they can fall is an outcome, and a mark is
the mean over outcomes.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from kinpmf._engine.lanes import LANES, constant, load, store
from kinpmf._engine.work import Run, Work, set_span, widen
from kinpmf._questions.selection import FOCAL_AGE, FOR_EVER, ROW, Filter
from kinpmf._rates.schedules.chances import Chances
from kinpmf._rates.timeline import Timeline
from kinpmf._support.compiling import helper, inlined
from kinpmf._support.types import Array

# Marks that no question changes: 1 for everyone; 1 for the living and 0 for the dead; the same, but only in the states
# that Focal is known to have; and 0 for everyone
UNMARKED, ALIVE, IN_STATE, NO_ONE = range(N_FIXED := 4)
LIVING = 0  # The first fate. The others are death in each stretch of time that the question tells apart.
EXCLUDED = -1  # The pattern of a mark of 0
ANY = -1
# Marks' values have a slot for each mark, fate and outcome. Three come first, for means over outcomes: of the living,
# and of the dead before and after mid-step. Then come 0, and the slots of UNMARKED.
ZEROS, ONES = 3, 4

Claims = tuple[tuple[int, Filter], ...]  # The groups that may count a relative, each with its filter


class Cell(NamedTuple):
    """In its lane the first group counts only kin of this sex, age class and stage, each by a power of her age."""

    sex: int = ANY
    age: int = ANY
    stage: int = ANY
    power: int = 0


class Marks(NamedTuple):
    patterns: Array  # [mark, fate, outcome, age, column]: groups, as bits
    sex: Array  # [mark]
    counts_dead: Array  # [mark]
    must_live: Array  # [mark]: whether it is 0 for the dead
    by_state: Array  # [mark]: whether it differs by state
    n_outcomes: Array  # [mark]
    breaks: Array  # [clock, break]: where a new stretch begins
    n_breaks: Array  # [clock]
    chances: Array  # [mark, row or just one, outcome, age]. They depend on the rates, so `with_chances` adds them.
    column: Array  # [state]: its own, or the one that serves for all
    stage: Array  # [column]: what cells call it


class Outcome(NamedTuple):
    held: tuple[tuple[Chances, bool], ...]  # Each prevalence, and whether she has its condition
    causes: tuple[int, ...] | None  # Causes of death that no claim tells apart


def outcomes_of(claims: Claims, n_causes: int) -> list[Outcome]:
    """Equal prevalences are one and the same condition, and different ones are independent."""
    conditions = list({chosen.prevalence: None for _, chosen in claims if chosen.prevalence})
    sets = [chosen.causes for _, chosen in claims if chosen.causes]
    alike: dict[tuple[bool, ...], list[int]] = {}
    for cause in range(n_causes if sets else 0):
        alike.setdefault(tuple(cause in each for each in sets), []).append(cause)
    return [
        Outcome(tuple(zip(conditions, held, strict=True)), tuple(causes) or None)
        for held in itertools.product((False, True), repeat=len(conditions))
        for causes in alike.values() or [[]]
    ]


def _states(chosen: Filter, breaks: list[list[int]], shape: tuple[int, int]) -> Array:
    """Return which of [fate, age, column] pass a filter, chance aside."""
    fates = [chosen.living]
    for starts in itertools.product(*([-FOR_EVER, *each] for each in breaks)):
        fates.append(chosen.dead and all(low <= at < end for at, (low, end) in zip(starts, chosen.died, strict=True)))
    states = np.zeros((len(fates), *shape), dtype=bool)
    for state in chosen.states or [slice(None)]:
        states[fates, chosen.ages[0] : chosen.ages[1] + 1, state] = True
    return states


def _passes(chosen: Filter, outcome: Outcome) -> bool:
    has_condition = chosen.prevalence is None or (chosen.prevalence, True) in outcome.held
    return has_condition and (chosen.causes is None or (outcome.causes or (ANY,))[0] in chosen.causes)


def build_marks(
    wanted: list[tuple[int, Claims]],
    outcomes: list[list[Outcome]],
    focal_states: tuple[int, ...] | None,
    shape: tuple[int, int],
) -> Marks:
    """Return the fixed marks, and then one for each (sex, claims). `shape` is (age classes, columns)."""
    windows = [chosen.died for _, claims in wanted for _, chosen in claims]
    breaks = [sorted({at for each in windows for at in each[clock] if abs(at) < FOR_EVER}) for clock in range(3)]
    n_fates, n_outcomes = 1 + math.prod(len(each) + 1 for each in breaks), [1] * N_FIXED + list(map(len, outcomes))
    patterns = np.zeros((N_FIXED + len(wanted), n_fates, max(n_outcomes), *shape), dtype=np.int64)
    for mark, states in ((ALIVE, None), (IN_STATE, focal_states)):
        patterns[mark, :, 0] = np.where(_states(Filter(states=states), breaks, shape), 0, EXCLUDED)
    patterns[NO_ONE] = EXCLUDED
    for mark, ((_, claims), own) in enumerate(zip(wanted, outcomes, strict=True), start=N_FIXED):
        for (group, chosen), (place, outcome) in itertools.product(claims, enumerate(own)):
            if _passes(chosen, outcome):
                patterns[mark, :, place] |= _states(chosen, breaks, shape) * (1 << group)
    n_breaks = list(map(len, breaks))
    padded = [each + [FOR_EVER] * (max(n_breaks) - len(each)) for each in breaks]
    return Marks(
        patterns=patterns,
        sex=np.array([ANY] * N_FIXED + [sex for sex, _ in wanted]),
        counts_dead=np.array([False] * N_FIXED + [any(chosen.dead for _, chosen in claims) for _, claims in wanted]),
        must_live=np.isin(np.arange(len(patterns)), [ALIVE, IN_STATE, NO_ONE]),
        by_state=(patterns != patterns[..., :1]).any(axis=(1, 2, 3, 4)),
        n_outcomes=np.array(n_outcomes),
        breaks=np.array(padded, dtype=np.int64),
        n_breaks=np.array(n_breaks),
        chances=np.ones((1, 1, 1, 1)),
        column=np.zeros(1, dtype=np.int64),
        stage=np.zeros(1, dtype=np.int64),
    )


def with_chances(marks: Marks, outcomes: list[list[Outcome]], timeline: Timeline) -> Marks:
    """Return the marks with the chance of each outcome."""
    n_marks, _, n_outcomes, n_ages, _ = marks.patterns.shape
    n_rows = len(timeline.female_share)
    chances = np.ones((n_marks, n_rows, n_outcomes, n_ages))
    for mark, own in enumerate(outcomes, start=N_FIXED):
        sex = marks.sex[mark]
        shares = timeline.schedules[sex].causes
        for place, (held, causes) in enumerate(own):
            for prevalence, has in held:
                table = prevalence.table(sex, n_rows, n_ages)
                chances[mark, :, place] *= table if has else 1 - table
            if causes and shares is not None:
                chances[mark, :, place] *= shares[..., list(causes)].sum(axis=2)
    return marks._replace(chances=chances)


@inlined
def fate_of_death(marks: Marks, run: Run, ago: int, late: int) -> int:
    """Return the fate of those who die in the step that begins `ago` steps ago, after its middle if `late`."""
    fate = 0
    for clock in range(3):
        time = run.oldest - ago + late if clock == FOCAL_AGE else run.now - ago if clock == ROW else 2 * ago - late
        fate *= marks.n_breaks[clock] + 1
        for place in range(marks.n_breaks[clock]):
            fate += marks.breaks[clock, place] <= time
    return LIVING + 1 + fate


@inlined
def _first_slot(marks: Marks, mark: int, fate: int) -> int:
    return ONES + (mark * marks.patterns.shape[1] + fate) * marks.patterns.shape[2]


@helper
def _mix(values: Array, first: int, chances: Array, n_outcomes: int, mixed: int) -> None:
    for age in range(values.shape[1]):
        for column in range(values.shape[2]):
            value = constant(0.0)
            for outcome in range(n_outcomes):
                value = value + chances[outcome, age] * load(values, (first + outcome, age, column))
            store(values, (mixed, age, column), value)


@inlined
def slot_of(marks: Marks, values: Array, mark: int, fate: int, row: int, mixed: int) -> int:
    """Return where in `values` a mark is, for a fate in one row of time. It may be written to the slot `mixed`."""
    first = _first_slot(marks, mark, fate)
    if marks.n_outcomes[mark] == 1:
        return first
    _mix(values, first, marks.chances[mark, row], marks.n_outcomes[mark], mixed)
    return mixed


@helper
def _restrict(z: Array, cells: Array, kin: Cell, n_ages: int, restricted: Array) -> bool:
    """Copy the first group's z, with 1 in the lanes that ask about other kin. Return if any lane is left."""
    any_left = False
    for lane in range(LANES):
        cell = cells[lane]
        inside = (
            (cell.sex == ANY or cell.sex == kin.sex)
            and (cell.age == ANY or cell.age == kin.age)
            and (cell.stage == ANY or cell.stage == kin.stage)
        )
        weight = 1.0 if inside else 0.0
        for _ in range(cell.power):
            weight *= kin.age / n_ages
        restricted[0, lane] = z[0, lane] if inside else 1.0
        restricted[0, LANES + lane] = weight * z[0, LANES + lane]
        any_left |= inside
    return any_left


@helper
def fill_marks(marks: Marks, work: Work, z: Array, cells: Array, last_class: int) -> None:
    """Fill the marks' values for one block of z, and each mark's span of ages that can count.

    If there are `cells`, the first group counts in each lane only the kin in that lane's cell.
    """
    n_marks, n_fates, _, n_ages, n_columns = marks.patterns.shape
    for age in range(n_ages):
        for column in range(n_columns):
            store(work.marks, (ZEROS, age, column), constant(0.0))
    for mark in range(n_marks):
        set_span(work.marked_ages, mark, FOR_EVER, -1)
        n_used = n_fates if marks.counts_dead[mark] else 1
        for place in range(n_used * marks.n_outcomes[mark] * n_columns):
            fate, outcome, column = place % n_used, place // n_used // n_columns, place // n_used % n_columns
            for age in range(n_ages):
                bits = marks.patterns[mark, fate, outcome, age, column]
                value = constant(0.0 if bits == EXCLUDED else 1.0)
                if bits > 0 and bits & 1:
                    value = load(z, (0,))
                    if len(cells):
                        kin = Cell(marks.sex[mark], min(age, last_class), marks.stage[column], 0)
                        if not _restrict(z, cells, kin, last_class + 1, work.spare):
                            bits -= 1
                        value = load(work.spare, (0,))
                if bits > 0:
                    widen(work.marked_ages, mark, age, age)
                    for group in range(1, len(z)):
                        if bits >> group & 1:
                            value = value * load(z, (group,))
                store(work.marks, (_first_slot(marks, mark, fate) + outcome, age, column), value)
