"""Lays out a model's rates as a `Life`."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kinpmf._engine.cohorts import follow_cohorts
from kinpmf._engine.life import MOTHERS_AT_ONCE, PLAIN, RELATIVE, Ages, Life, Move
from kinpmf._engine.records import table_of
from kinpmf._questions.selection import FOR_EVER
from kinpmf._rates.people.couples import joint_ages
from kinpmf._rates.process import Process
from kinpmf._rates.schedules.schedule import NEGLIGIBLE, Schedule
from kinpmf._support.compiling import packed
from kinpmf._support.errors import InputError
from kinpmf._support.threads import together
from kinpmf._support.types import FEMALE, SEXES, Array

_Fields = dict[str, Any]


class Reach(NamedTuple):
    """How far the tables must go."""

    now: int  # The last row
    born: int  # The last row in which Focal is born
    generations: int  # Of ancestors
    ages: int  # More than Focal's, and at least all classes


def _ages(schedule: Schedule, sex: str) -> Ages:
    fertile = np.flatnonzero(schedule.fertility.max(axis=0).max(axis=1))
    if not len(fertile):
        raise InputError(f"{sex}_fertility is 0 at every age, so no one has a father; give births or leave it out.")
    last_class = schedule.survival.shape[1] - 1
    last_age = FOR_EVER if schedule.survival[:, -1].any() else last_class
    return Ages(fertile[0], fertile[-1], last_age if fertile[-1] == last_class else fertile[-1], last_age)


def _births(schedules: list[Schedule], n_fertile: int) -> _Fields:
    fertility = np.array([schedule.fertility for schedule in schedules])
    highest, one_at_a_time = fertility.max(axis=1).max(axis=2), all(schedule.by_parity for schedule in schedules)
    most_births, doublings = (highest > 0).astype(np.int64), np.zeros(highest.shape, dtype=np.int64)
    law, no_birth = fertility[..., None], np.empty((0, 0, 0, 0))
    if not one_at_a_time:
        laws = []
        for sex, schedule in enumerate(schedules):
            if isinstance(schedule.births, str) and not schedule.by_parity:
                doublings[sex] = np.ceil(np.log2(np.maximum(highest[sex], 1)))
            halved = schedule._replace(fertility=schedule.fertility / 2.0 ** doublings[sex, :, None])
            laws.append(halved.birth_law(slice(n_fertile)))
        law = np.zeros((len(laws), *laws[0].shape[:-1], max(each.shape[-1] for each in laws) - 1))
        for sex, each in enumerate(laws):
            law[sex, ..., : each.shape[-1] - 1] = each[..., 1:]
        no_birth = np.array([each[..., 0] for each in laws])
        matters = law.max(axis=1).max(axis=2) > NEGLIGIBLE
        most_births[:, :n_fertile] = (matters * np.arange(1, law.shape[-1] + 1)).max(axis=-1)
    fields = {"fertility": fertility, "one_at_a_time": one_at_a_time, "law": law, "no_birth": no_birth}
    return fields | {"most_births": most_births, "doublings": doublings}


def _moves(schedules: list[Schedule]) -> _Fields:
    by_birth, stay = any(each.after_birth is not None for each in schedules), np.eye(schedules[FEMALE].n_stages)
    chances = [[each.stage_moves(with_birth) for each in schedules] for with_birth in (False, True)[: 1 + by_birth]]
    fields: _Fields = {"births_move_stages": by_birth, "first_move": FOR_EVER, "last_move": FOR_EVER}
    if len(stay) > 1:
        # A table that is the same in every row need not be searched in each.
        distinct = [each[: 1 if each.strides[0] == 0 else None] for by_sex in chances for each in by_sex]
        changes = np.any([(each != stay).any(axis=0) for each in distinct], axis=0)
        if len(ages := np.flatnonzero(changes.any(axis=(1, 2)))):
            source, target = np.nonzero(changes.any(axis=0) | (stay > 0))
            table = np.array(
                [[each[:, ages[0] : ages[-1] + 1, source, target] for each in by_sex] for by_sex in chances]
            )
            fields |= {
                "first_move": int(ages[0]),
                "last_move": int(ages[-1]) if ages[-1] < len(changes) - 1 else FOR_EVER,
            }
            return fields | {"moves": table_of(Move, zip(source, target, strict=True)), "move_chance": table}
    return fields | {"moves": table_of(Move, []), "move_chance": np.empty((0, 0, 0, 0, 0))}


def _by_stage(values: Array, schedule: Schedule) -> Array | None:
    """Return survival [row, age, stage], or None if it differs by parity."""
    if values.shape[2] <= schedule.n_stages:
        return values
    by_parity = values.reshape(*values.shape[:2], schedule.n_stages, -1)
    return by_parity[..., 0] if values.strides[2] == 0 or (by_parity == by_parity[..., :1]).all() else None


def _survival(schedules: list[Schedule]) -> _Fields:
    women = schedules[FEMALE]
    given = {
        (name, sex): values
        for name in ("to_mid_step", "survival", "infant")
        for sex, schedule in enumerate(schedules)
        if (values := getattr(schedule, name)) is not None
    }
    by_stage = {key: _by_stage(values, women) for key, values in given.items()}
    alike = all(values is not None for values in by_stage.values())
    columns, (n_rows, n_ages) = (
        np.arange(women.n_states) // (women.n_parities if alike else 1),
        women.survival.shape[:2],
    )
    tables = {
        name: np.ones((2, len(schedules), n_rows, length, columns[-1] + 1))
        for name, length in (("to_mid_step", n_ages), ("survival", n_ages), ("infant", 1))
    }
    last_unlike = -1
    for (name, sex), values in given.items():
        plain, relative = tables[name][PLAIN, sex], tables[name][RELATIVE, sex]
        plain[:] = by_stage[name, sex] if alike else women.by_state(values)
        if plain.shape[2] > 1:
            n_unlike = np.flatnonzero((plain != plain[..., :1]).any(axis=0).any(axis=1)).max(initial=-1) + 1
            best = plain[:, :n_unlike].max(axis=2, keepdims=True)
            np.divide(plain[:, :n_unlike], best, out=relative[:, :n_unlike], where=best > 0)
            last_unlike = max(last_unlike, int(n_unlike) - 1)
    return tables | {
        "infant": tables["infant"][:, :, :, 0],
        "survival_column": columns,
        "parities_live_alike": alike,
        "last_unlike_age": last_unlike if last_unlike < n_ages - 1 else FOR_EVER,
    }


def _couples(parent_age: Array, ages: list[Ages], correlation: float) -> Array:
    if not correlation:
        return np.empty((0, 0, 0))
    spans = [slice(each.first_parent, each.last_parent + 1) for each in ages]
    mothers, fathers = (parent_age[sex, :, own] for sex, own in enumerate(spans))
    table = np.zeros((len(mothers), spans[0].stop + MOTHERS_AT_ONCE, spans[1].stop))
    inverses = [np.divide(1, each, out=np.zeros(each.shape), where=each > 1e-100) for each in (mothers, fathers)]
    relative = table[:, spans[0], spans[1]]
    np.multiply(joint_ages(mothers, fathers, correlation), inverses[0][..., None], out=relative)
    relative *= inverses[1][:, None]
    return table


def _follow(life: Life, sex: int) -> None:
    n_rows, n_ages, n_kinds = life.fate.shape[1:4]
    n_states = life.n_stages * life.n_parities
    follow_cohorts(life, sex, np.empty((n_rows + n_ages, n_kinds, n_states + 1)), np.empty((2, n_states)))


def _refuse_stranded(process: Process, life: Life) -> None:
    n_fertile = life.per_birth.shape[2]
    stranded = (life.per_history == 0) & (life.per_birth * life.fertility[:, :, :n_fertile] > 1e-14)
    if stranded.any():
        sex, row, age, state = np.argwhere(stranded)[0]
        raise InputError(
            f"The population has {SEXES[sex]} parents aged {age * process.grid.step:g} in stage number "
            f"{process.states.stage[state] + 1}{process.when(row)}, a state that no one can reach. "
            "Correct the population or the transitions."
        )


def build_life(process: Process, reach: Reach, by_state: bool = False) -> Life:
    """Return the tables, for kin `by_state` or not."""
    now = reach.now
    timeline = process.timeline(now)
    schedules, women = timeline.schedules, timeline.schedules[FEMALE]
    ages = [_ages(schedule, sex) for schedule, sex in zip(schedules, SEXES, strict=False)]
    n_fertile = int(max(each.last_parent for each in ages)) + 1
    births, (kind, newborn) = _births(schedules, n_fertile), timeline.kinds()

    per_birth = process.per_birth(now, n_fertile)
    by_stage = per_birth.reshape(*per_birth.shape[:3], women.n_stages, -1)
    fertility = births["fertility"][:, :, :n_fertile].reshape(by_stage.shape)
    parents = np.einsum("xrasp,xrasp->xras", by_stage, fertility)

    is_closed = max(each.last_age for each in ages) < FOR_EVER
    oldest = reach.ages + (1 if is_closed else reach.generations * (n_fertile + 1))
    repartnered, by_other_partner = process.other_partners(now)
    life = Life(
        n_stages=women.n_stages,
        n_parities=women.n_parities,
        ages=table_of(Ages, ages),
        centred=int(process.is_centred),
        birth_delay=process.birth_delay,
        last_class=process.grid.n_ages - 1,
        **births,
        **_moves(schedules),
        **_survival(schedules),
        female_share=timeline.female_share,
        kind=kind,
        newborn=newborn,
        kind_share=parents[FEMALE].sum(axis=1) @ np.eye(len(newborn))[kind],
        fate=np.zeros((*parents.shape[:2], oldest + 1, len(newborn), (women.n_states if by_state else 1) + 1)),
        per_birth=per_birth,
        per_history=np.zeros(per_birth.shape),
        by_own_kind=np.zeros((*parents.shape, len(newborn))),
        before_birthday=timeline.before_birthday,
        couples=np.empty((0, 0, 0)),
        repartnered=repartnered,
        by_other_partner=by_other_partner,
    )
    life = packed(life)
    works: list[Any] = [
        partial(_couples, parents[:, : reach.born + 1].sum(axis=3), ages, process.couples.age_correlation)
    ]
    works += [partial(_follow, life, sex) for sex in range(len(schedules))]
    couples = (together(*works) if process.couples.age_correlation else [work() for work in works])[0]
    if timeline.population_given.any():
        _refuse_stranded(process, life)
    return life._replace(couples=couples)
