"""A column of lines that reads as WKT text, and is held as arrays of coordinates."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.model.table import Column, Kind, object_array

#: Coordinates are whole numbers of this part of a degree, as OpenStreetMap has them.
UNITS_PER_DEGREE = 10_000_000


class LineColumn(Column):
    """Row r's line runs over ``points`` from ``starts[r]`` to ``ends[r]``: backwards, if its end comes first.

    ``points`` has a row of longitude and latitude for each point. Rows share points, as a road's two directions do.
    The text is written only if something reads ``values`` or ``labels``.
    """

    def __init__(self, points: NDArray[np.int32], starts: NDArray[np.int64], ends: NDArray[np.int64]) -> None:
        self.points = points
        self.starts = starts
        self.ends = ends
        self.missing = None

    def __reduce__(self) -> tuple[Any, ...]:
        return LineColumn, (self.points, self.starts, self.ends)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def kind(self) -> Kind:
        return "text"

    @cached_property
    def values(self) -> NDArray[Any]:  # type: ignore[override]
        return self._as_text.values

    @cached_property
    def labels(self) -> NDArray[np.object_] | None:  # type: ignore[override]
        return self._as_text.labels

    @cached_property
    def _as_text(self) -> Column:
        codes_by_text: dict[Any, int] = {}
        codes = [codes_by_text.setdefault(text, len(codes_by_text)) for text in self.to_list()]
        return Column(np.array(codes, np.int32), None, object_array(list(codes_by_text)))

    def take(self, rows: NDArray[Any]) -> Column:
        if (rows < 0).any():
            return self._as_text.take(rows)
        return LineColumn(self.points, self.starts[rows], self.ends[rows])

    def to_list(self) -> list[Any]:
        points, counts = self.lines()
        texts = [f"{lon:.7f} {lat:.7f}" for lon, lat in zip(points[:, 0].tolist(), points[:, 1].tolist(), strict=True)]
        bounds = zip((counts.cumsum() - counts).tolist(), counts.cumsum().tolist(), strict=True)
        return [f"LINESTRING ({', '.join(texts[first:last])})" for first, last in bounds]

    def lines(self) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """The points of all the rows' lines in degrees, and how many each has."""
        counts = np.abs(self.ends - self.starts) + 1
        steps = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
        positions = self.starts.repeat(counts) + np.sign(self.ends - self.starts).repeat(counts) * steps
        return self.points.take(positions, axis=0) / UNITS_PER_DEGREE, counts
