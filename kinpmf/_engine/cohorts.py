"""Follows newborns with no one marked: where they are later, and how likely each parent's history is."""

from typing import NamedTuple

from kinpmf._engine.life import PLAIN, RELATIVE, WITH_BIRTH, WITHOUT_BIRTH, Life, move_at, parity_is_idle
from kinpmf._support.compiling import helper, inlined, kernel
from kinpmf._support.references import by_reference
from kinpmf._support.types import Array


class _Cohorts(NamedTuple):
    sex: int
    survival: int  # PLAIN or RELATIVE
    lowest_parity: int


@inlined
def _have_births(life: Life, who: _Cohorts, row: int, age: int, people: Array, mothers: Array) -> None:
    """Leave in `people` those who have no birth, and put the others into `mothers`."""
    top, law = life.n_parities - 1, life.law[who.sex, row, age]
    for first in range(0, len(people), top + 1):
        for state in range(first + who.lowest_parity, first + top + 1):
            none = 1.0 - law[state, 0] if life.one_at_a_time else life.no_birth[who.sex, row, age, state]
            for _ in range(life.doublings[who.sex, age]):
                none *= none
            for births in range(1, life.most_births[who.sex, age] + 1 if top else 0):
                mothers[min(state + births, first + top)] += law[state, births - 1] * people[state]
            if not top:
                mothers[state] = (1.0 - none) * people[state]
            people[state] *= none


@inlined
def _live_through(life: Life, who: _Cohorts, row: int, age: int, people: Array, scratch: Array) -> None:
    """Take people [state, and last the dead] through one step."""
    others, mothers, n_parities, dead = scratch[0], scratch[1], life.n_parities, people[-1]
    to_mid_step, column = life.to_mid_step[who.survival, who.sex, row, age], life.survival_column
    for first in range(0, len(others), n_parities):
        for state in range(first + who.lowest_parity, first + n_parities):
            others[state], mothers[state] = people[state] * to_mid_step[column[state]], 0.0
            dead += people[state] * (1.0 - to_mid_step[column[state]])
    if life.most_births[who.sex, age] and (who.lowest_parity < n_parities - 1 or life.births_move_stages):
        _have_births(life, who, row, age, others, mothers)
    has_moves = life.first_move <= age <= life.last_move
    for first in range(0, len(others), n_parities):
        for state in range(first + who.lowest_parity, first + n_parities):
            people[state] = 0.0 if has_moves else others[state] + mothers[state]
    for move in range(len(life.moves) * has_moves):
        source, target = life.moves[move].source * n_parities, life.moves[move].target * n_parities
        without = life.move_chance[WITHOUT_BIRTH, who.sex, row, move_at(life, age), move]
        with_birth = life.move_chance[WITH_BIRTH * life.births_move_stages, who.sex, row, move_at(life, age), move]
        for parity in range(who.lowest_parity, n_parities):
            people[target + parity] += without * others[source + parity] + with_birth * mothers[source + parity]
    survival = life.survival[who.survival, who.sex, row, age]
    for first in range(0, len(others), n_parities):
        for state in range(first + who.lowest_parity, first + n_parities):
            dead += people[state] * (1.0 - survival[column[state]])
            people[state] *= survival[column[state]]
    people[-1] = dead


@helper
def _to_next_row(life: Life, who: _Cohorts, row: int, n_ages: int, people: Array, scratch: Array) -> None:
    """Bring people [cohort, kind, state or dead] to this row, in which the cohort `age - row` has that age.

    Row 0 holds for all earlier time, so there each age follows from the one before.
    """
    before, last_class = max(row - 1, 0), life.survival.shape[3] - 1
    for kind in range(people.shape[1]):
        newborns = people[-row, kind]
        for state in range(len(newborns)):
            newborns[state] = 0.0
        for stage in range(life.n_stages):
            state = stage * life.n_parities + who.lowest_parity
            alive = life.infant[who.survival, who.sex, before, life.survival_column[state]]
            newborns[state] = life.newborn[kind, stage] * alive
            newborns[-1] += life.newborn[kind, stage] * (1.0 - alive)
        for age in range(1, n_ages):
            own = people[age - row, kind]
            for state in range(len(own) * (row == 0)):
                own[state] = people[age - 1, kind, state]
            _live_through(life, who, before, min(age - 1, last_class), own, scratch)


@inlined
def _fill_fates(life: Life, sex: int, people: Array, scratch: Array) -> None:
    n_rows, n_ages, n_kinds, n_columns = life.fate.shape[1:]
    by_state = n_columns > 2
    who = _Cohorts(sex, PLAIN, life.n_parities - 1 if parity_is_idle(life) and not by_state else 0)
    for row in range(n_rows):
        _to_next_row(life, who, row, n_ages, people, scratch)
        for age in range(n_ages):
            for kind in range(n_kinds):
                fate, own = life.fate[sex, row, age, kind], people[age - row, kind]
                fate[-1] = own[-1]
                for first in range(0, len(own) - 1, life.n_parities):
                    for state in range(first + who.lowest_parity, first + life.n_parities):
                        fate[state * by_state] += own[state]


@inlined
def _fill_histories(life: Life, sex: int, people: Array, scratch: Array) -> None:
    n_rows, n_ages = life.per_birth.shape[1:3]
    for row in range(n_rows):
        _to_next_row(life, _Cohorts(sex, RELATIVE, 0), row, n_ages, people, scratch)
        for age in range(life.ages[sex].first_parent, n_ages):
            shares, own = life.kind_share[max(row - age - life.birth_delay, 0)], people[age - row]
            per_birth, fertility = life.per_birth[sex, row, age], life.fertility[sex, row, age]
            per_history, by_own_kind = life.per_history[sex, row, age], life.by_own_kind[sex, row, age]
            for stage in range(life.n_stages):
                for state in range(stage * life.n_parities, (stage + 1) * life.n_parities):
                    history = 0.0
                    for kind in range(len(shares)):
                        history += shares[kind] * own[kind, state]
                    per_history[state] = per_birth[state] / history if history > 1e-300 else 0.0
                    for kind in range(len(shares)):
                        by_own_kind[stage, kind] += per_history[state] * fertility[state] * own[kind, state]


@kernel
def follow_cohorts(life: Life, sex: int, people: Array, scratch: Array) -> None:
    """Fill one sex's `fate`, `per_history` and `by_own_kind`, which begin as zeros."""
    life = by_reference(life)
    _fill_fates(life, sex, people, scratch)
    _fill_histories(life, sex, people, scratch)
