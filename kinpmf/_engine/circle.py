"""Values of a generating function on the unit circle, from fewer points than a pmf has counts.

G changes fast near z = 1 and slowly elsewhere. The map z = (w + a) / (1 + a w) takes the circle to itself and draws
even points w toward 1, so a short polynomial in w matches G. Its last coefficients show whether it does.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kinpmf._engine.lanes import WIDTH
from kinpmf._support.compiling import kernel
from kinpmf._support.types import Array

_POINTS_PER_ROOT = 4.7  # Human kin need about this many points for the square root of their number of counts.
_LONGEST = 4096  # For a longer grid the table of powers would cost more than it saves.
_LAST_TERMS = 3


def roots_of_unity(size: int, count: int) -> Array:
    return np.exp(-2j * np.pi * np.arange(count) / size)


def whole_blocks(size: Array | int) -> Array:
    """Round a grid up. Half of the circle is enough, and z = 1 is known, so a grid of 16 fills one block of lanes."""
    return -(-np.asarray(size) // WIDTH) * WIDTH


class Circle(NamedTuple):
    """`size` points that stand for a grid of even ones. If both are as long, they are that grid."""

    grid: int
    size: int

    @classmethod
    def shortest(cls, grid: int) -> "Circle":
        size = int(whole_blocks(math.ceil(_POINTS_PER_ROOT * math.sqrt(grid))))
        return cls(grid, min(size, grid) if grid <= _LONGEST else grid)

    def longer(self) -> "Circle":
        return Circle(self.grid, min(int(whole_blocks(self.size * 3 // 2)), self.grid))

    def points(self) -> Array:
        """Return z along half of the circle, without z = 1."""
        w, pull = roots_of_unity(self.size, self.size // 2 + 1)[1:], _pull(self)
        return (w + pull) / (1 + pull * w)

    def probabilities(self, values: Array) -> tuple[Array, Array]:
        """Return pmfs [..., count] from G at `points`, and an estimate [...] of the most that each is off."""
        with_one = np.concatenate([np.ones((*values.shape[:-1], 1)), values], axis=-1)
        terms = np.fft.irfft(with_one, self.size)
        if self.size == self.grid:
            return terms, np.zeros(terms.shape[:-1])
        pmfs = np.zeros((*terms.shape[:-1], self.grid))
        _add_product(np.ascontiguousarray(terms).reshape(-1, self.size), _powers(self), pmfs.reshape(-1, self.grid))
        return pmfs, np.abs(terms[..., -_LAST_TERMS:]).max(axis=-1)


@kernel
def _add_product(terms: Array, powers: Array, pmfs: Array) -> None:
    """Add a matrix product. NumPy's would leave its threads spinning beside the engine's."""
    for row in range(len(terms)):
        for power in range(len(powers)):
            term = terms[row, power]
            for count in range(powers.shape[1]):
                pmfs[row, count] += term * powers[power, count]


def _pull(circle: Circle) -> float:
    """Return a, such that the points near z = 1 are as close as the grid's."""
    return (circle.grid - circle.size) / (circle.grid + circle.size)


@lru_cache(maxsize=32)
def _powers(circle: Circle) -> Array:
    """Return the coefficients in z of each power of w: [power, count]."""
    z, pull = roots_of_unity(circle.grid, circle.grid // 2 + 1), _pull(circle)
    angles = np.angle((z - pull) / (1 - pull * z))
    return np.fft.irfft(np.exp(1j * np.arange(circle.size)[:, None] * angles), circle.grid)
