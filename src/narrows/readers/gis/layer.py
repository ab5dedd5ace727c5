"""A layer of features, whichever format it came from."""

import re
from collections.abc import Sequence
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
    #: What messages call each feature.
    numbers: Sequence[int]

    def locate(self, row: int) -> str:
        return f"feature {self.numbers[row]}"

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.origin}, {self.locate(row)}: {cause}")


def refuse_linked_crs(origin: str, definition: str) -> None:
    """PROJ would open a grid or a file of definitions that a coordinate system gives by its path."""
    if re.search(r'(?i)(grids|init|file|model)\s*=\s*\S*[/\\]|(PARAMETERFILE|_GRIDS")[^\]]*[/\\]', definition):
        raise InputError(
            f"{origin}: the coordinate system refers to another file, which is never opened. Save the layer in WGS 84."
        )
