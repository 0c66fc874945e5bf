"""The kernel that carries out a plan for blocks of z."""

from typing import NamedTuple

from kinpmf._engine.ancestry import couple_pass, parent_ages
from kinpmf._engine.birth_step import ancestors_value
from kinpmf._engine.lanes import LANES, Lanes, constant, load, plus_real, store
from kinpmf._engine.life import Life
from kinpmf._engine.lineage import lineage_pass, own_life_pass
from kinpmf._engine.marks import LIVING, UNMARKED, Marks, fill_marks, slot_of
from kinpmf._engine.plan import Blend, Newborn, Parent, Passes, Root
from kinpmf._engine.records import each_of, overlap
from kinpmf._engine.work import Run, Work, set_span, span_of, widen
from kinpmf._questions.partners import Partners
from kinpmf._questions.selection import FOR_EVER
from kinpmf._support.compiling import helper, inlined, kernel
from kinpmf._support.references import by_reference
from kinpmf._support.types import Array


class Task(NamedTuple):
    roots: Array  # [root]: Root
    runs: Array  # [run]: Run
    focal_age: Array  # [case]
    z: Array  # [block, group]
    cells: Array  # [block, lane or none]: Cell
    first_block: int
    end_block: int
    values: Array  # [root, case, point]: what the task fills, not yet normalised


@inlined
def _is_needed(work: Work, series: int) -> bool:
    return work.window[series].first <= work.window[series].last


@inlined
def _need_for_parent(life: Life, work: Work, run: Run, series: int, parent: Parent) -> None:
    window, ages, own = work.window, parent_ages(life, run, parent), life.ages[parent.sex]
    first, last = window[series].first + life.birth_delay, window[series].last + life.birth_delay
    widen(window, parent.upper, first + ages.first, last + ages.last)
    widen(window, parent.older, first, last + ages.last - 1 - own.first_parent)
    widen(window, parent.same_step_before, first - 1, last - 1)
    widen(window, parent.same_step_after, first - 1, last - 1)
    widen(window, parent.later, first + ages.first - 1 - own.last_birth, last - 2)


@helper
def _need_for_newborn(life: Life, work: Work, newborn: Newborn) -> None:
    if newborn.children >= 0 and _is_needed(work, newborn.series):
        born, ages = span_of(work.window, newborn.series), life.ages[newborn.sex]
        widen(work.window, newborn.children, born.first - 1 - ages.last_birth, born.last - 1 - ages.first_parent)


@helper
def _set_windows(life: Life, work: Work, passes: Passes, roots: Array, run: Run) -> None:
    """Work out, from the roots down, which times of birth each series must cover."""
    for series in range(len(work.series)):
        set_span(work.window, series, FOR_EVER, -1)
        set_span(work.support, series, FOR_EVER, -1)
    for root in roots:
        for series in (root.own_life, root.if_childless, root.ancestors):
            widen(work.window, series, run.youngest, run.oldest)
    for couple in passes.couples[::-1]:
        for parent in range(couple.first_parent, couple.end_parent * _is_needed(work, couple.series)):
            _need_for_parent(life, work, run, couple.series, passes.parents[parent])
    for blend in passes.blends:
        for series in (blend.full, blend.half):
            widen(work.window, series, work.window[blend.series].first, work.window[blend.series].last)
    for focal in passes.own_lives:
        _need_for_newborn(life, work, focal)
    for lineage in range(len(passes.lineages) - 1, -1, -1):
        for newborn in passes.lineages[lineage]:
            _need_for_newborn(life, work, newborn)


@inlined
def _series_or_one(work: Work, series: int, born: int, kind: int) -> Lanes:
    return load(work.series, (series, born, kind)) if series >= 0 else constant(1.0)


@inlined
def _blend_pass(life: Life, work: Work, run: Run, blend: Blend) -> None:
    """Fill the series of a child who may be by another partner."""
    window = span_of(work.window, blend.series)
    for series in (blend.full, blend.half):
        if series >= 0:
            counted = overlap(span_of(work.support, series), window.first, window.last)
            widen(work.support, blend.series, counted.first, counted.last)
    for born in each_of(window):
        chance = life.by_other_partner[blend.sex, max(run.now - born - 1, 0)]
        for kind in range(work.series.shape[2]):
            full, half = _series_or_one(work, blend.full, born, kind), _series_or_one(work, blend.half, born, kind)
            store(work.series, (blend.series, born, kind), (1.0 - chance) * full + chance * half)


@inlined
def _partner(marks: Marks, work: Work, partners: Partners, mark: int, now: int, case: int) -> Lanes:
    living, value = work.marks[slot_of(marks, work.marks, mark, LIVING, now, 0)], constant(0.0)
    for state in range(len(marks.column)):
        value = value + partners.states[case, state] * load(living, (partners.age[case], marks.column[state]))
    return value


@inlined
def _root_value(life: Life, work: Work, root: Root, now: int, age: int, if_parent: Lanes, if_childless: Lanes) -> Lanes:
    """Return the product of Focal's own life, her partner and her ancestors, summed over her kind."""
    total = constant(0.0)
    for kind in range(work.series.shape[2]):
        own = _series_or_one(work, root.own_life, age, kind)
        childless = load(work.series, (root.if_childless, age, kind)) if root.if_childless >= 0 else constant(0.0)
        own = (own + -1.0 * childless) * if_parent + childless * if_childless
        total = total + own * ancestors_value(life, work, root.ancestors, now, age, kind)
    return total


@inlined
def _run_passes(life: Life, marks: Marks, work: Work, passes: Passes, run: Run) -> None:
    for lineage in range(len(passes.lineages)):
        if _is_needed(work, passes.lineages[lineage, 0].series):
            lineage_pass(life, marks, work, run, passes.lineages[lineage])
    for focal in passes.own_lives:
        if _is_needed(work, focal.series):
            own_life_pass(life, marks, work, run, focal)
    for blend in passes.blends:
        _blend_pass(life, work, run, blend)
    for couple in passes.couples:
        couple_pass(life, marks, work, run, couple.series, passes.parents[couple.first_parent : couple.end_parent])


@kernel
def evaluate_blocks(life: Life, marks: Marks, partners: Partners, passes: Passes, work: Work, task: Task) -> None:
    """Fill the task's values of the generating function."""
    life, marks, passes, work = by_reference(life), by_reference(marks), by_reference(passes), by_reference(work)
    for block in range(task.first_block, task.end_block):
        fill_marks(marks, work, task.z[block], task.cells[block], life.last_class)
        for run in task.runs:
            _set_windows(life, work, passes, task.roots, run)
            _run_passes(life, marks, work, passes, run)
            for place in range(len(task.roots)):
                root = task.roots[place]
                for case in range(run.first_case, run.end_case):
                    if_parent = if_childless = constant(1.0)
                    if root.partner != UNMARKED:
                        partner = _partner(marks, work, partners, root.partner, run.now, case)
                        if_parent = plus_real(partners.if_parent[case] * partner, 1.0 - partners.if_parent[case])
                        if_childless = plus_real(
                            partners.if_childless[case] * partner, 1.0 - partners.if_childless[case]
                        )
                    value = _root_value(life, work, root, run.now, task.focal_age[case], if_parent, if_childless)
                    store(work.spare, (0,), value)
                    for lane in range(LANES):
                        number = complex(work.spare[0, lane], work.spare[0, LANES + lane])
                        task.values[place, case, block * LANES + lane] = number
