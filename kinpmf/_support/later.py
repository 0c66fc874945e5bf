"""Finds a function only when it is needed."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def reader(module: str, name: str) -> Callable[..., Any]:
    """Return a reader of tables. `Rates` takes files in a few places, though the readers stand on it."""
    return getattr(import_module(f"kinpmf._readers.{module}"), name)
