"""Checks the shares of deaths by cause."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from kinpmf._rates.schedules.grid import Grid, as_floats
from kinpmf._support.errors import InputError, listing
from kinpmf._support.later import reader
from kinpmf._support.types import Array

OTHER = "other"
_ROUNDING = 1e-6
_MOST_CELLS = 20_000_000


class NoRowsForSex(InputError):
    """A long table that is for the other sex."""


def is_long_table(given: Any) -> bool:
    """Return whether this is a file, or a frame with a column of causes."""
    if isinstance(given, str | os.PathLike) or hasattr(given, "source"):
        return True
    return any("cause" in str(column).lower() for column in getattr(given, "columns", ())) and not any(
        pd.api.types.is_float_dtype(given[column]) for column in given.columns if "cause" in str(column).lower()
    )


def refuse_too_many(name: str, n_causes: int, grid: Grid) -> None:
    if (n_cells := n_causes * grid.shape[0] * grid.n_ages) > _MOST_CELLS:
        raise InputError(
            f"{name} has {n_causes:,} causes, which make {n_cells:,} cells (causes x years x ages), past the limit of "
            f"{_MOST_CELLS:,}. Keep the causes that you will ask about; the rest become 'other'."
        )


def _by_cause(name: str, given: Any) -> Mapping[Any, Any]:
    if isinstance(given, pd.Series) and "cause" in given.index.names:
        return {cause: given.xs(cause, level="cause") for cause in given.index.unique("cause")}
    if isinstance(given, pd.DataFrame):
        labels = [column for column in given if str(column).lower() in ("year", "age")]
        return dict((given.set_index(labels) if labels else given).items())
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"{name} must map each cause's name to its share of deaths, such as {{'cancer': 0.25}}.")
    return given


def by_year_and_age(name: str, given: Any, grid: Grid, notes: list[str], high: float = 1) -> Array:
    """Return one cause's shares or hazards."""
    if not isinstance(given, pd.Series | pd.DataFrame):
        values = as_floats(name, given)
        return grid.read(name, values if values.ndim else np.full(grid.n_ages, values), high=high)[..., 0]
    shares = grid.from_labels(name, given, outside=0)
    absent = ~np.isfinite(grid.from_labels(name, given.notna().astype(float))).any(axis=(1, 2))
    if grid.years is not None and absent.any() and not absent.all():
        notes.append(f"{name} takes no lives outside the years {listing(grid.years[~absent], 4)}.")
        shares[absent] = 0
    grid.check(name, shares, high)
    return np.broadcast_to(shares, grid.shape)[..., 0]


def _read(name: str, given: Any, grid: Grid, survival: Array, notes: list[str]) -> dict[str, Array]:
    by_age = Grid(grid.step, grid.n_ages, grid.years, None)
    if is_long_table(given):
        given = reader("causes", "read_cause_table")(name, given, by_age, survival.mean(axis=2), notes)
    by_cause = _by_cause(name, given)
    refuse_too_many(name, len(by_cause), grid)
    shares = {str(each): by_year_and_age(f"{name}[{each!r}]", part, by_age, notes) for each, part in by_cause.items()}
    total = np.sum(list(shares.values()), axis=0)
    if (total > 1 + _ROUNDING).any():
        index = (*np.argwhere(total > 1 + _ROUNDING)[0], 0)
        raise InputError(
            f"{name} add to {total[index[:2]]:.6g} at {by_age.place(index)}. Causes exclude one another, so give "
            "shares of deaths that add to at most 1."
        )
    return {cause: each / np.maximum(total, 1) for cause, each in shares.items()}


def read_causes(
    given: tuple[Any, Any], grid: Grid, survival: tuple[Array, Array]
) -> tuple[tuple[str, ...], list[Array | None], list[str]]:
    """Return the causes' names, each sex's shares [year, age, cause], and what was assumed. "other" is the rest."""
    if given[0] is None:
        if given[1] is not None:
            raise InputError("male_causes is given without causes; give the women's too, with 0 where they have none.")
        return (), [None, None], []
    notes: list[str] = []
    women = _read("causes", given[0], grid, survival[0], notes)
    men = women
    if given[1] is not None:
        men = _read("male_causes", given[1], grid, survival[1], notes)
    elif is_long_table(given[0]):
        with suppress(NoRowsForSex):  # One table may hold both sexes.
            men = _read("male_causes", given[0], grid, survival[1], notes)
    names, tables = [cause for cause in women | men if cause != OTHER], list[Array | None]()
    for shares in (women, men):
        table = np.zeros((*grid.shape[:2], len(names) + 1))
        for place, cause in enumerate(names):
            table[..., place] = shares.get(cause, 0)
        table[..., -1] = np.maximum(1 - table.sum(axis=2), 0)
        tables.append(table)
    return (*names, OTHER), tables, list(dict.fromkeys(notes))
