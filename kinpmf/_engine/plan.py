"""Turns questions into passes. A pass that several questions need is listed once.

Each pass fills a series: a value by [steps since a person's birth, kind of newborn].
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from kinpmf._engine.marks import ALIVE, IN_STATE, N_FIXED, NO_ONE, UNMARKED, Claims, build_marks, outcomes_of
from kinpmf._engine.records import table_of
from kinpmf._questions.selection import (
    ALL_LINES,
    BY_FATHER,
    BY_MOTHER,
    FULL,
    MATERNAL,
    OLDER,
    PARTNER,
    PATERNAL,
    Group,
    Role,
    Selection,
    links_of,
)
from kinpmf._support.types import FEMALE, MALE, Array

NOTHING = -1  # In place of a series that is 1 throughout
NO_TALLY, TALLY_REAL, TALLY_IMAGINARY = range(3)
ALL_PARENTS, REPARTNERED, WITH_ONE_PARTNER = range(3)

Question = Sequence[Group]  # The groups that get a z each


class Newborn(NamedTuple):
    """A child of one sex, with her descendants."""

    series: int
    sex: int
    mark: int
    children: int
    tally: int = NO_TALLY  # Which part of her value is summed over such people, and not multiplied


class Blend(NamedTuple):
    """A parent's other child, who is a full sibling or a half-sibling."""

    series: int
    sex: int  # The parent's
    full: int
    half: int


class Parent(NamedTuple):
    """A mother or a father of someone on Focal's own line, with the series of their other children."""

    sex: int
    sort: int  # ALL_PARENTS, or one of the two sorts that make them up
    mark: int
    older: int
    same_step_before: int
    same_step_after: int
    later: int
    upper: int  # The series of their own parents
    age_is_known: int


class Couple(NamedTuple):
    series: int
    first_parent: int
    end_parent: int


class Root(NamedTuple):
    """What is multiplied to answer one question."""

    own_life: int
    if_childless: int  # The part of her own life in which she has had no child, if a partner depends on that
    ancestors: int
    partner: int  # A mark


class Passes(NamedTuple):
    """In the order in which they run."""

    lineages: Array  # [lineage, sex]: Newborn
    own_lives: Array  # Newborn
    blends: Array
    couples: Array
    parents: Array


class Setting(NamedTuple):
    """All that a plan needs to know of the model and of Focal. No rate is among it."""

    two_sexes: bool
    shape: tuple[int, int]  # Age classes, and the states that marks tell apart
    n_causes: int
    has_half_siblings: bool
    parents_differ: bool  # Whether only some of them have other partners
    partners_depend_on_children: bool
    states_live_alike: bool
    focal_sex: int
    focal_states: tuple[int, ...] | None
    mother_age_known: bool
    given: tuple[Group, ...]


class Plan:
    """The passes and marks for some questions. With `tally`, a question is about sibships and has two roots."""

    def __init__(self, questions: Sequence[Question], setting: Setting, tally: bool) -> None:
        self._setting = setting
        self._series: dict[tuple[Any, ...], int] = {}
        self._marks: dict[tuple[int, Claims], int] = {}
        tallies = (TALLY_REAL, TALLY_IMAGINARY) if tally else (NO_TALLY,)
        roots = [self._root([*each, *setting.given], part) for each in questions for part in tallies]
        self.roots = table_of(Root, roots).reshape(len(questions), -1)
        self.n_series, self.passes = len(self._series), self._passes()
        self.outcomes = [outcomes_of(claims, setting.n_causes) for _, claims in self._marks]
        self.marks = build_marks(list(self._marks), self.outcomes, setting.focal_states, setting.shape)
        self.has_partner = any(root.partner != UNMARKED for root in roots)

    def _add(self, table: str, *fields: Any) -> int:
        return self._series.setdefault((table, *fields), len(self._series))

    def _passes(self) -> Passes:
        rows: dict[str, list[Any]] = {name: [] for name in Passes._fields}
        for (table, *fields), series in self._series.items():
            if table == "couples":
                rows[table].append(Couple(series, len(rows["parents"]), len(rows["parents"]) + len(fields)))
                rows["parents"] += fields
            elif table == "blends":
                rows[table].append(Blend(series, *fields))
            else:
                rows[table] += [Newborn(series, *each) for each in fields]
        passes = Passes(*map(table_of, (Newborn, Newborn, Blend, Couple, Parent), rows.values()))
        return passes._replace(lineages=passes.lineages.reshape(-1, 2))

    def _root(self, groups: Question, tally: int) -> Root:
        setting, self._tally = self._setting, tally
        self._claims: dict[tuple[int, int, int], list[tuple[int, Selection]]] = defaultdict(list)
        self._depths: dict[tuple[int, int], int] = {}
        self._couples: dict[Role, int] = {}
        for number, group in enumerate(groups):
            for kin in group:
                for branch in kin.branches:
                    self._depths[kin.up, branch] = max(kin.down, self._depths.get((kin.up, branch), 0))
                    self._claims[kin.up, kin.down, branch].append((number, kin))
        self._most_up = max((up for up, _ in self._depths), default=0)
        links = links_of(kin for group in groups for kin in group)
        ancestors = self._couple(Role(1, 0, MATERNAL, links))
        partner = self._mark(Role(0, 0, PARTNER, links), 1 - setting.focal_sex)
        # Being alive says nothing about Focal unless survival differs by state.
        mark = IN_STATE if setting.focal_states else UNMARKED if setting.states_live_alike else ALIVE
        own, childless, children = NOTHING, NOTHING, self._lineage(Role(0, 1, OLDER, links))
        if children != NOTHING or mark != UNMARKED:
            own = self._add("own_lives", (setting.focal_sex, mark, children))
        if partner != UNMARKED and setting.partners_depend_on_children:
            no_child = self._add("lineages", (FEMALE, NO_ONE, NOTHING), (MALE, NO_ONE, NOTHING))
            childless = self._add("own_lives", (setting.focal_sex, mark, no_child))
        return Root(own, childless, ancestors, partner)

    def _mark(self, role: Role, sex: int) -> int:
        claims = tuple((number, kin.filter) for number, kin in self._claims.get(role[:3], ()) if kin.takes(role, sex))
        return self._marks.setdefault((sex, claims), N_FIXED + len(self._marks)) if claims else UNMARKED

    def _lineage(self, role: Role) -> int:
        """Return the series of a child in this role."""
        depth = self._depths.get((role.up, role.branch), 0)
        if role.down > depth:
            return NOTHING
        below = {child: self._lineage(child) for child in dict.fromkeys(map(role.child_of, (FEMALE, MALE)))}
        sexes = []
        for sex in (FEMALE, MALE):
            children = below[role.child_of(sex)] if sex == FEMALE or self._setting.two_sexes else NOTHING
            is_tallied = role.down == depth - 1 and children != NOTHING
            sexes.append((sex, self._mark(role, sex), children, self._tally if is_tallied else NO_TALLY))
        counts = any(mark != UNMARKED or children != NOTHING for _, mark, children, _ in sexes)
        return self._add("lineages", *sexes) if counts else NOTHING

    def _other_children(self, role: Role, sex: int) -> dict[int, tuple[int, ...]]:
        """Return for each sort of parent the series of their other children, by line.

        Full siblings are counted with the mother alone.
        """

        def by_line(tie: int) -> tuple[int, ...]:
            return tuple(self._lineage(role._replace(down=1, branch=role.branch + tie + line)) for line in ALL_LINES)

        full = by_line(FULL) if sex == FEMALE else (NOTHING,) * len(ALL_LINES)
        half = by_line((BY_MOTHER, BY_FATHER)[sex]) if self._setting.has_half_siblings else full
        if half == full:
            return {ALL_PARENTS: full}
        pairs = zip(full, half, strict=True)
        either = tuple(one if one == other else self._add("blends", sex, one, other) for one, other in pairs)
        return {REPARTNERED: either, WITH_ONE_PARTNER: full} if self._setting.parents_differ else {ALL_PARENTS: either}

    def _couple(self, role: Role) -> int:
        """Return the series of the mother and the father in this role, with everyone who is kin through them."""
        if role.up > max(self._most_up, 1):
            return NOTHING
        if role not in self._couples:
            parents: list[Parent] = []
            for sex in (FEMALE, MALE)[: 1 + self._setting.two_sexes]:
                # A mother's known age also bears on Focal's stage at birth.
                is_known = role.up == 1 and sex == FEMALE and self._setting.mother_age_known
                side = (MATERNAL, PATERNAL)[sex] if role.up == 1 else role.branch
                mark, upper = self._mark(role, sex), self._couple(role.parent_of(sex, side))
                sorts = self._other_children(role, sex).items()
                own = [Parent(sex, sort, mark, *children, upper, is_known) for sort, children in sorts]  # type: ignore[call-arg]
                parents += own if sex == FEMALE or any(map(_counts, own)) else []
            self._couples[role] = self._add("couples", *parents) if any(map(_counts, parents)) else NOTHING
        return self._couples[role]


def _counts(parent: Parent) -> bool:
    series = parent.older, parent.same_step_before, parent.same_step_after, parent.later, parent.upper
    return parent.mark != UNMARKED or bool(parent.age_is_known) or max(series) != NOTHING


@lru_cache(maxsize=8)
def plan_for(questions: tuple[tuple[Group, ...], ...], setting: Setting, tally: bool) -> Plan:
    """Return the plan for some questions. A sweep puts the same ones to every set of rates, so plans are kept."""
    return Plan(questions, setting, tally)
