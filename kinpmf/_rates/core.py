"""What a set of rates holds. Timelines and derived rates are built on this, and the public `Rates` on them."""

import copy
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, Self

import numpy as np

from kinpmf._rates.people.families import Families
from kinpmf._rates.people.places import Place
from kinpmf._rates.schedules.grid import Grid
from kinpmf._rates.schedules.population import reachable, spectral_radius, stable_state, survivors
from kinpmf._rates.schedules.schedule import Schedule
from kinpmf._rates.schedules.stage_matrices import StageMatrices
from kinpmf._rates.schedules.states import States
from kinpmf._support.errors import InputError
from kinpmf._support.types import Array


class Census(NamedTuple):
    """Numbers of people that are fetched only when a query needs them. They have no bearing on anyone's kin."""

    fetch: Callable[[], Array]  # Gives [sex, calendar year, single age]
    first_year: int
    own_year: int | None  # That of constant rates

    def people(self, grid: Grid, year: float | None) -> Array | None:
        """Return [sex, age class] in a year, or None if that is too late."""
        people = self.fetch()
        row = math.floor((self.own_year if year is None else year) + 1e-6) - self.first_year  # type: ignore[operator]
        if row >= people.shape[1]:
            return None
        younger, edges = np.pad(people[:, row].cumsum(axis=1), [(0, 0), (1, 0)]), np.append(grid.ages, np.inf)
        edges = np.where(edges > people.shape[2] - 1, people.shape[2], edges)  # The open class is not split.
        return np.diff([np.interp(edges, np.arange(len(each)), each) for each in younger])


class RateSet:
    _grid: Grid  # Its stages are those that the user sees.
    _states: States
    _female: Schedule
    _male: Schedule
    _male_given: frozenset[str]  # The men's rates that are their own, and not borrowed
    _female_share: Array  # [year]
    _newborn: Array  # [parent's stage, child's stage]
    _births: str  # The birth law, in a word
    _population_known: Array  # [sex, year]; the rest is projected.
    _first_stable: tuple[float, Array]
    _sources: tuple[str, ...]
    _assumptions: tuple[str, ...]
    _causes: tuple[str, ...]
    _families: Families | None = None
    _place: Place | None = None
    _census: Census | None = None
    _matrices: StageMatrices | None = None  # Those that the rates were made from
    _usual_tfr: float | None = None  # What sets the number of parities, if not the highest total fertility

    def _schedules(self) -> dict[str, Schedule]:
        return {"female": self._female, "male": self._male} if self._male_given else {"female": self._female}

    def _refuse_matrices(self, option: str) -> None:
        if self._matrices:
            raise InputError(
                f"{option} is for rates by age, and these come from stage matrices. Leave it out, or change U and F."
            )

    def _life_course(self, schedule: Schedule, year: int) -> tuple[Array, Array, float]:
        """Return survivors and births per survivor by age class, and life expectancy with deaths at mid-step."""
        schedule = schedule.in_year(year)
        projection = schedule.projection()[0]
        alive = (self._stable(year)[1] if projection.shape[1] > 1 else np.ones(1)) @ survivors(projection)
        total = alive.sum(axis=1)
        is_reached = reachable(projection[-1], alive[-1] > 0)
        stays = projection[-1] * is_reached[:, None]
        steps_lived = math.inf
        if spectral_radius(stays) < 1 - 1e-12:
            steps_lived = total[:-1].sum() + np.linalg.solve(np.eye(len(stays)) - stays.T, alive[-1]).sum()
        births = (alive * schedule.fertility[0]).sum(axis=1) / np.where(total > 0, total, 1)
        return total, births, (steps_lived - 0.5) * self._grid.step

    def _stable(self, year: int) -> tuple[float, Array]:
        return stable_state(self._female.in_year(year), self._female_share[year], self._newborn)

    def _noted(self, sources: Iterable[str] = (), assumptions: Iterable[str] = ()) -> Self:
        self._sources, self._assumptions = tuple(sources), tuple(dict.fromkeys(assumptions))
        return self

    def _with(self, women: Schedule, men: Schedule) -> Self:
        """Return a copy with other schedules on the same grid."""
        rates = copy.copy(self)
        rates._female, rates._male = women, men
        rates._first_stable = rates._stable(0)
        return rates

    def _assuming(self, *notes: str) -> Self:
        return self._noted(self._sources, (*self._assumptions, *notes))
