"""Which relatives a question counts, in the terms of one model."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from kinpmf._questions.kin import Kin, KinLike, Span, label, members
from kinpmf._questions.names import Named, name_of
from kinpmf._rates.schedules.chances import Chances, resolved_chances
from kinpmf._rates.schedules.grid import Grid, in_steps
from kinpmf._rates.schedules.states import States
from kinpmf._support.errors import InputError, listing, suggestion
from kinpmf._support.types import FEMALE, MALE, SEXES, as_label

FOR_EVER = 2**40

# A side line starts with a sibling of someone on Focal's own line. Siblings of one step are in random order.
OLDER, SAME_STEP_BEFORE, SAME_STEP_AFTER, LATER = ALL_LINES = (0, 1, 2, 3)
# That sibling shares both parents, or one.
FULL, BY_MOTHER, BY_FATHER = 0, 4, 8
# Kin two or more generations up come through Focal's mother or her father.
MATERNAL, PATERNAL = 0, 12
# A relative's branch is the sum of these three, with 0 for any that does not apply.
N_BRANCHES = 24
PARTNER = LATER  # Focal's partner is 0 generations up and down, as she is, and is told from her by this branch.

# Three clocks date a death: Focal's age in steps, the row of the timeline, and half-steps before kin are counted.
FOCAL_AGE, ROW, HALF_STEPS_AGO = range(3)
ALWAYS = (-FOR_EVER, FOR_EVER)


class Scope(Protocol):
    """What a model knows of."""

    grid: Grid
    states: States
    two_sexes: bool
    is_centred: bool
    causes: tuple[str, ...]

    @property
    def has_half_siblings(self) -> bool: ...
    @property
    def has_partners(self) -> bool: ...


class Filter(NamedTuple):
    """Which states of a relative count, in age classes and numbers of states."""

    living: bool = True
    dead: bool = False
    ages: tuple[int, int] = (0, FOR_EVER)
    states: tuple[int, ...] | None = None
    died: tuple[tuple[int, int], ...] = (ALWAYS,) * 3  # By each clock: from the first, below the second
    prevalence: Chances | None = None
    causes: tuple[int, ...] | None = None


class Role(NamedTuple):
    """A place in Focal's family."""

    up: int
    down: int
    branch: int
    links: frozenset[int]  # The sexes that are asked for by `through`, and that all who link her to Focal have

    def child_of(self, sex: int) -> "Role":
        return Role(self.up, self.down + 1, self.branch, self.links & {sex})

    def parent_of(self, sex: int, side: int) -> "Role":
        return Role(self.up + 1, 0, side, self.links & {sex})


class Selection(NamedTuple):
    """A `Kin` in the terms of one model."""

    up: int
    down: int
    branches: tuple[int, ...]
    sexes: tuple[int, ...]
    filter: Filter
    # The sex of all who link her to Focal. The branches already see to the common ancestor's.
    through: int | None = None

    def takes(self, role: Role, sex: int) -> bool:
        """Return whether these kin include someone of this sex in this role."""
        is_related = (self.up, self.down) == role[:2] and role.branch in self.branches
        return is_related and sex in self.sexes and (self.through is None or self.through in role.links)

    def on_lines(self, lines: tuple[int, ...]) -> "Selection":
        return self._replace(branches=tuple(each for each in self.branches if each % len(ALL_LINES) in lines))


Group: TypeAlias = tuple[Selection, ...]  # A union: no one counts twice.


def links_of(kins: Iterable[Selection]) -> frozenset[int]:
    """Return the links of those who are next to Focal, with no one between."""
    return frozenset(each.through for each in kins if each.through is not None)


def select(kin: KinLike, scope: Scope) -> Group:
    """Return kin in the terms of a model, or refuse those that it cannot count."""
    return tuple(dict.fromkeys(_selection(member, scope) for member in members(kin)))


def _refuse_unknown(kin: Kin, scope: Scope) -> None:
    if not (kin.up or kin.down or scope.has_partners):
        raise InputError(
            "A partner needs a model of both sexes with the share of people who have one: give partnered= "
            "(--partnered), as a number, a mapping from age to share, or a file by age and sex."
        )
    if not scope.two_sexes and (kin.sex in ("male", "both") or kin.side == "paternal" or kin.through == "male"):
        women = name_of(Named(kin.up, kin.down, None, kin.line), False)
        raise InputError(
            f"{label(kin, True)!r} needs men, but this model has women only. Ask for {women!r}, or use both sexes: "
            "give male rates, or sexes='both' (--sexes both) to let men borrow the women's."
        )
    if kin.half and not scope.has_half_siblings:
        raise InputError(
            f"{label(kin, True)!r} needs half-siblings, but this model has none. Use both sexes, and give "
            "half_sibling_share= (--half-sibling-share), such as 0.15."
        )


def _branches(kin: Kin, scope: Scope) -> tuple[int, ...]:
    if not kin.up:
        return (OLDER if kin.down else PARTNER,)
    sides = [MATERNAL]
    if kin.up > 1 and scope.two_sexes:
        sides = {None: [MATERNAL, PATERNAL], "maternal": [MATERNAL], "paternal": [PATERNAL]}[kin.side]
    if not kin.down:
        return tuple(sides)
    ties = [FULL] * (not kin.half) + [BY_MOTHER, BY_FATHER] * (scope.has_half_siblings and kin.half is not False)
    for shared_parent in (kin.side if kin.up == 1 else None, kin.through):
        if shared_parent:
            ties = [tie for tie in ties if tie != (BY_FATHER if shared_parent in ("maternal", "female") else BY_MOTHER)]
    # In continuous time those born earlier in the step are older. The other timings follow DemoKin.
    n_older = 2 if scope.is_centred else 1
    lines = {None: ALL_LINES, "older": ALL_LINES[:n_older], "younger": ALL_LINES[n_older:], "later": (LATER,)}
    lines["same_step"] = SAME_STEP_BEFORE, SAME_STEP_AFTER
    return tuple(side + tie + line for side in sides for tie in ties for line in lines[kin.line])


def _sexes(kin: Kin, scope: Scope) -> tuple[int, ...]:
    sex = {"maternal": "female", "paternal": "male"}[kin.side] if (kin.up, kin.down) == (1, 0) and kin.side else kin.sex
    return (MALE,) if sex == "male" else (FEMALE, MALE) if scope.two_sexes and sex != "female" else (FEMALE,)


def _window(name: str, span: Span | None, step: float, origin: float = 0.0) -> tuple[int, int]:
    first, end = (None if each is None else int(in_steps(name, each, step, origin)) for each in span or (None, None))
    return -FOR_EVER if first is None else first, FOR_EVER if end is None else end


def _deaths(kin: Kin, grid: Grid) -> tuple[tuple[int, int], ...]:
    rows = recent = ALWAYS
    if kin.died_in:
        if grid.years is None:
            raise InputError(
                "died_in needs calendar years, but these rates are constant. Use changing rates, or died_during= "
                "for Focal's ages, or died_within= for the last years."
            )
        first, last = kin.died_in
        years = first, None if last is None else last + 1
        rows = _window("died_in: the start of", years, grid.step, grid.years[0] - grid.step)
    if kin.died_within:
        recent = -FOR_EVER, 2 * int(in_steps("died_within", kin.died_within, grid.step)) + 1
    return _window("died_during: age", kin.died_during, grid.step), rows, recent


def _causes(names: tuple[str, ...] | None, known: tuple[str, ...]) -> tuple[int, ...] | None:
    if names is None:
        return None
    if not known:
        raise InputError("cause is given, but there are no causes of death here; give causes= with the rates.")
    for name in names or ["(none)"]:
        if name not in known:
            raise InputError(f"cause is {name!r}; use {listing(map(repr, known))}.{suggestion(name, known)}")
    return tuple(sorted({known.index(name) for name in names}))


def _selection(kin: Kin, scope: Scope) -> Selection:
    _refuse_unknown(kin, scope)
    grid, prevalence = scope.grid, kin.prevalence
    chosen = Filter(
        living=kin.status != "dead",
        dead=kin.status != "living",
        ages=age_classes("ages", kin.ages, grid),
        states=state_numbers(("stages", "parities"), kin.stages, kin.parities, scope),
        died=_deaths(kin, grid) if kin.status == "dead" else (ALWAYS,) * 3,
        prevalence=None if prevalence is None else resolved_chances("prevalence", prevalence, grid, scope.two_sexes),
        causes=_causes(kin.cause, scope.causes),
    )
    through = SEXES.index(kin.through) if kin.through and scope.two_sexes else None
    return Selection(kin.up, kin.down, _branches(kin, scope), _sexes(kin, scope), chosen, through)


def age_classes(name: str, span: Span | None, grid: Grid) -> tuple[int, int]:
    """Return the first and last class whose starting age lies in the span."""
    if span is None:
        return 0, FOR_EVER
    first = math.ceil((span[0] or 0) / grid.step - 1e-3)
    last = FOR_EVER if span[1] is None else math.floor(span[1] / grid.step + 1e-3)
    if first > min(last, grid.n_ages - 1):
        raise InputError(f"{name} is {span}, where no age class begins; the classes begin at {listing(grid.ages, 6)}.")
    return first, last if last < grid.n_ages - 1 else FOR_EVER


def _label(value: Any) -> str:
    """Return a stage or a parity as text, with 2.0 as 2."""
    return str(as_label(value))


def _places(name: str, asked: tuple[Any, ...], known: list[str]) -> list[int]:
    places = []
    for each in asked or ["(none)"]:
        label = str(each) if str(each) in known else _label(each)
        if label not in known:
            what = "parity" if "parit" in name else "stage"
            raise InputError(f"{name} names the {what} {each!r}; use {listing(known)}.{suggestion(each, known)}")
        places.append(known.index(label))
    return places


def state_numbers(
    names: tuple[str, str], stages: tuple[Any, ...] | None, parities: tuple[Any, ...] | None, scope: Scope
) -> tuple[int, ...] | None:
    """Return the states that have one of these stages and one of these parities. `names` are the two options'."""
    if stages is None and parities is None:
        return None
    states, known = scope.states, scope.grid.stages
    chosen = np.ones(states.size, dtype=bool)
    if stages is not None:
        if known is None:
            raise InputError(
                f"{names[0]} is given, but these rates have no stages; leave it out, or use rates with stages."
            )
        chosen &= np.isin(states.stage, _places(names[0], stages, list(map(str, known))))
    if parities is not None:
        if not states.has_parity:
            raise InputError(f"{names[1]} is given, but there are no parities here; use rates.with_parity().")
        numbers = [each.rstrip("+") if isinstance(each, str) else each for each in parities]
        chosen &= np.isin(states.parity, _places(names[1], tuple(numbers), list(map(str, range(states.n_parities)))))
    if not chosen.any():
        raise InputError(f"The stages of these rates are their parities, so {' and '.join(names)} clash; give one.")
    return tuple(np.flatnonzero(chosen).tolist())
