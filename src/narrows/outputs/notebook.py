"""A result's compact display in a notebook."""

from html import escape
from typing import Any

from narrows.outputs.fields import plan_edges, upgraded_rows
from narrows.outputs.text import cell, shortened, to_text, total_rows

_MOST_ROWS = 10


def to_html(result: Any) -> str:
    """Its headline, and the first rows of its main table."""
    headline, rows = _summary(result)
    shown = rows[: 1 + _MOST_ROWS] if len(rows) > 1 else []
    table = "".join(
        "<tr>" + "".join(f"<{tag}>{_text(value)}</{tag}>" for value in row) + "</tr>"
        for tag, row in zip(["th"] + ["td"] * _MOST_ROWS, shown, strict=False)
    )
    more = f"<p>and {len(rows) - len(shown):,} more</p>" if shown and len(rows) > len(shown) else ""
    lines = "<br>".join(map(_text, headline))
    # These classes keep MathJax from typesetting names between dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{lines}</p><table>{table}</table>{more}</div>'


def _text(value: object) -> str:
    """Each dollar sign is in a span of its own, so that no typesetter finds a pair."""
    return escape(cell(value)).replace("$", "<span>$</span>")


def _summary(result: Any) -> tuple[list[str], list[list[Any]]]:
    kind = result.kind
    if kind == "routes":
        rows = [[rank, route.value, shortened(route.nodes)] for rank, route in enumerate(result.routes, start=1)]
        return [f"{result.status}: {result.reason or f'{len(rows)} routes'}"], [["route", "value", "nodes"], *rows]
    headline = to_text(result).partition("\n\n")[0].splitlines()
    if kind == "front":
        return headline, [[measure.text for measure in result.query.objectives], *map(list, result.points)]
    if kind == "plan":
        columns = plan_edges(result, upgraded_rows(result) or result.cut_rows)
        return headline, [list(columns), *map(list, zip(*columns.values(), strict=True))]
    way = [shortened(result.nodes)] if result.nodes else []
    return [*headline, *way], total_rows(result)
