"""Turns questions into a list of passes. A pass that several questions need is listed once."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from kinpmf._engine.marks import FOCAL, UNMARKED, Claims, build_marks
from kinpmf._focal import Focal
from kinpmf._kin import ALL_LINES, Filter, Group
from kinpmf._rates.process import Process
from kinpmf._types import FEMALE, MALE

# Each pass yields a series by [steps since a person's birth, kind of newborn].
LINEAGE, OWN_LIFE, PARENT, COUPLE, ROOT = range(5)
# Columns of a pass. Its inputs are earlier passes, or NOTHING for a series that is 1 throughout.
OPERATION, SEX, MARK, MALE_MARK, OPTION, INPUTS = range(6)
UPPER = INPUTS + len(ALL_LINES)  # A PARENT's inputs are her children by line, and then her own parents.
NOTHING = -1
# Options: of a LINEAGE, to tally the real or the imaginary part of its value; of a PARENT, to be Focal's own mother
TALLY_REAL, TALLY_IMAGINARY, OWN_MOTHER = 1, 2, 3

Question = Sequence[Group]  # The groups that get a z each
_Role = tuple[int, int, int, int]  # up, down, line, sex


class Plan:
    """The passes and marks for some questions. With `tally`, a question is about sibships and has two roots."""

    def __init__(self, process: Process, questions: Sequence[Question], focal: Focal, tally: bool = False) -> None:
        self._process, self._focal = process, focal
        self._passes: dict[tuple[int, ...], int] = {}
        self._marks: dict[tuple[int, Claims], int] = {}
        own = process.schedules[focal.sex].survival
        # Being alive says nothing about Focal's stage unless survival differs by stage.
        self._focal_mark = FOCAL if focal.stages or (own != own[..., :1]).any() else UNMARKED
        options = (TALLY_REAL, TALLY_IMAGINARY) if tally else (0,)
        given = [condition.group for condition in focal.given]
        self.roots = np.array([[self._root([*each, *given], option) for option in options] for each in questions])
        self.passes = np.array(list(self._passes), dtype=np.int64)
        self.marks = build_marks(list(self._marks), focal.stages, (process.grid.shape[2], process.n_classes))
        self.generations = max(each.up for groups in (*questions, given) for group in groups for each in group)

    def _add(self, operation: int, *inputs: int, sex: int = 0, marks: Sequence[int] = (0, 0), option: int = 0) -> int:
        row = (operation, sex, marks[0], marks[-1], option, *inputs, *[NOTHING] * (UPPER + 1 - INPUTS - len(inputs)))
        return self._passes.setdefault(row, len(self._passes))

    def _mark(self, role: _Role) -> int:
        claims = self._claims.get(role)
        return self._marks.setdefault((role[3], tuple(claims)), len(self._marks) + 2) if claims else UNMARKED

    def _root(self, groups: Question, tally: int) -> int:
        self._claims: dict[_Role, list[tuple[int, Filter]]] = defaultdict(list)
        self._depths: dict[tuple[int, int], int] = {}
        for number, group in enumerate(groups):
            for up, down, lines, sexes, chosen in group:
                for line in lines if up and down else lines[:1]:
                    self._depths[up, line] = max(down, self._depths.get((up, line), 0))
                    for sex in sexes:
                        self._claims[up, down, line, sex].append((number, chosen))
        ancestors = NOTHING
        for up in range(max(up for up, _ in self._depths), 0, -1):
            ancestors = self._parents(up, [self._lineage(up, line, tally) for line in ALL_LINES], ancestors)
        own, children = NOTHING, self._lineage(0, 0, tally)
        if children != NOTHING or self._focal_mark == FOCAL:
            own = self._add(OWN_LIFE, children, sex=self._focal.sex, marks=[self._focal_mark])
        if ancestors == NOTHING and self._focal.mother_age[0] >= 0:  # Her age bears on Focal's stage at birth.
            ancestors = self._parents(1, [NOTHING] * len(ALL_LINES), NOTHING)
        return self._add(ROOT, own, ancestors)

    def _lineage(self, up: int, line: int, tally: int) -> int:
        series, depth = NOTHING, self._depths.get((up, line), 0)
        for down in range(depth, 0, -1):
            marks = [self._mark((up, down, line, sex)) for sex in (FEMALE, MALE)]
            series = self._add(LINEAGE, series, marks=marks, option=tally if down == depth - 1 else 0)
        return series

    def _parents(self, up: int, children: list[int], upper: int) -> int:
        option = OWN_MOTHER if up == 1 and self._focal.mother_age[0] >= 0 else 0
        mother = self._add(PARENT, *children, upper, marks=[self._mark((up, 0, 0, FEMALE))], option=option)
        mark = self._mark((up, 0, 0, MALE))
        if not self._process.two_sexes or (mark == UNMARKED and upper == NOTHING):
            return mother
        father = self._add(PARENT, *[NOTHING] * len(children), upper, sex=MALE, marks=[mark])
        return self._add(COUPLE, mother, father)
