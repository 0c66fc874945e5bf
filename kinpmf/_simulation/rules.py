"""Turns a question into the tables by which families are counted."""

from collections.abc import Sequence

import numpy as np

from kinpmf._questions.focal import Focal
from kinpmf._questions.partners import NO_PARTNERS, Partners, partners_of
from kinpmf._questions.selection import (
    ALWAYS,
    FOR_EVER,
    HALF_STEPS_AGO,
    N_BRANCHES,
    OLDER,
    PARTNER,
    Filter,
    Group,
    Selection,
)
from kinpmf._rates.process import Process
from kinpmf._rates.schedules.chances import Chances
from kinpmf._simulation.counting import Rules
from kinpmf._support.types import Array


class Claims:
    """Each selection of some groups, with its group's number, sorted by the kind of kin."""

    def __init__(self, groups: Sequence[Group]) -> None:
        claims = [(each, counter) for counter, group in enumerate(groups) for each in group]
        claims.sort(key=lambda claim: (claim[0].up, claim[0].down, claim[1]))
        self.selections = [each for each, _ in claims]
        highest_up, highest_down = max(each.up for each, _ in claims), max(each.down for each, _ in claims)
        self.depth = np.zeros((highest_up + 1, N_BRANCHES), dtype=np.int64)  # How far down each branch is needed
        self.places = np.zeros((highest_up + 1, highest_down + 1, 2), dtype=np.int64)  # [up, down, first or end]
        columns = []
        for number, ((up, down, branches, sexes, chosen, through), counter) in enumerate(claims):
            self.depth[up, list(branches)] = np.maximum(self.depth[up, list(branches)], down)
            self.places[up, down] = self.places[up, down, 0] if self.places[up, down, 1] else number, number + 1
            states = (
                chosen.living,
                chosen.dead,
                condition_number(chosen.prevalence),
                _barred(through),
                *np.ravel(chosen.died),
            )
            columns.append((counter, _bits(branches), _bits(sexes), *states))
        self.columns = np.array(columns, dtype=np.int64)


def _bits(members: Sequence[int]) -> int:
    return sum(1 << member for member in members)


def _barred(through: int | None) -> int:
    return 0 if through is None else _bits([1 - through])


def condition_number(prevalence: Chances | None) -> int:
    """Return a number for a prevalence. Equal ones are one and the same condition."""
    distinct = {by_age for by_period in prevalence.values for by_age in by_period} if prevalence else {()}
    return hash(distinct.pop() if len(distinct) == 1 else prevalence)


def _chances(filters: list[Filter], shape: tuple[int, int, int], n_rows: int) -> Array:
    """Return [claim, sex, row, stage, age class]."""
    n_sexes, n_stages, n_ages = shape
    chance = np.zeros((len(filters), n_sexes, n_rows, n_stages, n_ages))
    for own, chosen in zip(chance, filters, strict=True):
        own[:, :, list(chosen.states or range(n_stages)), chosen.ages[0] : chosen.ages[1] + 1] = 1
        for sex in range(n_sexes if chosen.prevalence else 0):
            own[sex] *= chosen.prevalence.table(sex, n_rows, n_ages)[:, None]  # type: ignore[union-attr]
    return chance


def runs_of(focal: Focal) -> tuple[Array, Array, Array]:
    """Return the runs, their cases by Focal's age, and for each of the query's cases its place among the runs'."""
    born = np.where(focal.now > 0, focal.now - focal.age, 0)
    cases, places = np.unique(np.column_stack([born, focal.mother_age, focal.age]), axis=0, return_inverse=True)
    keys, starts = np.unique(cases[:, :2], axis=0, return_index=True)
    ends = np.append(starts[1:], len(cases))
    ages = np.arange(focal.age.max() + 2)
    case_of = [start + np.searchsorted(cases[start:end, 2], ages) for start, end in zip(starts, ends, strict=True)]
    return np.column_stack([keys, starts, ends, cases[ends - 1, 2]]), np.array(case_of), places.ravel()


class Question:
    """Groups to count, after the gates: Focal's being alive in her stages, and each condition of `given`.

    `cells` [sex, stage, age class] numbers the parts into which a single group is split.
    """

    def __init__(
        self,
        process: Process,
        groups: Sequence[Group],
        focal: Focal,
        cells: Array | None = None,
        sibships: bool = False,
    ) -> None:
        herself = (Selection(0, 0, (OLDER,), (focal.sex,), Filter(states=focal.states)),)
        self.focal = focal
        self.gates = [(1 + sibships, 1 + sibships)] + [(each.fewest, each.most) for each in focal.given]
        self.n_counts = len(groups) if cells is None else int(cells.max()) + 1
        claims = Claims([herself, *(each.group for each in focal.given), *groups])
        self.depth, filters = claims.depth, [each.filter for each in claims.selections]
        runs, case_of, self.places = runs_of(focal)
        self.partners = NO_PARTNERS
        if any(each.branches == (PARTNER,) and not each.up for each in claims.selections):
            in_order = np.unique(self.places, return_index=True)[1]
            self.partners = Partners(*(each[in_order] for each in partners_of(process, focal)))
            self.depth[0, OLDER] = max(self.depth[0, OLDER], 1)  # To know if she is childless
            claims.places = np.pad(claims.places, [(0, 0), (0, 1), (0, 0)])

        now, shape = int(focal.now.max()), (len(process.schedules), process.states.size, process.grid.n_ages)
        by_year = any(each.prevalence and each.prevalence.varies_in_time for each in filters)
        chance = _chances(filters, shape, now + 1 if by_year else 1)
        cells = np.zeros(shape, dtype=np.int64) if cells is None else np.broadcast_to(cells, shape)
        changes = np.flatnonzero(np.diff(chance).any(axis=(0, 1, 2, 3)) | np.diff(cells).any(axis=(0, 1))) + 1
        causes, all_causes = np.empty((0, 0, 0, 0)), range(max(len(process.causes), 1))
        if any(each.causes for each in filters):
            causes = np.array([schedule.causes for schedule in process.timeline(now).schedules])
        parents = [(kin.up, kin.down - 1, _bits(kin.branches), _barred(kin.through)) for kin in groups[0]]
        self.rules = Rules(
            claims=claims.columns,
            chance=chance,
            of_cause=np.array([[cause in (each.causes or all_causes) for cause in all_causes] for each in filters]),
            causes=causes,
            counts_dead=any(each.dead for each in filters),
            by_step=by_year or any(each.died[HALF_STEPS_AGO] != ALWAYS for each in filters),
            claims_of=claims.places,
            next_change=np.append(changes, FOR_EVER)[np.searchsorted(changes, np.arange(shape[2]), side="right")],
            cell=cells,
            n_gates=len(self.gates),
            runs=runs,
            case_of=case_of,
            sibships_of=np.array(parents[0] if sibships else [], dtype=np.int64),
        )
