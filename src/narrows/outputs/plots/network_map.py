"""A network as the background of a picture, and the marks that go on it."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from narrows.geo.coordinates import Floats
from narrows.geo.lines import Layout
from narrows.geo.name_columns import street_layout
from narrows.geo.places import JoinedPoint
from narrows.model.network_data import NetworkData
from narrows.outputs.geometry import edge_lines, is_schematic, layout_of, parts_of, spot_of
from narrows.outputs.place_names import end_name
from narrows.outputs.plots.labels import Label, place_labels
from narrows.outputs.plots.lettering import name
from narrows.outputs.plots.page import Panel
from narrows.outputs.plots.style import GREY, INK, MOST_VECTORS, PALE, SMALL
from narrows.outputs.plots.surroundings import draw_captions, draw_layers, draw_scale, layer_order, metres_per_point
from narrows.outputs.surroundings import NETWORK, STYLES, surroundings_of

ARROW = Path([(0.6, 0), (-0.5, 0.45), (-0.2, 0), (-0.5, -0.45), (0.6, 0)], closed=True)
BAR = Path([(0.09, 0.5), (-0.09, 0.5), (-0.09, -0.5), (0.09, -0.5), (0.09, 0.5)], closed=True)
_MOST_NAMED_NODES, _MOST_NAMED_EDGES, _MOST_NAMED_ENDS = 60, 400, 6
_LINES_PER_PATH, _MOST_AVOIDED_POINTS = 500, 500
#: No mark's level is as high as this, and Matplotlib gives new points and polygons level 1.
_LOWERING = 20
#: With more metres to a point of the page, buildings would be specks.
_MOST_METRES_FOR_BUILDINGS = 25


def map_panels(net: NetworkData | None, draw: "Callable[[NetworkMap], None]") -> list[Panel]:
    """One panel, in which ``draw`` marks the network; or none, if the network has no layout."""
    layout = None if net is None else layout_of(net)
    if net is None or layout is None:
        return []

    def panel(ax: Axes) -> None:
        network = NetworkMap(ax, net, layout)
        draw(network)
        network.finish()
        _lower(ax)

    return [panel]


def _lower(ax: Axes) -> None:
    """Keep the order of all that is drawn, but under Matplotlib's usual levels, so that a user's layers lie on top.

    What the axes held before is lowered too, or a background of the user's own would hide the map.
    """
    for artist in (*ax.collections, *ax.lines, *ax.patches, *ax.texts, *ax.images, *ax.artists):
        artist.set_zorder(artist.get_zorder() / _LOWERING)


class NetworkMap:
    """A small network is shown whole, with its names. Of a large one, the view holds whatever was marked."""

    def __init__(self, ax: Axes, net: NetworkData, layout: Layout) -> None:
        self.ax, self.net, self.layout = ax, net, layout
        graph = net.graph
        self.is_small = graph.node_count <= _MOST_NAMED_NODES and graph.edge_count <= _MOST_NAMED_EDGES
        self.is_small &= street_layout(net) is None
        #: A map of the Earth has a scale in place of axes, unless it is a small one.
        self._has_scale = layout.is_geographic and not self.is_small
        self.places = np.column_stack([layout.x, layout.y])
        self.labels: list[Label] = []
        #: The room around what is marked on a large network, as a share of the usual.
        self.margin = 1.0
        #: Further points that labels, and the names of streets and places, keep clear of.
        self.obstacles: Floats = np.empty((0, 2))
        self._names: dict[int, Label] = {}
        self._place_names: dict[int, Hashable] = {}
        self._marked: list[Floats] = []
        self._framed: list[Floats] = []
        self._bends = self._parallel_bends() if self.is_small else {}
        self._stretch = self._stretch_at(self.places)

    def lines(self, arcs: Sequence[int], spans: Sequence[tuple[float, float]] | None = None) -> list[Floats]:
        """The arcs' lines, or those parts of them. In a small network, parallel edges bow apart."""
        lines = edge_lines(self.net, self.layout, arcs)
        for place, arc in enumerate(arcs if self._bends else ()):
            against, row = divmod(arc, self.net.graph.edge_count)
            if row in self._bends and len(lines[place]) == 2:
                start, end = lines[place]
                across = (end - start)[::-1] * (-self._stretch, 1 / self._stretch) * (-1 if against else 1)
                along = np.linspace(0, 1, 17)[:, None]
                lines[place] = start + along * (end - start) + along * (1 - along) * self._bends[row] * across
        return parts_of(lines, spans, self.layout)

    def node_at(self, node: int, point: JoinedPoint | None, called: Hashable) -> int:
        """The number under which a place, or else a node, is marked and named."""
        if point is not None:
            self.places = np.vstack([self.places, spot_of(point, self.layout)])
        number = node if point is None else len(self.places) - 1
        self._place_names[number] = called
        return number

    def frame(self, points: Floats) -> None:
        """Keep some points in view."""
        self._framed.append(points)

    def trace(self, lines: Sequence[Floats], colour: str, width: float, is_framed: bool = True, **style: Any) -> None:
        if lines:
            points = _joined(lines)
            style["rasterized"] = len(lines) > MOST_VECTORS
            self._marked.extend(lines if is_framed else ())
            self.ax.plot(*points.T, color=colour, linewidth=width, solid_capstyle="round", **style)

    def mark_nodes(self, nodes: Sequence[int], **style: Any) -> None:
        points = self.places[list(nodes)]
        self._marked.append(points)
        if len(points):
            self.ax.scatter(*points.T, rasterized=len(points) > MOST_VECTORS, **style)

    def mark_ends(self, nodes: Sequence[int], label: str, is_start: bool) -> None:
        is_few = len(nodes) <= _MOST_NAMED_ENDS
        self.mark_nodes(
            nodes,
            marker="o" if is_start else "s",
            s=(110 if is_start else 60) * (1 if is_few else 0.3),
            facecolor="white" if is_start else INK,
            edgecolor=INK,
            linewidth=2 if is_few else 1,
            zorder=7,
            label=label,
        )
        self.name_nodes(nodes if is_few else (), is_vital=True)

    def name_nodes(self, nodes: Sequence[int], colour: str = INK, is_vital: bool = False) -> None:
        for node in nodes:
            x, y = self.places[node]
            text = name(
                self._place_names[node]
                if node in self._place_names
                else end_name(self.net, None, self.net.node_id(node))
            )
            self._names.setdefault(node, Label(x, y, text, colour, is_vital))

    def mark_lines(self, lines: Sequence[Floats], shape: Path, share: float, **style: Any) -> None:
        """Put a shape on each line, a share of the way along it and turned to its direction."""
        spots = [spot for line in lines if np.isfinite(spot := self.spot(line, share)).all()]
        if spots:
            x, y, angles = np.transpose(spots)
            marks = self.ax.scatter(x, y, marker=shape, linewidth=0, **style)
            # A legend shows the first path, so an unturned one without a place comes first.
            marks.set_offsets(np.column_stack([[np.nan, *x], [np.nan, *y]]))
            marks.set_paths([shape.transformed(Affine2D().rotate(angle)) for angle in (0, *angles)])

    def spot(self, line: Floats, share: float = 0.5) -> tuple[float, float, float]:
        """The point a share of the way along a line, and the line's angle there on the page."""
        steps = np.diff(line, axis=0) * (1, self._stretch)
        reached = np.append(0, np.hypot(*steps.T).cumsum())
        x, y = (float(np.interp(share * reached[-1], reached, values)) for values in line.T)
        right, up = steps[min(int(reached[1:].searchsorted(share * reached[-1])), len(steps) - 1)]
        return x, y, math.atan2(up, right)

    def finish(self) -> None:
        """Draw the network under the marks, frame the view, and write the names."""
        marked = np.concatenate([np.empty((0, 2)), *self._marked, *self._framed])
        low, high = self._view(marked)
        graph, rows = self.net.graph, np.arange(self.net.graph.edge_count)
        if len(rows) > MOST_VECTORS:
            tails, heads = self.places[graph.tail[rows]], self.places[graph.head[rows]]
            beyond = 1.5 * (high - low).max()
            is_near = (np.maximum(tails, heads) >= low - beyond) & (np.minimum(tails, heads) <= high + beyond)
            rows = rows[is_near.all(axis=1)]
        lines = self.lines(rows.tolist())
        paths = [_joined(lines[first : first + _LINES_PER_PATH]) for first in range(0, len(lines), _LINES_PER_PATH)]
        width = 1.6 if self.is_small else 0.7 if len(lines) <= MOST_VECTORS else 0.35
        background = LineCollection(paths, colors=PALE, linewidths=width, zorder=1, gid="network")
        background.set_rasterized(len(lines) > MOST_VECTORS)
        self.ax.add_collection(background, autolim=False)
        if self.is_small:
            self.ax.scatter(
                self.layout.x, self.layout.y, s=22, facecolor="white", edgecolor=GREY, linewidth=1, zorder=5
            )
            self.name_nodes(range(graph.node_count), GREY)
            if graph.directed:
                pairs = list(zip(graph.tail.tolist(), graph.head.tolist(), strict=True))
                one_way = [line for line, pair in zip(lines, pairs, strict=True) if pair[::-1] not in pairs]
                self.mark_lines(one_way, ARROW, 0.72, s=90, color=PALE, zorder=1)
        self._frame(low, high, has_gaps=not np.isfinite(marked).all())
        to_avoid = [*(lines if self.is_small else ()), *self._marked] if sum(map(len, self._marked)) <= 5000 else []
        if (self.labels or self._names) and len(self.obstacles) <= _MOST_AVOIDED_POINTS:
            to_avoid += [np.array([point, point]) for point in self.obstacles]
        taken = place_labels(self.ax, [*self._names.values(), *self.labels], to_avoid)
        if self._has_scale:
            spots = self.ax.transData.transform(self.obstacles) * 72 / self.ax.figure.dpi
            self._surround(background, np.vstack([taken, spots]))

    def _surround(self, network: LineCollection, taken: Floats) -> None:
        """The page's layout may yet widen the view, so it draws more than that."""
        low, high = np.transpose([self.ax.get_xlim(), self.ax.get_ylim()])
        has_buildings, margin = metres_per_point(self.ax) < _MOST_METRES_FOR_BUILDINGS, 0.3 * (high - low)
        around = surroundings_of(self.net, self.layout, low - margin, high + margin, has_buildings)
        told = {label.text for label in self._names.values()}
        streets = {label.text for label in self.labels}
        captions = [each for each in around.captions if each.text not in (streets if each.kind == "street" else told)]
        draw_captions(self.ax, captions, taken)
        draw_scale(self.ax)
        if around.layers:  # Last, since an entry for the legend unsettles the view.
            draw_layers(self.ax, around)
            place, style = next(pair for pair in enumerate(STYLES) if pair[1].kind == NETWORK)
            network.set(color=style.colour, linewidth=0.5, zorder=layer_order(place))

    def _view(self, marked: Floats) -> tuple[Floats, Floats]:
        """The corners of what must be seen."""
        points = marked[np.isfinite(marked).all(axis=1)]
        if self.is_small or not len(points) or not np.ptp(points, axis=0).any():
            points = np.concatenate([points, self.places[np.isfinite(self.places).all(axis=1)]])
        low, high = points.min(axis=0), points.max(axis=0)
        self._stretch = self._stretch_at(points)
        size = ((high - low) * (1, self._stretch)).max() or (0.01 if self.layout.is_geographic else 1)
        margin = size * np.array(
            [0.15 if self.is_small else 0.1, 0.08 / self._stretch]
        )  # Names need room at the sides.
        if not self.is_small:
            margin *= self.margin
        return low - margin, high + margin

    def _stretch_at(self, points: Floats) -> float:
        """How much longer a unit of y is than a unit of x."""
        if not self.layout.is_geographic:
            return 1
        latitude = (np.nanmin(points[:, 1]) + np.nanmax(points[:, 1])) / 2
        return 1 / max(math.cos(math.radians(latitude)), 0.02)

    def _frame(self, low: Floats, high: Floats, has_gaps: bool) -> None:
        ax = self.ax
        ax.ignore_existing_data_limits = True
        ax.update_datalim([low, high])
        ax.margins(0)
        is_shared = len(ax.get_shared_x_axes().get_siblings(ax)) > 1 < len(ax.get_shared_y_axes().get_siblings(ax))
        ax.set_aspect(self._stretch, adjustable="box" if is_shared else "datalim")
        ax.grid(False)
        ax.spines[:].set_color(PALE)
        x_label, y_label = ("longitude (°)", "latitude (°)") if self.layout.is_geographic else ("x", "y")
        if self._has_scale or is_schematic(self.net):
            x_label, y_label = "" if self._has_scale else "schematic: the network has no coordinates", ""
            ax.set(xticks=[], yticks=[])
        else:
            ax.locator_params(nbins=5)
            ax.ticklabel_format(useOffset=False, style="plain")
            ax.tick_params(labelsize=SMALL - 1, color=PALE, labelcolor=GREY)
        gaps = "; nodes without coordinates are left out" * has_gaps
        ax.set_xlabel((x_label + gaps).removeprefix("; "), fontsize=SMALL, color=GREY)
        ax.set_ylabel(y_label, fontsize=SMALL, color=GREY)

    def _parallel_bends(self) -> dict[int, float]:
        """For each row that repeats an earlier one's ends, how far it bows to its left."""
        graph, bends = self.net.graph, {}
        seen = Counter[tuple[int, int]]()
        for row in range(graph.edge_count):
            tail, head = int(graph.tail[row]), int(graph.head[row])
            pair = (tail, head) if graph.directed or tail < head else (head, tail)
            if count := seen[pair]:
                bends[row] = 0.6 * math.sqrt((count + 1) // 2) * (-1) ** (count + (pair[0] == tail))
            seen[pair] += 1
        return bends


def _joined(lines: Sequence[Floats]) -> Floats:
    """Lines as one, with gaps between them: one path draws far faster than many."""
    ends = np.cumsum([len(line) for line in lines])
    return np.insert(np.concatenate(lines), ends[:-1], np.nan, axis=0)
