"""The result of a reach query. It has a file of its own, since it needs Polars."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from narrows.errors import InputError
from narrows.results.result_table import ResultTable
from narrows.results.shown import as_geopandas, as_json_values, plotted, reported, saved
from narrows.routing.records import ReachRecord

if TYPE_CHECKING:
    from narrows.outputs.notebook import Report


class Reach(ResultTable):
    """A Polars table with a row for each node reached: the sources, and then the best first.

    ``status`` is "optimal" if no node is missing. After a time or memory limit it is "feasible" or "unknown",
    and ``reason`` says so.
    """

    __module__ = "narrows"

    @classmethod
    def _of(cls, record: ReachRecord) -> "Reach":
        table = cls(record.table)
        table.status, table.reason, table._record = record.status, record.reason, record
        return table

    def _current(self, areas: Iterable[float] | None = None) -> ReachRecord:
        record: ReachRecord = self._own_record()
        if areas is None:
            return record
        from narrows.outputs.isochrones import with_areas

        return with_areas(record, areas)

    def areas(self, values: Iterable[float]) -> list[Any]:
        """An isochrone for each of some values: a Shapely polygon or multipolygon, in longitude and latitude.

        It follows the streets that are reached within that value and the limits, parts of edges included.
        """
        from narrows.outputs.isochrones import checked_values

        values = checked_values(values)
        found = self._current(values).areas
        return [found[value] for value in values]

    def to_dict(
        self, *, as_series: bool = True, as_json: bool = False, areas: Iterable[float] | None = None
    ) -> dict[str, Any]:
        """Its columns by name, as for any Polars table.

        With ``as_json=True`` it is what the command's ``--json`` prints, as a route's ``to_dict`` is. ``areas`` then
        adds the isochrones for those values.
        """
        if as_json:
            return as_json_values(self._current(areas))
        if areas is not None:
            raise InputError("The table's columns hold no areas. Give as_json=True with areas.")
        return super().to_dict(as_series=as_series)

    def plot(self, ax: Any = None, *, areas: Iterable[float] | None = None) -> Any:  # type: ignore[override]
        """As for a route. With ``areas``, it shows the isochrones for those values in place of the nodes."""
        return plotted(self._current(areas), ax)

    def save(self, path: str | os.PathLike[str], *, areas: Iterable[float] | None = None) -> None:
        """As for a route, with ``areas`` as for ``plot``."""
        saved(self._current(areas), path)

    def to_geopandas(self, *, areas: Iterable[float] | None = None) -> Any:
        """A GeoDataFrame with a point for each node; or with ``areas``, a polygon for each of those values."""
        return as_geopandas(self._current(areas))

    def report(self, *, areas: Iterable[float] | None = None) -> "Report":
        """As for a route, with ``areas`` as for ``plot``."""
        return reported(self._current(areas))
