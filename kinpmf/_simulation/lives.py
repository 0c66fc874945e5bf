"""Lives run forward, and a Focal's family as they fill it."""

from typing import NamedTuple

from kinpmf._questions.selection import BY_FATHER, BY_MOTHER, FOR_EVER
from kinpmf._simulation.chance import BIRTH, FUTURE, branch, exponential, uniform
from kinpmf._simulation.world import MORTAL, World
from kinpmf._support.compiling import inlined
from kinpmf._support.types import FEMALE, MALE, Array

# Columns of a person. BORN is when she is aged 0; TAG tells her from her mother's other children, in birth order.
# LINKS has a bit for each sex among those between her and Focal, but for the common ancestor of a side line.
KEY, BORN, STAGE, SEX, UP, DOWN, BRANCH, PARENT, TAG, LINKS, REPARTNERED = range(PERSON_COLUMNS := 11)
# Columns of a stay: a stretch of time that one person spends alive in one stage, or dead.
# LATE is 1 for a death after mid-step, where the timing tells the halves of a step apart.
PERSON, START, END, IN_STAGE, AGE_AT_DEATH, LATE = range(6)
STAY_COLUMNS = 6
ALIVE = -1
# What a family has used, and whether it ran out of room
PEOPLE, STAYS, FULL = range(3)
TAGS_PER_STEP = 1 << 16
NO_CHILDREN = -1


class Family(NamedTuple):
    people: Array
    stays: Array
    used: Array
    depth: Array  # [up, branch]: how many generations down the question reaches


@inlined
def row_at(world: World, time: int) -> int:
    return min(max(time, 0), len(world.female_share) - 1)


@inlined
def cohort_of(world: World, born: int) -> int:
    return min(max(born + world.lead, 0), world.hazard.shape[2] - 1)


@inlined
def first_above(rising: Array, start: int, end: int, level: float) -> int:
    """Return the first index from `start` whose value is above `level`, or `end` if none before it is."""
    count = end - start
    while count > 1:
        half = count >> 1
        start += half * (rising[start + half - 1] <= level)
        count -= half
    return start + (count == 1 and rising[start] <= level)


@inlined
def pick(chances: Array, first: int, u: float) -> tuple[int, float]:
    """Return an outcome, taking them round from `first`, and what is left of `u` as a new uniform number."""
    outcome, possible = first, first
    for _ in range(len(chances)):
        if u < chances[outcome]:
            return outcome, u / chances[outcome]
        u -= chances[outcome]
        possible = outcome if chances[outcome] > 0 else possible
        outcome = outcome + 1 if outcome + 1 < len(chances) else 0
    return possible, 0.5  # Rounding left `u` just past the sum.


@inlined
def add_person(family: Family, key: int, born: int, stage: int, sex: int, up: int, down: int, line: int) -> int:
    person = min(family.used[PEOPLE], len(family.people) - 1)
    family.used[FULL] |= person < family.used[PEOPLE]
    family.used[PEOPLE] = person + 1
    row = family.people[person]
    row[KEY], row[BORN], row[STAGE], row[SEX], row[UP], row[DOWN], row[BRANCH] = key, born, stage, sex, up, down, line
    row[PARENT], row[LINKS] = -1, 0
    return person


@inlined
def add_stay(family: Family, person: int, start: int, end: int, stage: int, age_at_death: int, late: int) -> None:
    stay = min(family.used[STAYS], len(family.stays) - 1)
    family.used[FULL] |= stay < family.used[STAYS]
    family.used[STAYS] = stay + 1
    row = family.stays[stay]
    row[PERSON], row[START], row[END], row[IN_STAGE], row[AGE_AT_DEATH] = person, start, end, stage, age_at_death
    row[LATE] = late


@inlined
def add_children(
    world: World, family: Family, parent: int, age: int, stage: int, first: int, end: int, line: int
) -> None:
    """Add the children with places `first` to `end` in the parent's litter at this age, if the question needs them."""
    row = family.people[parent]
    key, time, up, down = row[KEY], row[BORN] + age, row[UP], row[DOWN] + 1
    is_ancestor, half_chance = up > 0 and down == 1, 0.0
    if line == NO_CHILDREN:
        return
    line += row[BRANCH] * is_ancestor
    if is_ancestor and world.has_half_siblings:
        half_chance = world.by_other_partner[row[SEX], row_at(world, time)] * row[REPARTNERED]
    elif family.depth[up, line] < down:
        return
    for tag in range(age * TAGS_PER_STEP + first, age * TAGS_PER_STEP + end):
        child, own_branch = branch(key, tag), line
        if half_chance > 0 and uniform(branch(child, BIRTH), 3) < half_chance:
            own_branch += BY_MOTHER if row[SEX] == FEMALE else BY_FATHER
        elif is_ancestor and row[SEX] == MALE:  # Full siblings come with the mother.
            continue
        if family.depth[up, own_branch] < down:
            continue
        sex = FEMALE if uniform(branch(child, BIRTH), 0) < world.female_share[row_at(world, time)] else MALE
        if sex < len(world.births):
            born_in = (
                pick(world.newborn[stage], 0, uniform(branch(child, BIRTH), 1))[0] if len(world.newborn) > 1 else 0
            )
            person = add_person(family, child, time + 1, born_in, sex, up, down, own_branch)
            family.people[person, PARENT], family.people[person, TAG] = parent, tag
            family.people[person, LINKS] = row[LINKS] | (row[DOWN] > 0) << row[SEX]


@inlined
def move_and_survive(world: World, table: int, sex: int, row: int, age: int, state: int, litter: int, u: float) -> int:
    """Return the new state after a step with this litter, as -1 - state if the person dies in it."""
    stage, parity = 0, state
    if world.moves.shape[4] > 1:
        stage, parity = divmod(state, world.n_parities)
        stage, u = pick(world.moves[min(litter, 1), sex, row, age, stage], stage, u)
    state = stage * world.n_parities + min(parity + litter, world.n_parities - 1)
    return state if u < world.survival[table, sex, row, age, state] else -1 - state


@inlined
def live(world: World, family: Family, table: int, person: int, age: int, stage: int, line: int, horizon: int) -> None:
    """Run a life on from this age and stage until time `horizon`. From age 0 it begins at her birth.

    Her children are of the branch `line`; for an ancestor that is just their line.
    """
    born, sex = family.people[person, BORN], family.people[person, SEX]
    stream, draw, since = branch(family.people[person, KEY], FUTURE), 0, born + age
    n_ages, hazards = world.quiet.shape[3], world.hazard[table, sex, cohort_of(world, born)]
    if world.centred and age == 0:
        lives_to_be_counted = world.infant[table, sex, row_at(world, born - 1), 0, stage]
        if uniform(branch(family.people[person, KEY], BIRTH), 2) >= lives_to_be_counted:
            add_stay(family, person, born, FOR_EVER, stage, 0, 1)
            return
    while born + age < horizon:
        jumps = age < n_ages  # Past the table, in the open class, every step is drawn.
        if jumps:
            age = first_above(hazards[stage], age + 1, n_ages + 1, hazards[stage, age] + exponential(stream, draw)) - 1
            jumps = age < n_ages
            if born + age >= horizon:
                break
        row, at = row_at(world, born + age), min(age, n_ages - 1)
        quiet = world.quiet[table, sex, row, at, stage] if jumps else 0.0
        # The quiet outcome comes first in each choice, so a number above its chance is an eventful step.
        u = quiet + (1 - quiet) * uniform(stream, draw + 1)
        if world.centred:
            if u >= world.to_mid_step[table, sex, row, at, stage]:
                add_stay(family, person, since, born + age + 1, stage, ALIVE, 0)
                add_stay(family, person, born + age + 1, FOR_EVER, stage, age, 0)
                return
            u /= world.to_mid_step[table, sex, row, at, stage]
        litter, u = pick(world.births[sex, row, at, stage], 0, u)
        if litter:
            add_children(world, family, person, age, stage, 0, litter, line)
        new = move_and_survive(world, table, sex, row, at, stage, litter, u)
        age, draw = age + 1, draw + 2
        if new != stage:
            add_stay(family, person, since, born + age, stage, ALIVE, 0)
            since, stage = born + age, new
            if new < 0:
                add_stay(family, person, since, FOR_EVER, -1 - new, age - 1 + world.centred, world.centred)
                return
    add_stay(family, person, since, FOR_EVER, stage, ALIVE, 0)


@inlined
def descend(world: World, family: Family, horizon: int) -> None:
    """Run the life of everyone who is not Focal or an ancestor, and so of their children in turn."""
    person = 0
    while person < family.used[PEOPLE] and not family.used[FULL]:
        row = family.people[person]
        if row[DOWN] > 0:
            live(world, family, MORTAL, person, 0, row[STAGE], row[BRANCH], horizon)
        person += 1
