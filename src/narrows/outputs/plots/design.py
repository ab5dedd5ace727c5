"""A design's loads and upgrades on the network, beside its curve."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from narrows.outputs.colouring import BLUE, SKY
from narrows.outputs.design_text import binding_label, design_curve_notes, design_summary, percent, stranded_ends
from narrows.outputs.fields import design_links
from narrows.outputs.plots.labels import Label, place_labels
from narrows.outputs.plots.lettering import number
from narrows.outputs.plots.network_map import NetworkMap, map_panels
from narrows.outputs.plots.page import Picture
from narrows.outputs.plots.sites import mark_sites
from narrows.outputs.plots.style import INK, PALE, SMALL, dress_chart

if TYPE_CHECKING:
    from narrows.designing.record import DesignRecord

_MOST_LABELLED, _WIDTHS = 25, 4


def design_picture(design: "DesignRecord") -> Picture:
    panels = map_panels(design.net, partial(_draw_map, design))
    if len(design.curve) > 1:
        panels.append(partial(_draw_curve, design))
    elif not panels:
        panels.append(partial(_draw_shares, design))
    return Picture("Network design", [*design_summary(design), *design_curve_notes(design)], panels, design.net)


def _draw_map(design: "DesignRecord", network: NetworkMap) -> None:
    links, weight = design_links(design), 1 if network.is_small else 0.6
    for is_upgraded, colour, words in ((False, SKY, "wider carries more"), (True, BLUE, "upgraded")):
        own = links[(design.added[links] > 0) == is_upgraded]
        widths = np.ceil(_WIDTHS * design.peak_loads[own] / design.peak_loads.max(initial=0))
        for width in np.unique(widths).tolist():
            lines = network.lines(design.offer.arcs[own[widths == width]].tolist())
            label = words if width == widths.max() else None
            network.trace(
                lines, colour, 1.7 * width * weight, is_framed=is_upgraded, zorder=2.5 + is_upgraded, label=label
            )
    if design.failures is not None:
        mark_sites(network, design.failures.sites(design.binding_failures), binding_label(design))
    if design.stranded is not None:
        source, target = stranded_ends(design)
        network.mark_ends([source], "start", is_start=True)
        network.mark_ends([target], "end", is_start=False)
    upgraded = np.flatnonzero(design.added)
    for link in upgraded.tolist() if len(upgraded) <= _MOST_LABELLED else ():
        x, y, _ = network.spot(network.lines([design.offer.arcs.item(link)])[0])
        network.labels.append(Label(x, y, f"+{number(design.added[link], 3)}", BLUE, is_vital=network.is_small))


def _draw_curve(design: "DesignRecord", ax: Axes) -> None:
    curve = np.array(design.curve, np.float64) * (1, 100)
    dress_chart(ax, "money spent", "share of every demand (%)")
    marker = "o" if len(curve) <= 30 else ""
    ax.plot(*curve.T, color=BLUE, linewidth=2.2, marker=marker, markersize=5, markerfacecolor="white", gid="curve")
    ax.fill_between(curve[:, 0], curve[:, 1], curve[0, 1], color=BLUE, alpha=0.1, linewidth=0)
    ax.scatter(curve[-1, 0], curve[-1, 1], marker="*", s=190, color=INK, zorder=4)
    ax.margins(0.08, 0.14)
    ends = (curve[-1], "this plan"), (curve[0], "today")
    place_labels(
        ax, [Label(x, y, f"{words}: {percent(y / 100)}", INK, is_vital=True) for (x, y), words in ends], [curve]
    )


def _draw_shares(design: "DesignRecord", ax: Axes) -> None:
    """For a design with neither a map nor a curve."""
    dress_chart(ax, "share of every demand (%)", "")
    shares = [min(design.base_share or 0, design.share), design.share]
    bars = ax.barh([1, 0], [100 * share for share in shares], height=0.5, color=[PALE, BLUE])
    ax.bar_label(bars, list(map(percent, shares)), padding=3, fontsize=SMALL, color=INK)
    ax.set_yticks([1, 0], ["today", "this plan"])
    ax.grid(False, axis="y")
    ax.margins(0.12, 0.3)
