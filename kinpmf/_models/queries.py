"""The questions that a model and a simulation both answer."""

import html
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar, Unpack

import numpy as np
import pandas as pd

from kinpmf._models.counter import Counter
from kinpmf._models.demokin_table import demokin_table
from kinpmf._models.mixture import ByAge, Mixture, mixture
from kinpmf._questions.answer import SEX_RATIO, Answer
from kinpmf._questions.focal import Cases, Focal, FocalOptions, UnansweredAges, focal_of, numbers_of
from kinpmf._questions.kin import Kin, KinLike, age_span, as_tuple, label, members
from kinpmf._questions.names import CODES, FOURTEEN, name_of
from kinpmf._questions.selection import LATER, OLDER, SAME_STEP_AFTER, SAME_STEP_BEFORE, Group, Scope, select
from kinpmf._questions.weights import people_by_age, years_lived
from kinpmf._rates.process import Process
from kinpmf._rates.schedules.grid import tidy
from kinpmf._results.base import origin_of, stacked, titled, unwrapped, with_origin
from kinpmf._results.distribution import Distribution
from kinpmf._results.expected import checked_axes, expected_frame
from kinpmf._results.joint import BirthOrder, Joint
from kinpmf._results.wording import LATE_SIBLINGS, OwnLabel, Wording, joins_father_and_siblings
from kinpmf._support.errors import InputError, one_of, whole_number, yes_or_no
from kinpmf._support.types import SEXES, Array, full_sex

MOST_KIN = 100_000

_Found = TypeVar("_Found")


class _ByKin(dict[str, Distribution]):
    """A dict in which any name or code of the same kin finds the entry."""

    def __init__(self, entries: Iterator[tuple[str, Distribution]], groups: list[Group], scope: Scope) -> None:
        super().__init__(entries)
        self._keys, self._scope = dict(zip(groups, self, strict=True)), scope

    def _key_of(self, kin: Any) -> str | None:
        try:
            return self._keys.get(select(kin, self._scope))
        except InputError:
            return None

    def __missing__(self, kin: Any) -> Distribution:
        if (key := self._key_of(kin)) is None or not super().__contains__(key):
            raise KeyError(kin)
        return self[key]

    def __contains__(self, kin: object) -> bool:
        return super().__contains__(kin) or super().__contains__(self._key_of(kin))

    def get(self, kin: Any, default: Any = None) -> Any:
        return self[kin] if kin in self else default  # noqa: SIM401


class Queries:
    """Every query takes `age` (a number, a sequence, or None for all) and the keywords of `FocalOptions`."""

    def __init__(self, process: Process, counter: Counter, *origin: str) -> None:
        self._process, self._counter = process, counter
        self._scope: Scope = process
        self._place = process.rates._place
        self._origin = origin_of(process.rates, *origin)

    def _select(self, kin: KinLike) -> tuple[str, Group]:
        kin = kin if isinstance(kin, str | Kin) or not np.iterable(kin) else list(kin)
        group = select(kin, self._scope)
        return label(kin, self._scope.two_sexes), group

    def _several(self, kins: Any) -> dict[str, Group]:
        """Return the groups of a list of kin, of a mapping from labels to kin, or by default of DemoKin's fourteen."""
        if kins is None:
            kins = {name_of(CODES[code], self._scope.two_sexes): code for code in FOURTEEN}
        if isinstance(kins, Mapping) and kins:
            selected = {str(name): self._select(kin) for name, kin in kins.items()}
            return {name if name == usual else OwnLabel(name): group for name, (usual, group) in selected.items()}
        listed = [] if isinstance(kins, str | Kin) or not np.iterable(kins) else list(kins)
        groups: dict[str, Group] = {}
        for name, group in map(self._select, listed or [kins]):
            if groups.setdefault(name, group) != group:
                raise InputError(f"Two of these kin are called {name!r}; name them in a dict, as {{'label': Kin}}.")
        return groups

    def _focal(self, age: Any, options: FocalOptions) -> Focal:
        return focal_of(self._process, age, options)

    def _asked(
        self, ask: Callable[[Focal], _Found], age: Any, options: FocalOptions, needed: Any = None
    ) -> tuple[_Found, Focal]:
        """Return `ask(focal)` and its cases, which leave out the ages that have no answer and are not `needed`.

        By default every age that is named is needed, and so with no `age` none is.
        """
        needed = (() if age is None else None) if needed is None else needed
        while True:
            try:
                focal = self._focal(age, options)
                return ask(focal), focal
            except UnansweredAges as error:
                if needed is None or not (len(error.answered) and np.isin(needed, error.answered).all()):
                    raise
                age = error.answered

    def _by_cohort(self, frame_of: Callable[[FocalOptions], pd.DataFrame], age: Any, options: FocalOptions) -> Any:
        """Return a frame in which each of several cohorts has all the ages that it reaches."""
        cohorts: Any = options.get("cohort")
        if age is not None or np.ndim(cohorts) != 1 or len(as_tuple(cohorts)) < 2:
            return with_origin(frame_of(options), self._origin)
        frame = pd.concat([frame_of(options | {"cohort": each}) for each in as_tuple(cohorts)])
        by_kin = np.argsort(pd.factorize(frame.kin)[0], kind="stable")
        return with_origin(frame.iloc[by_kin].reset_index(drop=True), self._origin)

    def _wording(self, group: Group, name: str = "") -> Wording:
        return Wording.of(group, self._scope.two_sexes, name)

    def _distribution(
        self, name: str, group: Group, table: Answer, cases: Cases, max_kin: int | None = None
    ) -> Distribution:
        origin = self._origin_for([group], cases)
        return Distribution(table, cases, origin, str(name), self._wording(group, name), self._size(table, max_kin))

    def _origin_for(self, groups: Iterable[Group], cases: Cases) -> str:
        is_doubtful = joins_father_and_siblings([*groups, *cases.conditions], self._scope)
        return titled(self._origin, LATE_SIBLINGS if is_doubtful else "")

    def _size(self, table: Answer, max_kin: int | None) -> int | None:
        """Return how many probabilities to show, or None for all."""
        return None if max_kin is None else whole_number("max_kin", max_kin, 0, MOST_KIN) + 1

    def distribution(
        self, kin: KinLike, age: Any = None, *, max_kin: int | None = None, **focal: Unpack[FocalOptions]
    ) -> Distribution:
        """Return the distribution of the number of these kin. A list is a union: no one counts twice."""
        name, group = self._select(kin)
        (table,), cases = self._asked(partial(self._counter.pmfs, [group]), age, focal)
        return self._distribution(name, group, table, cases.cases, max_kin)

    def distributions(
        self, kins: Any = None, age: Any = None, *, max_kin: int | None = None, **focal: Unpack[FocalOptions]
    ) -> dict[str, Distribution]:
        """Return {name: Distribution} for a list of kin or a dict of labelled kin; by default DemoKin's fourteen."""
        return self._distributions(self._several(kins), age, focal, max_kin)

    def _tables(self, groups: list[Group], age: Any, options: FocalOptions) -> list[tuple[Answer, Focal]]:
        tables, cases = self._asked(partial(self._counter.pmfs, groups), age, options)
        return [(table, cases) for table in tables]

    def _distributions(
        self, groups: dict[str, Group], age: Any, options: FocalOptions, max_kin: int | None = None
    ) -> dict[str, Distribution]:
        tables = zip(groups, self._tables(list(groups.values()), age, options), strict=True)
        entries = (
            (str(name), self._distribution(name, groups[name], table, focal.cases, max_kin))
            for name, (table, focal) in tables
        )
        return _ByKin(entries, list(groups.values()), self._scope)

    def summary(self, kins: Any = None, age: Any = None, **focal: Unpack[FocalOptions]) -> pd.DataFrame:
        """Return a row for each kind of kin and age: kin, age_focal, p_none, mean, sd and quantiles q05 to q95."""
        groups = self._several(kins)

        def frame_of(options: FocalOptions) -> pd.DataFrame:
            found = self._distributions(groups, age, options)
            return pd.DataFrame(stacked({name: each._figures() for name, each in found.items()}))

        return self._by_cohort(frame_of, age, focal)

    def kinless(self, kins: KinLike, age: Any = None, **focal: Unpack[FocalOptions]) -> Any:
        """Return the chance of having none of these kin: a float, or an array for several ages.

        Where all ages are asked for and some early ones have no answer, it is a pandas Series, so that ages show.
        """
        chances, cases = self._none(kins, age, focal)
        ages = cases.labels["age_focal"]
        if age is None and ages[-1] != self._scope.grid.ages[len(ages) - 1]:
            labels = {name: values for name, values in cases.columns().items() if cases.labels[name].ndim}
            return pd.DataFrame(labels | {"p_none": chances}).set_index(list(labels)).p_none
        return unwrapped(chances.reshape(cases.shape))

    def _none(self, kins: KinLike, age: Any, options: FocalOptions, needed: Any = None) -> tuple[Array, Cases]:
        chances, focal = self._asked(partial(self._counter.none, self._select(kins)[1]), age, options, needed)
        return chances, focal.cases

    def kinless_share(
        self,
        kins: KinLike,
        ages: Any = None,
        *,
        population: Any = None,
        year: Any = None,
        focal_sex: str = "female",
        focal_stage: Any = None,
        focal_parity: Any = None,
        given: Mapping[Any, Any] | None = None,
    ) -> Any:
        """Return the share with none of these kin among people aged `ages=(youngest, oldest)`, in one year or several.

        People are weighted by `population` (by age), else by that of the rates or the UN's, else by the stable or
        projected one. `focal_sex` may be "both"; a `population` is then {"female": ..., "male": ...}.
        """
        options = FocalOptions(year=year, focal_sex=focal_sex, focal_stage=focal_stage, focal_parity=focal_parity)
        found = self._in_population(self._select(kins)[1], ages, population, options | {"given": given}, True)
        return unwrapped(found.table.probabilities[:, 0].reshape(found.cases.shape))

    def in_population(
        self,
        kin: KinLike,
        ages: Any = None,
        year: Any = None,
        focal_sex: str = "female",
        *,
        population: Any = None,
        focal_stage: Any = None,
        focal_parity: Any = None,
        given: Mapping[Any, Any] | None = None,
        max_kin: int | None = None,
    ) -> Distribution:
        """Return the distribution of the number of these kin over all people aged `ages=(youngest, oldest)`.

        Its `people` is their number, where a population is known. The arguments are those of `kinless_share`.
        """
        options = FocalOptions(year=year, focal_sex=focal_sex, focal_stage=focal_stage, focal_parity=focal_parity)
        return self._band(*self._select(kin), ages, population, options | {"given": given}, max_kin)

    def _band(
        self, name: str, group: Group, ages: Any, population: Any, options: FocalOptions, max_kin: int | None = None
    ) -> Distribution:
        table, cases, people = self._in_population(group, ages, population, options, False)
        found = self._distribution(name, group, table, cases, max_kin)
        found._people = people
        return found

    def _in_population(
        self, group: Group, ages: Any, population: Any, options: FocalOptions, only_none: bool
    ) -> Mixture:
        sex = full_sex(options.get("focal_sex", "female"))
        one_of("focal_sex", sex, (*SEXES, "both"))
        parts = [
            self._by_age(group, ages, population, sex == "both", options | {"focal_sex": each}, only_none)
            for each in (SEXES if sex == "both" else [sex])
        ]
        year = options.get("year")
        labels = {} if year is None else {"year": numbers_of("year", year)}
        return mixture(parts, Cases(labels, sex, age_span("ages", ages) or (None, None), self._place))

    def _by_age(
        self, group: Group, ages: Any, population: Any, both: bool, options: FocalOptions, only_none: bool
    ) -> ByAge:
        rows = self._focal(0, options).now
        people, are_counts = people_by_age(self._process.merged, ages, options["focal_sex"], rows, population, both)
        asked = people.any(axis=0)
        cases = self._focal(self._scope.grid.ages[asked], options)
        if only_none:
            table = Answer(self._counter.none(group, cases)[:, None], np.zeros(len(cases.age)))
        else:
            (table,) = self._counter.pmfs([group], cases)
        chance = self._counter.chance(cases).reshape(len(rows), -1) if cases.states or cases.given else 1
        return ByAge(table, people[:, asked] * chance, are_counts)

    def joint(self, *kins: KinLike, age: Any = None, **focal: Unpack[FocalOptions]) -> Joint:
        """Return the joint distribution of the numbers of two or three groups of kin, which may overlap."""
        if len(kins) not in (2, 3):
            raise InputError(f"joint takes two or three groups, not {len(kins)}: joint('sisters', 'nieces', age=50).")
        names, groups = zip(*map(self._select, kins), strict=True)
        table, cases = self._asked(partial(self._counter.joint, groups), age, focal)
        return Joint(table, cases.cases, self._origin_for(groups, cases.cases), names, list(map(self._wording, groups)))

    def birth_order(
        self, age: Any = None, *, status: str = "living", sex: str | None = None, **focal: Unpack[FocalOptions]
    ) -> BirthOrder:
        """Return the joint distribution of older and younger siblings, "living" or "ever_born".

        A one-sex model counts sisters. Focal's place among siblings born in the same step is uniform.
        """
        one_of("status", status, ("living", "ever_born"))
        (siblings,) = self._select(Kin("s", status=status, sex=sex))[1]
        groups = [(siblings.on_lines(lines),) for lines in ((OLDER, SAME_STEP_BEFORE), (SAME_STEP_AFTER, LATER))]
        table, cases = self._asked(partial(self._counter.joint, groups), age, focal)
        return BirthOrder(table, cases.cases, self._origin, ("older", "younger"), list(map(self._wording, groups)))

    def sibship(self, kin: str | Kin, age: Any, **focal: Unpack[FocalOptions]) -> Distribution:
        """Return the size of the sibship that one parent of these kin has borne (Caswell 2020, section 7).

        For grandchildren the parent is one of all Focals' children, living or dead, taken at random; a childless one
        has size 0. A name counts everyone ever born, and a `Kin` counts by its own status.
        """
        if not all(each.up or each.down for each in members(kin)):
            raise InputError("A partner is no one's child in this model, and so has no sibship; ask for other kin.")
        if len(members(kin)) > 1 or focal.get("given"):
            raise InputError("sibship takes one kind of kin and no given=; ask for each kind by itself.")
        name, group = self._select(Kin(kin, status="ever_born") if isinstance(kin, str) else kin)
        if not group[0].down or (group[0].up and group[0].down < 2):
            raise InputError(f"{name!r} belong to the sibship of Focal or of an ancestor; use birth_order or joint.")
        (table,), cases = self._asked(partial(self._counter.pmfs, [group], tally=group[0].down > 1), age, focal)
        return self._distribution(f"{name} per parent", group, table, cases.cases)

    def by_kin_age(self, kin: KinLike, age: Any = None, **focal: Unpack[FocalOptions]) -> Distribution:
        """Return a distribution for each age class of kin: `probabilities[..., age of kin, count]`."""
        name, group = self._select(kin)
        table, cases = self._asked(partial(self._counter.by_kin_age, group), age, focal)
        return self._distribution(name, group, table, cases.cases.with_axis("age_kin", self._scope.grid.ages))

    def expected(
        self, kin: KinLike, age: Any = None, *, by: Any = ("age", "sex", "stage"), **focal: Unpack[FocalOptions]
    ) -> pd.DataFrame:
        """Return the mean number of kin by age of Focal and `by` any of the "age", "sex", "stage" and "parity" of kin.

        The columns mean_age and sex_ratio (men per woman) appear where age and sex are summed over.
        """
        (name, group), axes = self._select(kin), checked_axes(by, self._scope)

        def frame_of(options: FocalOptions) -> pd.DataFrame:
            split_by = axes if "sex" in axes else (*axes, "sex", SEX_RATIO)
            (means,), cases = self._asked(partial(self._counter.means, [group], by=split_by), age, options)
            frame = expected_frame(means, cases.cases, self._scope, axes)
            frame.insert(0, "kin", name)
            return frame

        return self._by_cohort(frame_of, age, focal)

    def kin_summary(
        self, kins: Any = None, age: Any = None, *, by_sex: bool = False, **focal: Unpack[FocalOptions]
    ) -> pd.DataFrame:
        """Return DemoKin's table, by default for its fourteen codes, with p_none and sd beside it.

        count_dead at age x is deaths between Focal's ages x and x + 1. count_cum_dead and mean_age_lost add those up
        over her ages, also within one `year`. `by_sex` gives a row for each sex_kin, "f" or "m".
        """
        groups, grid = self._several(sorted(FOURTEEN) if kins is None else kins), self._scope.grid
        sexes = range(1 + self._scope.two_sexes) if by_sex else []
        wanted = None if age is None else self._focal(age, focal).cases.labels["age_focal"]

        def table(cases: Focal) -> pd.DataFrame:
            frames = []
            for sex in sexes:
                own = {
                    name: tuple(each._replace(sexes=(sex,)) for each in group if sex in each.sexes)
                    for name, group in groups.items()
                }
                if own := {name: group for name, group in own.items() if group}:
                    frames.append(demokin_table(self._counter, own, cases, grid))
                    frames[-1].insert(2, "sex_kin", "fm"[sex])
            return pd.concat(frames) if frames else demokin_table(self._counter, groups, cases, grid)

        def frame_of(options: FocalOptions) -> pd.DataFrame:
            if wanted is None:
                return self._asked(table, None, options)[0]
            so_far = tidy(np.arange(round(wanted.max() / grid.step) + 1) * grid.step)
            frame, _ = self._asked(table, so_far, options, needed=wanted)
            return frame[
                np.isclose(frame.age_focal.to_numpy()[:, None], wanted.ravel(), atol=1e-3 * grid.step).any(axis=1)
            ]

        frame = self._by_cohort(frame_of, age, focal)
        return frame.sort_values(
            [key for key in ("year", "cohort", "age_focal") if key in frame], kind="stable", ignore_index=True
        )

    def years_with(
        self, kins: KinLike, ages: Any = None, *, kinless: bool = False, **focal: Unpack[FocalOptions]
    ) -> Any:
        """Return the years that a newborn can expect to live with at least one of these kin, or `kinless` with none.

        `ages` is the age from which to count, for someone who has reached it, or (youngest, oldest). With `year`,
        lives follow that year's life table. With `given` or `focal_stage`, only the years in which they hold count.
        """
        for label_name in ("year", "cohort", "mother_age"):
            if np.iterable(focal.get(label_name)):
                values = self._focal(0, focal).cases.labels[label_name]
                each: list[Any] = [{**focal, label_name: value} for value in values]
                return np.array([self.years_with(kins, ages, kinless=kinless, **options) for options in each])
        group, years = self._select(kins)[1], self._years_lived(ages, focal)
        asked = self._scope.grid.ages[years > 0]
        try:
            known = self._focal(asked, focal)
            # Where a condition cannot hold, no years are lived in it.
            needed = () if known.given or known.states else asked
            none, cases = self._asked(partial(self._counter.none, group), asked, focal, needed)
        except UnansweredAges as error:
            raise InputError(f"{error} Give ages=(youngest, oldest) to count the years within those.") from None
        weights = years[cases.age] * (self._counter.chance(cases) if cases.states or cases.given else 1)
        return float(weights @ (none if yes_or_no("kinless", kinless) else 1 - none))

    def _years_lived(self, ages: Any, options: FocalOptions) -> Array:
        newborn, n_ages = self._focal(0, options), self._scope.grid.n_ages
        now = newborn.now[0] + np.arange(n_ages) * (options.get("cohort") is not None)
        return years_lived(self._process.merged, ages, newborn.sex, now)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
