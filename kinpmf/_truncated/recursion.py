"""The exact recursion on truncated pmfs: the slow, readable twin of the engine.

Where the engine holds a value of a generating function, this holds a pmf. A product becomes a convolution, and
psi(C) becomes the matrix of C's convolution powers applied to psi. Nothing is subtracted, so even the smallest
probabilities keep their relative accuracy. A series is by [ago, kind, count], where `ago` is the steps since a person
was aged 0, and her kind is her mix of stages at birth.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from kinpmf._questions.focal import ANY_AGE, Focal
from kinpmf._questions.partners import Partners
from kinpmf._questions.selection import (
    ALL_LINES,
    BY_FATHER,
    BY_MOTHER,
    FULL,
    MATERNAL,
    OLDER,
    PARTNER,
    PATERNAL,
    Group,
    Role,
    links_of,
)
from kinpmf._rates.people.couples import joint_ages
from kinpmf._rates.process import Process
from kinpmf._support.types import FEMALE, MALE, Array
from kinpmf._truncated.marks import marks
from kinpmf._truncated.pmfs import around_her, convolve, either, one_with_chance, powers
from kinpmf._truncated.steps import Step

Marked = Callable[[int | None, int], Array]  # Gives someone's marks if alive, or dead since a step's half


class Recursion:
    """The pmfs of a group's count, for cases of Focal that differ only in her age."""

    def __init__(self, process: Process, group: Group, focal: Focal, size: int, on_pass: Callable[[], None]) -> None:
        self.process, self.group, self.focal, self.size, self.on_pass = process, group, focal, size, on_pass
        self.now, self.focal_age, self.delay = int(focal.now[0]), int(focal.age.max()), process.birth_delay
        self.timeline = timeline = process.timeline(self.now)
        self.step = cache(lambda sex, row, known_alive=False: Step(timeline, sex, row, size, known_alive))

        self.per_birth = process.per_birth(self.now, process.n_classes)  # rho / fertility
        births = self.per_birth * [schedule.fertility for schedule in timeline.schedules]
        self.parent_age = births.sum(axis=3)  # rho, by [sex, row, age]
        self.generation = int(np.flatnonzero(self.parent_age.any(axis=(0, 1)))[-1]) + 1  # More than any parent's age
        self.most_up = max([1, *(kin.up for kin in group)])
        self.oldest = self.focal_age + self.most_up * self.generation

        n_parities = timeline.schedules[FEMALE].n_parities
        self.newborn = np.kron(timeline.kinds()[1], np.eye(n_parities)[:1])  # [kind, state]
        self.of_kind = np.eye(len(self.newborn))[self.step(FEMALE, 0).kind]  # [parent's state, kind]
        self.kind_share = births[FEMALE].sum(axis=1) @ self.of_kind
        self.nobody = one_with_chance(np.zeros((self.oldest + 1, len(self.newborn))), size)
        self.no_ancestors = self.kind_share[self.row(np.arange(self.oldest + 1) + self.delay), :, None] * self.nobody
        self._lineages: dict[object, Array] = {}
        self._reached: dict[int, Array] = {}

    def row(self, ago: Array | int) -> Array:
        return np.maximum(self.now - ago, 0)

    def marked(self, role: Role, sex: int) -> Marked:
        filters = [kin.filter for kin in self.group if kin.takes(role, sex)]

        def of_fate(ago: int | None, late: int) -> Array:
            died = None if ago is None else (self.focal_age - ago + late, self.now - ago, 2 * ago - late)
            return marks(filters, self.timeline, sex, int(self.row(ago or 0)), died, self.size)

        return of_fate

    def lives(
        self, sex: int, marked: Marked, children: Array, known_alive: bool = False
    ) -> Iterator[tuple[Array, Array]]:
        """The backward pass. For ago = 0, 1, ... yield the pmfs of a newborn then, by kind, and of everyone's future.

        That future is by [age, state], from just after the births of the step that begins then.
        """
        self.on_pass()
        value = after = marked(None, 0)
        late = int(self.process.is_centred)  # Those who die after mid-step have then had a birthday.
        for ago in range(self.oldest + 1):
            step, dead = self.step(sex, int(self.row(ago + 1)), known_alive), marked(ago + 1, late)
            yield self.newborn @ either(step.infant, value[0], dead[0]), after
            after = step.after_births(value, dead[np.minimum(self.timeline.classes + late, len(dead) - 1)])
            value = step.back(after, powers(children[ago], step.most_births), marked(ago + 1, 0))

    def lineage(self, role: Role) -> Array:
        """Return the series of a child in this role, with all her descendants."""
        kins = [
            kin for kin in self.group if kin.up == role.up and kin.down >= role.down and role.branch in kin.branches
        ]
        key = role.down, role.links, tuple(kin._replace(up=0, branches=()) for kin in kins)
        if kins and key not in self._lineages:
            by_sex = [self.nobody, self.nobody]
            for sex in range(len(self.timeline.schedules)):
                lives = self.lives(sex, self.marked(role, sex), self.lineage(role.child_of(sex)))
                by_sex[sex] = np.array([newborn for newborn, _ in lives])
            girls = self.timeline.female_share[self.row(np.arange(self.oldest + 1) + 1)]
            self._lineages[key] = either(girls[:, None], *by_sex)
        return self._lineages.get(key, self.nobody)

    def before(self, sex: int, older: Array, upper: Array) -> Array:
        """The forward pass. Return [ago, age, state]: the pmfs from a parent's earlier children and own parents."""
        self.on_pass()
        now = np.zeros((len(self.timeline.classes), self.newborn.shape[1], older.shape[-1]))
        history = np.empty((self.oldest + 1, self.generation, *now.shape[1:]))
        for ago in range(self.oldest, -1, -1):
            step = self.step(sex, int(self.row(ago + 1)), True)
            now[1:] = step.forward(now, powers(older[ago], step.most_births))[:-1]
            now[0] = step.infant[:, None] * (self.newborn.T @ upper[ago])
            history[ago] = now[: self.generation]
        return history

    def parents(self, role: Role, sex: int, children: list[Array], upper: Array, n_steps: int) -> Array:
        """Return rho(b) * before * same step * after, by [ago, the parent's age b, the child's kind]."""
        older, earlier, same_step, later = children
        if sex not in self._reached:  # The forward pass with no one counted, which `before` is divided by
            self._reached[sex] = self.before(sex, self.nobody[..., :1], self.no_ancestors[..., :1])[..., 0]
        before, reached, ages = self.before(sex, older, upper), self._reached[sex], slice(self.generation)
        terms = []
        for ago, (_, after) in zip(range(n_steps), self.lives(sex, self.marked(role, sex), later), strict=False):
            step = self.step(sex, int(self.row(ago)))
            sides = (
                powers(each[ago - 1] if ago else self.nobody[0], step.most_births) for each in (earlier, same_step)
            )
            from_the_birth = step.birth(after, around_her(*sides), at_once=ago == 0)[ages]
            weights = self.per_birth[sex, self.row(ago), ages] / np.where(reached[ago] > 1e-300, reached[ago], np.inf)
            terms.append(self.of_kind.T @ (weights[..., None] * convolve(before[ago], from_the_birth)))
        return np.array(terms)

    def either_sort(self, role: Role, sex: int, upper: Array, n_steps: int) -> Array:
        """Return the same over parents with and without other partners. Full siblings come with the mother alone."""

        def by_line(tie: int) -> list[Array]:
            return [self.lineage(role._replace(down=1, branch=role.branch + tie + line)) for line in ALL_LINES]

        full, half = by_line(FULL) if sex == FEMALE else [self.nobody] * 4, by_line((BY_MOTHER, BY_FATHER)[sex])
        with_one_partner = self.parents(role, sex, full, upper, n_steps)
        if not self.process.has_half_siblings or all(one is other for one, other in zip(full, half, strict=True)):
            return with_one_partner
        share, chance = (each[sex] for each in self.process.other_partners(self.now))
        chance = chance[self.row(np.arange(self.oldest + 1) + 1), None]
        children = [either(chance, *pair) for pair in zip(half, full, strict=True)]
        repartnered = self.parents(role, sex, children, upper, n_steps)
        return either(share[self.row(np.arange(n_steps)), None, None], repartnered, with_one_partner)

    def couple(self, role: Role) -> Array:
        """Return A(T): the series of everyone who is kin through a person's parents, times the chance of her kind."""
        if role.up > self.most_up:
            return self.no_ancestors
        n_steps, by_sex = self.focal_age + (role.up - 1) * self.generation + 1 + self.delay, []
        for sex in range(len(self.timeline.schedules)):
            side = (MATERNAL, PATERNAL)[sex] if role.up == 1 else role.branch
            by_sex.append(self.either_sort(role, sex, self.couple(role.parent_of(sex, side)), n_steps)[self.delay :])
        mothers, rows = by_sex[FEMALE], self.row(np.arange(self.delay, n_steps))
        if role.up == 1 and self.focal.mother_age[0] != ANY_AGE:
            mothers = mothers * self.timeline.share_aged(self.focal.mother_age[0])[rows, : self.generation, None, None]
        if len(by_sex) > 1:
            hers, his = self.parent_age[:, rows, : self.generation]
            together = independent = hers[:, :, None] * his[:, None]
            if correlation := self.process.couples.age_correlation:
                together = joint_ages(hers, his, correlation)
            fathers = together / np.where(independent > 1e-200, independent, np.inf) @ by_sex[MALE].sum(axis=2)
            mothers = convolve(mothers, fathers[:, :, None])
        return np.concatenate([mothers.sum(axis=1), self.no_ancestors[len(mothers) :]])

    def own_life(self, children: Array) -> Array:
        """Return [case, kind] for Focal, who counts for nothing but must be alive, and in the states asked for."""
        alive = one_with_chance(np.zeros((len(self.timeline.classes), self.newborn.shape[1])), self.size)
        if self.focal.states:
            alive[:, np.setdiff1d(np.arange(alive.shape[1]), self.focal.states)] = 0
        lives = self.lives(self.focal.sex, lambda died, _: alive * (died is None), children, known_alive=True)
        newborns = [newborn for _, (newborn, _) in zip(range(self.focal_age + 1), lives, strict=False)]
        return np.array(newborns)[self.focal.age]

    def pmfs(self, partners: Partners) -> Array:
        """Return [case, count], times the chance of all that is known of Focal."""
        links = links_of(self.group)
        own = self.own_life(self.lineage(Role(0, 1, OLDER, links)))
        if len(partners.age):
            living = self.marked(Role(0, 0, PARTNER, links), 1 - self.focal.sex)(None, 0)[partners.age]
            partner, childless = partners.states[:, None] @ living, self.own_life(0 * self.nobody)
            if_parent, if_childless = (either(each[:, None], partner, self.nobody[0, 0]) for each in partners[:2])
            own = convolve(np.maximum(own - childless, 0), if_parent) + convolve(childless, if_childless)
        return convolve(own, self.couple(Role(1, 0, MATERNAL, links))[self.focal.age]).sum(axis=1)
