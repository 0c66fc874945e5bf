"""The rates of one sex, with every axis written out."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from kinpmf._rates.schedules.grid import Grid
from kinpmf._support.errors import InputError
from kinpmf._support.types import Array

# A Poisson law ends where what is left is far below rounding error.
NEGLIGIBLE = 1e-19
MOST_BIRTHS_PER_STEP = 500


class Schedule(NamedTuple):
    """One sex's rates. Every array starts with the axes [year, age, stage]."""

    survival: Array
    fertility: Array
    births: str | Array  # "poisson", "parity", or probabilities [..., number of births]
    transitions: Array | None  # [..., new stage]
    population: Array | None  # Its stage axis has length one if it was given by age alone.
    causes: Array | None = None  # [year, age, cause]: shares of deaths, the last for all other causes
    # A parity model may be fitted to births by age. Its `fertility` then follows from these three:
    by_age: Array | None = None  # [year, age, 1]
    pattern: Array | None = None  # Relative odds of a birth. Its last parity stands for all higher ones.
    childless: tuple[tuple[float, float], ...] | None = None  # (cohort, share)
    # The chance of leaving a parity, where `fertility` also makes up for second births within a step
    leaving: Array | None = None
    # With centred timing, births fall at mid-step, and `survival` is from there on.
    to_mid_step: Array | None = None
    infant: Array | None = None  # [year, 1, stage]: from birth to the end of the step

    @property
    def by_parity(self) -> bool:
        """Whether a birth, and nothing else, moves a person to the next stage."""
        return isinstance(self.births, str) and self.births == "parity"

    def _mapped(self, change: Callable[[Array], Array], names: Iterable[str]) -> "Schedule":
        arrays = {name: getattr(self, name) for name in names}
        changed: dict[str, Any] = {name: change(each) for name, each in arrays.items() if isinstance(each, np.ndarray)}
        return self._replace(**changed)

    def take(self, years: Array, ages: Array) -> "Schedule":
        """Return the schedule at these positions of the year and age axes."""

        def taken(values: Array) -> Array:
            if (
                values.ndim == 3 and values.shape[2] > 1 and values.strides[2] == 0
            ):  # The same in every stage, and it stays so cheaply.
                return np.broadcast_to(taken(values[..., :1].copy()), (len(years), len(ages), values.shape[2]))
            by_year = values.take(years, axis=0)
            return by_year if len(ages) == values.shape[1] else by_year.take(ages, axis=1)

        return self._mapped(taken, self._fields)

    def distinct_parities(self) -> int:
        """Return how many parities there are up to the one from which all are alike."""
        count = 2
        for values in (self.pattern,) if self.by_age is not None else (self.survival, self.fertility, self.leaving):
            if values is not None:
                differs = np.flatnonzero((values != values[..., -1:]).any(axis=(0, 1)))
                count = max(count, int(differs.max(initial=0)) + 2)
        return min(count, self.survival.shape[2])

    def first_stages(self, count: int) -> "Schedule":
        """Return a parity model whose last stage stands for all from there on."""
        cut = self._mapped(lambda each: each[..., :count], ("survival", "fertility", "pattern", "leaving"))
        return cut._mapped(
            lambda each: np.add.reduceat(each, np.arange(count)[: each.shape[2]], axis=2), ["population"]
        )

    def by_age_alone(self) -> "Schedule":
        """Return a fitted parity model without its parities, and any other schedule as it is."""
        if self.by_age is None:
            return self
        cut = self._mapped(lambda each: each[..., :1], ("survival", "to_mid_step", "infant"))
        cut = cut._mapped(lambda each: each.sum(axis=2, keepdims=True), ["population"])
        return cut._replace(fertility=self.by_age, births="poisson", by_age=None, pattern=None, childless=None)

    def births_per_person(self) -> Array:
        """Return the mean births in a step of those who begin it."""
        return self.fertility if self.to_mid_step is None else self.fertility * self.to_mid_step

    def birth_law(self, ages: slice = slice(None)) -> Array:
        """Return the chance of each number of births in a step: [year, age, stage, number]."""
        if not isinstance(self.births, str):
            return self.births[:, ages]
        mean = self.fertility[:, ages]
        if self.by_parity:
            return np.stack([1 - mean, mean], axis=-1)
        highest, terms = float(mean.max(initial=0)), 1
        chance = np.exp(-highest)
        while terms <= 2 * highest or chance * highest / terms > NEGLIGIBLE:
            chance *= highest / terms
            terms += 1
        factors = mean[..., None] / np.maximum(np.arange(max(terms, 2)), 1)
        factors[..., 0] = np.exp(-mean)
        return np.cumprod(factors, axis=-1)

    def moves(self) -> Array:
        """Return the chance of each new stage, whatever the births: [year, age, stage, new stage]."""
        if self.transitions is not None:
            return self.transitions
        stay = np.eye(self.survival.shape[2])
        if not self.by_parity:
            return np.broadcast_to(stay, (*self.survival.shape, len(stay)))
        birth = self.fertility[..., None]
        return (1 - birth) * stay + birth * stay[self.stage_after_birth()]

    def stage_after_birth(self) -> Array:
        """Return the stage that a birth itself leads to, for each stage."""
        stages = np.arange(self.survival.shape[2])
        return np.minimum(stages + self.by_parity, stages[-1])

    def projection(self) -> Array:
        """Return the chance of being alive in each new stage after a step: [year, age, stage, new stage]."""
        survival = self.survival[:, :, None, :]
        steps = survival if survival.shape[3] == 1 else self.moves() * survival
        return steps if self.to_mid_step is None else steps * self.to_mid_step[..., None]


def litter_law(name: str, grid: Grid, fertility: Array, pattern: Array | None = None) -> Array:
    """Return the birth law with mean `fertility` and the litter sizes of `pattern`, or else single births."""
    sizes = np.ones((*fertility.shape, 1)) if pattern is None else pattern[..., 1:].copy()
    sizes[sizes.sum(axis=-1) == 0, 0] = 1
    litters = sizes * (fertility / (sizes @ np.arange(1, sizes.shape[-1] + 1)))[..., None]
    chance = litters.sum(axis=-1, keepdims=True)
    if (chance > 1 + 1e-12).any():
        index = tuple(np.argwhere(chance[..., 0] > 1 + 1e-12)[0])
        raise InputError(
            f"{name} is {fertility[index]:g} at {grid.place(index)}, more than this birth law allows in one step. "
            "Use births='poisson' or a finer step."
        )
    return np.concatenate([np.maximum(1 - chance, 0), litters], axis=-1)
