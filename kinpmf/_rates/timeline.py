"""The rates with a row for every step of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinpmf._rates import centring
from kinpmf._rates.core import RateSet
from kinpmf._rates.people.parity import by_cohort, fitted_chances, with_parities
from kinpmf._rates.schedules.grid import Grid
from kinpmf._rates.schedules.population import populations, stable_state
from kinpmf._rates.schedules.schedule import Schedule
from kinpmf._support.errors import InputError
from kinpmf._support.types import FEMALE, Array

_MOST_MISS = 1e-3  # Of a share childless
_MOST_BIRTHS_A_YEAR = 0.65  # Of those who are ever parents, at any age


@dataclass(frozen=True)
class Timeline:
    """Schedules with one row a step. Row 0 holds for all time before row 1, and is the only row of constant rates."""

    schedules: list[Schedule]
    female_share: Array
    newborn: Array
    population_given: Array  # [sex, row]
    stable: tuple[float, Array]  # Of row 0
    before_birthday: Array  # [row, age class]: the share of a step's mothers who are still of that age at the birth
    parities: list[Array] | None  # [sex][row, age, parity]: their mix, where every schedule is fitted to births by age

    def _projected(self, given: Array) -> Array:
        if self.parities is None:
            return populations(self.schedules, self.female_share, self.newborn, given, self.stable)
        by_age = [schedule.by_age_alone() for schedule in self.schedules]
        return populations(by_age, self.female_share, np.ones((1, 1)), given, self.stable) * np.array(self.parities)

    @cached_property
    def _people(self) -> Array:
        return self._projected(self.population_given)

    def populations(self) -> Array:
        """Return people by [sex, row, age, stage]."""
        return self._people

    def closed_populations(self) -> Array:
        """Return the same by projection alone, whatever population is given."""
        return self._projected(self.population_given & False)

    def births(self) -> Array:
        """Return the births of each step, by the parent's [sex, row, age, stage]."""
        return self._people * np.array([schedule.births_per_person() for schedule in self.schedules])


def years_of_rows(grid: Grid, now: int) -> Array:
    """Return for rows 0 to `now` their place on the year axis of the rates."""
    return np.clip((np.arange(now + 1) - 1) // grid.steps_per_year, 0, grid.shape[0] - 1)


def _wanted_childless(schedule: Schedule, births: Array, grid: Grid, is_centred: bool) -> tuple[Array, Array, Array]:
    """Return each cohort's share childless (or -1), its year of birth, and whether it must reach that share."""
    cohorts = by_cohort(births)
    born = np.arange(len(cohorts)) - births.shape[1]
    years = (0 if grid.years is None else grid.years[0]) + (born - 1 - is_centred) * grid.step
    wanted = np.interp(years, *np.transpose(schedule.childless or []))
    # Before the first year all cohorts are alike, so those that were well into childbearing cannot differ much.
    earlier = (cohorts * (born[:, None] + np.arange(births.shape[1]) <= 0)).sum(axis=1) / cohorts.sum(axis=1)
    earlier[0] = 0
    return np.where(earlier < 0.5, wanted, -1.0), years, earlier < 0.01


def _fitted(schedule: Schedule, grid: Grid, is_centred: bool) -> tuple[Schedule, Array | None]:
    """Return a parity model with the chances that give its births by age, and its mix of parities."""
    if schedule.by_age is None or schedule.pattern is None:
        return schedule, None
    births, pattern = schedule.by_age[..., 0], with_parities(schedule.pattern, schedule.survival.shape[2])
    if schedule.childless is None:
        chances, mix, _ = fitted_chances(births, pattern)
        return schedule._replace(fertility=chances), mix
    wanted, years, is_binding = _wanted_childless(schedule, births, grid, is_centred)
    chances, mix, reached = fitted_chances(births, pattern, wanted)
    cohorts = by_cohort(births)
    # Parents who had a birth every year would fit the arithmetic, but are no people.
    most = 1 - cohorts.max(axis=1) / (_MOST_BIRTHS_A_YEAR * grid.step)
    if grid.has_human_ages:
        reached = np.minimum(reached, np.maximum(most, 0.1))
    if (missed := is_binding & (np.abs(reached - wanted) > _MOST_MISS)).any():
        cohort = int(missed.argmax())
        which = "" if grid.years is None or not cohort else f" in the cohort of {years[cohort]:.0f}"
        too_many = reached[cohort] < wanted[cohort]
        cause = "the rest cannot have so many births" if too_many else "there are too few births for the rest"
        raise InputError(
            f"{wanted[cohort]:.0%} childless is impossible{which}: with {cohorts[cohort].sum():.2f} births a person, "
            f"{cause}. Give childless or male_childless {'below' if too_many else 'above'} {reached[cohort]:.2f}, "
            "or other fertility."
        )
    return schedule._replace(fertility=chances), mix


def _shared_out(schedule: Schedule, last: int) -> Schedule:
    """Spread a given open class over its written-out ages, as survival alone would."""
    n_classes = schedule.survival.shape[1]
    if schedule.population is None or n_classes == last + 1:
        return schedule
    stays = schedule.survival[:, last:].max(axis=2, keepdims=True)
    weights = stays ** np.arange(n_classes - last)[:, None]
    population = schedule.population.copy()
    population[:, last:] *= weights / weights.sum(axis=1, keepdims=True)
    return schedule._replace(population=population)


def timeline_of(rates: RateSet, schedules: list[Schedule], now: int, n_classes: int, is_centred: bool) -> Timeline:
    """Return rows 0 to at least `now`, with the open age class written out to `n_classes`."""
    grid = rates._grid
    if any(schedule.childless for schedule in schedules):  # A share childless depends on a cohort's later years too.
        now = max(now, grid.last_row)
    rows, years = np.arange(now + 1), years_of_rows(grid, now)
    ages = np.minimum(np.arange(n_classes), grid.n_ages - 1)
    schedules = [_shared_out(schedule.take(years, ages), grid.n_ages - 1) for schedule in schedules]
    before_birthday = np.ones((now + 1, n_classes))
    if is_centred:
        steps = [centring.centred(schedule) for schedule in schedules]
        schedules, before_birthday = [schedule for schedule, _ in steps], steps[FEMALE][1]
    fits = [_fitted(schedule, grid, is_centred) for schedule in schedules]
    schedules, parities = [schedule for schedule, _ in fits], [mix for _, mix in fits if mix is not None]
    is_fitted = len(parities) == len(schedules)

    n_stages = schedules[FEMALE].survival.shape[2]
    newborn, share, stable = rates._newborn[:n_stages, :n_stages], rates._female_share[years], rates._first_stable
    if is_centred or n_stages < grid.shape[2]:
        women = schedules[FEMALE].by_age_alone()
        stable = stable_state(women, share[0], newborn if women is schedules[FEMALE] else np.ones((1, 1)))
    starts_a_year = (rows >= 1) & (rows <= grid.last_row) & ((rows - 1) % grid.steps_per_year == 0)
    given = (
        rates._population_known[: len(schedules), years] & starts_a_year & (schedules[FEMALE].population is not None)
    )
    return Timeline(schedules, share, newborn, given, stable, before_birthday, parities if is_fitted else None)
