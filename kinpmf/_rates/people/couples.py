"""How people pair up to have children: with other partners, and at related ages."""

import math
from typing import NamedTuple

import numpy as np

from kinpmf._support.errors import InputError
from kinpmf._support.types import Array

_MOST_CELLS = 30_000_000
_TERMS_AT_ONCE = 32


class Couples(NamedTuple):
    half_sibling_share: float = 0.0
    half_sibling_clustering: float = 0.0
    age_correlation: float = 0.0

    def repartnering(self, shares: Array) -> tuple[Array, Array]:
        """Return the share of parents who have other partners, and the chance that each of their children is by one.

        `shares` are those of all parents' other children. The clustering is the correlation between two of them.
        """
        chance = shares + self.half_sibling_clustering * (1 - shares)
        return np.divide(shares, chance, out=np.ones(shares.shape), where=shares > 0), chance * (shares > 0)


def _normal_scores(ages: Array) -> Array:
    """Return the edges of each age class on the scale of a standard normal."""
    from scipy.special import ndtri

    below = np.cumsum(np.pad(ages, [(0, 0), (1, 0)]), axis=1)
    return np.clip(ndtri(np.minimum(below / below[:, -1:], 1)), -12, 12)


def refuse_large_table(n_rows: int, n_mothers_ages: int, n_fathers_ages: int) -> None:
    if (n_cells := n_rows * n_mothers_ages * n_fathers_ages) > _MOST_CELLS:
        raise InputError(
            f"age_correlation needs a table of {n_cells:,} cells (steps x mothers' ages x fathers' ages), past the "
            f"limit of {_MOST_CELLS:,}. Use a longer step, or age_correlation=0."
        )


def joint_ages(mothers: Array, fathers: Array, correlation: float) -> Array:
    """Return [row, mother's age, father's age] from the two margins, by a Gaussian copula.

    Mehler's series in Hermite functions keeps both margins exactly, wherever it is cut off.
    """
    scores = np.hstack([_normal_scores(mothers), _normal_scores(fathers)])
    split, joint = mothers.shape[1], mothers[:, :, None] * fathers[:, None, :]
    n_terms = math.ceil(math.log(1e-14) / math.log(abs(correlation)))
    earlier, function = np.zeros(scores.shape), np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
    terms = np.empty((_TERMS_AT_ONCE, len(scores), scores.shape[1] - 1))
    for first in range(1, n_terms + 1, _TERMS_AT_ONCE):
        orders = np.arange(first, min(first + _TERMS_AT_ONCE, n_terms + 1))
        for place, order in enumerate(orders.tolist()):
            np.subtract(function[:, 1:], function[:, :-1], out=terms[place])
            earlier *= -math.sqrt(1 - 1 / order)
            earlier += scores * function * (1 / math.sqrt(order))
            earlier, function = function, earlier
        of_mothers, of_fathers = terms[: len(orders), :, :split], terms[: len(orders), :, split + 1 :]
        of_mothers *= (correlation**orders / orders)[:, None, None]
        joint += of_mothers.transpose(1, 2, 0) @ of_fathers.transpose(1, 0, 2)
    return np.maximum(joint, 0, out=joint)
