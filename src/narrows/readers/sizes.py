"""How much a file may hold for its size. The same guards serve tables of edges, of nodes and of trips."""

from narrows.errors import InputError
from narrows.files import MOST_BYTES
from narrows.model.network_data import MOST_ROWS

#: A file that expands further than this, past its first 64 MiB, is taken for a decompression bomb.
MOST_RATIO = 250
_MOST_CELLS = 4_000_000_000


def most_expanded(size: int) -> int:
    return min(MOST_BYTES, max(64 << 20, MOST_RATIO * size))


def too_expanded(name: str, size: int) -> InputError:
    return InputError(
        f"{name} expands to more than {most_expanded(size):,} bytes. If that is right, decompress it first."
    )


def check_cells(name: str, rows: int, columns: int, size: int) -> None:
    """A format that packs its cells can claim far more of them than memory holds."""
    if rows * columns > min(_MOST_CELLS, 10_000_000 + 200 * size):
        raise InputError(f"{name} claims {rows * columns:,} cells, which is too many for its size.")
    if rows > MOST_ROWS:
        raise InputError(f"{name} has {rows:,} rows; the most is {MOST_ROWS:,}.")
