"""A pedigree's people, as the reader hands them to the counting."""

from typing import NamedTuple

from kinpmf._support.types import Array


class People(NamedTuple):
    """Parents who are named but have no row come last, with NaN for their birth."""

    sex: Array
    parents: Array  # [person, sex]: a position, or -1
    birth: Array  # In years
    death: Array  # Infinite for the living
    now: float
    place: str
