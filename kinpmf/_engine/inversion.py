"""Answers questions from values of the generating function: pmfs, kinlessness and means."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from kinpmf._engine.bounds import Bounds, log_of_probes
from kinpmf._engine.circle import Circle, roots_of_unity
from kinpmf._engine.conditions import Conditions, product_of, refuse_impossible, refuse_size
from kinpmf._engine.evaluation import Evaluator, Job
from kinpmf._engine.lanes import LANES, WIDTH
from kinpmf._engine.life import Life
from kinpmf._engine.marks import ANY, N_FIXED, Cell, with_chances
from kinpmf._engine.moments import TINY, Moments, moments_of
from kinpmf._engine.noise import NOISE, without_noise
from kinpmf._engine.plan import Question, Setting, plan_for
from kinpmf._engine.pmfs import Inversion
from kinpmf._engine.records import table_of
from kinpmf._engine.tables import Reach, build_life
from kinpmf._questions.answer import Answer
from kinpmf._questions.focal import Focal
from kinpmf._questions.partners import NO_PARTNERS, partners_of
from kinpmf._questions.selection import Group, select
from kinpmf._rates.people.couples import refuse_large_table
from kinpmf._rates.process import Process
from kinpmf._support.compiling import packed
from kinpmf._support.errors import InputError
from kinpmf._support.types import FEMALE, Array

_JOINT_MARGIN = 0.01  # Whole rows of a joint are within reach of what wraps round, so less of it is allowed.
_MOST_RELATIVES = 1e6  # Rounding error grows with the number of relatives; this keeps it near 1e-10.


class Engine:
    """The exact answers for one process."""

    def __init__(self, process: Process, tolerance: float) -> None:
        self._process, self._tolerance = process, tolerance
        self._tables: dict[bool, tuple[Life, Reach]] = {}  # For kin by state, and not

    def _life(self, process: Process, needed: Reach, by_state: bool) -> Life:
        life, reach = self._tables.get(by_state, (None, needed))
        widest = Reach(*map(max, reach, needed))
        if life is None or widest != reach:
            life = build_life(process, widest, by_state)
            self._tables[by_state] = life, widest
        return life

    def _prepared(
        self, questions: Sequence[Question], focal: Focal, tally: bool = False, by: tuple[str, ...] = ()
    ) -> tuple[Evaluator, Conditions]:
        """`by` may name "stage" and "parity", for lanes that each ask about one of them."""
        groups = [*(group for each in questions for group in each), *(each.group for each in focal.given)]
        self._refuse_vast(groups)
        lanes_by_state = "stage" in by or "parity" in by
        by_state = lanes_by_state or bool(focal.states) or any(each.filter.states for group in groups for each in group)
        process, now = self._process if by_state else self._process.merged, int(focal.now.max())
        if process.couples.age_correlation:
            refuse_large_table(now + 1, *(int(each.fertility.any(axis=(0, 2)).sum()) for each in process.schedules))
        most_up, n_states = max(each.up for group in groups for each in group), process.states.size
        born, n_ages = max(int((focal.now - focal.age).max()), 0), max(int(focal.age.max()) + 1, process.n_classes)
        life = self._life(process, Reach(now, born, most_up, n_ages), by_state)
        setting = Setting(
            two_sexes=process.two_sexes,
            shape=(process.n_classes, n_states if by_state else 1),
            n_causes=len(process.causes),
            has_half_siblings=process.has_half_siblings,
            parents_differ=bool((life.repartnered < 1).any()),
            partners_depend_on_children=process.partnered_if_childless is not None,
            states_live_alike=life.last_unlike_age < 0,
            focal_sex=focal.sex,
            focal_states=focal.states,
            mother_age_known=bool(focal.mother_age[0] >= 0),
            given=tuple(condition.group for condition in focal.given),
        )
        plan = plan_for(tuple(map(tuple, questions)), setting, tally)
        marks = plan.marks._replace(column=np.arange(n_states) * by_state)
        if marks.n_outcomes.max() > 1:
            marks = with_chances(marks, plan.outcomes, process.timeline(now))
        if by_state:
            differs = marks.by_state | (lanes_by_state & (np.arange(len(marks.sex)) >= N_FIXED))
            marks = marks._replace(by_state=differs, stage=process.states.cells(by))
        partners = packed(partners_of(process, focal)) if plan.has_partner else NO_PARTNERS
        evaluate = Evaluator(life, plan, marks, partners, focal, most_up)
        return evaluate, Conditions(evaluate, len(questions[0]), self._children)

    def _refuse_vast(self, groups: list[Group]) -> None:
        process = self._process
        for up, down in {each[:2] for group in groups for each in group if each.up + each.down > 4}:
            children = max(process.most_children(), 1)
            if (relatives := (1 + process.two_sexes) ** up * children**down) > _MOST_RELATIVES:
                raise InputError(
                    f"Kin {up} generations up and {down} down involve about {relatives:.2g} relatives, past the limit "
                    f"of {_MOST_RELATIVES:,.0f}; ask for nearer kin."
                )

    @cached_property
    def _children(self) -> float:
        """Return about how many children a person has that the model follows."""
        if self._process.rates._matrices:
            return max(self._process.most_children(), 0.01)
        fertility = self._process.schedules[FEMALE].fertility
        by_stage = np.sort(fertility.sum(axis=1).max(axis=0))
        per_person = float(by_stage[len(by_stage) // 2])
        return max(per_person * (1 if self._process.two_sexes else 0.5), 0.01)

    def _sized(
        self, evaluate: Evaluator, questions: Sequence[Question], conditions: Conditions
    ) -> tuple[list[Bounds], list[list[int]], Array]:
        """Return each axis's bounds and sizes [axis, question], and the tails [question, case]."""
        n_axes = len(questions[0])
        others = np.concatenate([np.ones(n_axes), conditions.base])
        bounds = [
            Bounds(evaluate, [each[axis] for each in questions], axis, others, self._children) for axis in range(n_axes)
        ]
        refuse_impossible(evaluate.focal, bounds[0].total, tallied=evaluate.plan.roots.shape[1] > 1)
        allowed = self._tolerance * (1 if n_axes == 1 else _JOINT_MARGIN) * conditions.chance
        sizes = [each.sizes(allowed) for each in bounds]
        tails = sum(each.tails(size) for each, size in zip(bounds, sizes, strict=True)) / np.asarray(conditions.chance)
        return bounds, sizes, tails

    def pmfs(self, groups: Sequence[Group], focal: Focal, tally: bool = False) -> list[Answer]:
        """Return the distribution of each group's count. With `tally`, of the sizes of its sibships."""
        questions = [[group] for group in groups]
        evaluate, conditions = self._prepared(questions, focal, tally)
        (bounds,), (sizes,), tails = self._sized(evaluate, questions, conditions)
        return Inversion(evaluate, bounds, conditions, sizes, tails).answers(self._tolerance)

    def joint(self, groups: Question, focal: Focal) -> Answer:
        """Return the joint distribution of the groups' counts."""
        evaluate, conditions = self._prepared([groups], focal)
        bounds, sizes, tails = self._sized(evaluate, [groups], conditions)
        shape = [size for (size,) in sizes]
        refuse_size(shape, len(focal.age), len(conditions.weights))
        counts = [*shape[:-1], shape[-1] // 2 + 1]
        z = np.vstack([product_of(list(map(roots_of_unity, shape, counts))), np.zeros(len(shape))])
        (values,) = evaluate([Job([0], conditions.with_points(z))])
        spectrum = conditions.apply(values[0])
        spectrum /= (bounds[0].total[0] * conditions.chance)[:, None]
        probabilities = np.fft.irfftn(spectrum[:, :-1].reshape(-1, *counts), shape, range(1, len(shape) + 1))
        past_grid = [each.tails(size)[0] / conditions.chance for each, size in zip(bounds, shape, strict=True)]
        log_r = [each.least_log_r([0]) for each in bounds]
        probabilities = without_noise(probabilities, conditions.chance, past_grid, log_r)
        if len(conditions.weights) == 1:
            probabilities.reshape(len(focal.age), -1)[:, 0] = np.minimum(spectrum[:, -1].real, 1)
        return Answer(probabilities, tails[0])

    def none(self, group: Group, focal: Focal) -> Array:
        """Return P(count = 0) by case."""
        evaluate, conditions = self._prepared([[group]], focal)
        (values,) = evaluate([Job([0], conditions.with_points(np.array([[0.0], [1.0]])))])
        values = conditions.apply(values).real
        refuse_impossible(focal, values[..., 1])
        none = np.minimum(values[0, :, 0] / values[0, :, 1], 1)
        return none if len(conditions.weights) == 1 else np.where(none > NOISE / conditions.chance, none, 0)

    def chance(self, focal: Focal) -> Array:
        """Return by case the chance of Focal's stage and of `given`, for a Focal who is alive."""
        anyone = select("mother", self._process)
        totals = []
        for each in (focal, replace(focal, states=None, given=())):
            evaluate, conditions = self._prepared([[anyone]], each)
            (values,) = evaluate([Job([0], conditions.with_points(np.ones((1, 1))))])
            totals.append(conditions.apply(values)[0, :, 0].real)
        return totals[0] / totals[1]

    def by_kin_age(self, group: Group, focal: Focal) -> Answer:
        """Return the distribution of the count in each age class, with that class as the fastest axis of cases.

        Each class takes its own lanes, whose passes skip all times that cannot bear on kin of that age.
        """
        evaluate, conditions = self._prepared([[group]], focal)
        n_ages, n_points = self._process.grid.n_ages, len(conditions.weights)
        cells = table_of(Cell, (Cell(age=age) for age in range(n_ages)))
        (bounds,), ((size,),), _ = self._sized(evaluate, [[group]], conditions)
        log_r = np.log(np.array([1.5, 4, 12, 40]))  # One class holds few kin, so these bound it better than the total.
        refuse_size([WIDTH, n_ages], len(focal.age), n_points)
        z = np.column_stack([np.tile(np.exp(log_r), n_ages), np.tile(conditions.base, (n_ages * len(log_r), 1))])
        (values,) = evaluate([Job([0], z, np.repeat(cells, len(log_r), axis=0))])
        total = (bounds.total[0] * conditions.chance)[:, None, None]
        logs = log_of_probes(values[0].real.reshape(-1, n_ages, len(log_r)), total)
        allowed = math.log(self._tolerance)
        of_total = bounds.tails(size)[0] / conditions.chance
        size = int(min(size, ((logs - allowed) / log_r).min(axis=2).max() + 1))
        tails = np.exp((logs - size * log_r).min(axis=2))
        tails = np.where(tails <= math.exp(allowed), tails, of_total[:, None])
        grid = -(-size // LANES) * LANES
        refuse_size([grid, n_ages], len(focal.age), n_points)
        circle = Circle(grid, grid)
        z = np.tile(circle.points(), n_ages)[:, None]
        (values,) = evaluate([Job([0], conditions.with_points(z), np.repeat(cells, grid // 2 * n_points, axis=0))])
        probabilities, _ = circle.probabilities(conditions.apply(values[0]).reshape(-1, n_ages, grid // 2) / total)
        probabilities = without_noise(probabilities, np.reshape(conditions.chance, (-1, 1)), [tails], [0])
        return Answer(probabilities.reshape(-1, grid)[:, :size], tails.ravel())

    def moments(self, questions: Sequence[Question], focal: Focal) -> Moments:
        """Return what a summary needs of questions of one or two groups, for a Focal of whom no other kin are given."""
        evaluate, _ = self._prepared(questions, focal)
        return moments_of(evaluate, questions, self._children)

    def means(self, groups: Sequence[Group], focal: Focal, by: tuple[str, ...]) -> Array:
        """Return mean counts as `Counter.means` describes them.

        A mean is G'(1), and G(1 + ih) holds it in its imaginary part, so a cell needs one lane and no grid.
        """
        evaluate, conditions = self._prepared([[group] for group in groups], focal, by=by)
        n_ages = self._process.grid.n_ages
        ages = [(age, 0) for age in range(n_ages)] if "age" in by else [(ANY, power) for power in range(3)]
        sexes = range(len(self._process.schedules)) if "sex" in by else [ANY]
        stages = range(self._process.states.cells(by).max() + 1) if "stage" in by or "parity" in by else [ANY]
        shape = len(ages), len(sexes), len(stages)
        refuse_size(list(shape), len(focal.age) * len(groups), len(conditions.weights))
        # Complex points of a condition put rounding error into the imaginary part, so the step must stand out of it.
        step = 3e-6 if conditions.points.imag.any() else TINY
        cells = table_of(
            Cell, (Cell(sex, age, stage, power) for age, power in ages for sex in sexes for stage in stages)
        )
        z = conditions.with_points(np.full((len(cells), 1), 1 + 1j * step))
        (values,) = evaluate([Job(range(len(groups)), z, np.repeat(cells, len(conditions.weights), axis=0))])
        values = conditions.apply(values)
        refuse_impossible(focal, values[..., 0].real)
        means = values.imag / values.real / step
        noise = 1e-10 if step > 1e-9 else NOISE * (len(conditions.weights) > 1)
        means = np.where(means > noise / np.reshape(conditions.chance, (-1, 1)), means, 0)
        return (means * float(n_ages) ** cells["power"]).reshape(len(groups), -1, *shape)
