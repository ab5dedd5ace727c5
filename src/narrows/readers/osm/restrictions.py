"""Turn restrictions, as runs of rows that one traveller may not take. After the wiki's "Relation:restriction"."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from narrows.readers.osm.access import WALKER, Traveller
from narrows.readers.osm.elements import MEMBER_KINDS, find_last, first_of
from narrows.readers.osm.extract import Selection
from narrows.readers.osm.file import OsmFile
from narrows.readers.osm.tags import Doubts, Tags, add_doubts

_TURNS = ("left_turn", "right_turn", "straight_on", "u_turn")
_BANS = {f"{kind}_{turn}" for kind in ("no", "only") for turn in _TURNS} | {"no_entry", "no_exit"}
#: These ban nothing that a route could show.
_HARMLESS = {"none", "no", "give_way", "stop", *(f"no_{turn}_on_red" for turn in _TURNS)}


#: A via way, whether it is taken backwards, and the node where that ends.
_Step = tuple[int, bool, int]


class Row(NamedTuple):
    number: int
    source: int
    target: int
    way: int
    is_backward: bool
    #: Its two directions share this.
    stretch: int


class Relation(NamedTuple):
    #: Each with its role, its kind (n, w or r) and its id.
    members: list[tuple[str, str, int]]
    tags: dict[str, str]


class Restrictions(NamedTuple):
    """A file's restrictions by id, and the nodes of those of their ways that are among its highways."""

    relations: dict[int, Relation]
    ways: dict[int, list[int]]


def restrictions_of(file: OsmFile, highways: Selection) -> Restrictions:
    relations = file.elements.relations
    types, type_of = relations.tags.distinct(["type"])
    rows = np.flatnonzero(np.array([tags.get("type", "").startswith("restriction") for tags in types])[type_of])
    ids, tags = relations.ids[rows], relations.tags.take(rows)
    file.check_text("relation", ids, tags)
    indexes, counts = relations.members_of(rows)
    roles = [tags.strings.texts[role] for role in relations.member_roles[indexes].tolist()]
    kinds = [MEMBER_KINDS[kind] for kind in relations.member_kinds[indexes].tolist()]
    members = list(zip(roles, kinds, relations.member_ids[indexes].tolist(), strict=True))
    member_lists = [members[start:end] for start, end in pairwise(first_of(counts).tolist())]
    by_id = dict(zip(ids.tolist(), map(Relation, member_lists, tags.dicts()), strict=True))

    found = find_last(highways.ids, np.array([id for _, kind, id in members if kind == "w"], np.int64))
    found = found[found >= 0]
    node_lists = file.elements.ways.node_lists(highways.rows[found])
    return Restrictions(by_id, dict(zip(highways.ids[found].tolist(), node_lists, strict=True)))


def ways_in_restrictions(restrictions: Restrictions) -> tuple[list[int], list[int]]:
    """The ways whose rows ``banned_runs`` needs; and the nodes, of which it needs every row that leaves them."""
    members = [member for relation in restrictions.relations.values() for member in relation.members]
    vias = [restrictions.ways.get(id, []) for role, kind, id in members if (role, kind) == ("via", "w")]
    nodes = [id for _, kind, id in members if kind == "n"] + [node for nodes in vias for node in nodes]
    return [id for _, kind, id in members if kind == "w"], nodes


def banned_runs(
    restrictions: Restrictions, traveller: Traveller, rows: Sequence[Row], doubts: Doubts
) -> list[tuple[int, ...]]:
    of_way, leaving = defaultdict(list), defaultdict(list)
    for row in rows:
        of_way[row.way].append(row)
        leaving[row.source].append(row)
    runs: dict[tuple[Row, ...], None] = {}
    for id, relation in restrictions.relations.items():
        tags = Tags(relation.tags)
        key, value = _binding(traveller, tags)
        if value in _BANS and (course := _course(restrictions, relation)) is not None:
            runs |= dict.fromkeys(_runs(value, course, of_way, leaving))
        elif value and value not in _HARMLESS and (value not in _BANS or _is_whole(restrictions, relation)):
            add_doubts(doubts, f"relation {id}", [(key, value)])
    return [tuple(row.number for row in run) for run in runs]


def _binding(traveller: Traveller, tags: Tags) -> tuple[str, str]:
    """The key and the value that hold for this traveller; the value is empty if none does."""
    groups = (*traveller.own_keys, *traveller.wider_keys[:-1])
    for key in (f"restriction:{group}" for group in groups):
        if tags.get(key):
            break
    else:
        kind, key = tags.get("type", ""), "restriction"
        if kind.removeprefix("restriction:") not in groups and (kind != key or traveller is WALKER):
            return key, ""
    exempt = {part.strip() for part in tags.get("except", "").lower().replace(",", ";").split(";")}
    is_own = key.removeprefix("restriction:") == groups[0]
    return key, "" if exempt.intersection(groups) and not is_own else tags.get(key, "").strip().lower()


class _Course(NamedTuple):
    """From some ways at a node, along the via ways, to some ways."""

    sources: list[int]
    #: For each way in which the members fit together: the first node, and the via ways.
    starts: list[tuple[int, list[_Step]]]
    targets: list[int]


def _members(relation: Relation, role: str, kind: str) -> list[int]:
    return [id for own_role, own_kind, id in relation.members if (own_role, own_kind) == (role, kind)]


def _is_whole(restrictions: Restrictions, relation: Relation) -> bool:
    """If not, the extract's border has cut it, which is no fault."""
    return all(id in restrictions.ways for _, kind, id in relation.members if kind == "w")


def _course(restrictions: Restrictions, relation: Relation) -> _Course | None:
    """None if the members do not fit together. A way beyond the extract's border is taken to fit."""
    sources, targets, vias, nodes = (
        _members(relation, *each) for each in (("from", "w"), ("to", "w"), ("via", "w"), ("via", "n"))
    )

    def touch(ways: list[int], node: int) -> bool:
        return any(way not in restrictions.ways or node in restrictions.ways[way] for way in ways)

    if nodes and not vias:
        is_sound = len(nodes) == 1 and touch(sources, nodes[0]) and touch(targets, nodes[0])
        return _Course(sources, [(nodes[0], [])], targets) if is_sound else None
    if not all(way in restrictions.ways and restrictions.ways[way] for way in vias):
        return None
    ends = {way: (restrictions.ways[way][0], restrictions.ways[way][-1]) for way in vias}
    starts = []
    for first in dict.fromkeys(node for pair in ends.values() for node in pair):
        node, left, steps = first, dict(ends), []
        while (way := next((way for way, pair in left.items() if node in pair), None)) is not None:
            is_backward = left[way][0] != node
            node = left.pop(way)[not is_backward]
            steps.append((way, is_backward, node))
        if not left and touch(sources, first) and touch(targets, node):
            starts.append((first, steps))
    return _Course(sources, starts, targets) if starts else None


def _runs(
    value: str, course: _Course, of_way: Mapping[int, list[Row]], leaving: Mapping[int, list[Row]]
) -> Iterator[tuple[Row, ...]]:
    """An ``only_`` bans every way off its course, from the first node on."""
    is_only = value.startswith("only_")
    for first, steps in course.starts:
        for start in (row for way in course.sources for row in of_way.get(way, ()) if row.target == first):
            run: tuple[Row, ...] = (start,)
            for wanted in _via_rows(first, steps, of_way):
                yield from ((*run, row) for row in leaving.get(run[-1].target, ()) if is_only and row != wanted)
                if wanted is None:
                    break
                run = (*run, wanted)
            else:
                for row in leaving.get(run[-1].target, ()):
                    is_named = row.way in course.targets
                    if row.way == run[-1].way and len(run) == 1:  # On one way, only a U-turn goes back.
                        is_named &= (row.stretch == start.stretch and row != start) == value.endswith("u_turn")
                    yield from [(*run, row)] * (is_named != is_only)


def _via_rows(node: int, steps: list[_Step], of_way: Mapping[int, list[Row]]) -> Iterator[Row | None]:
    """In the order of travel; and then None, if the traveller cannot go on."""
    for way, is_backward, end in steps:
        rows = [row for row in of_way.get(way, ()) if row.is_backward == is_backward]
        for row in rows[:: -1 if is_backward else 1]:
            if row.source == node:
                node = row.target
                yield row
        if node != end:
            yield None
            return
