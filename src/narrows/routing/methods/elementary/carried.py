"""A problem's criteria as the levels that ``kernels/resources.py`` carries."""

from typing import NamedTuple

import numpy as np

from narrows.kernels import CLOSED, LARGEST
from narrows.kernels.resources import Resources
from narrows.model.graph import Arcs
from narrows.query.resource import Longs, Resource
from narrows.query.updates import Plain
from narrows.routing.solving.problem import Problem


class Level(NamedTuple):
    resource: Resource
    form: Plain
    start: int
    end: int


class Carried:
    """``sum`` is the objective's, or else all 0, and closes arcs. ``levels`` are in the order of the kernel's."""

    def __init__(self, problem: Problem, ceiling: int) -> None:
        """The objective's other resources count for no more than the ``ceiling``."""
        first, *others = problem.objective.resources
        is_sum = first.is_sum and not (first.window or first.update)
        self.sum = first if is_sum else Resource(problem.graph, np.where(first.costs < CLOSED, 0, CLOSED))
        uppers = [ceiling, *(each.upper if each.upper < LARGEST else CLOSED for each in problem.limits)]
        self.kernel = Resources(problem.graph.backward, first.costs, problem.target, uppers, problem.stopping)
        self._problem, self.levels = problem, list[Level]()
        self._last_arcs = problem.graph.backward.arcs[slice(*problem.graph.backward.first_out[problem.target :][:2])]
        self._add(0, others if is_sum else [first, *others], CLOSED)
        #: The objective's other resources.
        self.added = self.levels[:]
        for place, limit in enumerate(problem.limits, start=1):
            self._add(place, limit.resources, uppers[place])

    def _add(self, criterion: int, resources: list[Resource], upper: int) -> None:
        source = self._problem.source
        levels = [Level(each, each.plain, each.first_level(source), upper) for each in resources]
        leasts = [each.resource.least_total if each.resource.is_signed else self.least(each) for each in levels]
        for place, (resource, form, start, end) in enumerate(levels):
            others = leasts[:place] + leasts[place + 1 :]
            end = CLOSED if end == CLOSED or -CLOSED in others else max(min(end - sum(others), CLOSED), -LARGEST)
            if resource.is_signed and end < CLOSED:
                form = form._replace(most=np.array([min(end - leasts[place], CLOSED)]))
                if not others:  # Levels that are sure to finish are as good as each other.
                    form = form._replace(floor=np.array([max(end - resource.greatest_total, -CLOSED)]))
            if resource.window and resource.start > resource.window[1][source]:
                form = form._replace(most=np.array([-CLOSED]))
            self.kernel.add_plain(criterion, form, start, end)
            self.levels.append(Level(resource, form, start, end))
            if resource.update and not form.is_exact:
                update, values = resource.update
                code = [(op, at + len(values) * (op == "if")) for op, at in update.code]
                conditions = [each.astype(np.int64) for each in update.conditions]
                self.kernel.add_program(criterion, code, [*values, *conditions], list(update.starts))

    def _at_the_end(self, values: Longs) -> Longs:
        return values.take(self._last_arcs, mode="clip")

    def least(self, level: Level) -> int:
        """At the target."""
        return level.start if level.form.rises else int(self._at_the_end(level.form.floor).min(initial=CLOSED))

    def span(self, level: Level) -> int:
        """How far a level that rises can get from its start."""
        add, floor, most = map(self._at_the_end, level.form[:3])
        return min(level.end, int(np.maximum(floor, (most + add).clip(max=CLOSED)).max(initial=0))) - level.start

    def value(self, arcs: Arcs) -> int:
        """``CLOSED`` if the route breaks a limit."""
        added = self.kernel.total(arcs)
        return added if added == CLOSED else max(added + sum(self.sum.costs.take(arcs).tolist()), -CLOSED)
