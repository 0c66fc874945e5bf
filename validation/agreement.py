"""The statistical test of exact probabilities against simulated ones."""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats

FALSE_ALARMS = 0.001  # The chance that a correct engine fails a whole set of comparisons
FEWEST_EXPECTED = 100
DEGREES_OF_FREEDOM = 63  # A simulator has at least 64 independent replicates.


def limit(comparisons: int) -> float:
    """Return the largest |z| allowed among so many (Bonferroni, so it holds however they are correlated)."""
    return float(stats.t.isf(FALSE_ALARMS / 2 / max(comparisons, 1), DEGREES_OF_FREEDOM))


@dataclass
class Agreement:
    """Collects a z-score for each probability that is expected, and expected not to occur, often enough."""

    scores: list[float] = field(default_factory=list)
    impossible: int = 0  # Counts that were simulated although their exact probability is 0
    fewest_focals: float = np.inf
    largest_gap: float = 0.0

    def add(self, exact, simulated) -> "Agreement":
        """Compare two results of the same query."""
        shape = np.maximum(exact.probabilities.shape, simulated.probabilities.shape)
        wanted, found, errors = (
            np.pad(each, [(0, size - length) for size, length in zip(shape, each.shape, strict=True)])
            for each in (exact.probabilities, simulated.probabilities, simulated.standard_error)
        )
        n = np.asarray(simulated.sample_size)
        n = n.reshape(n.shape + (1,) * (wanted.ndim - n.ndim))
        # Relatives in one pedigree are not independent: the error between replicates allows for that.
        errors = np.maximum(errors, np.sqrt(wanted * (1 - wanted) / n))
        tested = np.minimum(wanted, 1 - wanted) * n >= FEWEST_EXPECTED
        self.scores += ((found - wanted)[tested] / errors[tested]).tolist()
        self.impossible += int(np.count_nonzero(found[wanted == 0]))
        self.fewest_focals = min(self.fewest_focals, int(n.min()))
        self.largest_gap = max(self.largest_gap, float(np.abs(found - wanted).max()))
        return self

    @property
    def worst(self) -> float:
        return float(np.abs(self.scores).max())

    def holds(self, comparisons: int | None = None) -> bool:
        """Return whether the test passes, as one of a set of so many comparisons (by default its own)."""
        return not self.impossible and self.worst <= limit(comparisons or len(self.scores))
