"""A map of the nodes within reach, coloured by value, beside a chart of how their number grows."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from narrows.outputs.fields import net_of
from narrows.outputs.plots.lettering import folded, name
from narrows.outputs.plots.network_map import NetworkMap, map_panels
from narrows.outputs.plots.page import Picture
from narrows.outputs.plots.style import BLUE, GREY, INK, NORMAL, SMALL, dress_chart, whole_ticks
from narrows.outputs.text import reach_text, source_name
from narrows.query.measures import Measure
from narrows.routing.records import ReachRecord


def reach_picture(reach: ReachRecord) -> Picture:
    net, objective = net_of(reach), reach.query.objectives[0]
    panels = map_panels(net, partial(_draw_map, reach, objective))
    if reach.table.height:
        panels.append(partial(_draw_growth, reach, objective))
    title = f"Reach from {name(source_name(reach))}"
    return Picture(title, reach_text(reach, is_whole=False), panels, net, share=2.1)


def _draw_map(reach: ReachRecord, objective: Measure, network: NetworkMap) -> None:
    ids, listed = network.net.ids, reach.table["node"].to_list()
    numbers = list(map(ids.get, listed))
    if None in numbers:  # Ids of mixed types are text in the table.
        by_text = {str(node): place for place, node in enumerate(ids.ids)}
        numbers = [by_text[str(node)] for node in listed]
    nodes, values = np.array(numbers, np.intp), np.array(reach.table["value"].to_list(), np.float64)
    network.mark_ends([*reach.sources, *map(network.node_at, reach.starts or ())], "source", is_start=True)
    is_finite, size = np.isfinite(values), 130 if network.is_small else np.clip(16_000 / (len(nodes) + 1), 2, 40)
    endless = nodes[~is_finite & ~np.isin(nodes, reach.sources)].tolist()
    network.mark_nodes(endless, marker="^", s=size, color=GREY, zorder=6, label="infinite value")
    if not is_finite.any():
        return
    nodes, values = nodes[is_finite][::-1], values[is_finite][::-1]  # The best are drawn last, on top.
    low, high = values.min(), values.max()
    colours = ScalarMappable(
        Normalize(low, high if high > low else low + (abs(low) or 1)), "viridis" + "_r" * objective.more_is_better
    )
    network.mark_nodes(nodes.tolist(), s=size, c=colours.to_rgba(values), linewidth=0, zorder=6, gid="reached")
    if network.is_small:
        network.name_nodes(nodes.tolist(), is_vital=True)
    bar = network.ax.figure.colorbar(colours, ax=network.ax, fraction=0.04, pad=0.02, aspect=30)
    bar.set_label(folded(objective.text, 46, 2), fontsize=NORMAL, color=INK)
    bar.ax.tick_params(labelsize=SMALL, labelcolor=GREY)
    bar.ax.spines[:].set_visible(False)


def _draw_growth(reach: ReachRecord, objective: Measure, ax: Axes) -> None:
    values = np.sort(np.array(reach.table["value"].to_list(), np.float64))[:: -1 if objective.more_is_better else 1]
    is_finite, counts = np.isfinite(values), np.arange(1, len(values) + 1)
    dress_chart(ax, objective.text, "nodes reached")
    marker = "o" if len(values) <= 40 else ""
    ax.step(values[is_finite], counts[is_finite], where="post", color=BLUE, linewidth=2, marker=marker, markersize=4)
    ax.set_ylim(0, 1.06 * len(values))
    ax.yaxis.set_major_locator(whole_ticks())
    ax.xaxis.set_inverted(objective.more_is_better)
    if endless := np.count_nonzero(~is_finite):
        ax.set_title(f"{endless:,} with an infinite value", loc="left", fontsize=SMALL, color=GREY)
