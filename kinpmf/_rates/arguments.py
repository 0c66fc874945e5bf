"""Takes rates apart into the arguments of `Rates`, so that they can be built again on another step."""

from typing import Any

import numpy as np

from kinpmf._rates import derived
from kinpmf._rates.core import RateSet
from kinpmf._support.types import MALE


def arguments_of(rates: RateSet) -> dict[str, Any]:
    """Return what the rates were built from, with every axis of [year, age, stage] written out."""
    arguments: dict[str, Any] = {"births": rates._female.births, "female_share": rates._female_share}
    men = derived.written_out(rates, MALE)
    for name in ("survival", "fertility", "transitions", "after_birth", "population", "causes"):
        arguments[name] = getattr(rates._female, name)
        is_own = name == "survival" and not np.array_equal(rates._male.survival, rates._female.survival)
        if is_own or name in rates._male_given or name in ("population", "causes"):
            arguments[f"male_{name}"] = getattr(men, name)
    for name, schedule in (("fertility", rates._female), ("male_fertility", men)):
        if name in arguments and schedule.leaving is not None:
            arguments[name] = schedule.leaving
    arguments["cause_names"] = rates._causes or None
    if rates._births in ("bernoulli", "parity"):
        arguments["births"] = rates._births
    arguments["newborn_stages"] = rates._newborn if rates._grid.stages else None
    return {name: value for name, value in arguments.items() if value is not None}
