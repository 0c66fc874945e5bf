"""How a model's states are made of the user's stages, hidden family types and parities."""

from typing import NamedTuple

import numpy as np

from kinpmf._support.types import Array


class States(NamedTuple):
    """A state's number is (stage * n_types + type) * n_parities + parity.

    Types are hidden from the user. They are family types, or the living and the dying of a stage matrix.
    """

    n_stages: int = 1
    n_types: int = 1
    n_parities: int = 1
    has_parity: bool = False
    stages_are_parities: bool = False  # With no stages of the user's own, the parities go by that word too.

    @property
    def size(self) -> int:
        return self.n_stages * self.n_types * self.n_parities

    @property
    def parity(self) -> Array:
        """The parity of each state."""
        return np.arange(self.size) % self.n_parities

    @property
    def stage(self) -> Array:
        """The place of each state among the stages that the user sees."""
        return self.parity if self.stages_are_parities else np.arange(self.size) // (self.n_types * self.n_parities)

    def cells(self, by: tuple[str, ...]) -> Array:
        """Return for each state a number that tells apart the "stage" and the "parity", as far as they are in `by`."""
        labels = self.stage * ("stage" in by) * self.n_parities + self.parity * ("parity" in by)
        return np.unique(labels, return_inverse=True)[1].astype(np.int64)
