"""How the odds of a birth depend on parity, where the rates do not say.

For a woman at parity p, the log odds relative to the childless depend on her cohort's completed fertility, on the mean
and spread of its ages at birth, and on the share of its births that it has had so far.
"""

from typing import NamedTuple

import numpy as np

from kinpmf._rates.people.parity import by_cohort, cohort_at, with_parities
from kinpmf._support.types import Array

N_PARITIES = 5  # The last is 4 and over.
MENS_FIRST_BIRTHS = 0.7  # Men's odds of a first birth, relative to women's
_UNIVERSAL_FROM = 5.5  # The completed fertility from which births hardly depend on parity
_STERILITY = (
    0.55  # Per birth of the cohort past 1.5, the fall in the log odds of the childless. It leaves a few per cent.
)
_LEAST_ODDS = 1e-4  # So that births can be found at any age, even where a user's table has none


class Fit(NamedTuple):
    level: Array  # [parity - 1, constant, each feature and the square of the first]
    course: Array  # [parity - 1, each term of the course of childbearing]
    lowest: Array  # Of each feature
    highest: Array


# From `python -m validation.parity_fit`, on the Human Fertility Database
DEFAULT = Fit(
    level=np.array(
        [
            [0.109, 2.746, 1.495, 0.119, -4.11],
            [-0.994, 2.934, 1.174, 2.317, -0.763],
            [-0.752, 1.507, -0.391, 2.623, 1.517],
            [-0.734, 1.512, -0.39, 2.624, 1.519],
        ]
    ),
    course=np.array([[0.827, 1.528, -7.877], [-0.491, 3.174, -4.399], [-0.934, 2.986, -1.059], [-0.32, 3.404, 0.003]]),
    lowest=np.array([-0.234, -0.244, -0.118]),
    highest=np.array([0.487, 0.395, 0.313]),
)


def features(births: Array, ages: Array) -> Array:
    """Return [cohort, feature] from births by [cohort, age]: log completed fertility, mean age and its spread."""
    total = np.maximum(births.sum(axis=1), 1e-300)
    mean = births @ ages / total
    spread = np.sqrt(np.maximum(births @ ages**2 / total - mean**2, 0))
    return np.column_stack([np.log(total / 2), (mean - 26) / 10, (spread - 5) / 5])


def progress(births: Array) -> Array:
    """Return the share of all births that come before the middle of each age."""
    return (np.cumsum(births, axis=-1) - births / 2) / np.maximum(births.sum(axis=-1, keepdims=True), 1e-300)


def course_terms(done: Array) -> Array:
    """Return [..., term] for the share of births had so far."""
    return np.stack([done - 0.5, (done - 0.5) ** 2, (done - 0.5) ** 3], axis=-1)


def fitted_range(fit: Fit = DEFAULT) -> tuple[float, float]:
    """Return the lowest and the highest completed fertility that the fit has seen."""
    return float(2 * np.exp(fit.lowest[0])), float(2 * np.exp(fit.highest[0]))


def _beyond_the_fit(total: Array, fit: Fit) -> Array:
    """Return the weight, from 0 to 1, of the pattern for large families."""
    most = fitted_range(fit)[1]
    way = np.clip((total - most) / (_UNIVERSAL_FROM - most), 0, 1)
    return way * (2 - way)


def default_pattern(births: Array, ages: Array, fit: Fit = DEFAULT) -> tuple[Array, Array]:
    """Return relative odds [row, age, parity] for births by [row, age], and how far each [row, age] is extrapolated."""
    cohorts, at = by_cohort(births), cohort_at(*births.shape)
    total, done = cohorts.sum(axis=1)[at], progress(cohorts)[at, np.arange(len(ages))]
    known = np.clip(features(cohorts, ages), fit.lowest, fit.highest)
    level = np.column_stack([np.ones(len(known)), known, known[:, 0] ** 2]) @ fit.level.T
    fitted = level[at] + course_terms(done) @ fit.course.T
    # In large families mothers are all alike, and those who are still childless are ever more often sterile.
    large = (_STERILITY * np.maximum(total - 1.5, 0) * done)[..., None]
    weight = _beyond_the_fit(total, fit)
    odds = np.ones((*births.shape, N_PARITIES))
    odds[..., 1:] = np.exp(fitted + weight[..., None] * (large - fitted))
    return odds, weight


def observed_pattern(chances: Array) -> Array:
    """Return relative odds from chances of a birth by parity."""
    odds = chances / (1 - np.minimum(chances, 0.99))
    highest = odds.max(axis=2, keepdims=True)
    return np.maximum(odds / np.where(highest > 0, highest, 1), _LEAST_ODDS)


def shift_from_default(observed: Array, births: Array, ages: Array) -> Array:
    """Return by parity how far one year's observed log odds [age, parity] are above the default for its births.

    Single ages are too noisy to carry over decades, so this is a mean, weighted to where mothers are many.
    """
    default = with_parities(default_pattern(births[None], ages)[0], observed.shape[1])[0]
    weights = (births * progress(births))[:, None] * (observed > _LEAST_ODDS) * (observed[:, :1] > _LEAST_ODDS)
    log_ratio = np.log(observed / observed[:, :1] / default)
    return (weights * log_ratio).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)


def mens_pattern(pattern: Array, womens_births: Array, mens_births: Array) -> Array:
    """Return the women's pattern at the same point of childbearing, with fewer first births."""
    women, men = progress(womens_births), progress(mens_births)
    odds = np.empty(pattern.shape)
    for row, births in enumerate(womens_births):
        fertile = np.flatnonzero(births) if births.any() else np.zeros(1, dtype=int)
        odds[row] = pattern[row, np.rint(np.interp(men[row], women[row, fertile], fertile)).astype(int)]
    # Where men have more children each than women, that is no reason for fewer of them to be childless.
    surplus = np.maximum(mens_births.sum(axis=1) / np.maximum(womens_births.sum(axis=1), 1e-300), 1)
    odds[..., 0] *= MENS_FIRST_BIRTHS / surplus[:, None]
    return odds
