"""Evaluates a plan's generating functions at given points, in tasks shared among the cores."""

import math
import threading
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from kinpmf._engine.interpreter import Task, evaluate_blocks
from kinpmf._engine.lanes import LANES, WIDTH
from kinpmf._engine.life import MOTHERS_AT_ONCE, Life
from kinpmf._engine.lineage import TALLY_STEP
from kinpmf._engine.marks import ONES, Cell, Marks
from kinpmf._engine.plan import Plan
from kinpmf._engine.records import Span, table_of
from kinpmf._engine.work import Run, Work
from kinpmf._questions.focal import Focal
from kinpmf._questions.partners import Partners
from kinpmf._questions.selection import FOCAL_AGE
from kinpmf._support.threads import cores, interruptibly, run_tasks
from kinpmf._support.types import Array

_HISTORY_BYTES = 48 << 20
_KEPT_BYTES = 64 << 20  # Scratch space up to this size stays with its thread: fresh pages cost more than a small job.
# Work is reckoned in cells (pass x time x age x state). A task is worth a thread, yet short enough for Ctrl-C.
_FEWEST_CELLS, _MOST_CELLS = 150_000, 30_000_000

_NO_CELLS, _NO_SPANS = table_of(Cell, []), table_of(Span, [])
_scratch = threading.local()


class Job(NamedTuple):
    """Questions that are evaluated at the same points."""

    questions: Sequence[int]
    z: Array  # [point, group]
    cells: Array | None = None  # [point]: the Cell of kin whom the first group counts there
    cases: Array | None = None  # Which cases are needed, as a mask; the values of the others are undefined


def _in_blocks(points: Array) -> Array:
    """Return [point, ...] as [block, lane, ...], with the last point repeated to fill the last block."""
    filled = np.minimum(np.arange(-(-len(points) // LANES) * LANES), len(points) - 1)
    return points[filled].reshape(-1, LANES, *points.shape[1:])


def _runs(focal: Focal, one_age_each: bool) -> Array:
    changes = (np.diff(focal.now) != 0) | (np.diff(focal.mother_age) != 0) | one_age_each
    starts = np.concatenate([[0], np.flatnonzero(changes) + 1])
    youngest, oldest = np.minimum.reduceat(focal.age, starts), np.maximum.reduceat(focal.age, starts)
    columns = focal.now[starts], focal.mother_age[starts], starts, [*starts[1:], len(focal.age)], youngest, oldest
    return table_of(Run, zip(*columns, strict=True))


class Evaluator:
    """Call it with jobs to get, for each, values by [question, case, point]."""

    def __init__(self, life: Life, plan: Plan, marks: Marks, partners: Partners, focal: Focal, most_up: int) -> None:
        self.life, self.plan, self.focal, self._marks, self._partners = life, plan, focal, marks, partners
        self._runs = _runs(focal, one_age_each=marks.n_breaks[FOCAL_AGE] > 0)
        n_kinds, n_states = len(life.newborn), life.n_stages * life.n_parities
        n_parent_ages = int(life.ages["last_parent"].max()) + 2
        n_steps = int(focal.age.max()) + max(most_up, 1) * n_parent_ages + 2
        tile = min(n_steps, max(_HISTORY_BYTES // (8 * WIDTH * n_states * n_parent_ages), 8))
        n_slots = n_parent_ages if len(life.couples) else 1
        couples_tile = min(n_steps, max(_HISTORY_BYTES // (16 * WIDTH * n_kinds * n_slots), 8))
        self._shapes = {
            "series": (plan.n_series, n_steps, n_kinds),
            "part": (n_steps, n_kinds),
            "marks": (ONES + math.prod(marks.patterns.shape[:3]), *marks.patterns.shape[3:]),
            "at_birth": (n_parent_ages + MOTHERS_AT_ONCE, n_kinds),
            "parents": (2, couples_tile, n_kinds, n_slots),
            "value": (4, n_steps + 2, n_states),
            "history": (tile + 2, n_parent_ages, n_states),
            "powers": (n_kinds, life.law.shape[-1] + 1),
            "twins": (2, n_kinds),
            "spare": (1,),
        }
        n_passes = (plan.n_series + len(plan.passes.parents)) / len(plan.roots) + 1
        self._cells_per_question = n_passes * n_steps * n_parent_ages * n_states
        self._stop = np.zeros(1, dtype=bool)

    def is_costly(self, n_questions: int) -> bool:
        """Return whether a block of points costs enough that it pays to spare some."""
        return self._cells_per_question * n_questions * len(self._runs) > _FEWEST_CELLS

    def largest_in_run(self, by_case: Array) -> Array:
        """Return for each case the largest value among those that are computed with it."""
        starts = self._runs["first_case"]
        return np.repeat(np.maximum.reduceat(by_case, starts), self._runs["end_case"] - starts)

    def _work(self) -> Work:
        sizes = [math.prod(shape) * WIDTH for shape in self._shapes.values()]
        memory = getattr(_scratch, "memory", None)
        if memory is None or len(memory) < sum(sizes):
            memory = np.empty(sum(sizes) + 8)
            memory = memory[-memory.ctypes.data % 64 // 8 :]  # Lanes must not straddle cache lines.
            _scratch.memory = memory if memory.nbytes <= _KEPT_BYTES else None
        arrays, start = {}, 0
        for (name, shape), size in zip(self._shapes.items(), sizes, strict=True):
            arrays[name] = memory[start : start + size].reshape(*shape, WIDTH)
            start += size
        n_spans = max(self.plan.n_series, len(self._marks.sex))
        window, support, marked_ages = np.empty((3, n_spans), dtype=_NO_SPANS.dtype)
        return Work(**arrays, window=window, support=support, marked_ages=marked_ages, stop=self._stop)

    def _shares(self, jobs: Sequence[Job]) -> list[tuple[int, Array, int, int]]:
        """Return tasks as (job, runs, first block, end block), the largest first."""
        all_runs = [
            self._runs if job.cases is None else self._runs[job.cases[self._runs["first_case"]]] for job in jobs
        ]
        n_blocks = [-(-len(job.z) // LANES) for job in jobs]
        costs = [self._cells_per_question * len(job.questions) for job in jobs]
        total = sum(len(runs) * cost * blocks for runs, cost, blocks in zip(all_runs, costs, n_blocks, strict=True))
        size = min(max(total / (2 * cores()), _FEWEST_CELLS), _MOST_CELLS)
        tasks = []
        for number, (runs, cost, blocks) in enumerate(zip(all_runs, costs, n_blocks, strict=True)):
            runs_each = min(len(runs), math.ceil(size / cost))
            blocks_each = math.ceil(size / (cost * runs_each))
            for run in range(0, len(runs), runs_each):
                for block in range(0, blocks, blocks_each):
                    tasks.append((number, runs[run : run + runs_each], block, min(block + blocks_each, blocks)))
        return sorted(tasks, key=lambda task: costs[task[0]] * len(task[1]) * (task[2] - task[3]))

    def __call__(self, jobs: Sequence[Job]) -> list[Array]:
        life, plan, ages = self.life, self.plan, self.focal.age
        prepared = []
        for job in jobs:
            points = _in_blocks(job.z).swapaxes(1, 2)
            z = np.empty((*points.shape[:2], WIDTH))
            z[..., :LANES], z[..., LANES:] = points.real, points.imag
            cells = _NO_CELLS.reshape(len(z), 0) if job.cells is None else _in_blocks(job.cells)
            roots = plan.roots[list(job.questions)].ravel()
            prepared.append((roots, z, cells, np.empty((len(roots), len(ages), len(z) * LANES), dtype=complex)))

        def perform(task: tuple[int, Array, int, int]) -> None:
            number, runs, first, end = task
            roots, z, cells, out = prepared[number]
            tables = life, self._marks, self._partners, plan.passes, self._work()
            run = partial(evaluate_blocks, *tables, Task(roots, runs, ages, z, cells, first, end, out))
            if self._cells_per_question * len(jobs[number].questions) > _MOST_CELLS:  # It cannot be made shorter.
                interruptibly(run, partial(self._stop.fill, True))
            else:
                run()

        run_tasks(perform, self._shares(jobs), "Computing")
        values = [out[..., : len(job.z)] for job, (*_, out) in zip(jobs, prepared, strict=True)]
        if plan.roots.shape[1] == 1:
            return values
        with np.errstate(over="ignore", invalid="ignore"):  # Probes at real z > 1 may overflow.
            return [(tallies[::2].imag + 1j * tallies[1::2].imag) / TALLY_STEP for tallies in values]
