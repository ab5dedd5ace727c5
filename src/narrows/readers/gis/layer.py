"""A layer of features, whichever format it came from."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from narrows.errors import InputError
from narrows.model.table import Column


class Layer(NamedTuple):
    origin: str
    columns: dict[str, Column]
    #: A Shapely geometry for each feature, or None where it has none that can be read.
    shapes: NDArray[Any]
    #: In any form that pyproj takes; None if the file does not say.
    crs: str | None
    #: What messages call each row.
    locate: Callable[[int], str]

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.origin}, {self.locate(row)}: {cause}")


def feature(numbers: Sequence[int], row: int) -> str:
    return f"feature {numbers[row]}"
