"""``prepare``: a contraction hierarchy for each sum, from which later queries draw their lower bounds."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from narrows.control.stopping import stop_condition
from narrows.errors import InputError
from narrows.kernels.adjacency import in_slot_order
from narrows.kernels.contraction import Contraction
from narrows.kernels.stopping import StopCondition
from narrows.model.hierarchy import Hierarchy
from narrows.model.network_data import NetworkData
from narrows.model.reduction import Reduction
from narrows.query.costs import criterion_of
from narrows.query.measures import Measure, parse_measure, require_text
from narrows.query.resource import Resource
from narrows.query.syntax import Node

#: The allowances, per arc. Road networks need a fraction of either.
_WORK_PER_ARC = 4000
_LINKS_PER_ARC = 5
#: Every query searches the whole core, so with more of the nodes in it a hierarchy would not pay.
_MOST_CORE = 0.05


def prepare(net: NetworkData, texts: Iterable[object]) -> None:
    measures = [parse_measure(require_text(text, "A measure", "time")) for text in texts]
    if not measures:
        raise InputError('Name the measures to prepare, as in prepare("time", "toll").')
    for measure in measures:
        prepare_measure(net, measure, stop_condition(None, None))
    reduce_together(net, stop_condition(None, None))


def reduce_together(net: NetworkData, stopping: StopCondition) -> None:
    """Give the indexes one reduction, under all their costs at once."""
    indexes = {key: each for key, each in net.hierarchies.copy().items() if each}
    reductions = {each.reduction for each in indexes.values()}
    if len(indexes) > 1 and (len(reductions) > 1 or None in reductions):
        reduction = Reduction.of(net.graph, [each.costs for each in indexes.values()], stopping)
        net.hierarchies.update({key: replace(each, reduction=reduction) for key, each in indexes.items()})


def prepare_measure(net: NetworkData, measure: Measure, stopping: StopCondition) -> None:
    resource = criterion_of(net, measure, _usable(measure)).resources[0]
    if resource.is_sum and resource.key not in net.hierarchies:
        net.hierarchies[resource.key] = contracted(resource, stopping)


def _usable(measure: Measure) -> Node:
    """Queries drop the edges where a measure is missing or negative, so its index leaves them out."""

    def node(op: str, *args: Node, value: object = None) -> Node:
        return Node(op, args, value, measure.text, 0, len(measure.text))

    tests = [node("not", node("is null", term.expression)) for term in measure.terms]
    tests += [
        node(">=", term.expression, node("number", value=Fraction(0))) for term in measure.terms if term.kind == "sum"
    ]
    return node("and", *tests)


def contracted(resource: Resource, stopping: StopCondition) -> Hierarchy | None:
    graph = resource.graph
    contraction = Contraction(graph.forward, in_slot_order(graph.forward, resource.costs), stopping)
    arcs = graph.arc_count + 1000
    if contraction.run(_WORK_PER_ARC * arcs, int(_LINKS_PER_ARC * arcs)) > _MOST_CORE * graph.node_count + 1000:
        return None
    return Hierarchy(resource.costs, *contraction.arrays(True), *contraction.arrays(False))
