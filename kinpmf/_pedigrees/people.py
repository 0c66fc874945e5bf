"""A pedigree's people, as the reader hands them to the counting."""

from typing import NamedTuple

from kinpmf._support.types import Array

UNKNOWN = -1  # A parent or a sex


class People(NamedTuple):
    """Parents who are named but have no row come last."""

    sex: Array
    parents: Array  # [person, sex]: a position
    birth: Array  # In years; NaN if it is unknown
    death: Array  # Infinite if none is recorded, and NaN for a death with no date
    n_rows: int
    now: float
    last: float  # The latest time in the table
    place: str
    has_deaths: bool = True  # Whether the table records deaths at all
    notes: tuple[str, ...] = ()
