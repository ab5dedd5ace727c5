"""The arguments of ``upgrade``, checked and turned into a ``Problem``."""

import math
import warnings
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from narrows.errors import InputError, listed, quoted
from narrows.kernels import CLOSED
from narrows.kernels.traversal import UNREACHED
from narrows.model.graph import Graph
from narrows.model.metadata import GMNS
from narrows.model.network_data import NetworkData
from narrows.model.table import Mask
from narrows.query.inspection import columns_in
from narrows.query.measures import parse_per_edge
from narrows.query.numbers import amount
from narrows.upgrading.edges import values_of
from narrows.upgrading.problem import Edges, Nodes, Problem
from narrows.upgrading.terminals import terminals_of


class UpgradeQuery:
    def __init__(
        self,
        net: NetworkData,
        source: Any,
        target: Any,
        budget: object = None,
        demand: object = None,
        capacity: object = "capacity",
        max_capacity: object = None,
        cost: object = 1,
        step: object = None,
        where: object = None,
    ) -> None:
        if budget is not None and demand is not None:
            raise InputError("Give either a budget or a demand, not both.")
        self._budget = None if budget is None else amount(budget, "budget")
        self._demand = None if demand is None else amount(demand, "demand")
        if isinstance(self._demand, float):
            raise InputError("demand must be finite. For the most flow at any price, give an infinite budget.")
        net, capacity = for_flows(net, capacity, max_capacity)
        self._net, self._terminals = net, (terminals := terminals_of(net, source, target))
        if terminals.wants and budget is None and demand is None:
            if len(terminals.wants) < len(terminals.targets):
                raise InputError("To serve all the targets, each needs an amount. Give those, or a budget or a demand.")
            self._demand = sum((most for _, most in terminals.wants), Fraction(0))
        can_buy = budget is not None or self._demand is not None
        self.values = values_of(net, capacity, max_capacity, cost, step, where, can_buy).with_amounts(terminals)

    def wide_problem(self) -> Problem:
        return self.problem(self.values.wide(self._budget or self._demand or Fraction(0)))

    def problem(self, edges: Edges) -> Problem:
        net, terminals, money = self._net, self._terminals, self._budget
        sources, targets = terminals.ends(net.graph.node_count)
        if net.zones is not None:
            may_enter = ~net.zones
            may_enter[terminals.targets] = True
            is_open = may_enter.take(net.graph.head)
            if terminals.wants:  # Flow need not end at a target with an amount, but must not go on from a zone.
                is_open &= ~np.isin(net.graph.tail, terminals.targets[net.zones[terminals.targets]])
            edges = edges.only(np.append(is_open, np.ones(len(edges.price) - len(is_open), np.bool_)))
        is_endless = edges.capacity == edges.no_limit
        if money is not None:
            is_endless |= (edges.max_capacity == edges.no_limit) & ((edges.price == 0) | (money == math.inf))
        _refuse_endless_flow(net, edges.graph, sources, targets, is_endless)
        budget = (
            None
            if money is None
            else Fraction(edges.no_limit**3)
            if isinstance(money, float)
            else money / edges.money_unit
        )
        if edges.step is not None and edges.rounding and budget is not None:
            is_beyond_budget = budget < edges.rounding.least_dear * Fraction(99, 100)
            rounding = edges.rounding._replace(least_dear=CLOSED) if is_beyond_budget else edges.rounding
            edges = replace(edges, rounding=rounding)
        demand = None if self._demand is None else Fraction(self._demand) / edges.flow_unit
        if demand is not None and edges.step is not None:  # Float noise must not call for a whole step more.
            demand = Fraction(math.ceil(demand * (1 - Fraction(edges.is_noisy and demand > 10**9, 10**10))))
        return Problem(
            **vars(edges), net=net, sources=sources, targets=targets, budget=budget, demand=demand, terminals=terminals
        )


def for_flows(net: NetworkData, capacity: object, max_capacity: object) -> tuple[NetworkData, object]:
    """The network and its capacity, as a table's convention has them for flows."""
    if "capacity" in (name.lower() for name in _columns(net, "capacity" if capacity is None else capacity)):
        return net.for_flows(), _of_all_lanes(net, capacity, max_capacity)
    return net, capacity


def _columns(net: NetworkData, argument: object) -> set[str]:
    return columns_in(net, parse_per_edge(argument)) if isinstance(argument, str) and argument.strip() else set()


def _of_all_lanes(net: NetworkData, capacity: object, max_capacity: object) -> object:
    """GMNS gives the capacity of one lane."""
    lanes = net.edges.find("lanes")
    if net.metadata.convention != GMNS or lanes is None or not isinstance(capacity, str | None):
        return capacity
    own, most = ({name.lower() for name in _columns(net, each)} for each in (capacity, max_capacity))
    missing = net.edges.columns[lanes].missing
    if "lanes" in own or (missing is not None and missing.all()):
        return capacity
    if parse_per_edge(capacity or "capacity").op != "column" or ("capacity" in most and "lanes" not in most):
        warnings.warn(
            "GMNS gives the capacity of one lane, and so this plan is for one lane. For all of them, multiply by "
            "lanes in capacity and in max_capacity.",
            stacklevel=4,
        )
        return capacity
    has_capacity = net.edges.columns[net.edges.resolve("capacity")].values > 0
    for row in () if missing is None else np.flatnonzero(missing & has_capacity)[:1].tolist():
        warnings.warn(f"{net.edges.place(row)}: {quoted(lanes)} is empty, and counts as one.", stacklevel=4)
    return "capacity * lanes" if missing is None else "capacity * coalesce(lanes, 1)"


def _refuse_endless_flow(net: NetworkData, graph: Graph, sources: Nodes, targets: Nodes, is_endless: Mask) -> None:
    if not is_endless.any():
        return
    last_arcs = graph.reached_from(sources, graph.per_arc(is_endless))
    reached = targets[last_arcs[targets] != UNREACHED]
    if len(reached):
        arcs = graph.route_to(last_arcs, int(reached[0]))
        ends = net.node_id(int(graph.tail[arcs[0]])), net.node_id(int(reached[0]))
        raise InputError(
            f"{net.edge_place(int(graph.rows(arcs)[0]))}: nothing bounds the flow from {quoted(ends[0])} to "
            f"{quoted(ends[1])} along rows {listed(net.graph.rows(graph.rows(arcs)).tolist())}. "
            "Give one of them a finite capacity and either a max_capacity, or a cost above 0 and a finite budget."
        )
