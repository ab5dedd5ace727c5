"""The best route that repeats no node, under any resources: what ``kernels/elementary.py`` is given, and its passes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from narrows.kernels import CLOSED, LARGEST, TOO_LARGE
from narrows.kernels.elementary import CAREFUL, QUICK, RELAXED, Passes
from narrows.kernels.neighbourhoods import Neighbourhoods
from narrows.kernels.resources import Resources
from narrows.model.graph import Arcs
from narrows.model.table import Mask
from narrows.query.criterion import Criterion
from narrows.query.resource import Longs, Resource
from narrows.query.updates import Plain
from narrows.routing.problem import OpenProblem, Problem

NAME = "label setting with ng-sets"
#: Completion bounds have at most so many buckets for each node, and cells in all.
_MOST_BUCKETS, _MOST_CELLS = 256, 2_000_000
TUNE = {}


class _Level(NamedTuple):
    resource: Resource
    form: Plain
    start: int
    end: int


class Carried:
    """A problem's criteria as the kernels take them. ``costs`` are the objective's sum, and close arcs."""

    def __init__(self, problem: Problem, ceiling: int) -> None:
        """The objective's other resources count for no more than the ``ceiling``."""
        first, *others = problem.objective.resources
        is_sum = first.is_sum and not (first.window or first.update)
        self.sum = first if is_sum else Resource(problem.graph, np.where(first.costs < CLOSED, 0, CLOSED))
        uppers = [ceiling, *(each.upper if each.upper < LARGEST else CLOSED for each in problem.limits)]
        self.kernel = Resources(problem.graph.backward, first.costs, problem.target, uppers, problem.stopping)
        self._problem, self.levels = problem, list[_Level]()
        self._last_arcs = problem.graph.backward.arcs[slice(*problem.graph.backward.first_out[problem.target :][:2])]
        self._add(0, others if is_sum else [first, *others], CLOSED)
        #: The objective's other resources.
        self.added = self.levels[:]
        for place, limit in enumerate(problem.limits, start=1):
            self._add(place, limit.resources, uppers[place])

    def _add(self, criterion: int, resources: list[Resource], upper: int) -> None:
        source = self._problem.source
        levels = [_Level(each, each.plain, each.first_level(source), upper) for each in resources]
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
            self.levels.append(_Level(resource, form, start, end))
            if resource.update and not form.is_exact:
                update, values = resource.update
                code = [(op, at + len(values) * (op == "if")) for op, at in update.code]
                conditions = [each.astype(np.int64) for each in update.conditions]
                self.kernel.add_program(criterion, code, [*values, *conditions], list(update.starts))

    def _at_the_end(self, values: Longs) -> Longs:
        return values.take(self._last_arcs, mode="clip")

    def least(self, level: _Level) -> int:
        """At the target."""
        return level.start if level.form.rises else int(self._at_the_end(level.form.floor).min(initial=CLOSED))

    def span(self, level: _Level) -> int:
        """How far a level that rises can get from its start."""
        add, floor, most = map(self._at_the_end, level.form[:3])
        return min(level.end, int(np.maximum(floor, (most + add).clip(max=CLOSED)).max(initial=0))) - level.start

    def value(self, arcs: Arcs) -> int:
        """``CLOSED`` if the route breaks a limit."""
        added = self.kernel.total(arcs)
        return added if added == CLOSED else max(added + sum(self.sum.costs.take(arcs).tolist()), -CLOSED)


class Search:
    """It keeps what it has learnt of cycles and limits for later searches over fewer arcs."""

    def __init__(self, problem: Problem, origins: NDArray[np.int32], ceiling: int) -> None:
        """``problem`` has no arc into its source or out of its target. Nodes with one of ``origins`` count as one."""
        self.problem, self.carried = problem, (carried := Carried(problem, ceiling))
        self._neighbourhoods = Neighbourhoods(origins, problem.stopping)
        rising = [each for each in carried.added if each.form.rises]
        unseen = [carried.least(each) for each in carried.added if not each.form.rises]
        least = [*unseen, *(each.start for each in rising)]
        self._leasts = [-CLOSED if -CLOSED in own else max(min(sum(own), ceiling), -CLOSED) for own in (least, unseen)]
        self._ahead, self._order = None, (-1, problem.graph.node_count - 1)
        if carried.sum.is_signed:
            self._order = self._tightest() or self._order
        else:
            costs = carried.sum.costs
            for each in rising if ceiling == LARGEST else ():
                costs = np.where(costs < CLOSED, np.minimum(costs + each.form.add, TOO_LARGE), CLOSED)
            tree = problem.variant(OpenProblem).to_target(Resource(problem.graph, costs))
            self._ahead = tree.bound.take(np.arange(problem.graph.node_count, dtype=np.int32))

    def _tightest(self) -> tuple[int, int] | None:
        """The level that lets a route visit fewest nodes, and its span. Waiting makes a clock tighter than it looks."""
        carried, fewest, best = self.carried, float(self.problem.graph.node_count - 1), None
        for place, level in enumerate(carried.levels):
            if level.form.rises and 0 <= (span := carried.span(level)) < LARGEST // 2 and abs(level.start) < LARGEST // 2:
                visits = float(level.resource.least_rises.searchsorted(span, "right"))
                visits /= 2 if level.form.floor.max(initial=0) > level.start else 1
                if visits < fewest:
                    fewest, best = visits, (place, span)
        return best

    def passes(self, upper: int, wanted: int, is_open: Mask | None = None) -> Passes:
        """For so many routes of at most a value."""
        problem, costs = self.problem, self.carried.sum.costs
        costs = costs if is_open is None else np.where(is_open, costs, CLOSED)
        ends, values = (problem.source, problem.target), (upper, *self._leasts)
        passes = Passes(
            problem.graph, ends, costs, self.carried.kernel, self._neighbourhoods, values, wanted, problem.stopping
        )
        if self._ahead is None:
            buckets = max(min(TUNE.get("buckets", _MOST_BUCKETS), _MOST_CELLS // problem.graph.node_count), 1)
            passes.order_by_level(*self._order, buckets, self.carried.sum.least_total)
        else:
            passes.order_by_bound(self._ahead)
        return passes

    def run(self, passes: Passes, takes_any: bool = False, lower: int = -CLOSED) -> None:
        """Until the best route is proved; or, if it ``takes_any``, until a pass has found some."""
        for kind, is_backward in self._by_bound() if self._ahead is not None else self._by_level(takes_any):
            import time
            t, l = time.perf_counter(), passes.labels
            passes.run(kind, is_backward)
            if TUNE.get("log"):
                print(kind, int(is_backward), passes.bound, passes.upper, "labels", passes.labels - l, "arcs", passes.open_count(), "ng", self._neighbourhoods.count, self._neighbourhoods.changes, round(1e3 * (time.perf_counter() - t), 2))
            if max(passes.bound, lower) > passes.upper or (takes_any and passes.count() > TUNE.get('enough', 0) * (kind == QUICK)):
                return

    def _by_bound(self) -> Iterator[tuple[int, bool]]:
        yield from [(RELAXED, False)] * 3
        yield CAREFUL, False
        while True:
            yield RELAXED, False

    def _by_level(self, takes_any: bool) -> Iterator[tuple[int, bool]]:
        yield from TUNE.get('first', [(QUICK, False)])
        number = 0
        while True:
            yield RELAXED, number % 2 == 0
            if TUNE.get("h", lambda n: n in (0, 3, 8, 15, 24))(number):
                yield TUNE.get("kind", CAREFUL), number % 2 == 1
            number += 1
