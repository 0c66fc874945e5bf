"""The exact model."""

import copy
import math
from functools import partial
from typing import Any, Self, Unpack

from kinpmf._engine.inversion import Engine
from kinpmf._models.queries import MOST_KIN, Queries
from kinpmf._questions.answer import Answer
from kinpmf._questions.focal import Focal, FocalOptions, focal_of
from kinpmf._questions.kin import KinLike
from kinpmf._rates.derived import against_families, can_take_parity, with_families
from kinpmf._rates.people.couples import Couples
from kinpmf._rates.process import Process
from kinpmf._rates.rates import Rates
from kinpmf._rates.schedules.chances import resolved_chances
from kinpmf._readers.shares import read_shares
from kinpmf._results.distribution import Distribution
from kinpmf._support.errors import InputError, number, one_of, whole_number, yes_or_no

# A looser tolerance shortens a table, but never lets more than this wrap round or go missing from a mean.
_LOOSEST_GRID = 1e-12
_YOUNGEST_PARTNER = 15
_HALF_SIBLING_SHARE, _CLUSTERING, _AGE_CORRELATION = 0.15, 1 / 3, 0.7


def _for_people(rates: Rates, two_sexes: bool) -> Rates:
    """Return the rates with men's fertility and parity, where they lack them."""
    has_own_stages = rates.stages is not None and not rates._states.has_parity
    if has_own_stages and not can_take_parity(rates):
        return copy.copy(rates)._assuming("These rates keep their own births, since no parity model fits their steps.")
    if rates.step > 1 and rates.stages is None:  # A parity model needs short steps.
        rates = rates.regrid(rates.step / math.ceil(rates.step))
    if two_sexes and "fertility" not in rates._male_given:
        rates = rates.with_male_fertility()
    return rates.with_parity()


def _with_or_without_families(rates: Rates, wanted: bool) -> Rates:
    if not wanted:
        return with_families(rates, None)
    if obstacle := against_families(rates):
        return copy.copy(rates)._assuming(f"Family types are left out, since {obstacle}.")
    return rates if rates._families else rates.with_families()


def _coming_of_age(rates: Rates) -> float:
    """Return the age from which one share with a partner holds: 15 for people, and else that of the first births."""
    if rates._grid.has_human_ages:
        return _YOUNGEST_PARTNER
    return float(rates.ages[rates._female.fertility.any(axis=(0, 2)).argmax()])


class Model(Queries):
    """Exact distributions of the number of kin that a living person, Focal, has at these rates.

    `sexes` is "female" or "both"; by default "both" when male rates are given. Missing male rates borrow the women's.
    `timing` dates births on Focal's own line at the start of their step ("caswell") or at its end ("leslie");
    with "centred", ages are completed years and results are those of continuous time, to second order.
    `tolerance` bounds the chance of the counts that a result leaves out. `hold_last_rates` lets changing rates go on
    past their last year.

    These need both sexes. `half_sibling_share` is the chance that a parent's other child is by another partner, and
    `half_sibling_clustering` the correlation of that between children. `age_correlation` relates mothers' and fathers'
    ages. `partnered` is the share with a living partner, in the forms of `Kin`'s prevalence or as a file, and
    `partnered_if_childless` the share among those who have had no child.

    Every query takes `age` (a number, a sequence, or None for all) and these keywords:

    - `year` or `cohort`: with changing rates, when kin are counted or when Focal was born
    - `focal_sex`, `focal_stage`, `focal_parity`: Focal's own sex, and her stage or parity (or several) at that age
    - `mother_age`: her mother's age at her birth; a number, a sequence or "all"
    - `given`: a mapping from other kin to their count or an inclusive range, such as {"sisters": (1, None)}
    """

    def __init__(
        self,
        rates: Rates,
        *,
        sexes: str | None = None,
        timing: str = "caswell",
        tolerance: float = 1e-12,
        hold_last_rates: bool = False,
        half_sibling_share: float = 0,
        half_sibling_clustering: float = 0,
        age_correlation: float = 0,
        partnered: Any = None,
        partnered_if_childless: Any = None,
    ) -> None:
        self._tolerance = number("tolerance", tolerance, 1e-16, 0.5)
        couples = Couples(
            number("half_sibling_share", half_sibling_share, 0, 1),
            number("half_sibling_clustering", half_sibling_clustering, 0, 1),
            number("age_correlation", age_correlation, -0.99, 0.99),
        )
        process = Process(rates, sexes, timing, hold_last_rates, couples)
        shares = {"partnered": partnered, "partnered_if_childless": partnered_if_childless}
        stated = [name for name, value in couples._asdict().items() if value]
        stated += [name for name, value in shares.items() if value is not None]
        if stated and not process.two_sexes:
            raise InputError(f"{stated[0]} needs both sexes: give male rates, or sexes='both' (--sexes both).")
        for option, basis in (("half_sibling_clustering", "half_sibling_share"), tuple(shares)[::-1]):
            if option in stated and basis not in stated:
                raise InputError(f"{option} is given without {basis}; give that too, or leave it out.")
        process.partnered, process.partnered_if_childless = (
            None
            if given is None
            else resolved_chances(name, read_shares(name, given), process.grid, True, _coming_of_age(rates))
            for name, given in shares.items()
        )
        super().__init__(process, Engine(process, min(self._tolerance, _LOOSEST_GRID)))

    @classmethod
    def realistic(cls, rates: Rates, *, families: bool = True, **options: Any) -> Self:
        """Return the model that is recommended for people. `options` are those of `Model`, and override its choices.

        It has both sexes, centred timing, half-siblings and parents of related ages. Men's fertility, parity and family
        types are added where the rates lack them; `families=False` leaves out the last. `assumptions` lists all this.
        """
        chosen: dict[str, Any] = {"sexes": options.pop("sexes", None) or "both", "timing": "centred"}
        if chosen["sexes"] == "both":
            chosen |= {"half_sibling_share": _HALF_SIBLING_SHARE, "age_correlation": _AGE_CORRELATION}
            chosen["half_sibling_clustering"] = _CLUSTERING if options.get("half_sibling_share", True) else 0
        chosen |= options
        if isinstance(rates, Rates):
            rates._refuse_matrices("The realistic model")
            rates = _with_or_without_families(
                _for_people(rates, chosen["sexes"] == "both"), yes_or_no("families", families)
            )
        model = cls(rates, **chosen)
        model._process.fathers_share_follows = model._process.two_sexes and "half_sibling_share" not in options
        return model

    @property
    def rates(self) -> Rates:
        """The rates of the model."""
        return self._process.rates

    @property
    def sexes(self) -> str:
        """Who is modelled: "female" or "both"."""
        return "both" if self._process.two_sexes else "female"

    @property
    def timing(self) -> str:
        """When in its step a birth on Focal's own line falls: "caswell", "leslie" or "centred"."""
        return self._process.timing

    @property
    def tolerance(self) -> float:
        """The bound on every `tail`, unless `max_kin` cuts a result short."""
        return self._tolerance

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What was assumed in making the rates and the model."""
        return tuple(map(str, self._notes))

    @property
    def _notes(self) -> tuple[str, ...]:
        return self.rates._assumptions + self._process.assumptions()

    def _focal(self, age: Any, options: FocalOptions) -> Focal:
        return focal_of(self._process, age, options, past_last_class=True)

    def _size(self, table: Answer, max_kin: int | None) -> int | None:
        loose = max_kin is None and self._tolerance > _LOOSEST_GRID
        return table.size_for(self._tolerance) if loose else super()._size(table, max_kin)

    def distribution(
        self,
        kin: KinLike,
        age: Any = None,
        *,
        method: str = "exact",
        max_kin: int | None = None,
        **focal: Unpack[FocalOptions],
    ) -> Distribution:
        """Return the distribution of the number of these kin. A list is a union: no one counts twice.

        `max_kin` shows the probabilities up to that count, and the rest as `tail`. `method="matrix"` does the exact
        recursion with pmf matrices, and stops at `max_kin`; a mean or a quantile then takes the higher counts from the
        default method. `method="butterick"` follows Butterick et al. (2025) as printed, for one sex and constant rates.
        """
        one_of("method", method, ("exact", "matrix", "butterick"))
        if method == "exact":
            return super().distribution(kin, age, max_kin=max_kin, **focal)
        from kinpmf._truncated.methods import by_matrices

        name, group = self._select(kin)
        most = None if max_kin is None else whole_number("max_kin", max_kin, 0, MOST_KIN)
        table, cases = self._asked(partial(by_matrices, method, self._process, group, max_kin=most), age, focal)
        name += " (Butterick et al. as printed)" * (method == "butterick")
        found = self._distribution(name, group, table, cases.cases, max_kin)
        if method == "matrix" and table.tail.max() > _LOOSEST_GRID:
            found._longer = lambda: self._counter.pmfs([group], cases)[0].probabilities
        return found

    def __repr__(self) -> str:
        notes = [f"source: {each}" for each in self.rates.sources] + [f"assumed: {each}" for each in self.assumptions]
        title = f"Model(sexes={self.sexes!r}, timing={self.timing!r}, tolerance={self.tolerance:g})"
        return "\n  ".join([title, f"rates: {self.rates._headline()}", *notes])
