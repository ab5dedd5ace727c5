"""The levels that labels carry in a search for elementary routes, and what each arc makes of them.

A sum, a maximum, a clock and most users' resources are *plain*: see resources.pxd. Seen from the target, the negative
of the highest level that can still finish is plain too, with ``floor`` and ``-most`` exchanged. So a search can go
either way. Any other update is a *program* for a stack machine, which runs only forwards.

A criterion is the total of some levels, and criterion 0 is the objective without its sum. A limit is left out until a
route has broken it, since each level that labels carry makes fewer of them dominate.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libcpp.queue import priority_queue
from cython.cimports.libcpp.utility import pair
from cython.cimports.narrows.kernels.adjacency import Adjacency
from cython.cimports.narrows.kernels.common import CLOSED
from cython.cimports.narrows.kernels.resources import (
    ADD,
    CAP,
    CHOOSE,
    LEVEL,
    MAX,
    MIN,
    VALUE,
    Instruction,
    PerArc,
    Plain,
    Program,
    at,
    plus,
)
from cython.cimports.narrows.kernels.stopping import StopCondition
from cython.cimports.narrows.kernels.workspace import ints, longs, require

#: Push a level or an arc's value; combine the top two; check the top against an arc's value; move it to a level.
OPS = ("level", "value", "+", "max", "min", "if", "cap", "store")


@cython.final
@cython.cclass
class Resources:
    if not cython.compiled:  # Declared in resources.pxd, and named here for the type checker.
        plains: cython.object
        programs: cython.object
        instructions: cython.object
        starts: cython.object
        is_active: cython.object
        is_broken: cython.object
        carried_plains: cython.object
        carried_programs: cython.object
        stack: cython.object
        totals: cython.object
        scratch: cython.object

    def __init__(
        self, backward: Adjacency, gates: object, target: int, uppers: list[int], stopping: StopCondition
    ) -> None:
        """``gates`` are ``CLOSED`` on closed arcs. ``uppers`` limit the criteria, but the first is a ceiling."""
        self.backward, self.gates, self.target = backward, backward.by_arc(gates), backward.node(target)
        self.keep_alive, self.uppers, self.stopping = [gates], uppers, stopping
        self.is_active.resize(len(uppers))
        self.is_broken.resize(len(uppers))
        self.totals.resize(len(uppers))
        self.is_active[0] = True

    def per_arc(self, values: Any) -> PerArc:
        self.keep_alive.append(values)
        return PerArc(longs(values), 0) if len(values) == 1 else PerArc(self.backward.by_arc(values), -1)

    def add_plain(self, criterion: int, form: Any, start: int, end: int) -> None:
        """``form`` has the three arrays, and says whether it ``is_exact`` and ``rises``."""
        require(0 <= criterion < len(self.uppers), "a level of no criterion")
        plain = cython.declare(Plain)
        plain.add, plain.floor, plain.most = self.per_arc(form.add), self.per_arc(form.floor), self.per_arc(form.most)
        plain.start, plain.end, plain.criterion = start, end, criterion
        plain.highest = cython.NULL
        plain.counts, plain.rises, plain.weight = form.is_exact, form.rises, 0
        self.plains.push_back(plain)

    def add_program(self, criterion: int, code: list[tuple[str, int]], values: list[Any], starts: list[int]) -> None:
        """Each instruction is one of ``OPS``, with the number of its level or of its values."""
        require(0 <= criterion < len(self.uppers), "a level of no criterion")
        first: cython.int = self.instructions.size()
        self.keep_alive.append(values)
        instruction = cython.declare(Instruction)
        for op, place in code:
            instruction.op, instruction.level = OPS.index(op), place
            instruction.values = cython.NULL
            if op in ("value", "if", "cap"):
                instruction.values = self.backward.by_arc(values[place])
            require(op not in ("level", "store") or 0 <= place < len(starts), "a level that its program lacks")
            self.instructions.push_back(instruction)
        self.programs.push_back(Program(first, self.instructions.size(), self.starts.size(), len(starts), criterion))
        for start in starts:
            self.starts.push_back(start)
        self.stack.resize(self.instructions.size())
        self.scratch.resize(2 * self.starts.size())

    def weigh(self, place: cython.size_t, weight: float) -> None:
        """Give a plain level a multiplier. Labels must then carry it."""
        require(place < self.plains.size(), "a level that it lacks")
        self.plains[place].weight = weight
        self.is_active[self.plains[place].criterion] |= weight > 0

    def carry(self, is_backward: cython.bint, takes_all: cython.bint) -> cython.int:
        """Choose the levels of the next search's labels, ``width`` in all."""
        place: cython.size_t
        self.is_backward = is_backward
        self.carried_plains.clear()
        self.carried_programs.clear()
        for place in range(self.plains.size()):
            criterion: cython.int = self.plains[place].criterion
            is_carried: cython.bint = takes_all or self.is_active[criterion]
            if is_carried and not (is_backward and criterion == 0):
                self.carried_plains.push_back(place)
                self.tighten(place)
        self.width = self.carried_plains.size()
        for place in range(self.programs.size()):
            if not is_backward and (takes_all or self.is_active[self.programs[place].criterion]):
                self.carried_programs.push_back(place)
                self.width += self.programs[place].width
        return 0

    def tighten(self, place: cython.int) -> cython.int:
        """Find a level's ``highest``, once. That is Dijkstra's method if it rises, and is given up if it never ends."""
        plain: cython.pointer[Plain] = cython.address(self.plains[place])
        if plain.highest:
            return 0
        graph: Adjacency = self.backward
        self.keep_alive.append(np.full(graph.node_count, -2 * CLOSED, np.int64))
        highest: cython.p_longlong = longs(self.keep_alive[len(self.keep_alive) - 1])
        waiting = cython.declare(priority_queue[pair[cython.longlong, cython.int]])
        work_left: cython.longlong = graph.slot_count
        work_left = 4 * work_left + 100
        node: cython.int
        slot: cython.int
        with cython.nogil:
            highest[self.target] = plain.end
            waiting.push(pair[cython.longlong, cython.int](plain.end, self.target))
            while not waiting.empty() and work_left >= 0:
                level: cython.longlong = waiting.top().first
                node = waiting.top().second
                waiting.pop()
                if level < highest[node]:
                    continue
                for slot in range(graph.first[node], graph.last[node]):
                    arc: cython.int = graph.arc[slot]
                    if self.gates[arc] < CLOSED and at(plain.floor, arc) <= level:
                        before: cython.longlong = min(-plus(-level, at(plain.add, arc)), at(plain.most, arc))
                        if before > highest[graph.head[slot]]:
                            highest[graph.head[slot]] = before
                            waiting.push(pair[cython.longlong, cython.int](before, graph.head[slot]))
                work_left -= graph.last[node] - graph.first[node]
                self.stopping.tick(1 + graph.last[node] - graph.first[node])
            for node in range(graph.node_count if work_left < 0 else 0):
                highest[node] = plain.end if node == self.target else CLOSED
        plain.highest = highest
        return 0

    def begin(self, levels: cython.p_longlong) -> cython.void:
        place: cython.int
        index: cython.int
        for place in self.carried_plains:
            levels[0] = -self.plains[place].end if self.is_backward else self.plains[place].start
            levels += 1
        for place in self.carried_programs:
            for index in range(self.programs[place].width):
                levels[index] = self.starts[self.programs[place].first_start + index]
            levels += self.programs[place].width

    def extend(
        self, before: cython.p_longlong, after: cython.p_longlong, arc: cython.int, head: cython.int
    ) -> cython.bint:
        """False if the levels may not take the arc, which leads to ``head`` in the direction of the search."""
        place: cython.int
        for place in self.carried_plains:
            plain: cython.pointer[Plain] = cython.address(self.plains[place])
            after[0] = plus(before[0], at(plain.add, arc))
            if self.is_backward:
                after[0] = max(after[0], -at(plain.most, arc))
                if before[0] > -at(plain.floor, arc) or (plain.rises and after[0] > -plain.start):
                    return False
            else:
                after[0] = max(after[0], at(plain.floor, arc))
                if before[0] > at(plain.most, arc) or after[0] > plain.highest[head]:
                    return False
            before, after = before + 1, after + 1
        for place in self.carried_programs:
            if not self.run(cython.address(self.programs[place]), before, after, arc):
                return False
            before, after = before + self.programs[place].width, after + self.programs[place].width
        return True

    def run(
        self, program: cython.pointer[Program], before: cython.p_longlong, after: cython.p_longlong, arc: cython.int
    ) -> cython.bint:
        """False if a level passes its cap."""
        free: cython.p_longlong = self.stack.data()
        place: cython.int
        for place in range(program.first_instruction, program.end_instruction):
            op: cython.int = self.instructions[place].op
            values: cython.p_longlong = self.instructions[place].values
            if op == LEVEL or op == VALUE:  # noqa: SIM109
                free[0] = before[self.instructions[place].level] if op == LEVEL else values[arc]
                free += 1
                continue
            free -= 1
            if op == ADD:
                (free - 1)[0] = plus((free - 1)[0], free[0])
            elif op == MAX:
                (free - 1)[0] = max((free - 1)[0], free[0])
            elif op == MIN:
                (free - 1)[0] = min((free - 1)[0], free[0])
            elif op == CHOOSE:
                (free - 1)[0] = (free - 1)[0] if values[arc] else free[0]
            elif op == CAP:
                if free[0] > values[arc]:
                    return False
                free += 1
            else:
                after[self.instructions[place].level] = free[0]
        return True

    def rising(self, levels: cython.p_longlong) -> cython.longlong:
        """Of a forward label: the total of the objective's plain levels that never fall."""
        total: cython.longlong = 0
        index: cython.size_t
        for index in range(self.carried_plains.size()):
            plain: cython.pointer[Plain] = cython.address(self.plains[self.carried_plains[index]])
            if plain.criterion == 0 and plain.rises:
                total = plus(total, levels[index])
        return min(total, self.uppers[0])

    def excess(self, levels: cython.p_longlong) -> cython.double:
        """Of a forward label: the weighted total of what its levels are above their ends."""
        total: cython.double = 0
        index: cython.size_t
        for index in range(self.carried_plains.size()):
            plain: cython.pointer[Plain] = cython.address(self.plains[self.carried_plains[index]])
            total += plain.weight * (levels[index] - plain.end)
        return total

    def finish(self, levels: cython.p_longlong) -> cython.longlong:
        """For a label at the end of its search: criterion 0, or ``CLOSED`` if it breaks a limit that it carries."""
        place: cython.int
        criterion: cython.size_t
        for criterion in range(self.totals.size()):
            self.totals[criterion] = 0
        for place in self.carried_plains:
            criterion = self.plains[place].criterion
            if self.is_backward and levels[0] > -self.plains[place].start:
                return CLOSED
            if self.plains[place].counts and not self.is_backward:
                self.totals[criterion] = plus(self.totals[criterion], levels[0])
            levels += 1
        for place in self.carried_programs:
            criterion = self.programs[place].criterion
            self.totals[criterion] = plus(self.totals[criterion], levels[0])
            levels += self.programs[place].width
        for criterion in range(1, 0 if self.is_backward else self.totals.size()):
            if self.is_active[criterion] and self.totals[criterion] > self.uppers[criterion]:
                return CLOSED
        return min(self.totals[0], self.uppers[0])

    def judge(self, arcs: cython.p_int, length: cython.int) -> cython.longlong:
        """The same for a route, under every limit. It notes which ones are broken."""
        criterion: cython.size_t
        place: cython.size_t
        index: cython.int
        for criterion in range(self.totals.size()):
            self.totals[criterion], self.is_broken[criterion] = 0, False
        for place in range(self.plains.size()):
            plain: cython.pointer[Plain] = cython.address(self.plains[place])
            level: cython.longlong = plain.start
            for index in range(length):
                self.is_broken[plain.criterion] |= level > at(plain.most, arcs[index])
                level = max(plus(level, at(plain.add, arcs[index])), at(plain.floor, arcs[index]))
            self.totals[plain.criterion] = plus(self.totals[plain.criterion], level * plain.counts)
        for place in range(self.programs.size()):
            program: cython.pointer[Program] = cython.address(self.programs[place])
            before: cython.p_longlong = self.scratch.data()
            after: cython.p_longlong = before + program.width
            for index in range(program.width):
                before[index] = self.starts[program.first_start + index]
            for index in range(length):
                self.is_broken[program.criterion] |= not self.run(program, before, after, arcs[index])
                before, after = after, before
            self.totals[program.criterion] = plus(self.totals[program.criterion], before[0])
        is_kept: cython.bint = True
        for criterion in range(self.totals.size()):
            self.is_broken[criterion] |= criterion > 0 and self.totals[criterion] > self.uppers[criterion]
            is_kept &= not self.is_broken[criterion]
        return min(self.totals[0], self.uppers[0]) if is_kept else CLOSED

    def activate_broken(self) -> cython.void:
        """From now on, labels carry the limits that the route last judged has broken."""
        criterion: cython.size_t
        for criterion in range(self.totals.size()):
            self.is_active[criterion] |= self.is_broken[criterion]

    def total(self, arcs: Any) -> int:
        """``judge``, for a route that another search found."""
        return int(self.judge(ints(arcs), len(arcs)))
