"""The folder in which a batch keeps its finished pieces, so that it can be resumed.

``OUT.partial`` holds ``batch.json``, with the format's version and a digest of each input, and an Arrow IPC file
for each finished piece. Every file appears whole or not at all, and ``OUT`` itself only when all are there.
"""

import contextlib
import hashlib
import json
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from narrows.batch.job import Job
from narrows.batch.running import piece_size
from narrows.batch.searcher import Request
from narrows.errors import InputError, printable
from narrows.files import replace_file, replacing
from narrows.model.network_data import NetworkData
from narrows.model.trip_table import TripTable

VERSION = 1
#: It goes up when maps are read into other networks than before. The first release stored none.
_READING = 2


def digests(net: NetworkData, job: Job, trips: TripTable, query: str) -> dict[str, str]:
    rows = (repr(piece.rows()).encode() for piece in trips.pieces(10_000))
    return {
        "network": _digest(_network_bytes(net)),
        "trips": _digest([repr((list(trips.schema), piece_size(job, trips.total))).encode()], rows),
        "query": query,
    }


def query_digest(request: Request, decimal: str | None, joins_edges: bool) -> str:
    rules = [(name, repr(rule)) for name, rule in request.rules.items() if rule is not None and rule is not False]
    return _digest([json.dumps([*request[:-2], decimal, *rules, *["edge"] * joins_edges]).encode()])


def stored_query(output: str) -> object:
    """The digest of the query of an unfinished run, if there is one."""
    try:
        return json.loads(Path(f"{output}.partial", "batch.json").read_bytes())["inputs"]["query"]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _digest(*groups: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for group in groups:
        for data in group:
            digest.update(hashlib.sha256(data).digest())
    return digest.hexdigest()


def _network_bytes(net: NetworkData) -> Iterator[bytes]:
    metadata = net.metadata
    yield repr((net.source_column, net.target_column, net.direction, list(metadata.defaults), metadata.crs)).encode()
    yield from (name.encode(errors="replace") for name in net.signed)
    for mask in (net.open_arcs, net.zones):
        yield b"" if mask is None else mask.tobytes()
    for table in (net.edges, net.nodes, net.bans and metadata.turns):
        for name, column in ({} if table is None else table.columns).items():
            yield repr((name, column.kind, None if column.labels is None else column.labels.tolist())).encode()
            yield column.values.tobytes()
            yield b"" if column.missing is None else column.missing.tobytes()


class Checkpoint:
    def __init__(self, output: str, inputs: dict[str, str], resume: bool, is_read_anew: bool) -> None:
        """``is_read_anew`` says that the first release made another network of the same file."""
        self._folder = Path(f"{output}.partial")
        name, manifest = printable(str(self._folder)), self._folder / "batch.json"
        self.done = {int(path.stem) for path in self._folder.glob("*.arrow") if path.stem.isdecimal()}
        if self.done and not resume:
            raise InputError(f"{name} holds an unfinished run. Finish it with --resume, or delete it to start again.")
        if self.done and self._fits(manifest, name, inputs, is_read_anew):
            self.done = {number for number in self.done if self._is_readable(number)}
            return
        if self.done:
            warnings.warn(
                f"{name} is from a release that read this network otherwise, so its trips are run again.", stacklevel=1
            )
            for path in self.paths():
                path.unlink(missing_ok=True)
            self.done = set()
        try:
            self._folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {name}: {error.strerror}.") from None
        replace_file(str(manifest), json.dumps({"version": VERSION, "reading": _READING, "inputs": inputs}).encode())

    def _fits(self, manifest: Path, name: str, inputs: dict[str, str], is_read_anew: bool) -> bool:
        try:
            stored = json.loads(manifest.read_bytes())
            version, changed = stored["version"], [key for key in inputs if stored["inputs"].get(key) != inputs[key]]
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"Cannot resume: {name} is damaged. Delete it to start again.") from None
        if version != VERSION:
            raise InputError(f"Cannot resume: {name} was written by a newer version of narrows.")
        if changed == ["network"] and is_read_anew and stored.get("reading") != _READING:
            return False
        if changed:
            raise InputError(
                f"Cannot resume: the {' and the '.join(changed)} changed, or an earlier release read a file otherwise. "
                f"Delete {name} to start again."
            )
        return True

    def _is_readable(self, number: int) -> bool:
        try:
            pl.read_ipc(self._path(number).read_bytes())
        except (OSError, pl.exceptions.PolarsError):
            return False
        return True

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:09}.arrow"

    def add(self, number: int, piece: pl.DataFrame) -> None:
        with replacing(str(self._path(number))) as file:
            file.write(piece.write_ipc(None, compression="lz4").getvalue())
        self.done.add(number)

    def paths(self) -> list[Path]:
        return [self._path(number) for number in sorted(self.done)]

    def remove(self) -> None:
        """The pieces go first, since pieces without their manifest would be refused as damaged."""
        for path in self._folder.glob("*.arrow"):
            path.unlink()
        for path in [*self._folder.glob(".narrows-*.partial"), self._folder / "batch.json"]:
            path.unlink()
        with contextlib.suppress(OSError):  # Someone else's files are left alone.
            self._folder.rmdir()
