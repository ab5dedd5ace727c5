"""``prepare``: a contraction hierarchy for each sum, from which later queries draw their lower bounds."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from narrows.control.stopping import stop_condition
from narrows.errors import InputError, quoted, warn
from narrows.kernels.adjacency import in_slot_order
from narrows.kernels.contraction import Contraction
from narrows.kernels.stopping import StopCondition
from narrows.model.hierarchy import Hierarchy, PreparedHierarchy
from narrows.model.network_data import NetworkData
from narrows.model.reduction import Reduction
from narrows.query.costs import criterion_of
from narrows.query.measures import Measure, parse_measure, require_text
from narrows.query.resource import Resource
from narrows.query.syntax import Node

#: The allowances, per arc: of work at first and at most, and of links. A road network takes from 100 to 1,200 of work
#: and under 3 links; a grid whose blocks are all alike takes 6,000 and 4.
_WORK_PER_ARC, _MOST_WORK_PER_ARC, _LINKS_PER_ARC = 600, 30_000, 8
#: Every query searches the whole core, so a hierarchy would not pay if that were larger than this share of the arcs.
_MOST_CORE = 0.05
#: A small network gets the allowances of so many more arcs, and a core of so many links, since neither takes any time.
_EXTRA_ARCS = 1000
_EXTRA_CORE = 5000


def prepare(net: NetworkData, texts: Iterable[object]) -> None:
    measures = [parse_measure(require_text(text, "A measure", "time")) for text in texts]
    if not measures:
        raise InputError('Name the measures to prepare, as in prepare("time", "toll").')
    for measure in measures:
        if not prepare_measure(net, measure, stop_condition(None, None), is_patient=True):
            warn(
                f"No index was built for {quoted(measure.text)}: this network is too tightly knit for one to pay. "
                "Queries on it give the same answers, at their usual speed."
            )
    reduce_together(net, stop_condition(None, None))


def prepare_measure(net: NetworkData, measure: Measure, stopping: StopCondition, is_patient: bool) -> bool:
    """Build a measure's index, unless it has one or needs none. False if that gave up, now or before."""
    resource = criterion_of(net, measure, _usable(measure)).resources[0]
    if not resource.is_sum:
        return True
    was_tried = resource.key in net.hierarchies
    if net.hierarchies.get(resource.key) is None and (is_patient or not was_tried):
        net.hierarchies[resource.key] = contracted(resource, stopping, is_patient)
    return net.hierarchies[resource.key] is not None


def reduce_together(net: NetworkData, stopping: StopCondition) -> None:
    """Give the indexes one reduction, under all their costs at once."""
    indexes = {key: each for key, each in net.hierarchies.copy().items() if each}
    reductions = {each.reduction for each in indexes.values()}
    if len(indexes) > 1 and (len(reductions) > 1 or None in reductions):
        reduction = Reduction.of(net.graph, [each.costs for each in indexes.values()], stopping, is_thorough=True)
        net.hierarchies.update({key: replace(each, reduction=reduction) for key, each in indexes.items()})


def _usable(measure: Measure) -> Node:
    """The condition that a measure is neither missing nor negative. Queries drop other edges, and so does its index."""

    def node(op: str, *args: Node, value: object = None) -> Node:
        return Node(op, args, value, measure.text, 0, len(measure.text))

    tests = [node("not", node("is null", term.expression)) for term in measure.terms]
    tests += [
        node(">=", term.expression, node("number", value=Fraction(0))) for term in measure.terms if term.kind == "sum"
    ]
    return node("and", *tests)


def contracted(resource: Resource, stopping: StopCondition, is_patient: bool = False) -> Hierarchy | None:
    """A sum's hierarchy; None if its graph is too tightly knit for one to pay."""
    graph = resource.graph
    contraction = Contraction(graph.forward, in_slot_order(graph.forward, resource.costs), stopping)
    arcs = graph.arc_count + _EXTRA_ARCS
    most_work_per_arc = _MOST_WORK_PER_ARC if is_patient else _WORK_PER_ARC
    core_links = contraction.run(_WORK_PER_ARC * arcs, most_work_per_arc * arcs, _LINKS_PER_ARC * arcs)
    if core_links > _MOST_CORE * arcs + _EXTRA_CORE:
        return None
    return PreparedHierarchy(resource.costs, *contraction.arrays(True), *contraction.arrays(False))
