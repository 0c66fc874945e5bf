"""A given pedigree, which answers the queries by counting."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kinpmf._models.mixture import ByAge
from kinpmf._models.queries import Queries
from kinpmf._pedigrees.people import UNKNOWN, People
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
from kinpmf._support.types import MALE, SEXES, Array, full_sex


class Pedigree(Queries):
    """People with their parents, births and deaths. It answers the queries of a `Simulation` by counting.

    Focals are those alive at `now`, by completed age. One whose ancestors are not known as far as a kind of kin needs
    is left out, and results give their number as `left_out`. A relative of unknown sex or dates counts wherever the
    question does not need that fact; `passed_over` gives the number of the others.
    """

    def __init__(self, people: People, two_sexes: bool, step: float = 1.0) -> None:
        from kinpmf._pedigrees.answers import CensusAnswers
        from kinpmf._pedigrees.census import Census

        self._census = Census(people, two_sexes, step)
        self._answers = CensusAnswers(self._census)
        self._scope, self._counter, self._origin = self._census, self._answers, "observed"
        self._place = None
        if n_old := self._census.lives.too_old.sum():
            self._origin += (
                f", with {n_old:,} taken for dead since they would be over {self._census.lives.longest_life:.0f}"
            )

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
            ages, counts = np.unique(census.mother_ages()[census.is_focal], return_counts=True)
            labels["mother_age"] = ages[(ages >= 0) & (counts >= counts.max() / 20)] * grid.step
        elif mother_age is not None:
            labels["mother_age"] = numbers_of("mother_age", mother_age)
        ages = grid.ages[: census.age[census.is_focal].max() + 1] if age is None else numbers_of("age", age)
        cases = Cases(labels | {"age_focal": ages}, SEXES[sex])
        steps = {
            name: in_steps(name.removesuffix("_focal"), values, grid.step) for name, values in cases.columns().items()
        }
        own = steps["age_focal"]
        cases.refuse((own < 0) | (own >= grid.n_ages), "the pedigree has no one of that age", "Ask for another.")
        mothers = steps.get("mother_age", np.full_like(own, ANY_AGE))
        return Focal(cases, own, np.zeros_like(own), mothers, sex, None, conditions_of(census, options.get("given")))

    def _origin_for(self, groups: Iterable[Group], cases: Cases) -> str:
        return self._origin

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
        people, lives = self._census.people, self._census.lives
        n_undated, n_too_old = np.isnan(people.birth[: people.n_rows]).sum(), lives.too_old.sum()
        alive = f"{lives.is_alive.sum():,} {'alive at' if people.has_deaths else 'born by'} {self.now:.6g}"
        counts = {
            "parents have no row: they link siblings, and are not counted.": len(people.birth) - people.n_rows,
            "people have no time of birth: they link kin, and are not Focals.": n_undated,
            "people have no known sex, and are not Focals.": (people.sex == UNKNOWN).sum(),
            "people died at an unknown time.": np.isnan(people.death).sum(),
            f"people have no death, but would be over {lives.longest_life:.0f}: they count as dead.": n_too_old,
        }
        lines = [f"Pedigree({people.place}: {people.n_rows:,} people, {alive}, sexes={self.sexes!r})"]
        lines += [f"{count:,} {note}" for note, count in counts.items() if count]
        lines += ["It has no deaths, so it answers only for kin ever born."] * (not people.has_deaths)
        return "\n  ".join([*lines, *people.notes])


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
    """Return a pedigree from GEDCOM, SOCSIM's .opop, or a table or frame of id, sex, mother, father, birth and death.

    `now` is when kin are counted, given as the table gives times; by default its last birth or death. `sexes="female"`
    follows women through women, as is the default where no father is known. `columns` maps any of those six names to
    the table's own heading. Times are dates, or numbers of the `unit` "year", "month", "week" or "day". `day_first`
    settles dates such as 03/04/1950.
    """
    from kinpmf._pedigrees.reading import Stated, read_people

    sexes = full_sex(sexes)
    one_of("sexes", sexes, (None, "female", "both"))
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns is {columns!r}; give a mapping such as {{'mother': 'mum_id'}}.")
    people = read_people(source, Stated(now, columns or {}, unit, day_first, sheet, encoding))
    return Pedigree(people, sexes == "both" or (sexes is None and bool((people.parents[:, MALE] >= 0).any())))
