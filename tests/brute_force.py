"""Enumerates every life and every family of a tiny one-sex model. It uses nothing from kinpmf."""

from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np


class Life(NamedTuple):
    chance: float
    stages: tuple  # At each age reached, and last the stage in which she dies
    daughters: tuple  # (her age, her stage) for each, in order of birth


def added(left, right):
    total = Counter()
    for a, p in left.items():
        for b, q in right.items():
            total[tuple(np.add(a, b).tolist())] += p * q
    return total


def mixed(parts):
    total = Counter()
    for chance, counts in parts:
        for count, p in counts.items():
            total[count] += chance * p
    return total


class World:
    """`step(age, stage)` lists (chance, daughters, new stage); `survival[age][stage]` ends in 0."""

    def __init__(self, step, survival, newborn, delay):
        self.step, self.survival, self.newborn, self.delay = step, survival, np.array(newborn), delay
        self.lives = [list(self._lives(Life(1.0, (stage,), ()))) for stage in range(len(newborn))]
        low, high = 0.05, 20.0
        for _ in range(200):
            self.growth = (low + high) / 2
            roots, vectors = np.linalg.eig(self._renewal().T)
            low, high = (self.growth, high) if roots.real.max() > 1 else (low, self.growth)
        self.first_stage = np.abs(vectors[:, roots.real.argmax()])
        self.first_stage /= self.first_stage.sum()

    def _lives(self, life):
        age, stage = len(life.stages) - 1, life.stages[-1]
        for chance, daughters, new in self.step(age, stage):
            on = Life(life.chance * chance, (*life.stages, new), life.daughters + ((age, stage),) * daughters)
            lives_on = self.survival[age][new]
            if chance and lives_on < 1:
                yield on._replace(chance=on.chance * (1 - lives_on))
            if chance and lives_on:
                yield from self._lives(on._replace(chance=on.chance * lives_on))

    def _renewal(self):
        matrix = np.zeros(self.newborn.shape)
        for first, lives in enumerate(self.lives):
            for life in lives:
                for age, stage in life.daughters:
                    matrix[first] += life.chance * self.growth ** -(age + 1) * self.newborn[stage]
        return matrix

    def joint(self, counts, focal_age, most_up, most_down):
        """Return P(counts), where `counts(up, down, line, alive, age, stage)` is a tuple of 0 or 1."""
        nobody = Counter({tuple(0 for _ in counts(0, 0, None, True, 0, 0)): 1.0})

        def herself(life, age, role):
            alive = age < len(life.stages) - 1
            state = (True, age, life.stages[age]) if alive else (False, len(life.stages) - 2, life.stages[-1])
            return Counter({tuple(map(int, counts(*role, *state))): 1.0})

        def with_daughters(total, life, age, up, down, line_of):
            for place, (at, stage) in enumerate(life.daughters):
                if at < age and down < most_down and line_of(place):
                    total = added(total, newborn(stage, age - at - 1, (up, down + 1, line_of(place))))
            return total

        @cache
        def newborn(mothers_stage, age, role):
            return mixed(
                (share * life.chance, with_daughters(herself(life, age, role), life, age, *role[:2], lambda _: role[2]))
                for share, lives in zip(self.newborn[mothers_stage], self.lives, strict=True)
                for life in lives
            )

        @cache
        def ancestors(stage_at_birth, age, up):
            """Sum over every life of a mother and each of her daughters, weighted by the size of her cohort."""
            if up > most_up:
                return mixed([(self.first_stage[stage_at_birth], nobody)])
            parts = []
            for first, lives in enumerate(self.lives):
                for life in lives:
                    for place, (at, stage) in enumerate(life.daughters):
                        now = at + age + self.delay

                        def line_of(other, life=life, place=place, at=at):
                            when = life.daughters[other][0]
                            return other != place and ("older" if when < at else "later" if when > at else "same_step")

                        total = with_daughters(herself(life, now, (up, 0, None)), life, now, up, 0, line_of)
                        weight = life.chance * self.growth ** -(at + 1) * self.newborn[stage, stage_at_birth]
                        parts.append((weight, added(total, ancestors(first, now, up + 1))))
            return mixed(parts)

        total = mixed(
            (
                life.chance,
                added(with_daughters(nobody, life, focal_age, 0, 0, lambda _: "own"), ancestors(first, focal_age, 1)),
            )
            for first, lives in enumerate(self.lives)
            for life in lives
            if focal_age < len(life.stages) - 1
        )
        table = np.zeros(np.max(list(total), axis=0) + 1)
        for count, chance in total.items():
            table[count] = chance
        return table / table.sum()
