"""What the queries need of an engine, a simulator or a pedigree."""

from collections.abc import Sequence
from typing import Protocol

from kinpmf._questions.answer import Answer
from kinpmf._questions.focal import Focal
from kinpmf._questions.selection import Group
from kinpmf._support.types import Array


class Counter(Protocol):
    """Computes or counts raw answers, each with the cases of `focal` on its first axis."""

    def pmfs(self, groups: Sequence[Group], focal: Focal, tally: bool = False) -> list[Answer]: ...
    def joint(self, groups: Sequence[Group], focal: Focal) -> Answer: ...
    def none(self, group: Group, focal: Focal) -> Array: ...
    def chance(self, focal: Focal) -> Array: ...
    def by_kin_age(self, group: Group, focal: Focal) -> Answer: ...

    def means(self, groups: Sequence[Group], focal: Focal, by: tuple[str, ...]) -> Array:
        """Return mean counts by [group, case, age class, sex, cell of states] of kin.

        Sex, stage and parity are summed over unless they are in `by`. Without "age", that axis holds three sums over
        the age classes, with the weights 1, class and class squared.
        """
        ...
