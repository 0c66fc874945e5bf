"""Whose rates they are."""

from typing import NamedTuple


class Place(NamedTuple):
    name: str
    code: int  # The UN's number of a country or a region
    year: float | None = None  # That of constant rates, if it is known
    credit: str = ""  # The short name of the publisher of the rates, for a figure
