"""Survival and fertility as matrices that act on a pmf of the number of kin (Butterick et al. 2025).

A pmf is a column of the chances of 0, 1, ..., `max_kin` kin: `survival_matrix(p, Q) @ pmf` is that of the survivors.
"""

from typing import Any

import numpy as np

from kinpmf._rates.schedules.grid import as_floats
from kinpmf._support.errors import InputError, number, whole_number
from kinpmf._support.types import Array

__all__ = ["fertility_matrix", "survival_matrix"]

_MOST_KIN = 2000


def survival_matrix(p: float, max_kin: int) -> Array:
    """Return the chance that i of j kin survive, each with chance `p`, at [i, j] (eq. 6 and 7). Columns sum to 1."""
    p = number("p", p, 0, 1)
    return fertility_matrix([1 - p, p], max_kin)


def fertility_matrix(pmf: Any, max_kin: int) -> Array:
    """Return the chance that j kin have i children in all, at [i, j], if each has children by `pmf` (eq. 8 and 9).

    Column j is the j-th convolution power of `pmf`. It sums to 1 less the chance of more than `max_kin` children,
    which is left out and never renormalised away.
    """
    size, chances = whole_number("max_kin", max_kin, 0, _MOST_KIN) + 1, as_floats("pmf", pmf)
    if chances.ndim != 1 or not chances.size or not ((chances >= 0).all() and chances.sum() <= 1 + 1e-9):
        raise InputError(f"pmf is {pmf!r}; give the chances of 0, 1, 2... children, which must not sum to more than 1.")
    columns = np.zeros((size, size))
    columns[0, 0] = 1
    for parents in range(1, size):
        columns[parents] = np.convolve(columns[parents - 1], chances[:size])[:size]
    return columns.T
