"""A problem's criteria as the levels that ``kernels/resources.py`` carries.

The objective's sum is a label's cost. Every other resource, of the objective or of a limit, is a *level*. Each level
has a plain form, ``max(level + add, floor)``. Where that only bounds a user's update from below, the kernel also gets
the update's program.
"""

from typing import NamedTuple

import numpy as np

from narrows.kernels import CLOSED, LARGEST
from narrows.kernels.resources import Resources
from narrows.model.graph import Arcs
from narrows.query.resource import Longs, Resource
from narrows.query.updates import Plain, Update
from narrows.routing.solving.problem import Problem


class Level(NamedTuple):
    """A resource as the kernel carries it."""

    resource: Resource
    form: Plain
    #: Its value at the source.
    start: int
    #: The most that it may be at the target, or ``CLOSED`` if there is no such bound.
    end: int


class Carried:
    """The cost and the levels of a problem's labels, and the ``kernel`` that extends them."""

    def __init__(self, problem: Problem, most_added: int) -> None:
        """The objective's resources beside its sum count for at most ``most_added``."""
        graph = problem.graph
        self._problem = problem
        first, *others = problem.objective.resources
        has_sum = first.is_sum and not (first.window or first.update)
        #: The objective's sum, or else a sum of zeros. Either way it closes the arcs that may not be used.
        self.sum = first if has_sum else Resource(graph, np.where(first.costs < CLOSED, 0, CLOSED))
        limit_uppers = [limit.upper if limit.upper < LARGEST else CLOSED for limit in problem.limits]
        uppers = [most_added, *limit_uppers]
        self.kernel = Resources(graph.backward, first.costs, problem.target, uppers, problem.stopping)
        self._arcs_into_target = graph.backward.arcs[graph.backward.slots(problem.target)]

        #: All levels, in the kernel's order.
        self.levels: list[Level] = []
        self._add_criterion(0, others if has_sum else problem.objective.resources, CLOSED)
        #: The levels that the objective adds to its sum.
        self.added = self.levels.copy()
        for criterion_index, limit in enumerate(problem.limits, start=1):
            self._add_criterion(criterion_index, limit.resources, uppers[criterion_index])

    def _add_criterion(self, criterion_index: int, resources: list[Resource], upper: int) -> None:
        """Add a level for each of some resources, whose total may be at most ``upper``."""
        source = self._problem.source
        levels = [Level(resource, resource.plain, resource.first_level(source), upper) for resource in resources]
        leasts = [
            level.resource.least_total if level.resource.is_signed else self.least_at_target(level) for level in levels
        ]
        for index, level in enumerate(levels):
            other_leasts = leasts[:index] + leasts[index + 1 :]
            tightened = self._tightened(level, leasts[index], other_leasts)
            self.kernel.add_plain(criterion_index, tightened.form, tightened.start, tightened.end)
            self.levels.append(tightened)
            if level.resource.update and not tightened.form.is_exact:
                self._add_program(criterion_index, *level.resource.update)

    def _tightened(self, level: Level, least: int, other_leasts: list[int]) -> Level:
        """A level with the bounds that follow from its own least total, and from those of its criterion's others."""
        resource, form, start, end = level
        if end == CLOSED or -CLOSED in other_leasts:
            end = CLOSED
        else:
            end = max(min(end - sum(other_leasts), CLOSED), -LARGEST)
        if resource.is_signed and end < CLOSED:
            # Above this, even the greatest fall that is possible cannot bring the level down to its end.
            form = form._replace(most=np.array([min(end - least, CLOSED)]))
            if not other_leasts:  # Levels that are sure to finish are as good as each other.
                form = form._replace(floor=np.array([max(end - resource.greatest_total, -CLOSED)]))
        if resource.window and resource.start > resource.window[1][self._problem.source]:
            form = form._replace(most=np.array([-CLOSED]))  # The source's window is missed, so no arc may be taken.
        return Level(resource, form, start, end)

    def _add_program(self, criterion_index: int, update: Update, values: list[Longs]) -> None:
        """Give the kernel a user's update. It takes one list of arrays, with the conditions after the values."""
        code = [(op, operand + len(values) if op == "if" else operand) for op, operand in update.code]
        conditions = [condition.astype(np.int64) for condition in update.conditions]
        self.kernel.add_program(criterion_index, code, [*values, *conditions], list(update.starts))

    def _on_last_arcs(self, values: Longs) -> Longs:
        """The values of the arcs into the target, given a value for each arc or one for all."""
        return values.take(self._arcs_into_target, mode="clip")

    def least_at_target(self, level: Level) -> int:
        """A lower bound on a level at the target."""
        if level.form.rises:
            return level.start
        return int(self._on_last_arcs(level.form.floor).min(initial=CLOSED))

    def span(self, level: Level) -> int:
        """How far a level that rises can get from its start."""
        add = self._on_last_arcs(level.form.add)
        floor = self._on_last_arcs(level.form.floor)
        most = self._on_last_arcs(level.form.most)
        highest = int(np.maximum(floor, (most + add).clip(max=CLOSED)).max(initial=0))
        return min(level.end, highest) - level.start

    def value(self, arcs: Arcs) -> int:
        """A route's units of the objective, or ``CLOSED`` if it breaks a limit."""
        added = self.kernel.total(arcs)
        if added == CLOSED:
            return CLOSED
        return max(added + sum(self.sum.costs.take(arcs).tolist()), -CLOSED)
