"""Moves rates to a finer or a coarser step."""

from functools import reduce
from typing import Any

import numpy as np

from kinpmf._rates.schedules.graduation import split_survival, split_totals
from kinpmf._rates.schedules.grid import MOST_AGE_CLASSES, Grid
from kinpmf._rates.schedules.schedule import litter_law
from kinpmf._support.errors import InputError
from kinpmf._support.types import Array

_BY_AGE = ("survival", "fertility", "transitions", "population")


def refuse_coarser_parity(grid: Grid, step: float) -> None:
    if step > 1.001 * grid.step:
        raise InputError("A parity model allows one birth a step, so it cannot be made coarser; keep its step.")


def regridded(arguments: dict[str, Any], grid: Grid, step: float) -> tuple[dict[str, Any], list[str]]:
    """Return the arguments of `Rates` for the new step, and what was assumed. Arrays come as [year, age, stage]."""
    ratio = max(step / grid.step, grid.step / step)
    parts = round(ratio)
    if abs(ratio - parts) > 1e-3:
        raise InputError(f"step {step:g} neither divides {grid.step:g} nor is a multiple of it; choose one that does.")
    finer = step < grid.step and parts > 1
    law = arguments["births"]
    by_parity = isinstance(law, str) and law == "parity"
    if by_parity:
        refuse_coarser_parity(grid, step)
    moves_by_birth = {name: arguments[name] for name in ("after_birth", "male_after_birth") if name in arguments}
    if moves_by_birth and parts > 1:
        raise InputError(
            "after_birth holds for steps of one length, so these rates keep theirs; give it for the new one."
        )
    if finer and grid.n_ages * parts > MOST_AGE_CLASSES:
        raise InputError(f"step {step:g} makes more than {MOST_AGE_CLASSES} age classes; choose a longer one.")
    step = grid.step / parts if finer else grid.step * parts
    arrays = {name: values for name, values in arguments.items() if name.removeprefix("male_") in _BY_AGE}
    share, years = arguments["female_share"], grid.years
    if finer:
        ages = np.arange(grid.n_ages * parts) // parts
        new = {name: _finer(name, values, grid, parts, by_parity) for name, values in arrays.items()}
        if arrays["survival"][:, -1].all():  # An open class needs no parts.
            ages = ages[: 1 - parts]
            new = {name: _open_ended(name, values, arrays[name], parts) for name, values in new.items()}
    else:
        ages = np.arange(0, grid.n_ages, parts)
        new = {name: _coarser(name, values, parts) for name, values in arrays.items()}
    for name in {"causes", "male_causes"} & set(arguments):
        survival = arrays.get(name.replace("causes", "survival"), arrays["survival"])
        new[name] = arguments[name][:, ages] if finer else _coarser_causes(arguments[name], survival, parts)
    if not isinstance(law, str):
        law = law[:, ages]
    if years is not None and len(years) > 1 and (together := round(step / (years[1] - years[0]))) > 1:
        starts = np.arange(0, len(years), together)
        new = {name: values[starts] if "population" in name else _means(values, starts) for name, values in new.items()}
        share, years, law = _means(share, starts), years[starts], law if isinstance(law, str) else law[starts]
    target = Grid(step, len(ages), years, grid.stages)
    if not isinstance(law, str):
        law = target.public(litter_law("fertility", target, new["fertility"], law))
    result: dict[str, Any] = {name: _as_given(name, values, target) for name, values in new.items()}
    for name in {"causes", "male_causes"} & set(result):
        result[name] = dict(zip(arguments["cause_names"], np.moveaxis(result[name], -1, 0), strict=True))
    result |= {"births": law, "female_share": share[0] if years is None else share, "step": step, "years": years}
    result |= {name: moves[0] if years is None else moves for name, moves in moves_by_birth.items()}
    result |= {"stages": grid.stages, "newborn_stages": arguments.get("newborn_stages")}
    method = "split by smooth curves" if finer else "joined"
    return result, [f"Steps of {grid.step:.4g} years were {method} to make steps of {step:.4g}."] * (parts > 1)


def _as_given(name: str, values: Array, grid: Grid) -> Array:
    if "transitions" in name or "causes" in name:
        return values[0] if grid.years is None else values
    if "population" in name and grid.stages is not None and values.shape[2] == 1:
        return grid.public(values)[..., 0]
    return grid.public(values)


def _means(values: Array, starts: Array) -> Array:
    return np.stack([block.mean(axis=0) for block in np.split(values, starts[1:])])


def _finer(name: str, values: Array, grid: Grid, parts: int, by_parity: bool) -> Array:
    if "transitions" in name:  # A class's moves all fall in its last part.
        moves = np.repeat(np.broadcast_to(np.eye(values.shape[-1]), values.shape), parts, axis=1)
        moves[:, parts - 1 :: parts] = values
        return moves
    edges, new_edges = np.arange(values.shape[1] + 1), np.arange(values.shape[1] * parts + 1) / parts
    by_age = values.swapaxes(0, 1)
    if "survival" in name and grid.step > 1 and grid.has_human_ages:
        return split_survival(by_age, edges * grid.step, new_edges * grid.step, human_groups=True).swapaxes(0, 1)
    if "survival" in name:
        return split_survival(by_age, edges, new_edges).swapaxes(0, 1)
    if "fertility" in name and by_parity:  # Keeps the chance of staying at a parity through the class.
        return 1 - split_survival(1 - by_age, edges, new_edges).swapaxes(0, 1)
    return split_totals(by_age, edges, new_edges).swapaxes(0, 1)


def _open_ended(name: str, finer: Array, values: Array, parts: int) -> Array:
    finer = finer[:, : 1 - parts].copy()
    if "survival" in name:
        finer[:, -1] = values[:, -1] ** (1 / parts)
    elif "transitions" in name:
        stay = np.eye(values.shape[-1])
        finer[:, -1] = stay + (values[:, -1] - stay) / parts
    else:
        finer[:, -1] = values[:, -1] / (parts if "fertility" in name else 1)
    return finer


def _coarser(name: str, values: Array, parts: int) -> Array:
    n_ages = values.shape[1]
    ages = np.arange(-(-n_ages // parts) * parts)
    padded = values[:, np.minimum(ages, n_ages - 1)]  # The last class goes on.
    if "population" in name:
        padded[:, n_ages:] = 0
    pieces = [padded[:, part::parts] for part in range(parts)]
    return reduce(np.matmul if "transitions" in name else np.multiply if "survival" in name else np.add, pieces)


def _coarser_causes(shares: Array, survival: Array, parts: int) -> Array:
    """Weight each class's shares by its deaths."""
    hazard = 1 - survival.mean(axis=2, keepdims=True) + 1e-300
    return _coarser("causes", shares * hazard, parts) / _coarser("causes", hazard, parts)
