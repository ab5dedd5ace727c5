"""The result of a reach query. It has a file of its own, since it needs Polars."""

from typing import Any

import polars as pl

from narrows.control.stopping import Status
from narrows.errors import InputError
from narrows.results.shown import Plotted
from narrows.routing.records import ReachRecord


class Reach(Plotted, pl.DataFrame):  # type: ignore[misc]  # Its plot takes the place of Polars' own.
    """A Polars table with a row for each node reached: the sources, and then the best first.

    ``status`` is "optimal" if no node is missing. After a time or memory limit it is "feasible" or "unknown",
    and ``reason`` says so.
    """

    status: Status = "optimal"
    reason: str | None = None
    _record: ReachRecord | None = None

    @classmethod
    def _of(cls, record: ReachRecord) -> "Reach":
        table = cls(record.table)
        table.status, table.reason, table._record = record.status, record.reason, record
        return table

    def _current(self) -> ReachRecord:
        if self._record is None:
            raise InputError("This table was made from a reach table, and has no network to draw. Plot the original.")
        return self._record

    @classmethod
    def _from_pydf(cls, py_df: Any) -> pl.DataFrame:
        """What Polars derives from it is a plain table: a part of it has no status, and cannot be plotted."""
        return pl.DataFrame._from_pydf(py_df)
