"""The rates as one model uses them: its sexes, its timing, and a row for every step of time."""

import copy
import math
from functools import cached_property

import numpy as np

from kinpmf._rates.derived import births_by_age, distinct_parities
from kinpmf._rates.people.couples import Couples
from kinpmf._rates.people.families import TYPED_PARITIES, Typing
from kinpmf._rates.people.fathers import mothers_over_fathers
from kinpmf._rates.rates import Rates
from kinpmf._rates.schedules.chances import Chances
from kinpmf._rates.schedules.grid import MOST_AGE_CLASSES
from kinpmf._rates.schedules.population import among_breeders, spectral_radius
from kinpmf._rates.timeline import Layout, Timeline, timeline_of, years_of_rows
from kinpmf._support.errors import InputError, one_of, yes_or_no
from kinpmf._support.notes import Topic, about
from kinpmf._support.types import FEMALE, MALE, SEXES, Array, full_sex

_MOST_TABLE_CELLS = 10_000_000
_NEGLIGIBLE_PARENTS, _LEAST_SURVIVAL = 1e-17, 1e-12


class Process:
    """What the engine and the simulators both start from."""

    def __init__(
        self, rates: Rates, sexes: str | None, timing: str, hold_last_rates: bool, couples: Couples | None = None
    ) -> None:
        if not isinstance(rates, Rates):
            raise InputError(f"A model needs Rates, not {type(rates).__name__}; use Rates(...) or read_rates(...).")
        sexes = full_sex(sexes)
        one_of("sexes", sexes, (None, "female", "both"))
        one_of("timing", timing, ("caswell", "leslie", "centred"))
        if timing == "centred":
            rates._refuse_matrices("timing='centred'")
        self.rates, self.grid, self.timing, self.couples = rates, rates._grid, timing, couples or Couples()
        self.hold_last_rates = yes_or_no("hold_last_rates", hold_last_rates)
        self.two_sexes = sexes == "both" or (sexes is None and bool(rates._male_given))
        self.schedules = [rates._female, rates._male][: 1 + self.two_sexes]
        # Steps from the start of an ancestor's birth step to the moment when her child is 0.
        self.birth_delay, self.is_centred = int(timing != "caswell"), timing == "centred"
        self.last_row, self.causes = self.grid.last_row, rates.causes
        self.states, self._typing = rates._states, None
        if rates._families:
            typed_parities = min(TYPED_PARITIES, self.states.n_parities - 1)
            self.states, self._typing = (
                self.states._replace(n_types=2),
                Typing(rates._families, typed_parities, self.birth_delay),
            )
        self.fathers_share_follows = False  # Whether fathers have more children by other partners, where men have more
        self.n_classes = self.grid.n_ages + self._extra_classes()
        self.partnered: Chances | None = None
        self.partnered_if_childless: Chances | None = None
        self._timeline: tuple[int, Timeline] | None = None

    @property
    def has_half_siblings(self) -> bool:
        return self.couples.half_sibling_share > 0

    @property
    def has_partners(self) -> bool:
        return self.partnered is not None

    def assumptions(self) -> tuple[str, ...]:
        """Return what the model assumes beyond its rates."""
        rates, notes = self.rates, []
        if self.two_sexes:
            needed = ["survival", "fertility"] + ["transitions"] * (rates._female.transitions is not None)
            needed += ["after_birth"] * (rates._female.after_birth is not None)
            needed += ["causes"] * (bool(self.causes) and np.array_equal(*(each.causes for each in self.schedules)))  # type: ignore[arg-type]
            notes += [f"Men have the {name} of women." for name in needed if name not in rates._male_given]
        if rates._matrices and not self.birth_delay:
            notes.append("A newborn's mother is alive; with timing='leslie' she may have died in that step, as U says.")
        if self.grid.step > 1 and not (self.is_centred or rates._matrices):
            notes.append(
                f"On steps of {self.grid.step:g} years, timing={self.timing!r} biases P(none) for people of each "
                "completed age: by up to about 0.05 for each year in a step. timing='centred' has far less bias."
            )
        method = ["Timing is centred: rates are period rates, and ages are completed years."] * self.is_centred
        notes += [about(Topic.METHOD, note) for note in method] + self._about_couples()
        given = rates._female.population is not None
        if rates.years is None:
            return (*notes, *["Parents' ages come from the stable population, not from the given one."] * given)
        notes.append(
            about(Topic.EARLY_YEARS, f"Before {rates.years[0]:g} that year's rates and stable population hold.")
        )
        people = "the given population" if given else "a closed projection"
        notes.append(about(Topic.METHOD, f"Parents' ages come from {people}."))
        if given and self.two_sexes and rates._male.population is None:
            notes.append(about(Topic.MEN, "The male population follows the female one, by projected sex ratios."))
        return (*notes, *[f"After {rates.years[-1]:g} that year's rates hold."] * self.hold_last_rates)

    def _about_couples(self) -> list[str]:
        share, clustering, correlation = self.couples
        notes = []
        if share:
            clustered = f", with a clustering of {clustering:.2g} in families" * bool(clustering)
            note = f"A parent's other children are half-siblings with chance {share:g}{clustered}."
            if self.fathers_share_follows:
                note += " Where men have more children each than women, fathers have the further ones with others."
            notes.append(about(Topic.HALF_SIBLINGS, note))
        if correlation:
            notes.append(about(Topic.METHOD, f"Mothers' and fathers' ages have a correlation of {correlation:g}."))
        if self.partnered is not None:
            ages = (
                "Partners are of the other sex, at the parents' mean age gap. Past the oldest age given, no unions "
                "form or break, and partners die by their life table."
            )
            other_kin = (
                "Having a partner is unrelated to having other kin."
                if self.partnered_if_childless is None
                else "Parents are partnered so as to keep the total; where they cannot be, at the ages of "
                "childbearing, the childless make up the rest."
            )
            notes += [about(Topic.PARTNERS, ages), about(Topic.PARTNERS, other_kin)]
        return notes

    @cached_property
    def merged(self) -> "Process":
        """This process with its highest parities as one, where they differ in nothing."""
        needed = max(
            distinct_parities(self.rates, self.schedules), self._typing.typed_parities + 1 if self._typing else 1
        )
        if needed == self.states.n_parities:
            return self
        merged = copy.copy(self)
        merged.states, merged._timeline = self.states._replace(n_parities=needed), None
        return merged

    def most_children(self) -> float:
        """Return the mean number of a newborn's children whom the model follows, in the first or the last year."""
        rates, share = self.rates, 1 if self.two_sexes else self.rates._female_share.max()
        lives = (rates._life_course(rates._female, year) for year in {0, self.grid.shape[0] - 1})
        return float(max(alive @ births * share for alive, births, _ in lives))

    def oldest_focal(self, sex: int) -> int:
        """Return Focal's highest age in steps. In an open last class it is the last that anyone is likely to reach."""
        stays = spectral_radius(self.schedules[sex].projection((-1, -1)))
        steps = math.log(_LEAST_SURVIVAL) / math.log(stays) if 0 < stays < 1 else MOST_AGE_CLASSES * (stays > 0)
        return min(self.grid.n_ages + math.floor(steps), MOST_AGE_CLASSES) - 1

    def _extra_classes(self) -> int:
        """Return how far to write out an open last class that has births, so that each parent has an exact age."""
        extra = 0
        for sex, schedule in zip(SEXES, self.schedules, strict=False):
            if schedule.fertility[:, -1].any() and schedule.survival[:, -1].any():
                moves, births = schedule.projection((0, -1)), schedule.fertility[:, -1].sum(axis=0)
                if self.grid.years is None:
                    moves = among_breeders(moves, np.ones(len(moves)), births)
                stays = spectral_radius(moves) * math.exp(-self.rates._first_stable[0])
                steps = math.log(_NEGLIGIBLE_PARENTS) / math.log(max(stays, 1e-3)) if stays < 1 else math.inf
                if self.grid.n_ages + steps > MOST_AGE_CLASSES:
                    raise InputError(
                        f"The open last age class has {sex} births and hardly anyone leaves it, so parents could be "
                        f"over {MOST_AGE_CLASSES} steps old. Use a longer step, or close it with survival 0."
                    )
                extra = max(extra, math.ceil(steps) + max(self.grid.shape[2], self.states.n_parities) + self.last_row)
        return extra

    def timeline(self, now: int) -> Timeline:
        """Return the rates for rows 0 to at least `now`."""
        n_stages, n_states = self.schedules[FEMALE].n_states, self.states.size
        if (now + 1) * self.n_classes * max(min(n_stages, n_states) ** 2, 2 * n_states) > _MOST_TABLE_CELLS:
            raise InputError(
                f"{now + 1} steps of time, {self.n_classes} age classes and {n_states} states are past the limit of "
                f"{_MOST_TABLE_CELLS:,} for steps x ages x stages^2, or of half that for steps x ages x states. "
                "Use fewer years or a longer step."
            )
        kept = self._timeline
        if kept is None or kept[0] != now:
            layout = Layout(self.n_classes, self.states.n_parities, self.timing, self._typing)
            kept = self._timeline = now, timeline_of(self.rates, self.schedules, now, layout)
        return kept[1]

    def when(self, row: int) -> str:
        """Return " in YEAR" for a row of changing rates."""
        years = self.grid.years
        return "" if years is None else f" in {years[0] + max(row - 1, 0) * self.grid.step:g}"

    def per_birth(self, now: int, n_ages: int) -> Array:
        """Return [sex, row, age, state]: the people at mid-step for each birth. Times fertility, this is rho."""
        timeline = self.timeline(now)
        people = timeline.populations()[:, :, :n_ages].copy()
        for sex, (own, schedule) in enumerate(zip(people, timeline.schedules, strict=True)):
            if schedule.to_mid_step is not None:
                by_column = own.reshape(*own.shape[:2], schedule.to_mid_step.shape[2], -1)
                by_column *= schedule.to_mid_step[:, :n_ages, :, None]
            births = np.einsum("ras,ras->r", own, schedule.fertility[:, :n_ages])
            if not births.all():
                raise InputError(
                    f"No {SEXES[sex]} has a child{self.when(int(births.argmin()))}, so parents' ages are unknown. "
                    "Give people and births at some of the same ages."
                )
            own /= births[:, None, None]
        return people

    @cached_property
    def _mothers_over_fathers(self) -> Array:
        years = years_of_rows(self.grid, self.last_row)
        births = np.array([births_by_age(self.rates, sex)[years] for sex in (FEMALE, MALE)])
        return mothers_over_fathers(births, np.array([each.survival[years, :, 0] for each in self.schedules]))

    def other_partners(self, now: int) -> tuple[Array, Array]:
        """Return by [sex, row] the share of parents who have other partners, and of their children who are by those."""
        shares = np.full((2, len(self.timeline(now).female_share)), float(self.couples.half_sibling_share))
        if self.fathers_share_follows:  # Both parents then have the same number of joint children.
            ratios = self._mothers_over_fathers[np.minimum(np.arange(shares.shape[1]), self.last_row)]
            shares[MALE] = 1 - (1 - shares[FEMALE]) * ratios
        return self.couples.repartnering(shares)
