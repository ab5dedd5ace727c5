"""Any objective under any limits: multi-criteria label setting, then thresholds and Lagrangian bounds if it is hard."""

from narrows.kernels.labels import Labels
from narrows.kernels.workspace import LowerBound
from narrows.routing.methods.bounds import completions, lagrange
from narrows.routing.methods.bounds.spaces import prepared_space
from narrows.routing.methods.bounds.trees import Ahead, lower_bounds, objective_bounds
from narrows.routing.methods.single import one_limit, peeling
from narrows.routing.solving.problem import NO_BUDGET, Problem

#: With this many limits their bounds cost several times the objective's, so a short search first does without. That
#: works only where routes have few edges, which is not so on more nodes than this.
_MANY_LIMITS, _FEW_NODES = 3, 1000
#: A label of a front takes about this many times less time than one under several limits.
_CHEAPER = 6
_Relaxation = tuple[list[float], LowerBound] | None


def suits(problem: Problem) -> bool:
    return not problem.via


def search(problem: Problem, ahead: Ahead, upper: int, relaxation: _Relaxation = None) -> Labels:
    criteria = [problem.objective._replace(upper=upper), *problem.limits]
    return Labels(
        problem.graph.forward, criteria, ahead, [problem.source], problem.target, problem.stopping, relaxation
    )


def solve(problem: Problem) -> None:
    is_plain = not problem.has_windows  # Lagrangian bounds say nothing of waits and refills.
    prepared = prepared_space(problem, may_reduce=False)
    cheap = prepared and prepared.ahead
    if not cheap and is_plain and len(problem.limits) >= _MANY_LIMITS and problem.graph.node_count <= _FEW_NODES:
        cheap = objective_bounds(problem)
    if cheap and _run(problem, cheap, None, problem.upper, lagrange.first_label_budget(problem, False)):
        return
    bounds = lower_bounds(problem)
    if bounds is None:
        return
    can_relax = is_plain and any(limit.resources[0].is_sum for limit in problem.limits)
    budget = lagrange.label_budget(problem.graph, bounds.corridor) * len(bounds.trees) if can_relax else NO_BUDGET
    if _run(problem, bounds.ahead, None, problem.upper, budget):
        return
    if problem.objective.is_sum:
        weights, tree = lagrange.relax(problem, bounds)
        lagrange.deepen(problem, _Rounds(problem, bounds.ahead, (weights, tree.bound), budget).run)
    else:
        peeling.solve(problem, bounds.trees[0][-1].total(problem.source), _solve_lesser)


class _Rounds:
    """Searches under rising upper bounds. One that takes long takes turns with the work on its completion bounds."""

    def __init__(self, problem: Problem, ahead: Ahead, relaxation: _Relaxation, label_budget: int) -> None:
        self._problem, self._ahead, self._relaxation, self._start = problem, ahead, relaxation, problem.bound
        self._label_budget = label_budget // 2 + 1 if completions.suits(problem) else NO_BUDGET
        self._completions = completions.Completions(problem, ahead[0][0])

    def run(self, upper: int) -> None:
        problem, own, spent = self._problem, self._completions, self._label_budget
        if upper > own.upper:  # Far enough for the next round too.
            own.restart(min(upper + (upper - self._start) // 2 + 2, problem.upper))
        labels, new = search(problem, self._ahead, upper, self._relaxation), own.fronts
        while problem.bound <= upper:
            for fronts in new:
                labels.complete_by(*fronts)
            if _advance(problem, labels, spent):
                return
            new, spent = own.advance(_CHEAPER * self._label_budget), spent + self._label_budget


def _solve_lesser(problem: Problem) -> None:
    (one_limit.solve if one_limit.suits(problem) else solve)(problem)


def _run(problem: Problem, ahead: Ahead, relaxation: _Relaxation, upper: int, label_budget: int = NO_BUDGET) -> bool:
    return _advance(problem, search(problem, ahead, upper, relaxation), label_budget)


def _advance(problem: Problem, labels: Labels, label_budget: int) -> bool:
    try:
        return labels.advance(label_budget)
    finally:
        if labels.found >= 0:
            problem.offer(labels.label_queue.arcs(labels.found))
        problem.prove(labels.reached)
