"""A pedigree at one moment: who its Focals are, and what relatives they have."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from kinpmf._pedigrees.people import People
from kinpmf._pedigrees.relatives import (
    LISTED,
    MOST_GROUPS,
    OVERFLOW,
    UNKNOWN,
    Scratch,
    Search,
    Tree,
    count_relatives,
    find_related,
)
from kinpmf._questions.selection import (
    ALWAYS,
    BY_FATHER,
    BY_MOTHER,
    HALF_STEPS_AGO,
    PATERNAL,
    ROW,
    Filter,
    Group,
    Selection,
)
from kinpmf._rates.schedules.grid import MOST_AGE_CLASSES, Grid
from kinpmf._rates.schedules.states import States
from kinpmf._simulation.rules import Claims, condition_number
from kinpmf._support.errors import InputError
from kinpmf._support.threads import cores, run_tasks
from kinpmf._support.types import FEMALE, MALE, Array

_FOCALS_AT_ONCE = 20_000
_MOST_GENERATIONS, _LONGEST_LIST = 10, 2**24
_ROUNDING = 1e-9


def _completed(steps: Array) -> Array:
    return np.floor(np.nan_to_num(steps, nan=-1, posinf=2**40, neginf=-1) + _ROUNDING).astype(np.int64)


class Census:
    """It is also the scope of questions about a pedigree: ages are completed steps, and siblings may be half."""

    is_centred, has_partners, states = True, False, States()
    causes: tuple[str, ...] = ()

    def __init__(self, people: People, two_sexes: bool, step: float) -> None:
        self.people, self.two_sexes, self.has_half_siblings = people, two_sexes, two_sexes
        self._is_born = people.birth <= people.now + _ROUNDING
        self.is_alive = self._is_born & (people.death > people.now + _ROUNDING)
        age = _completed((np.minimum(people.death, people.now) - people.birth) / step)
        n_ages = int(age[self.is_alive].max(initial=0)) + 1
        if not self.is_alive.any() or n_ages > MOST_AGE_CLASSES:
            problem = f"people are {n_ages * step:,.0f} years old" if self.is_alive.any() else "no one is alive"
            raise InputError(f"{people.place}: {problem} at the time {people.now:g}. Check now= and unit=.")
        # The dead may have been older than anyone who is alive.
        n_ages = min(max(n_ages, int(age.max()) + 1), MOST_AGE_CLASSES)
        self.age = np.clip(age, -1, n_ages - 1).astype(np.int32)
        self.grid = Grid(step, n_ages, np.array([math.floor(np.nanmin(people.birth))]), None)
        self.tree = self._tree(step)

    def _tree(self, step: float) -> Tree:
        people = self.people
        parents = np.ascontiguousarray(people.parents[:, : 1 + self.two_sexes], dtype=np.int32)
        is_followed = self._is_born & (self.two_sexes | (people.sex == FEMALE))
        child, which = np.nonzero((parents != UNKNOWN) & is_followed[:, None])
        parent = parents[child, which]
        first_child = np.append(0, np.cumsum(np.bincount(parent, minlength=len(parents)))).astype(np.int32)
        children = child[np.argsort(parent, kind="stable")].astype(np.int32)
        return Tree(parents, first_child, children, people.birth / step, people.death / step)

    def row_at(self, years: Array) -> Array:
        """Return the row of a timeline that begins with this pedigree's first year."""
        assert self.grid.years is not None
        return 1 + _completed((years - self.grid.years[0]) / self.grid.step)

    def mother_ages(self) -> Array:
        """Return each person's mother's completed age at the birth, or a negative number."""
        mother = self.tree.parents[:, FEMALE]
        return np.where(mother == UNKNOWN, -1, _completed(self.tree.birth - self.tree.birth[mother]))

    def fits(self, sexes: tuple[int, ...], chosen: Filter) -> Array:
        """Return who passes a filter, but for Focal's age at a death."""
        people, is_dead = self.people, self._is_born & ~self.is_alive
        if chosen.died[ROW] != ALWAYS:
            row = self.row_at(people.death)
            is_dead &= (chosen.died[ROW][0] <= row) & (row < chosen.died[ROW][1])
        if chosen.died[HALF_STEPS_AGO] != ALWAYS:
            half_steps = 1 + _completed(2 * (people.now - people.death) / self.grid.step)
            is_dead &= (chosen.died[HALF_STEPS_AGO][0] <= half_steps) & (half_steps < chosen.died[HALF_STEPS_AGO][1])
        fits = (self.is_alive & chosen.living) | (is_dead & chosen.dead)
        fits &= np.isin(people.sex, sexes) & (chosen.ages[0] <= self.age) & (self.age <= chosen.ages[1])
        if chosen.prevalence:  # The table does not say who has the condition, so it is drawn, the same each time.
            rows = self.row_at(np.minimum(people.death, people.now))
            drawn = np.random.default_rng(abs(condition_number(chosen.prevalence))).random(len(fits))
            for sex in sexes:
                chance = np.array(chosen.prevalence.values[sex])[chosen.prevalence.period(sex, rows), self.age]
                fits &= (people.sex != sex) | (drawn < chance)
        return fits

    def _has_ancestors(self, each: Selection, focals: Array) -> Array:
        """Return which Focals' ancestors are known, as far as a selection needs them."""
        top = list(range(1 + self.two_sexes))
        ties = {branch % PATERNAL // BY_MOTHER * BY_MOTHER for branch in each.branches}
        if not each.down:
            top = list(each.sexes)
        elif len(ties) == 2 and 0 in ties:  # All of one parent's children
            top = [MALE if BY_FATHER in ties else FEMALE]
        line, known = [focals], np.ones(len(focals), dtype=bool)
        for up in range(1, each.up + 1):
            sides = {branch // PATERNAL for branch in each.branches} if up == 1 else range(1 + self.two_sexes)
            line = [self.tree.parents[people, sex] for people in line for sex in (top if up == each.up else sides)]
            for people in line:
                known &= people != UNKNOWN
        for people in line if not each.down else ():
            known &= self._is_born[people]  # A name alone does not say if she is alive.
        return known

    def can_count(self, groups: Sequence[Group], focals: Array) -> Array:
        """Return for which Focals all of these groups can be counted."""
        known = np.ones(len(focals), dtype=bool)
        for each in {each._replace(filter=Filter()) for group in groups for each in group}:
            if max(each.up, each.down) > _MOST_GENERATIONS:
                raise InputError(
                    f"A pedigree is followed for at most {_MOST_GENERATIONS} generations; ask for nearer kin."
                )
            known &= self._has_ancestors(each, focals)
        return known

    def _with_room(self, work: Callable[[Scratch, int], None], scratches: dict[int, Scratch]) -> int:
        """Do some work, again with more room until it fits. Return how many it listed."""
        thread, room = threading.get_ident(), 1024
        while True:
            scratch = scratches.get(thread)
            if scratch is None or scratch.used[OVERFLOW]:
                room = room if scratch is None else 4 * scratch.lists.shape[1]
                if room > _LONGEST_LIST:
                    raise InputError(f"A Focal has over {_LONGEST_LIST:,} relatives of one kind; ask for nearer kin.")
                lists, people = np.empty((6, room, 2), dtype=np.int32), np.zeros((len(self.age), 3), dtype=np.int32)
                scratch = scratches[thread] = Scratch(lists, people, np.zeros(16, dtype=np.int64))
            scratch.used[LISTED] = 0
            work(scratch, scratch.lists.shape[1])
            if not scratch.used[OVERFLOW]:
                return int(scratch.used[LISTED])

    def _search(self, groups: Sequence[Group]) -> Search:
        claims = Claims(groups)
        states = list(dict.fromkeys((each.sexes, each.filter) for each in claims.selections))
        state_of = np.array([states.index((each.sexes, each.filter)) for each in claims.selections])
        return Search(
            claims.columns, claims.places, claims.depth, state_of, np.array([self.fits(*each) for each in states])
        )

    def counts(self, groups: Sequence[Group], focals: Array, listed: Array | None = None) -> Array:
        """Return [focal, group]. `listed` gets the first group's relatives, Focal by Focal."""
        if len(groups) > MOST_GROUPS:
            return np.hstack([self.counts(part, focals) for part in (groups[:MOST_GROUPS], groups[MOST_GROUPS:])])
        search, counts = self._search(groups), np.zeros((len(focals), len(groups)), dtype=np.int32)
        size, scratches = _FOCALS_AT_ONCE if listed is None else max(len(focals), 1), dict[int, Scratch]()

        def count(start: int) -> None:
            def work(scratch: Scratch, _: int) -> None:
                own, into = slice(start, start + size), np.empty(0, dtype=np.int32) if listed is None else listed
                counts[own] = 0
                count_relatives(self.tree, search, scratch, focals[own], counts[own], into)

            self._with_room(work, scratches)

        if len(focals):
            run_tasks(count, range(0, len(focals), size), "Counting")
        return counts

    def relatives(self, group: Group, focals: Array) -> tuple[Array, Array]:
        """Return each pair of a Focal, by her place in `focals`, and one of these relatives."""
        counts = self.counts([group], focals)[:, 0]
        listed = np.empty(counts.sum(), dtype=np.int32)
        self.counts([group], focals, listed)
        return np.repeat(np.arange(len(focals)), counts), listed

    def related_pairs(self, groups: Sequence[Group], focals: Array, labels: Array) -> Iterator[Array]:
        """Yield [2, pair]: places in `focals` of those who have one label and whose counts may go together.

        They share an ancestor a generation or two past those of these kin, or a descendant who is counted.
        """
        selections = [each for group in groups for each in group]
        up = max(each.up for each in selections)
        up = max(up, min(up + 1, 3)) if self.two_sexes else up + 2
        down = max((each.down for each in selections if not each.up), default=0) * self.two_sexes
        label, place = np.full(len(self.age), -1), np.zeros(len(self.age), dtype=np.int32)
        scratches: dict[int, Scratch] = {}
        label[focals], place[focals] = labels, np.arange(len(focals))

        def pairs_of(start: int) -> Array:
            found: list[Array] = []

            def work(scratch: Scratch, room: int) -> None:
                found[:] = [np.empty((256 * room, 2), dtype=np.int32)]
                find_related(self.tree, scratch, focals[start : start + size], label, up, down, found[0])

            count = self._with_room(work, scratches)
            return place[found[0][:count].T]

        size = _FOCALS_AT_ONCE // 4
        starts, together = range(0, len(focals), size), 4 * cores()
        for first in range(0, len(starts), together):
            yield from run_tasks(pairs_of, starts[first : first + together], "Finding related Focals")
