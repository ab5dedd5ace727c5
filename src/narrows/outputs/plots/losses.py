"""The worst failure on the network, beside the losses of the worst few."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from narrows.geo.failure_names import ends_title, has_titles, titles_of
from narrows.model.failures import Failures
from narrows.outputs.colouring import ORANGE, RED
from narrows.outputs.loss_text import MOST_SHOWN, harm_widths, harmful, harmful_nodes, losses_summary
from narrows.outputs.plots.labels import Label
from narrows.outputs.plots.lettering import name, number
from narrows.outputs.plots.network_map import NetworkMap, map_panels
from narrows.outputs.plots.page import Picture
from narrows.outputs.plots.style import GREY, INK, SMALL, dress_chart, say

if TYPE_CHECKING:
    from narrows.designing.losses import LossesRecord

_WIDTHS = 4


def losses_picture(losses: "LossesRecord") -> Picture:
    panels = map_panels(losses.net, partial(_draw_map, losses))
    panels.append(partial(_draw_bars, losses))
    return Picture("Failures", losses_summary(losses), panels, losses.net)


def _draw_map(losses: "LossesRecord", network: NetworkMap) -> None:
    worst = harmful(losses)
    if not worst:
        return
    weight = 1.3 if network.is_small else 0.8
    by_width = harm_widths(losses, _WIDTHS)
    for width, rows in by_width.items():
        label = "others: wider loses more" if width == max(by_width) else None
        network.trace(network.lines(rows), ORANGE, width * weight, zorder=2.5, label=label)
    network.mark_nodes(
        harmful_nodes(losses), marker="X", s=130, color=ORANGE, edgecolor="white", zorder=7, label="other nodes"
    )
    failure, lost = worst[0]
    lines = network.lines(losses.failures.rows(failure).tolist())
    network.trace(lines, RED, (_WIDTHS + 1) * weight, zorder=3.5, label="the worst failure")
    node = losses.failures.node(failure)
    if node is None:
        x, y, _ = network.spot(lines[0])
    else:
        network.mark_nodes([node], marker="X", s=220, color=RED, edgecolor="white", zorder=8)
        x, y = network.places[node]
    network.labels.append(Label(x, y, f"loses {number(lost, 3)}", RED, is_vital=True))


def _draw_bars(losses: "LossesRecord", ax: Axes) -> None:
    worst = harmful(losses)[:MOST_SHOWN]
    if not worst:
        say(ax, "No failure adds a loss." if losses.status == "optimal" else "No loss was found in time.")
        return
    dress_chart(ax, "demand lost", "")
    positions = -np.arange(len(worst))
    values = [lost for _, lost in worst]
    bars = ax.barh(positions, values, height=0.6, color=[RED] + [ORANGE] * (len(worst) - 1))
    ax.bar_label(bars, [number(value, 3) for value in values], padding=3, fontsize=SMALL, color=INK)
    ax.set_yticks(positions, _captions(losses.failures, [failure for failure, _ in worst]))
    if losses.base_lost:
        ax.axvline(losses.base_lost, color=GREY, linestyle="--", linewidth=1, label="lost with no failure")
    ax.grid(False, axis="y")
    ax.margins(x=0.15)
    ax.set_ylim(-max(len(worst), 4) + 0.4, 0.6)


def _captions(failures: Failures, numbers: list[int]) -> list[str]:
    """Each has its street or its ends, if it has any, above its number."""
    nouns = {"edge": "edge", "node": "node", "risk": name(failures.column)}
    captions = []
    for failure, title in zip(numbers, titles_of(failures, np.array(numbers)), strict=True):
        if failures.kind_of(failure) == "edge" and not has_titles(failures.net):
            title = ends_title(failures.net, failures.rows(failure).item(0))
        caption = f"{nouns[failures.kind_of(failure)]} {name(failures.label(failure))}"
        captions.append(caption if title is None else f"{name(title, 32)}\n{caption}")
    return captions
