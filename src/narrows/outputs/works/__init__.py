"""Names a plan's projects, and joins neighbouring ones into the *works* that its summary lists."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from narrows.geo.name_columns import street_layout
from narrows.model.table import find_name
from narrows.outputs.place_names import NEAR_STREET, streets_near
from narrows.outputs.works.joining import runs_of
from narrows.outputs.works.names import leading_title, node_words, run_name
from narrows.outputs.works.pieces import Piece, neighbourhood_of
from narrows.query.numbers import plain
from narrows.studies.improving.record import ImprovementRecord, Project


class Work(NamedTuple):
    name: str
    #: The positions of its projects in their plan.
    positions: list[int]
    cost: int | float
    #: The greatest loss of any of its projects. Losses overlap, so they cannot be added up.
    lost: int | float


class Namer:
    """For the projects of a plan, and any further ones, such as those of its curve."""

    def __init__(self, plan: ImprovementRecord, further: Iterable[Project] = ()) -> None:
        self._plan, self._net = plan, plan.request.net
        rows = dict.fromkeys(row for project in (*plan.projects, *further) for row in project.edges)
        self._pieces, self._streets = neighbourhood_of(self._net, np.array(list(rows), np.intp))

    def name(self, project: Project) -> str:
        return self._own_name(project) or run_name(self._net, self._streets, self._pieces_of(project))

    def works(self, projects: Sequence[Project]) -> list[Work]:
        """The greatest loss first, and among equals the dearest."""
        own_names = list(map(self._own_name, projects))
        named = [(name, [position]) for position, name in enumerate(own_names) if name]
        streets = [position for position, name in enumerate(own_names) if not name]
        parts = [self._pieces_of(projects[position]) for position in streets]
        blocks: dict[str, list[int]] = {}
        for run in runs_of(parts):
            pieces, positions = [piece for part in run for piece in parts[part]], [streets[part] for part in run]
            name, title = run_name(self._net, self._streets, pieces), leading_title(pieces)
            if title.street is None or title.is_notable:
                named.append((name, positions))
            else:  # Two runs of a street between the same cross streets are one work.
                blocks.setdefault(name, []).extend(positions)
        works = []
        for name, positions in [*named, *blocks.items()]:
            cost = plain(sum(Fraction(str(projects[position].cost)) for position in positions))
            works.append(Work(name, sorted(positions), cost, max(projects[position].lost for position in positions)))
        return sorted(works, key=lambda work: (-work.lost, -work.cost, work.positions[0]))

    def _pieces_of(self, project: Project) -> list[Piece]:
        """Without the way back of any."""
        pieces: dict[frozenset[int], Piece] = {}
        for row in project.edges:
            piece = self._pieces[row]
            pieces.setdefault(frozenset((piece.tail, piece.head)), piece)
        return list(pieces.values())

    def _own_name(self, project: Project) -> str | None:
        """That of a site, or of a group that is no single run of one street. It joins no other project."""
        if project.site is not None:
            return self._site_name(project.site)
        if project.group is None:
            return None
        pieces = self._pieces_of(project)
        names = {piece.title.street for piece in pieces if piece.title.is_named}
        is_one_run = len(runs_of([[piece] for piece in pieces])) == 1
        if len(names) == 1 and all(piece.title.is_named for piece in pieces):
            return None if is_one_run else names.pop()
        is_text = isinstance(project.group, str) and project.group.strip()
        if is_text:
            return str(project.group)
        if is_one_run and self._streets is not None:
            return None
        return f"{self._plan.group_name} {project.group}"

    def _site_name(self, site: int) -> str:
        """Its column ``name``; or else its row, with its street or its node."""
        spots, table, _ = self._plan.all_sites
        column = find_name("name", table.columns)
        name = None if column is None else table.get_column(column)[site]
        if name is not None and str(name).strip():
            return str(name).strip()
        layout, point = street_layout(self._net), np.array([[spots.lons[site], spots.lats[site]]])
        if layout is not None and np.isfinite(point).all():
            street = streets_near(self._net, layout, point, NEAR_STREET)[0]
            return f"site {site}, near {street}" if street else f"site {site}"
        is_at_node = spots.nodes[site] >= 0 and np.isnan(spots.distances[site])
        return f"site {site}, at {node_words(self._net, int(spots.nodes[site]))}" if is_at_node else f"site {site}"
