"""Any objective under any limits, by multi-criteria label setting.

Labels leave their queue in order of a lower bound on the objective, so the first to reach the target is optimal. The
search goes through up to three stages, and moves on when it has used up a budget of labels:

1. It runs on cheap lower bounds, if there are any: those of a prepared index, or the objective's alone.
2. It runs on a tree of lower bounds for each resource.
3. A sum gets Lagrangian bounds under a rising upper bound. An objective with a maximum gets thresholds on that.

Every stage reports its route and its bound to the problem, even if it is halted.
"""

from narrows.kernels.labels import Labels
from narrows.kernels.workspace import LowerBound
from narrows.routing.methods.bounds import completions, lagrange
from narrows.routing.methods.bounds.spaces import prepared_space
from narrows.routing.methods.bounds.trees import Ahead, lower_bounds, objective_bounds
from narrows.routing.methods.single import one_limit, peeling
from narrows.routing.solving.problem import NO_BUDGET, Problem

#: With this many limits their bounds cost several times the objective's, so a short search first does without.
_MANY_LIMITS = 3
#: Doing without the limits' bounds works only where routes have few edges, which is not so on more nodes than this.
_FEW_NODES = 1000
#: A label under several limits takes about as long as this many labels of a completion bound's front.
_FRONT_LABELS_PER_LABEL = 6
#: Completion bounds reach this many units further than the next round is expected to, so even a rise of 0 is exceeded.
_SPARE_UNITS = 2

#: A Lagrangian weight for each criterion, and the lower bounds on their weighted total.
_Relaxation = tuple[list[float], LowerBound] | None


def suits(problem: Problem) -> bool:
    """Whether the problem has no waypoints."""
    return not problem.via


def search(problem: Problem, ahead: Ahead, upper: int, relaxation: _Relaxation = None) -> Labels:
    """A label search, not yet run, for routes whose objective is at most ``upper``."""
    criteria = [problem.objective._replace(upper=upper), *problem.limits]
    return Labels(
        problem.graph.forward, criteria, ahead, [problem.source], problem.target, problem.stopping, relaxation
    )


def solve(problem: Problem) -> None:
    """Offer the problem its best route, if it has one."""
    has_windows = problem.has_windows
    cheap_bounds = _cheap_bounds(problem, has_windows)
    if cheap_bounds:
        label_budget = lagrange.first_label_budget(problem.graph, len(problem.limits), False)
        if _advance(problem, search(problem, cheap_bounds, problem.upper), label_budget):
            return

    bounds = lower_bounds(problem)
    if bounds is None:
        return
    # Lagrangian bounds need a limited sum, and say nothing of waits and refills.
    if not has_windows and any(limit.resources[0].is_sum for limit in problem.limits):
        label_budget = lagrange.label_budget(problem.graph, bounds.corridor) * len(bounds.trees)
    else:
        label_budget = NO_BUDGET
    if _advance(problem, search(problem, bounds.ahead, problem.upper), label_budget):
        return

    if problem.objective.is_sum:
        weights, tree = lagrange.relax(problem, bounds)
        rounds = _Rounds(problem, bounds.ahead, (weights, tree.bound), label_budget)
        lagrange.deepen(problem, rounds.run)
    else:
        least_maximum = bounds.trees[0][-1].total(problem.source)
        peeling.solve(problem, least_maximum, _solve_subproblem)


def _cheap_bounds(problem: Problem, has_windows: bool) -> Ahead | None:
    """Lower bounds that need no tree for each limit, or None if there are none worth trying."""
    prepared = prepared_space(problem, may_reduce=False)
    if prepared and prepared.ahead:
        return prepared.ahead
    if not has_windows and len(problem.limits) >= _MANY_LIMITS and problem.graph.node_count <= _FEW_NODES:
        return objective_bounds(problem)
    return None


class _Rounds:
    """Searches under rising upper bounds. One that takes long takes turns with the work on its completion bounds."""

    def __init__(self, problem: Problem, ahead: Ahead, relaxation: _Relaxation, label_budget: int) -> None:
        self._problem = problem
        self._ahead = ahead
        self._relaxation = relaxation
        self._first_bound = problem.bound
        # The search and its completion bounds share a budget equally, so a turn of each takes half.
        self._labels_per_turn = label_budget // 2 + 1 if completions.suits(problem) else NO_BUDGET
        self._completions = completions.Completions(problem, ahead[0][0])

    def run(self, upper: int) -> None:
        """Find the best route of at most ``upper``, or prove that there is none."""
        problem = self._problem
        if upper > self._completions.upper:
            # Half as far again from the first bound lets these completion bounds serve the next round too.
            next_upper = upper + (upper - self._first_bound) // 2 + _SPARE_UNITS
            self._completions.restart(min(next_upper, problem.upper))
        labels = search(problem, self._ahead, upper, self._relaxation)
        new_fronts = self._completions.fronts
        label_budget = self._labels_per_turn
        while problem.bound <= upper:
            for fronts in new_fronts:
                labels.complete_by(*fronts)
            if _advance(problem, labels, label_budget):
                return
            new_fronts = self._completions.advance(_FRONT_LABELS_PER_LABEL * self._labels_per_turn)
            label_budget += self._labels_per_turn


def _solve_subproblem(problem: Problem) -> None:
    """Solve what is left of a problem under a threshold on its maximum."""
    if one_limit.suits(problem):
        one_limit.solve(problem)
    else:
        solve(problem)


def _advance(problem: Problem, labels: Labels, label_budget: int) -> bool:
    """Whether a search ends within its budget. The problem gets its route and bound, even if it is halted."""
    try:
        return labels.advance(label_budget)
    finally:
        if labels.found >= 0:
            problem.offer(labels.label_queue.arcs(labels.found))
        problem.prove(labels.reached)
