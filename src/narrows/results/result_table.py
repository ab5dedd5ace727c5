"""The results that are Polars tables."""

from typing import Any, Self

import polars as pl

from narrows.control.stopping import Status
from narrows.errors import InputError
from narrows.model.shown_table import ShownTable, safe_to_print


class ResultTable(ShownTable):
    """A table with a status. A pickle keeps that, but not the network that pictures and layers need."""

    status: Status = "optimal"
    reason: str | None = None
    _record: Any = None

    def __copy__(self) -> Self:
        twin = type(self)(self.get_columns())
        twin.__setstate__(self.__getstate__())
        twin._record = self._record
        return twin

    def __deepcopy__(self, memo: object = None) -> Self:
        return self.__copy__()

    def __getstate__(self) -> Any:
        fields = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return super().__getstate__(), fields

    def __setstate__(self, state: Any) -> None:
        rows, fields = state if isinstance(state, tuple) else (state, {})  # Release eab734b pickled only the rows.
        super().__setstate__(rows)
        vars(self).update(fields)

    def __str__(self) -> str:
        table = super().__str__()
        return table if self.status == "optimal" else f"{self.status}: {self.reason}\n{table}"

    def _own_record(self) -> Any:
        if self._record is None:
            raise InputError("This table is a copy of a result, and has no network to draw. Use the original.")
        return self._record

    def to_table(self) -> pl.DataFrame:
        """Its rows as a plain table."""
        return safe_to_print(pl.DataFrame(self.get_columns()))
