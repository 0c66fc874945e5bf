"""The public, immutable set of rates."""

import html
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from kinpmf._rates import added_deaths, derived
from kinpmf._rates.arguments import arguments_of
from kinpmf._rates.core import RateSet
from kinpmf._rates.people.families import families_of
from kinpmf._rates.people.parity import with_second_births
from kinpmf._rates.people.places import place_of
from kinpmf._rates.schedules import options as checked
from kinpmf._rates.schedules import synthetic
from kinpmf._rates.schedules.causes import read_causes
from kinpmf._rates.schedules.grid import Grid, as_floats
from kinpmf._rates.schedules.regrid import refuse_coarser_parity, regridded
from kinpmf._rates.schedules.schedule import MOST_BIRTHS_PER_STEP, Schedule, litter_law
from kinpmf._rates.schedules.stage_matrices import STATES_A_STAGE, stage_matrices
from kinpmf._rates.schedules.states import States
from kinpmf._rates.summary import summary_of
from kinpmf._support.errors import InputError, listing, number, one_of
from kinpmf._support.types import FEMALE, MALE, Array

FEMALE_SHARE = 1 / 2.04


class Rates(RateSet):
    """Survival and fertility by `[year,] age [, stage]`, checked once and then fixed.

    `survival` is the chance of living through a step of `step` years; the last age class is open-ended unless its
    survival is 0. `fertility` is births of both sexes per person per step. `births` is "poisson", "bernoulli" or
    probabilities `[age, number of births]`. `transitions` are `[year,] age, from, to`, given survival, and
    `newborn_stages` is `[mother's stage, child's stage]`. `after_birth`, shaped as `transitions`, holds the moves of a
    step with a birth; `transitions` then serve the steps without one. `causes` maps each cause of death to its share of
    deaths by `[year,] age`, or is a table of deaths, rates or shares. `country` says whose fitted defaults to use.
    pandas input is read by its labels.
    """

    def __init__(
        self,
        survival: Any,
        fertility: Any,
        *,
        male_survival: Any = None,
        male_fertility: Any = None,
        female_share: Any = FEMALE_SHARE,
        births: Any = "poisson",
        step: float = 1,
        years: Any = None,
        population: Any = None,
        male_population: Any = None,
        stages: Any = None,
        transitions: Any = None,
        male_transitions: Any = None,
        newborn_stages: Any = None,
        causes: Any = None,
        male_causes: Any = None,
        after_birth: Any = None,
        male_after_birth: Any = None,
        country: Any = None,
    ) -> None:
        self._place = place_of(country)
        grid = self._grid = Grid.of(survival, fertility, step, years, stages)
        as_given = survival, fertility, transitions
        by_parity = births is _BY_PARITY
        name, most = ("birth_probability", 1) if by_parity else ("fertility", MOST_BIRTHS_PER_STEP)
        survival = grid.read("survival", survival, high=1)
        fertility = grid.read(name, fertility, high=most, outside=0)
        if not fertility[0].any():
            when = "" if grid.years is None else f" in {grid.years[0]:g}, the first year"
            raise InputError(f"{name} is 0 at every age{when}: with no births there are no kin. Give some births.")
        if male_population is not None and population is None:
            raise InputError("male_population is given without population; give the women's population too.")
        law = "parity" if by_parity else checked.read_births(grid, births, fertility)
        moves = checked.read_transitions("transitions", grid, transitions)
        women = checked.read_population("population", grid, population)
        birth_moves = checked.read_transitions("after_birth", grid, after_birth)
        self._female = checked.with_birth_moves(Schedule(survival, fertility, law, moves, women), birth_moves)

        male = {"survival": male_survival, "fertility": male_fertility, "transitions": male_transitions}
        male |= {"causes": male_causes, "after_birth": male_after_birth}
        self._male_given = frozenset(key for key, value in male.items() if value is not None)
        if male_survival is not None:
            survival = grid.read("male_survival", male_survival, high=1)
        if male_fertility is not None:
            fertility = grid.read("male_fertility", male_fertility, high=most, outside=0)
            law = law if isinstance(law, str) else litter_law("male_fertility", grid, fertility, law)
        if male_transitions is not None:
            moves = checked.read_transitions("male_transitions", grid, male_transitions)
        men = checked.read_population("male_population", grid, male_population)
        if male_after_birth is not None:
            birth_moves = checked.read_transitions("male_after_birth", grid, male_after_birth)
        self._male = checked.with_birth_moves(Schedule(survival, fertility, law, moves, men), birth_moves)

        lives = self._female.survival, self._male.survival
        self._causes, shares, notes = read_causes((causes, male_causes), grid, lives)
        self._female, self._male = self._female._replace(causes=shares[0]), self._male._replace(causes=shares[1])

        self._female_share = checked.read_female_share(grid, female_share)
        self._newborn = checked.read_newborn_stages(grid, newborn_stages)
        checked.refuse_values_by_stage(grid, *as_given)
        by_parity = by_parity or checked.are_parities([self._female, self._male], self._newborn)
        self._states = States(n_stages=grid.shape[2])
        if by_parity:
            self._states = States(n_parities=grid.shape[2], has_parity=True, stages_are_parities=True)
            self._female, self._male = map(checked.as_parities, (self._female, self._male))
        self._births = "parity" if by_parity else births if isinstance(births, str) else "given"
        self._sources: tuple[str, ...] = ()
        self._assumptions = tuple(notes)
        self._population_known = np.ones((2, grid.shape[0]), dtype=bool)  # [sex, year]; the rest is projected.
        self._is_synthetic = False
        self._first_stable = self._stable(0)  # Refuses rates at which no one reproduces.

    @classmethod
    def by_parity(cls, survival: Any, birth_probability: Any, **options: Any) -> Self:
        """Return rates whose stages are parities 0, 1, 2..., the last open-ended: each birth is a move up.

        `birth_probability` is the chance of a next birth in a step, by `[year,] age, parity`.
        """
        for option in (
            "births",
            "transitions",
            "male_transitions",
            "newborn_stages",
            "after_birth",
            "male_after_birth",
        ):
            if option in options:
                raise InputError(f"A parity model takes no {option}=: its births set them. Leave it out.")
        if isinstance(birth_probability, pd.Series | pd.DataFrame):
            parities = Grid.of(birth_probability, None, options.get("step", 1), None, None).stages or ()
            options.setdefault("stages", sorted(parities, key=lambda parity: _parity_number(str(parity))))
        elif (chances := as_floats("birth_probability", birth_probability)).ndim > 1:
            options.setdefault("stages", range(chances.shape[-1]))
        if not len(options.get("stages", ())):
            raise InputError("birth_probability has no axis for parity; give it by [year,] age, parity.")
        return cls(survival, birth_probability, births=_BY_PARITY, **options)

    @classmethod
    def synthetic(
        cls,
        life_expectancy: Any,
        tfr: Any,
        mean_age_at_birth: Any = 30,
        *,
        male_life_expectancy: Any = None,
        **options: Any,
    ) -> Self:
        """Return smooth human rates for ages 0 to 100+: Siler mortality and a beta curve of fertility.

        Each figure is a number, or one number for each of `years=`.
        """
        step = number("step", options.get("step", 1), 1 / 52, 10)
        figures = {"life_expectancy": life_expectancy, "tfr": tfr, "mean_age_at_birth": mean_age_at_birth}
        if male_life_expectancy is not None:
            figures["male_life_expectancy"] = male_life_expectancy
        rates = cls(**synthetic.schedules(figures, step, options.get("years")), **options)
        rates._is_synthetic = True
        return rates._noted([synthetic.describe(figures)], rates.assumptions)

    @classmethod
    def from_matrices(
        cls, U: Any, F: Any, stages: Any = None, step: float = 1, births: str = "poisson", *, female_share: float = 1
    ) -> Self:
        """Return the rates of a stage matrix model, from arrays, labelled frames or files. Columns are "from".

        `U` holds the chances of surviving a step and entering each stage. `F` holds the daughters of a step, by the
        stage in which they are first counted. `stages` are by default the labels, or else 1, 2, 3... `births` is
        "poisson" or "bernoulli". With a `female_share` below 1, sons are born beside those daughters.
        """
        one_of("births", births, ("poisson", "bernoulli"))
        matrices = stage_matrices(U, F, stages)
        rates = cls(**matrices.arguments(number("female_share", female_share, 1e-6, 1)), step=step, births=births)
        rates._grid, rates._matrices = replace(rates._grid, stages=matrices.stages), matrices
        rates._states = States(len(matrices.stages), n_types=STATES_A_STAGE)
        return rates._assuming(
            "A newborn is a daughter as F counts her, at her first census. If that comes just before the season of "
            "births, she has already lived through nearly a step, and those who died sooner are no one's kin."
        )

    def regrid(self, step: float) -> "Rates":
        """Return these rates on a finer or coarser step, with the survival and births of each wider class kept."""
        self._refuse_matrices("regrid")
        step = number("step", step, 1e-3, 100)
        if self._female.is_fitted:
            refuse_coarser_parity(self._grid, step)
            return derived.with_pattern_of(self, derived.without_parity(self).regrid(step))
        arguments, note = regridded(arguments_of(self), self._grid, step)
        if self._female.by_parity:
            arguments["births"] = _BY_PARITY
        rates = Rates(**arguments)
        rates._is_synthetic, rates._place, rates._census = self._is_synthetic, self._place, self._census
        rates._usual_tfr, rates._families = self._usual_tfr, self._families
        if self.years is not None and rates.years is not None:
            rates._population_known = self._population_known[:, np.searchsorted(self.years, rates.years)]
        rates = rates._noted(self._sources, (*self._assumptions, *note))
        rates._male_given = self._male_given
        rates = rates._with_second_births([each.leaving is not None for each in (self._female, self._male)])
        if not self._male.is_fitted:
            rates._male = rates._male._replace(is_balanced=self._male.is_balanced)
            return rates
        births = derived.finer_births(self._male.fertility, self._grid, rates._grid)
        return derived.with_mens_births(rates, births, self._male.is_balanced)

    def with_parity(self, childless: Any = None, male_childless: Any = None) -> "Rates":
        """Return a parity model for both sexes, with the same births at every age and year, and in every stage.

        The pattern by parity is a default fitted for the `country`, or for the world, unless the rates have their own.
        `childless` and `male_childless` set the shares with no child at the end of childbearing: a number, or a
        mapping from years of birth to shares, between which they are interpolated.
        """
        self._refuse_matrices("with_parity")
        is_fitted = self.stages is None or (self._female.by_parity and not (childless is male_childless is None))
        rates = self.regrid(self.step / math.ceil(self.step)) if is_fitted and self.step > 1 else self
        return derived.with_parity(rates, childless, male_childless)

    def with_male_fertility(self, age_gap: Any = None) -> "Rates":
        """Return these rates with men's fertility made from women's, so that both sexes have the same births.

        `age_gap` is men's mean age at birth less women's: a number, or one for each year. By default it is
        the `country`'s own or its region's, and with no country 1.2 + 1.6 times total fertility.
        """
        self._refuse_matrices("with_male_fertility")
        return derived.with_male_fertility(self, age_gap)

    def with_families(
        self,
        share: float | None = None,
        birth_odds: float | None = None,
        child_hazard: float | None = None,
        inheritance: float | None = None,
    ) -> "Rates":
        """Return these rates with child deaths that cluster in families, and fertility that is handed down.

        A `share` of people have `birth_odds` times the odds of a birth, and their children `child_hazard` times the
        death rate until 15. A child keeps her mother's type with the chance `inheritance`, and else draws one afresh.
        Each has a fitted default. The life table, the births and women's family sizes stay as they are. Rates that
        have no parity get that of `with_parity`.
        """
        self._refuse_matrices("with_families")
        families = families_of(share, birth_odds, child_hazard, inheritance)
        if obstacle := derived.against_families(self):
            raise InputError(f"These rates cannot take family types, since {obstacle}; leave out with_families.")
        return derived.with_families(self.with_parity(), families)

    def with_cause(self, name: str, hazard: Any, male_hazard: Any = None) -> "Rates":
        """Return these rates with further deaths, which have this cause.

        `hazard` is deaths per person-year: a number, values by `[year,] age`, or a table or file of age, any year and
        sex, and rate. Where the rates have a population, the table may hold deaths instead. Men have the same hazard,
        unless they have `male_hazard` or rows of their own.
        """
        self._refuse_matrices("with_cause")
        return added_deaths.with_cause(self, name, hazard, male_hazard)

    def without_cause(self, name: str) -> "Rates":
        """Return these rates without the deaths from one of their causes. The other causes keep their hazards."""
        return added_deaths.without_cause(self, name)

    def _with_second_births(self, sexes: Sequence[bool] = (True, True)) -> Self:
        """Return a parity model whose chances, given as those of leaving each parity, give a table's births."""
        schedules = [self._female, self._male]
        for sex in np.flatnonzero(sexes):
            chances = with_second_births(schedules[sex].fertility, along_cohorts=False)
            chances.flags.writeable = False
            schedules[sex] = schedules[sex]._replace(fertility=chances, leaving=schedules[sex].fertility)
        return self._with(*schedules)

    def summary(self) -> pd.DataFrame:
        """Return life_expectancy, tfr, mean_age_at_birth and growth_rate (per year), by year and sex.

        Rates from matrices have net_reproduction, a newborn's daughters in all, in place of the two on fertility.
        """
        return summary_of(self)

    def _shown(self, sex: int) -> Schedule:
        """Return a schedule in the stages that the user sees. Fitted parities are worked out once, when first shown."""
        own, kept = (self._female, self._male)[sex], vars(self).get(f"_shown_{sex}")
        if kept is None or kept[0] is not own:  # A copy with other schedules inherits the original's.
            kept = vars(self)[f"_shown_{sex}"] = own, derived.written_out(self, sex)
        return kept[1]

    @property
    def survival(self) -> Array:
        """Women's chance of surviving a step, by `[year,] age [, stage]`."""
        survival = self._matrices.moves.sum(axis=0) if self._matrices else self._female.survival
        return self._grid.public(np.broadcast_to(survival, self._grid.shape))

    @property
    def fertility(self) -> Array:
        """Births of both sexes per woman per step, by `[year,] age [, stage]`."""
        return self._grid.public(self._shown(FEMALE).fertility[..., :: STATES_A_STAGE if self._matrices else 1])

    @property
    def male_survival(self) -> Array | None:
        """Men's survival, if it was given."""
        survival = np.broadcast_to(self._male.survival, self._grid.shape)
        return self._grid.public(survival) if "survival" in self._male_given else None

    @property
    def male_fertility(self) -> Array | None:
        """Men's fertility, if it was given."""
        return self._grid.public(self._shown(MALE).fertility) if "fertility" in self._male_given else None

    @property
    def female_share(self) -> float | Array:
        """The share of girls among births; by year for changing rates."""
        return float(self._female_share[0]) if self.years is None else self._female_share.copy()

    @property
    def ages(self) -> Array:
        """The age in years at which each class begins."""
        return self._grid.ages

    @property
    def years(self) -> Array | None:
        """The calendar years of changing rates."""
        return self._grid.years

    @property
    def stages(self) -> Sequence[Any] | None:
        """The names of the stages."""
        return self._grid.stages

    @property
    def causes(self) -> tuple[str, ...]:
        """The names of the causes of death, if any are given. The last, "other", is the rest."""
        return self._causes

    @property
    def country(self) -> str | None:
        """The country or region whose fitted defaults these rates use."""
        return self._place.name if self._place else None

    @property
    def step(self) -> float:
        """The length of a step in years."""
        return self._grid.step

    @property
    def sources(self) -> tuple[str, ...]:
        """Where the rates came from."""
        return self._sources

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What was assumed to get from the sources to these rates."""
        return tuple(map(str, self._assumptions))

    def _headline(self) -> str:
        words = ["synthetic"] * self._is_synthetic + ["both sexes" if self._male_given else "women"]
        words.append(f"ages 0 to {self.ages[-1]:g} by {self.step:.4g}")
        words.append("constant" if self.years is None else f"years {self.years[0]:g} to {self.years[-1]:g}")
        words.append("births by parity" if self._births == "parity" else f"{self._births} births")
        return ", ".join(words + ([f"stages {listing(self.stages)}"] if self.stages else []))

    def __repr__(self) -> str:
        notes = [f"source: {each}" for each in self.sources] + [f"assumed: {each}" for each in self.assumptions]
        return "\n  ".join([f"Rates({self._headline()})", *notes])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


_BY_PARITY = object()  # Stands in for `births` when `by_parity` calls the constructor.


def _parity_number(label: str) -> float:
    try:
        return float(label.rstrip("+"))
    except ValueError:
        raise InputError(f"birth_probability has the parity {label!r}; label parities 0, 1, 2...") from None
