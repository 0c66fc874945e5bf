"""Lays out a model's rates as the tables that the kernels read.

A step of life is a sparse matrix over stages. Each of its entries, an edge, holds the chance of making that move
and having 0, 1, 2... children, so one layout serves plain ages, stages and parity.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from kinpmf._questions.selection import FOR_EVER
from kinpmf._rates.people.couples import joint_ages
from kinpmf._rates.process import Process
from kinpmf._rates.schedules.schedule import NEGLIGIBLE, Schedule
from kinpmf._support.compiling import kernel
from kinpmf._support.errors import InputError
from kinpmf._support.threads import together
from kinpmf._support.types import FEMALE, SEXES, Array

# Columns of Life.edges
SOURCE, TARGET, FIRST_OUT, FIRST_IN = range(4)
# Columns of Life.spans: first and last age of parents, last age with births, last age of life
FIRST_PARENT, LAST_PARENT, LAST_BIRTH, LAST_AGE = range(4)
# First axis of Life.survival. Relative survival serves those who are known to have lived.
PLAIN, RELATIVE = range(2)
MOTHERS_AT_ONCE = 4  # A sum over couples takes this many ages together, so their axis has as many to spare.


class Life(NamedTuple):
    """Newborns come in kinds: parents whose children start in the same mix of stages have the same kind."""

    edges: Array  # [edge, column], sorted by source
    law: Array  # [sex, row, edge, age, number of births]
    terms: Array  # [sex, edge, age]: how many numbers of births matter
    move: Array  # [sex, row, edge, age]: the law, summed
    births: Array  # [sex, row, edge, age]: the law's mean
    chance: Array  # [sex, row, stage, age]: of a birth, in a parity model; else empty
    to_mid_step: Array  # [plain or relative, sex, row, stage, age]: survival until the step's births
    survival: Array  # [plain or relative, sex, row, new stage, age]: from there on
    infant: Array  # [plain or relative, sex, row, stage]: of those born in the step
    spans: Array  # [sex, column]
    female_share: Array  # [row]
    kind: Array  # [parent's stage]
    newborn: Array  # [kind, stage]
    kind_share: Array  # [row, kind]
    after_birth: Array  # [stage]
    parent_age: Array  # [sex, row, age]: rho
    per_birth: Array  # [sex, row, stage, age]: rho / fertility
    per_history: Array  # [sex, row, stage, age]: the same, over the forward pass at z = 1
    fate: Array  # [sex, row, steps since birth, kind, stage or, last, dead]
    before_birthday: Array  # [row, age]: the share of mothers who are still of that age at the birth
    couples: Array  # [row, mother's age, father's age]: their chance over that of independent ages; or empty
    stages_live_alike: bool
    centred: int  # 1 if those who die after mid-step have had a birthday, else 0
    birth_delay: int
    last_class: int  # The open class of the user's rates


@kernel
def _follow_cohorts(edges: Array, move: Array, to_mid_step: Array, survival: Array, people: Array) -> None:
    """Fill people [row, age, kind, stage or dead] from those at age 0."""
    for row in range(people.shape[0]):
        before = max(row - 1, 0)
        for age in range(people.shape[1] - 1):
            at = min(age, move.shape[2] - 1)
            for kind in range(people.shape[2]):
                dead = people[before, age, kind, -1]
                for edge in range(len(edges)):
                    source, target = edges[edge, SOURCE], edges[edge, TARGET]
                    moved = people[before, age, kind, source] * move[before, edge, at]
                    alive = to_mid_step[before, source, at] * survival[before, target, at]
                    people[row, age + 1, kind, target] += moved * alive
                    dead += moved * (1 - alive)
                people[row, age + 1, kind, -1] = dead


class _Lives(NamedTuple):
    """The fields of `Life` that say who stays alive, and in which stage."""

    edges: Array
    move: Array
    to_mid_step: Array
    survival: Array
    infant: Array

    def cohorts(self, table: int, newborns: Array, n_ages: int) -> Array:
        """Return [sex, row, age, kind, stage or dead] for those born as `newborns` [row or 1, kind, stage]."""
        n_sexes, n_rows = self.move.shape[:2]
        people = np.zeros((n_sexes, n_rows, n_ages, newborns.shape[1], newborns.shape[2] + 1))
        infant = self.infant[table][:, np.maximum(np.arange(n_rows) - 1, 0), None]
        people[:, :, 0, :, :-1], people[:, :, 0, :, -1] = newborns * infant, (newborns * (1 - infant)).sum(axis=-1)
        for sex in range(n_sexes):
            survival = self.to_mid_step[table, sex], self.survival[table, sex]
            _follow_cohorts(self.edges, self.move[sex], *survival, people[sex])
        return people


def _edges(used: Array) -> Array:
    edges: list[tuple[int, ...]] = []
    for source, target in np.argwhere(used).tolist():
        first_out, first_in = (all(edge[end] != at for edge in edges) for end, at in enumerate((source, target)))
        edges.append((source, target, first_out, first_in))
    return np.array(edges, dtype=np.int64)


def _parity_steps(chance: Array, n_fertile: int) -> tuple[Array, Array, Array]:
    """Return the edges, the law and the moves of a parity model."""
    n_stages = chance.shape[2]
    edges = _edges(np.eye(n_stages) + np.eye(n_stages, k=1))
    source, target = edges[:, SOURCE], edges[:, TARGET]
    stays, by_birth = (source == target)[:, None], (np.minimum(source + 1, n_stages - 1) == target)[:, None]
    birth = chance[..., :n_fertile].take(source, axis=2)
    none, one = (1 - birth) * stays, birth * by_birth
    move = np.empty((*birth.shape[:3], chance.shape[3]))
    move[..., :n_fertile], move[..., n_fertile:] = none + one, stays
    return edges, np.stack([none, one], axis=-1), move


def _steps(schedules: list[Schedule], n_fertile: int) -> tuple[Array, Array, Array]:
    """Return the edges, the law and the moves of any other model."""
    moves = [schedule.moves() for schedule in schedules]
    used = np.eye(moves[0].shape[-1], dtype=bool)
    for each in moves if len(used) > 1 else ():
        used |= each.any(axis=(0, 1))
    edges = _edges(used)
    move = _by_stage_and_age(np.array([each[:, :, edges[:, SOURCE], edges[:, TARGET]] for each in moves]))
    return edges, _edge_laws(schedules, moves, edges, n_fertile), move


def _plain_and_relative(by_sex: list[Array | None], shape: tuple[int, ...]) -> Array:
    """Return [plain or relative, sex, row, stage, age] from each sex's [row, age, stage], or None for 1."""
    table = np.ones((2, len(by_sex), shape[0], shape[2], shape[1]))
    for sex, values in enumerate(by_sex):
        if values is not None:
            plain = table[PLAIN, sex] = values.swapaxes(1, 2)
            if shape[2] > 1 and values.strides[2]:
                best = plain.max(axis=1, keepdims=True)
                np.divide(plain, best, out=table[RELATIVE, sex], where=best > 0)
    return table


def _couples(parent_age: Array, spans: Array, correlation: float) -> Array:
    ages = [slice(first, last + 1) for first, last in spans[:, [FIRST_PARENT, LAST_PARENT]]]
    mothers, fathers = (parent_age[sex, :, own] for sex, own in enumerate(ages))
    table = np.zeros((len(mothers), ages[0].stop + MOTHERS_AT_ONCE, ages[1].stop))
    inverses = [np.divide(1, each, out=np.zeros(each.shape), where=each > 1e-100) for each in (mothers, fathers)]
    relative = table[:, ages[0], ages[1]]
    np.multiply(joint_ages(mothers, fathers, correlation), inverses[0][..., None], out=relative)
    relative *= inverses[1][:, None]
    return table


def _edge_laws(schedules: list[Schedule], moves: list[Array], edges: Array, n_fertile: int) -> Array:
    source, target = edges[:, SOURCE], edges[:, TARGET]
    laws = [schedule.birth_law(slice(n_fertile)) for schedule in schedules]
    table = np.zeros((len(laws), len(laws[0]), len(edges), n_fertile, max(law.shape[-1] for law in laws)))
    for sex, law in enumerate(laws):
        if len(edges) > 1:
            law = law[:, :, source] * moves[sex][:, :n_fertile, source, target, None]
        table[sex, ..., : law.shape[-1]] = law.swapaxes(1, 2)
    return table


def _spans(schedules: list[Schedule]) -> Array:
    spans = []
    for sex, schedule in zip(SEXES, schedules, strict=False):
        fertile = np.flatnonzero(schedule.fertility.any(axis=(0, 2)))
        if not len(fertile):
            raise InputError(f"{sex}_fertility is 0 at every age, so no one has a father; give births or leave it out.")
        last_class = schedule.survival.shape[1] - 1
        last_age = FOR_EVER if schedule.survival[:, -1].any() else last_class
        spans.append((fertile[0], fertile[-1], last_age if fertile[-1] == last_class else fertile[-1], last_age))
    return np.array(spans, dtype=np.int64)


def _by_stage_and_age(values: Array) -> Array:
    return np.ascontiguousarray(values.swapaxes(-1, -2))


def _inverse(values: Array) -> Array:
    return np.divide(1, values, out=np.zeros(values.shape), where=values > 1e-300)


def _year_of(process: Process, row: int) -> str:
    years = process.grid.years
    return "" if years is None else f" in {years[0] + max(row - 1, 0) * process.grid.step:g}"


def build_life(process: Process, now: int, generations: int) -> Life:
    """Return the tables for rows 0 to `now` and for ancestors up to `generations` back."""
    timeline = process.timeline(now)
    schedules = timeline.schedules
    spans = _spans(schedules)
    n_fertile = int(spans[:, LAST_PARENT].max()) + 1
    fertility = _by_stage_and_age(np.array([schedule.fertility for schedule in schedules]))
    by_parity, shape = schedules[FEMALE].by_parity, schedules[FEMALE].survival.shape
    edges, law, move = _parity_steps(fertility, n_fertile) if by_parity else _steps(schedules, n_fertile)
    numbers = np.arange(law.shape[-1])
    terms = np.ones((len(schedules), len(edges), process.n_classes), dtype=np.int64)
    terms[:, :, :n_fertile] += ((law.max(axis=1) > NEGLIGIBLE) * numbers).max(axis=-1)

    to_mid_step = _plain_and_relative([schedule.to_mid_step for schedule in schedules], shape)
    survival = _plain_and_relative([schedule.survival for schedule in schedules], shape)
    infant = _plain_and_relative([schedule.infant for schedule in schedules], (shape[0], 1, shape[2]))[..., 0]
    lives = _Lives(edges, move, to_mid_step, survival, infant)

    kinds: dict[tuple[float, ...], int] = {}
    kind = np.array([kinds.setdefault(tuple(row), len(kinds)) for row in timeline.newborn.tolist()], dtype=np.int64)
    newborn = np.array(list(kinds))

    people = _by_stage_and_age(timeline.populations()[:, :, :n_fertile]) * to_mid_step[PLAIN, ..., :n_fertile]
    parents = people * fertility[..., :n_fertile]
    all_births = parents.sum(axis=(2, 3), keepdims=True)
    if not all_births.all():
        sex, row = np.argwhere(all_births == 0)[0, :2]
        raise InputError(
            f"No {SEXES[sex]} has a child{_year_of(process, row)}, so parents' ages are unknown. "
            "Give people and births at some of the same ages."
        )
    parents /= all_births
    kind_share = parents[FEMALE].sum(axis=2) @ np.eye(len(newborn))[kind]
    newborns = kind_share[np.maximum(np.arange(shape[0]) - process.birth_delay, 0)] @ newborn
    history = _by_stage_and_age(lives.cohorts(RELATIVE, newborns[:, None], n_fertile)[..., 0, :-1])
    if (stranded := (parents > 1e-14) & (history == 0)).any():
        sex, row, stage, age = np.argwhere(stranded)[0]
        raise InputError(
            f"The population has {SEXES[sex]} parents aged {age * process.grid.step:g} in stage number {stage + 1}"
            f"{_year_of(process, row)}, a state that no one can reach. Correct the population or the transitions."
        )
    parent_age = parents.sum(axis=2)
    closed = spans[:, LAST_AGE].max() < FOR_EVER
    oldest = process.n_classes + (1 if closed else generations * (n_fertile + 1))
    fate = partial(lives.cohorts, PLAIN, newborn[None], oldest + 1)
    if correlation := process.couples.age_correlation:  # These are the two largest tables.
        fates, couples = together(fate, partial(_couples, parent_age, spans, correlation))
    else:
        fates, couples = fate(), np.empty((0, 0, 0))
    return Life(
        **lives._asdict(),
        law=law,
        terms=terms,
        births=law[..., 1] if by_parity else law @ numbers.astype(float),
        chance=fertility if by_parity else np.empty((0, 0, 0, 0)),
        spans=spans,
        female_share=timeline.female_share,
        kind=kind,
        newborn=newborn,
        kind_share=kind_share,
        after_birth=schedules[FEMALE].stage_after_birth().astype(np.int64),
        parent_age=parent_age,
        per_birth=people / all_births,
        per_history=people / all_births * _inverse(history),
        fate=fates,
        before_birthday=timeline.before_birthday,
        couples=couples,
        stages_live_alike=all((each[RELATIVE] == 1).all() for each in (to_mid_step, survival, infant)),
        centred=int(process.is_centred),
        birth_delay=process.birth_delay,
        last_class=process.grid.n_ages - 1,
    )
