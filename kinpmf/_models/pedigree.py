"""A given pedigree, which answers the queries by counting."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kinpmf._models.mixture import ByAge
from kinpmf._models.queries import Queries
from kinpmf._pedigrees.people import People
from kinpmf._questions.answer import Answer
from kinpmf._questions.focal import (
    ANY_AGE,
    Cases,
    Focal,
    FocalOptions,
    conditions_of,
    focal_states,
    numbers_of,
    refuse_unknown,
)
from kinpmf._questions.kin import age_span
from kinpmf._questions.selection import Group, age_classes
from kinpmf._questions.weights import given_people
from kinpmf._rates.schedules.grid import in_steps
from kinpmf._support.errors import InputError, one_of
from kinpmf._support.types import MALE, SEXES, Array

_OLDEST_LIKELY = 115


class Pedigree(Queries):
    """People with their parents, births and deaths. It answers the queries of a `Simulation` by counting.

    Focals are those alive at `now`, by completed age. One whose ancestors are not known as far as a kind of kin needs
    is left out, and results give their number as `left_out`.
    """

    def __init__(self, people: People, two_sexes: bool, step: float = 1.0) -> None:
        from kinpmf._pedigrees.answers import CensusAnswers
        from kinpmf._pedigrees.census import Census

        self._census = Census(people, two_sexes, step)
        self._answers = CensusAnswers(self._census)
        self._scope, self._counter, self._origin = self._census, self._answers, "observed"

    @property
    def now(self) -> float:
        """When kin are counted, in years."""
        return self._census.people.now

    @property
    def sexes(self) -> str:
        """Who is counted: "female", which is women through women, or "both"."""
        return "both" if self._census.two_sexes else "female"

    def _focal(self, age: Any, options: FocalOptions) -> Focal:
        census, grid, labels = self._census, self._census.grid, {}
        sex = refuse_unknown(options, census)
        if options.get("year") is not None or options.get("cohort") is not None:
            raise InputError(
                "A pedigree is counted at one time; leave out year and cohort, and give now= to read_pedigree."
            )
        focal_states(census, options)
        if isinstance(mother_age := options.get("mother_age"), str) and mother_age == "all":
            ages, counts = np.unique(census.mother_ages()[census.is_alive], return_counts=True)
            labels["mother_age"] = ages[(ages >= 0) & (counts >= counts.max() / 20)] * grid.step
        elif mother_age is not None:
            labels["mother_age"] = numbers_of("mother_age", mother_age)
        ages = grid.ages[: census.age[census.is_alive].max() + 1] if age is None else numbers_of("age", age)
        cases = Cases(labels | {"age_focal": ages}, SEXES[sex])
        steps = {
            name: in_steps(name.removesuffix("_focal"), values, grid.step) for name, values in cases.columns().items()
        }
        own = steps["age_focal"]
        cases.refuse((own < 0) | (own >= grid.n_ages), "the pedigree has no one of that age", "Ask for another.")
        mothers = steps.get("mother_age", np.full_like(own, ANY_AGE))
        return Focal(cases, own, np.zeros_like(own), mothers, sex, None, conditions_of(census, options.get("given")))

    def _tables(self, groups: list[Group], age: Any, options: FocalOptions) -> list[tuple[Answer, Focal]]:
        """With no `age`, each kind of kin has all the ages at which it can be counted."""
        if age is not None:
            return super()._tables(groups, age, options)
        focal, tables = self._focal(None, options), []
        for group, answer in zip(groups, self._answers.answers(groups, focal), strict=True):
            ages = focal.cases.labels["age_focal"]
            has_focals = np.asarray(answer.sample_size).reshape(-1, len(ages)).all(axis=0)
            if not has_focals.any():
                self._answers.pmfs([group], focal)  # It refuses, and says why.
            kept = np.tile(has_focals, len(focal.age) // len(ages))
            tables.append(
                (answer.of_cases(kept), replace(focal, cases=focal.cases.with_axis("age_focal", ages[has_focals])))
            )
        return tables

    def _by_age(
        self, group: Group, ages: Any, population: Any, both: bool, options: FocalOptions, only_none: bool
    ) -> ByAge:
        grid = self._census.grid
        first, last = age_classes("ages", age_span("ages", ages), grid)
        (answer,) = self._answers.answers([group], self._focal(grid.ages[first : last + 1], options))
        weights = np.asarray(answer.sample_size)
        if population is not None:
            people = given_people(grid, population, options["focal_sex"], both)[first : last + 1]
            weights = people * (weights > 0) * self._answers.chance(self._focal(grid.ages[first : last + 1], options))
        if not weights.any():
            raise InputError(
                f"The pedigree has no such Focal aged {ages} whose ancestors are known; choose other ages."
            )
        return ByAge(Answer(answer.probabilities, answer.tail), weights[None], True)

    def _years_lived(self, ages: Any, options: FocalOptions) -> Array:
        raise InputError("years_with needs a life table, which a pedigree lacks; ask a Model, or use kinless by age.")

    def __repr__(self) -> str:
        census, people = self._census, self._census.people
        n_rows = int(np.isfinite(people.birth).sum())
        alive = f"{census.is_alive.sum():,} alive at {self.now:.6g}"
        lines = [f"Pedigree({people.place}: {n_rows:,} people, {alive}, sexes={self.sexes!r})"]
        if n_rows < len(people.birth):
            lines.append(
                f"{len(people.birth) - n_rows:,} parents have no row: they link siblings, and are not counted."
            )
        if n_old := (census.is_alive & (census.age * census.grid.step > _OLDEST_LIKELY)).sum():
            lines.append(f"{n_old:,} people over {_OLDEST_LIKELY} have no death, and so count as alive.")
        return "\n  ".join(lines)


def read_pedigree(
    source: Any,
    now: Any = None,
    sexes: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Pedigree:
    """Return a pedigree from SOCSIM's .opop, or from a table or frame of id, sex, mother, father, birth and death.

    `now` is when kin are counted, given as the table gives times; by default its last birth or death. `sexes="female"`
    follows women through women, as is the default where no father is known. `columns` maps any of those six names to
    the table's own heading. Times are dates, or numbers of the `unit` "year", "month", "week" or "day". `day_first`
    settles dates such as 03/04/1950.
    """
    from kinpmf._pedigrees.reading import read_people

    one_of("sexes", sexes, (None, "female", "both"))
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns is {columns!r}; give a mapping such as {{'mother': 'mum_id'}}.")
    people = read_people(source, now, columns or {}, unit, day_first, sheet, encoding)
    return Pedigree(people, sexes == "both" or (sexes is None and bool((people.parents[:, MALE] >= 0).any())))
