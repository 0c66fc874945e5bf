"""The chance that Focal has a living partner, and who that partner is."""

from typing import NamedTuple

import numpy as np

from kinpmf._questions.focal import Focal
from kinpmf._rates.lifetimes import share_childless, survival_by_age
from kinpmf._rates.people.fathers import mean_age
from kinpmf._rates.process import Process
from kinpmf._rates.schedules.chances import Chances
from kinpmf._support.types import FEMALE, MALE, Array


class Partners(NamedTuple):
    """By case. All are empty if no partner is asked about."""

    if_parent: Array
    if_childless: Array
    age: Array  # The partner's class
    states: Array  # [case, state]: the chance of the partner's


NO_PARTNERS = Partners(np.empty(0), np.empty(0), np.empty(0, dtype=np.int64), np.empty((0, 1)))


def _partner_ages(process: Process, focal: Focal) -> Array:
    """Return by case how many steps older the partner is: the gap in mean ages at birth when Focal was that age."""
    timeline, grid = process.timeline(int(focal.now.max())).margins, process.grid
    rates = timeline.births().sum(axis=3) / np.maximum(timeline.populations().sum(axis=3), 1e-300)
    means = [mean_age(rates[sex, :, : grid.n_ages], grid) / grid.step for sex in (FEMALE, MALE)]
    own_mean = np.rint(means[focal.sex][focal.now]).astype(int)
    row = np.maximum(focal.now - np.maximum(focal.age - own_mean, 0), 0)
    return np.asarray(means[1 - focal.sex][row] - means[focal.sex][row])


def _share(process: Process, shares: Chances, focal: Focal, older: Array) -> Array:
    """Return a share by case. Past the oldest age given, it falls as the partners die."""
    sex, last_row = focal.sex, int(focal.now.max())
    oldest = np.array(shares.oldest[sex])[shares.period(sex, focal.now)]
    since = np.where(oldest < process.grid.n_ages - 1, np.maximum(focal.age - oldest, 0), 0)
    table = shares.table(sex, last_row + 1, process.grid.n_ages)
    # An earlier period may end at a younger age; its last value then stands.
    share = table[np.maximum(focal.now - since, 0), np.minimum(focal.age - since, process.grid.n_ages - 1)]
    survival = survival_by_age(process, 1 - sex, last_row)
    below, fraction = np.floor(older).astype(int), older % 1
    for ago in range(1, int(since.max()) + 1):
        row = np.maximum(focal.now - ago, 0)
        lower, upper = (survival[row, np.clip(focal.age - ago + below + up, 0, process.n_classes - 1)] for up in (0, 1))
        share = share * np.where(since >= ago, lower ** (1 - fraction) * upper**fraction, 1)
    return np.asarray(share)


def _by_parenthood(process: Process, focal: Focal, total: Array, if_childless: Array) -> tuple[Array, Array]:
    """Return the shares of parents and of the childless that keep the total."""
    childless = share_childless(process, focal.sex, focal.now, focal.age)
    needed = (total - childless * if_childless) / np.maximum(1 - childless, 1e-12)
    if_parent = np.clip(needed, 0, 1)
    conflict = np.abs(needed - if_parent) * np.maximum(1 - childless, 1e-12) > 1e-9
    last_birth = np.flatnonzero(process.schedules[FEMALE].fertility.any(axis=(0, 2)))[-1]
    focal.cases.refuse(
        conflict & (focal.age > last_birth),
        "no share of parents from 0 to 1 gives partnered together with partnered_if_childless",
        "Bring the two shares closer.",
    )
    made_up = np.clip((total - (1 - childless) * if_parent) / np.maximum(childless, 1e-300), 0, 1)
    return if_parent, np.where(conflict, made_up, if_childless)


def partners_of(process: Process, focal: Focal) -> Partners:
    """Return the partners of a query's cases."""
    assert process.partnered is not None
    older = _partner_ages(process, focal)
    if_parent = if_childless = _share(process, process.partnered, focal, older)
    if process.partnered_if_childless is not None:
        asked = _share(process, process.partnered_if_childless, focal, older)
        if_parent, if_childless = _by_parenthood(process, focal, if_parent, asked)
    age = np.clip(focal.age + np.rint(older).astype(np.int64), 0, process.grid.n_ages - 1)
    people = process.timeline(int(focal.now.max())).populations()[1 - focal.sex, focal.now, age] + 1e-300
    return Partners(if_parent, if_childless, age, people / people.sum(axis=1, keepdims=True))
