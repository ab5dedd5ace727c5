"""The result of a query for failures."""

import os
from typing import TYPE_CHECKING, Any

from narrows.outputs.tables import to_table
from narrows.results.result_table import ResultTable
from narrows.results.shown import as_geopandas, as_json_values, plotted, reported, saved

if TYPE_CHECKING:
    from narrows.designing.losses import LossesRecord
    from narrows.outputs.notebook import Report


class Losses(ResultTable):
    """A Polars table with a row for each failure, the worst first. Printing it gives a readable summary.

    The column ``failed`` holds the edge's row, the node or the risk, and ``lost`` the least demand that cannot then be
    carried. That is empty, and the row comes last, if the time limit came first.

    Attributes:
        status: "optimal" if every loss is proved to 1e-6; after a time limit, "feasible" or "unknown".
        reason: What stopped the search. None if it is optimal.
        total: All the demand.
        base_lost: The least demand that cannot be carried even if nothing fails. Every loss includes it.
    """

    __module__ = "narrows"

    total: int | float
    base_lost: int | float | None

    @classmethod
    def _of(cls, record: "LossesRecord") -> "Losses":
        table = cls(to_table(record))
        table.status, table.reason, table._record = record.status, record.reason, record
        table.total, table.base_lost = record.total, record.base_lost
        return table

    def __str__(self) -> str:
        from narrows.outputs.text import to_text

        return super().__str__() if self._record is None else to_text(self._record)

    def _repr_html_(self, **options: Any) -> str:
        from narrows.outputs.notebook import to_html

        return super()._repr_html_(**options) if self._record is None else to_html(self._record)

    def to_dict(self, *, as_series: bool = True, as_json: bool = False) -> dict[str, Any]:
        """Its columns by name, as for any Polars table. With ``as_json=True``, what the command's ``--json`` prints."""
        return as_json_values(self._own_record()) if as_json else super().to_dict(as_series=as_series)

    def plot(self, ax: Any = None) -> Any:  # type: ignore[override]
        """As for a route. It shows the worst failure on the network."""
        return plotted(self._own_record(), ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """As for a route."""
        saved(self._own_record(), path)

    def to_geopandas(self) -> Any:
        """A GeoDataFrame with the lines of the edges that each failure closes."""
        return as_geopandas(self._own_record())

    def report(self) -> "Report":
        """As for a route."""
        return reported(self._own_record())
