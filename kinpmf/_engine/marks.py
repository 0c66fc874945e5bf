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
from kinpmf._questions.selection import FOR_EVER, Filter
from kinpmf._rates.schedules.chances import Chances
from kinpmf._rates.timeline import Timeline
from kinpmf._support.compiling import helper, inlined
from kinpmf._support.types import Array

UNMARKED, FOCAL = 0, 1  # Everyone counts 1; Focal counts 1 only if alive, and in the stages asked for.
LIVING = 0  # The first fate. The others are death in each stretch of time that the question tells apart.
EXCLUDED = -1  # The pattern of a mark of 0
# Columns of a cell. In its lane the first group counts kin of that sex, age class and stage, each by a power of age.
CELL_SEX, CELL_AGE, CELL_STAGE, CELL_POWER = range(4)
ANY = -1
# Marks' values have a slot for each mark, fate and outcome. Three come first, for means over outcomes: of the living,
# and of the dead before and after mid-step.
N_MIXED = 3
ONES = N_MIXED  # The first slot of UNMARKED

Claims = tuple[tuple[int, Filter], ...]  # The groups that may count a relative, each with its filter


class Marks(NamedTuple):
    patterns: Array  # [mark, fate, outcome, stage, age]: groups, as bits
    sex: Array  # [mark]
    counts_dead: Array  # [mark]
    by_stage: Array  # [mark]: whether it differs by stage
    n_outcomes: Array  # [mark]
    breaks: Array  # [clock, break]: where a new stretch begins
    n_breaks: Array  # [clock]
    chances: Array  # [mark, row or just one, outcome, age]. They depend on the rates, so `with_chances` adds them.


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
    """Return which of [fate, stage, age] pass a filter, chance aside."""
    fates = [chosen.living]
    for starts in itertools.product(*([-FOR_EVER, *each] for each in breaks)):
        fates.append(chosen.dead and all(low <= at < end for at, (low, end) in zip(starts, chosen.died, strict=True)))
    states = np.zeros((len(fates), *shape), dtype=bool)
    for stage in chosen.stages or [slice(None)]:
        states[fates, stage, chosen.ages[0] : chosen.ages[1] + 1] = True
    return states


def _passes(chosen: Filter, outcome: Outcome) -> bool:
    has_condition = chosen.prevalence is None or (chosen.prevalence, True) in outcome.held
    return has_condition and (chosen.causes is None or (outcome.causes or (ANY,))[0] in chosen.causes)


def build_marks(
    wanted: list[tuple[int, Claims]],
    outcomes: list[list[Outcome]],
    focal_stages: tuple[int, ...] | None,
    shape: tuple[int, int],
) -> Marks:
    """Return UNMARKED, FOCAL and then the marks for each (sex, claims). `shape` is (stages, age classes)."""
    windows = [chosen.died for _, claims in wanted for _, chosen in claims]
    breaks = [sorted({at for each in windows for at in each[clock] if abs(at) < FOR_EVER}) for clock in range(3)]
    n_fates, n_outcomes = 1 + math.prod(len(each) + 1 for each in breaks), [1, 1, *map(len, outcomes)]
    patterns = np.zeros((len(wanted) + 2, n_fates, max(n_outcomes), *shape), dtype=np.int64)
    patterns[FOCAL, :, 0] = np.where(_states(Filter(stages=focal_stages), breaks, shape), 0, EXCLUDED)
    for mark, ((_, claims), own) in enumerate(zip(wanted, outcomes, strict=True), start=2):
        for (group, chosen), (place, outcome) in itertools.product(claims, enumerate(own)):
            if _passes(chosen, outcome):
                patterns[mark, :, place] |= _states(chosen, breaks, shape) * (1 << group)
    sex = [ANY, ANY] + [sex for sex, _ in wanted]
    counts_dead = [False, True] + [any(chosen.dead for _, chosen in claims) for _, claims in wanted]
    by_stage = (patterns != patterns[:, :, :, :1]).any(axis=(1, 2, 3, 4))
    n_breaks = list(map(len, breaks))
    padded = [each + [FOR_EVER] * (max(n_breaks) - len(each)) for each in breaks]
    columns = [np.array(each, dtype=np.int64) for each in (sex, counts_dead, by_stage, n_outcomes, padded, n_breaks)]
    return Marks._make([patterns, *columns, np.ones((1, 1, 1, 1))])


def with_chances(marks: Marks, outcomes: list[list[Outcome]], timeline: Timeline) -> Marks:
    """Return the marks with the chance of each outcome."""
    n_marks, _, n_outcomes, _, n_ages = marks.patterns.shape
    n_rows = len(timeline.female_share)
    chances = np.ones((n_marks, n_rows, n_outcomes, n_ages))
    for mark, own in enumerate(outcomes, start=2):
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
def fate_of_death(marks: Marks, focal_age: int, now: int, ago: int, late: int) -> int:
    """Return the fate of those who die in the step that begins `ago` steps ago, after its middle if `late`."""
    fate = 0
    for clock in range(3):
        time = focal_age - ago + late if clock == 0 else now - ago if clock == 1 else 2 * ago - late
        fate *= marks.n_breaks[clock] + 1
        for place in range(marks.n_breaks[clock]):
            fate += marks.breaks[clock, place] <= time
    return LIVING + 1 + fate


@inlined
def _first_slot(marks: Marks, mark: int, fate: int) -> int:
    return N_MIXED + (mark * marks.patterns.shape[1] + fate) * marks.patterns.shape[2]


@helper
def _mix(values: Array, first: int, chances: Array, n_outcomes: int, mixed: int) -> None:
    for stage in range(values.shape[1]):
        for age in range(values.shape[2]):
            value = constant(0.0)
            for outcome in range(n_outcomes):
                value = value + chances[outcome, age] * load(values, (first + outcome, stage, age))
            store(values, (mixed, stage, age), value)


@inlined
def slot_of(marks: Marks, values: Array, mark: int, fate: int, row: int, mixed: int) -> int:
    """Return where in `values` a mark is, for a fate in one row of time. It may be written to the slot `mixed`."""
    first = _first_slot(marks, mark, fate)
    if marks.n_outcomes[mark] == 1:
        return first
    _mix(values, first, marks.chances[mark, row], marks.n_outcomes[mark], mixed)
    return mixed


@helper
def _restrict(z: Array, cells: Array, sex: int, age: int, n_ages: int, stage: int, restricted: Array) -> bool:
    """Copy the first group's z, with 1 in the lanes that ask about another cell. Return if any lane is left."""
    any_left = False
    for lane in range(LANES):
        inside = (
            (cells[lane, CELL_SEX] == ANY or cells[lane, CELL_SEX] == sex)
            and (cells[lane, CELL_AGE] == ANY or cells[lane, CELL_AGE] == age)
            and (cells[lane, CELL_STAGE] == ANY or cells[lane, CELL_STAGE] == stage)
        )
        weight = 1.0 if inside else 0.0
        for _ in range(cells[lane, CELL_POWER]):
            weight *= age / n_ages
        restricted[0, lane] = z[0, lane] if inside else 1.0
        restricted[0, LANES + lane] = weight * z[0, LANES + lane]
        any_left |= inside
    return any_left


@helper
def fill_marks(
    marks: Marks, z: Array, cells: Array, last_class: int, scratch: Array, values: Array, ages: Array
) -> None:
    """Fill values [slot, stage, age] for one block of z, and each mark's span of ages that can count.

    If `cells` has rows, the first group counts in each lane only the kin in that lane's cell.
    """
    n_marks, n_fates, _, n_stages, n_ages = marks.patterns.shape
    for mark in range(n_marks):
        ages[mark, 0], ages[mark, 1] = FOR_EVER, -1
        for state in range(n_fates * marks.n_outcomes[mark] * n_stages):
            fate, outcome, stage = state % n_fates, state // n_fates // n_stages, state // n_fates % n_stages
            for age in range(n_ages):
                bits = marks.patterns[mark, fate, outcome, stage, age]
                value = constant(0.0 if bits == EXCLUDED else 1.0)
                if bits > 0 and bits & 1:
                    value = load(z, (0,))
                    if len(cells):
                        if not _restrict(
                            z, cells, marks.sex[mark], min(age, last_class), last_class + 1, stage, scratch
                        ):
                            bits -= 1
                        value = load(scratch, (0,))
                if bits > 0:
                    ages[mark, 0], ages[mark, 1] = min(ages[mark, 0], age), max(ages[mark, 1], age)
                    for group in range(1, len(z)):
                        if bits >> group & 1:
                            value = value * load(z, (group,))
                store(values, (_first_slot(marks, mark, fate) + outcome, stage, age), value)
