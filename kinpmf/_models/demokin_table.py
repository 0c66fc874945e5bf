"""DemoKin's table `kin_summary`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kinpmf._engine.inversion import Engine
from kinpmf._engine.moments import Moments
from kinpmf._models.counter import Counter
from kinpmf._questions.focal import Cases, Focal, UnansweredAges
from kinpmf._questions.selection import ALWAYS, Group
from kinpmf._rates.schedules.grid import Grid
from kinpmf._results.expected import ratio
from kinpmf._support.types import Array

# For a Focal of class x + 1, these half-steps ago are her age x: the last step, or if centred, birthday to birthday.
_HER_LAST_AGE = (ALWAYS, ALWAYS, (2, 4))


def _deaths_of(group: Group) -> Group:
    """Return the deaths, while Focal was one step younger, of those whom a group counts alive."""
    living = [each for each in group if each.filter.living and (each.up or each.down)]
    return tuple(
        each._replace(filter=each.filter._replace(living=False, dead=True, died=_HER_LAST_AGE)) for each in living
    )


def _deaths(counter: Counter, groups: list[Group], focal: Focal, grid: Grid) -> tuple[Array, Array]:
    """Return deaths by [group, case] between Focal's age and the next, and where they are known."""
    dying = {number: own for number, own in enumerate(map(_deaths_of, groups)) if own}
    deaths, known = np.zeros((len(groups), len(focal.age))), focal.age < grid.n_ages - 1
    while dying and known.any():
        ages = focal.age[known]
        later = replace(
            focal,
            cases=Cases({"age_focal": ages}),
            age=ages + 1,
            now=focal.now[known] + (grid.years is not None),
            mother_age=focal.mother_age[known],
        )
        try:
            deaths[np.ix_(np.array(list(dying)), known)] = counter.means(list(dying.values()), later, ())[:, :, 0, 0, 0]
            break
        except UnansweredAges as error:
            known &= np.isin(focal.age, error.answered)
    # A partner's death is not modelled.
    return deaths, known & np.isin(np.arange(len(groups)), list(dying))[:, None]


def _moments(counter: Counter, groups: list[Group], focal: Focal) -> Moments:
    if isinstance(counter, Engine) and not focal.given:
        return counter.moments(groups, focal)
    nones, variances = [], []
    for answer in counter.pmfs(groups, focal):
        pmf, counts = answer.probabilities, np.arange(answer.probabilities.shape[1])
        nones.append(pmf[:, 0])
        variances.append((pmf * (counts - (pmf @ counts)[:, None]) ** 2).sum(axis=1))
    count, ages, squares = np.moveaxis(counter.means(groups, focal, ())[..., 0, 0], 2, 0)
    return Moments(count, ages, squares, np.array(nones), np.array(variances))


def _masked(values: Array, known: Array) -> Any:
    return pd.arrays.FloatingArray(values.ravel(), ~known.ravel() | np.isnan(values.ravel()))


def demokin_table(counter: Counter, groups: dict[str, Group], focal: Focal, grid: Grid) -> pd.DataFrame:
    """Return a row for each kind of kin and case. Focal's ages must rise from her first, so that deaths add up."""
    listed = list(groups.values())
    deaths, known = _deaths(counter, listed, focal, grid)  # First, since its tables reach furthest and so serve all.
    count, ages, squares, none, variances = _moments(counter, listed, focal)
    labels = focal.cases.columns()
    by_life = (len(listed), -1, focal.cases.labels["age_focal"].size)
    so_far, age_sums = (np.cumsum(each.reshape(by_life), axis=2) for each in (deaths, deaths * labels["age_focal"]))
    mean = ages / np.where(count > 0, count, 1)
    variance = squares / np.where(count > 0, count, 1) - mean**2
    spread = np.sqrt(np.where(variance > 2e-14 * mean**2, variance, 0))  # Less than that is rounding.
    columns: dict[str, Any] = {"age_focal": np.tile(labels.pop("age_focal"), len(listed))}
    columns["kin"] = np.repeat(list(groups), len(focal.age))
    columns |= {name: np.tile(values, len(listed)) for name, values in labels.items()}
    columns |= {
        "count_living": count.ravel(),
        "mean_age": _masked(mean * grid.step, count > 0),
        "sd_age": _masked(spread * grid.step, (count > 0) & ~np.isnan(mean)),
        "count_dead": _masked(deaths, known),
        "count_cum_dead": _masked(so_far, known),
        "mean_age_lost": ratio(age_sums, so_far.ravel() * known.ravel()),
        "p_none": none.ravel(),
        "sd": np.sqrt(variances).ravel(),
    }
    return pd.DataFrame(columns)
