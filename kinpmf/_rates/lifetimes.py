"""Follows newborns through the rates: who is alive, and who is still childless."""

import numpy as np

from kinpmf._rates.process import Process
from kinpmf._rates.timeline import Timeline
from kinpmf._support.types import Array


def share_childless(process: Process, sex: int, now: Array, age: Array) -> Array:
    """Return by case the share of living people who have never had a child."""
    timeline = process.timeline(int(now.max()))
    schedule, born = timeline.schedules[sex], now - age
    everyone = timeline.newborns(process.birth_delay)[np.maximum(born, 0)]
    if schedule.infant is not None:
        everyone = everyone * schedule.by_state(schedule.infant[np.maximum(born - 1, 0), 0])
    childless = everyone.copy()
    for at in range(int(age.max())):
        going = age > at
        place = np.maximum(born[going] + at, 0), min(at, process.n_classes - 1)
        moves = schedule.moves(place), schedule.chance_of(0, place)[..., None] * schedule.moves_with(0, place)
        steps = [schedule.projection(place, each) for each in moves]
        best = steps[0].sum(axis=2).max(axis=1)[:, None, None]  # Survival counts only as far as it differs by state.
        for people, step, move in zip((everyone, childless), steps, moves, strict=True):
            people[going] = (people[going, None] @ np.where(best > 0, step / np.maximum(best, 1e-300), move))[:, 0]
    return childless.sum(axis=1) / everyone.sum(axis=1)


def _over_stages(margins: Timeline, sex: int, values: Array) -> Array:
    people = margins.populations()[sex, :, : values.shape[1]] + 1e-300
    return (people * values).sum(axis=2) / people.sum(axis=2)


def survival_by_age(process: Process, sex: int, now: int) -> Array:
    """Return [row, age class]: the chance of living through a step, over all stages."""
    margins = process.timeline(now).margins
    return _over_stages(margins, sex, margins.schedules[sex].projection().sum(axis=3))


def share_reaching_count(process: Process, sex: int, now: int, row: int, age: int) -> float:
    """Return, under centred timing, the chance of living from a birthday in this row to the end of its step."""
    margins = process.timeline(now).margins
    schedule = margins.schedules[sex]
    assert schedule.infant is not None
    return float(_over_stages(margins, sex, schedule.survival if age else schedule.infant)[row, max(age - 1, 0)])
