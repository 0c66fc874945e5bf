"""Type names used throughout."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

FEMALE, MALE = 0, 1
SEXES = ("female", "male")


def full_sex(label: Any) -> Any:
    """Return DemoKin's "f" and "m" as words, and anything else as it is."""
    return {"f": "female", "m": "male"}.get(label, label) if isinstance(label, str) else label


def as_label(value: Any) -> Any:
    """Return a whole float as an int, since R writes the code 392 as 392.0, and anything else as it is."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
