"""Both passes in one sweep each, for the usual parity model: one birth at a time, and survival that ignores parity.

They give what `backward` and `forward` give, and docs/code.md says how much sooner.
"""

from kinpmf._engine.lanes import constant, load, multiply_add, plus_real, store
from kinpmf._engine.life import RELATIVE, Life, highest_parity
from kinpmf._engine.marks import ONES, ZEROS
from kinpmf._engine.records import Span, each_of
from kinpmf._engine.steps import Histories, Person, Step
from kinpmf._engine.work import Work
from kinpmf._support.compiling import helper, inlined


@inlined
def suits_parity_kernel(life: Life, step: Step) -> bool:
    dead_are_alike = step.died_late == ONES or step.died_late == ZEROS
    return life.one_at_a_time and life.parities_live_alike and life.n_parities > 1 and dead_are_alike


@helper
def back_by_parity(life: Life, work: Work, person: Person, step: Step, ages: Span) -> None:
    sex, row, lowest, top = person.sex, step.row, max(person.lowest_parity, 0), life.n_parities - 1
    old, new, chances = work.value[1 - step.turn], work.value[step.turn], life.fertility[sex, row]
    to_mid_step, survival = life.to_mid_step[person.survival, sex, row], life.survival[person.survival, sex, row]
    last, dead_mark = max(len(chances) - 1, 0), 1.0 if step.died_late == ONES else 0.0
    first_parent = life.ages[sex].first_parent
    for stage in range(life.n_stages):
        child, first = load(work.powers, (life.kind[stage], 1)), max(stage * (top + 1), 0)
        for age in each_of(ages):
            at = min(age, last)
            alive = to_mid_step[at, stage] * survival[at, stage]
            dying, unreached = (to_mid_step[at, stage] - alive) * dead_mark, (1.0 - to_mid_step[at, stage]) * dead_mark
            highest = max(min(age - first_parent, top), lowest)  # No one of this age is past it.
            higher = plus_real(alive * load(old, (age + 1, first + min(highest + 1, top))), dying)
            for state in range(first + highest, first + lowest - 1, -1):
                own, birth = plus_real(alive * load(old, (age + 1, state)), dying), chances[at, max(state, 0)]
                without = plus_real((1.0 - birth) * own, unreached)
                store(new, (age, state), multiply_add(child, birth * higher, without))
                higher = own


@helper
def forward_by_parity(life: Life, work: Work, sex: int, step: Histories, ages: Span) -> None:
    old, new, chances, top = step.old, step.new, life.fertility[sex, step.row], life.n_parities - 1
    to_mid_step, survival = life.to_mid_step[RELATIVE, sex, step.row], life.survival[RELATIVE, sex, step.row]
    for stage in range(life.n_stages):
        child, first = load(work.powers, (life.kind[stage], 1)), max(stage * (top + 1), 0)
        for age in each_of(ages):
            alive, highest = to_mid_step[age, stage] * survival[age, stage], highest_parity(life, sex, age)
            arriving = constant(0.0)
            for state in range(first, first + highest + 1):
                value, birth = load(old, (age, state)), alive * chances[age, state]
                staying, arriving = arriving + (alive - birth) * value, birth * (child * value)
                store(new, (age + 1, state), staying)
            if highest == top:
                arriving = arriving + load(new, (age + 1, first + top))
            store(new, (age + 1, first + min(highest + 1, top)), arriving)
