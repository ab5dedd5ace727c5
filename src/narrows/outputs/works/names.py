"""What people call a run of pieces: by its street and its cross streets, or else by its nodes."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from narrows.geo.name_columns import node_names
from narrows.model.network_data import NetworkData
from narrows.outputs.street_segments import Metres, StreetSegments
from narrows.outputs.works.pieces import REACH, Piece, Title, street_names

#: In metres: an end is at a street or a junction within the first, and leads to a street within the second.
_AT, _LEADS_TO = 20, 60
#: A street meets another if one of its points is within so many metres of that.
_MEETS = 2
_MOST_NODES, _SPOTS_AT_ONCE = 3, 512


def leading_title(pieces: Sequence[Piece]) -> Title:
    """That of steps, if there are any; then that of a street; and among equals the longest."""
    lengths: dict[Title, float] = {}
    for piece in pieces:
        lengths[piece.title] = lengths.get(piece.title, 0) + piece.length
    return max(lengths, key=lambda title: (title.is_notable, title.street is not None, lengths[title]))


def run_name(net: NetworkData, streets: StreetSegments | None, pieces: Sequence[Piece]) -> str:
    """For pieces that lie together, with one for each street."""
    title, lines = leading_title(pieces), [piece.line for piece in pieces if piece.line is not None]
    words = title.words
    if streets is not None and lines:
        tips = _farthest_apart(np.concatenate([line[[0, -1]] for line in lines]))
        near = streets.around(tips, REACH)
        if title.street is not None and (place := _along_street(near, title.street, tips)):
            return f"{words}, {place}"
        if title.street is None and (place := _among_streets(near, tips)):
            return f"{words or 'street'} {place}"
    place = _by_nodes(net, pieces, title.street)
    return f"{words}, {place}" if words else place.removeprefix("from ")


def _farthest_apart(spots: Metres) -> Metres:
    """Two sweeps find the ends of a run. The one that comes earlier among the spots is first."""
    one = int(np.abs(spots - spots[0]).argmax())
    other = int(np.abs(spots - spots[one]).argmax())
    return spots[sorted([one, other])]


def _junctions(near: StreetSegments, street: str) -> tuple[Metres, list[str]]:
    """Where other streets meet one, and their names."""
    own, others = near.only(near.names == street), near.only(near.names != street)
    spots, names = np.append(others.starts, others.ends), np.append(others.names, others.names)
    meets = np.zeros(len(spots), np.bool_)
    for first in range(0, len(spots), _SPOTS_AT_ONCE):
        gaps = own.gaps(spots[first : first + _SPOTS_AT_ONCE, None])
        meets[first : first + _SPOTS_AT_ONCE] = (gaps <= _MEETS).any(axis=1)
    return spots[meets], names[meets].tolist()


def _along_street(near: StreetSegments, street: str, tips: Metres) -> str | None:
    """Gives "from A to B" if it ends at two cross streets, and "between A and B" if it stops short of either."""
    spots, names = _junctions(near, street)
    gaps = np.abs(spots - tips[:, None])
    if not (gaps <= REACH).any():
        return None
    # A junction belongs to the end that it is nearer to, if it lies at that end or beyond it.
    is_beyond = ((spots - tips[:, None]) * np.conj(tips - tips[::-1])[:, None]).real >= 0
    own_gaps = np.where((gaps < gaps[::-1]) & (is_beyond | (gaps <= _AT)), gaps, np.inf)
    first, last = (names[position] for position in own_gaps.argmin(axis=1))
    farther = own_gaps.min(axis=1).max()
    if first != last and farther <= REACH:
        return f"from {first} to {last}" if farther <= _AT else f"between {first} and {last}"
    return f"{'at' if gaps.max(axis=0).min() <= _AT else 'near'} {names[gaps.min(axis=0).argmin()]}"


def _among_streets(near: StreetSegments, tips: Metres) -> str | None:
    """For a way that has no street of its own: the streets that it crosses, leads to or lies near."""
    start, end = tips.tolist()
    middle = (start + end) / 2
    if street := near.crossed_by(start, end):
        return f"across {street}{_near_junction(near, street, middle)}"
    from_start, from_end = near.gaps(start), near.gaps(end)
    first = near.only(from_start < from_end).nearest(start, _LEADS_TO)
    last = near.only(from_end < from_start).nearest(end, _LEADS_TO)
    if first and last and first != last:
        return f"between {first} and {last}"
    gaps = np.minimum(from_start, from_end)
    if gaps.min(initial=np.inf) > REACH:
        return None
    street = near.names[gaps.argmin()]
    return f"off {street}{_near_junction(near, street, middle)}" if gaps.min() <= _AT else f"near {street}"


def _near_junction(near: StreetSegments, street: str, spot: complex) -> str:
    spots, names = _junctions(near, street)
    return f", near {names[np.abs(spots - spot).argmin()]}" if names else ""


def _by_nodes(net: NetworkData, pieces: Sequence[Piece], street: str | None) -> str:
    """Its two ends, and without a street some nodes between them; or only some nodes, if it branches or is a loop."""
    degrees = Counter(node for piece in pieces for node in (piece.tail, piece.head))
    ends = [node for node, degree in degrees.items() if degree == 1]
    if len(ends) != 2:
        return f"{'through' if len(degrees) > 1 else 'loop at'} {_some_nodes(net, list(degrees))}"
    tails = {piece.tail for piece in pieces}
    ends.sort(key=lambda node: node not in tails)
    first, last = (node_words(net, node, street) for node in ends)
    if first == last:
        first, last = (node_words(net, node) for node in ends)
    if street is None and len(degrees) > 2:
        return f"from {first} to {last}, through {_some_nodes(net, _in_order(pieces, ends[0], ends[1]))}"
    return f"from {first} to {last}"


def _in_order(pieces: Sequence[Piece], start: int, end: int) -> list[int]:
    """The nodes between two ends, as a search from the first meets them."""
    neighbours = defaultdict(list)
    for piece in pieces:
        neighbours[piece.tail].append(piece.head)
        neighbours[piece.head].append(piece.tail)
    met, waiting = {}, [*neighbours, start]
    while waiting:
        if (node := waiting.pop()) not in met:
            met[node] = True
            waiting += neighbours[node]
    return [node for node in met if node not in (start, end)]


def _some_nodes(net: NetworkData, nodes: list[int]) -> str:
    shown = nodes if len(nodes) <= _MOST_NODES else nodes[: _MOST_NODES - 1]
    words = [node_words(net, node) for node in shown]
    if len(shown) < len(nodes):
        words.append(f"{len(nodes) - len(shown):,} more")
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]


def node_words(net: NetworkData, node: int, street: str | None = None) -> str:
    """Its name, or an id that is text. On a named street, a bare number gives way to the street that crosses there."""
    column, node_id = node_names(net), net.node_id(node)
    if column and (name := net.node_column(column)[1].item(node)):
        return str(name)
    if not isinstance(node_id, int):
        return str(node_id)
    if street is not None:
        graph, nodes = net.graph, np.array([node], np.int32)
        names = street_names(net, graph.rows(graph.leaving(nodes)))
        if crossing := next((name for name in names if name and name != street), None):
            return crossing
    return f"node {node_id}"
