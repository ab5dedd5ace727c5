"""The bytes of a stored network: a fixed start, a JSON header, raw arrays and a checksum."""

import json
import struct
from typing import Any, BinaryIO, TypeVar

import numpy as np
from numpy.typing import NDArray
from zlib_ng.zlib_ng import crc32

from narrows.errors import InputError, quoted
from narrows.files import MOST_BYTES, SAVED_START

VERSION = 3
#: The magic, the version, the file's length and the header's length.
_START = struct.Struct("<8sQQQ")
_CHECKSUM_BYTES = 4
_INTEGERS = ("int8", "int16", "int32", "int64")
#: For each type in memory, those that a file may hold it in.
_STORED_AS = {
    "bool": ("uint8",),
    "uint8": ("uint8",),
    "float64": ("float64",),
    "int32": _INTEGERS[:3],
    "int64": _INTEGERS,
}

Json = dict[str, Any]
_Value = TypeVar("_Value")


class Damage(Exception):
    """What is wrong with a file, as the end of a sentence."""


def damaged(name: str, fault: object) -> InputError:
    return InputError(f"{name} is damaged: {fault}. Copy it or save it again.")


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Damage(fault)


def typed(value: object, kind: type[_Value]) -> _Value:
    if not isinstance(value, kind) or type(value) is not kind:
        raise Damage(f"its header has a {type(value).__name__} in place of a {kind.__name__}")
    return value


def within(values: NDArray[Any], low: float, high: float) -> bool:
    """NaN is within no range."""
    return not values.size or bool(low <= values.min().item() and values.max().item() <= high)


class Packer:
    """Collects arrays, and gives for each the entry by which the header refers to it."""

    def __init__(self) -> None:
        self._pieces: list[memoryview] = []
        self._size = 0

    def add(self, values: NDArray[Any]) -> Json:
        """Store an array in its own type, so that a reader can use it where it lies."""
        return self._add_as(values, _STORED_AS[values.dtype.name][-1])

    def add_narrowed(self, values: NDArray[Any]) -> Json:
        """Store an array in the narrowest type that holds its values."""
        if values.dtype.kind != "i":
            return self.add(values)
        low, high = int(values.min(initial=0)), int(values.max(initial=0))
        names = (name for name in _INTEGERS if np.iinfo(name).min <= low and high <= np.iinfo(name).max)
        return self._add_as(values, next(names))

    def _add_as(self, values: NDArray[Any], name: str) -> Json:
        entry = {"type": name, "offset": self._size, "count": values.size}
        data = np.ascontiguousarray(values, np.dtype(name).newbyteorder("<")).reshape(-1).view(np.uint8).data
        padding = memoryview(bytes(-len(data) % 8))
        self._pieces += [data, padding]
        self._size += len(data) + len(padding)
        return entry

    def write(self, header: Json, file: BinaryIO) -> None:
        # With \u escapes, two lone surrogates in a row would come back as one character.
        text = json.dumps(header, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
        encoded = text.encode("utf-8", "surrogatepass")
        encoded += b" " * (-len(encoded) % 8)
        length = _START.size + len(encoded) + self._size + _CHECKSUM_BYTES
        if length > MOST_BYTES:
            raise InputError(f"The network would take {length:,} bytes, and files over {MOST_BYTES:,} cannot be read.")
        start = _START.pack(SAVED_START, VERSION, length, len(encoded))
        checksum = 0
        for piece in (memoryview(start + encoded), *self._pieces):
            checksum = crc32(piece, checksum)
            file.write(piece)
        file.write(checksum.to_bytes(_CHECKSUM_BYTES, "little"))


class Unpacker:
    """A file whose version, length and checksum are right. Nothing in it is trusted for that."""

    def __init__(self, name: str, data: memoryview) -> None:
        if not data or not SAVED_START.startswith(data[: len(SAVED_START)]):
            raise InputError(f"{name} is not a saved network. Make one with Network.save or narrows prepare.")
        require(len(data) >= _START.size + _CHECKSUM_BYTES, "it is cut short")
        _, version, length, header_length = _START.unpack_from(data)
        content = data[:-_CHECKSUM_BYTES]
        is_intact = crc32(content) == int.from_bytes(data[-_CHECKSUM_BYTES:], "little")
        if version > VERSION:
            raise InputError(
                f"{name} {'was' if is_intact else 'is damaged, or was'} saved by a newer Narrows: it has format "
                f"version {version}, and this release reads up to version {VERSION}. Upgrade Narrows."
            )
        require(len(data) >= length, f"it is cut short, at {len(data):,} of {length:,} bytes")
        require(len(data) == length, f"it has {len(data):,} bytes in place of {length:,}")
        require(is_intact, "its checksum does not match")
        require(version >= 1, "it has no format version")
        end = _START.size + header_length
        require(end <= len(content), "its header runs past its end")
        self.name = name
        self.header: Json = typed(json.loads(str(content[_START.size : end], "utf-8", "surrogatepass")), dict)
        self.version = version
        self._arrays = content[end:]
        self._unread = len(self._arrays)

    def stored(self, entry: Json, dtype: str, count: int | None = None) -> NDArray[Any]:
        """An array as the file has it, in a type that fits in ``dtype``; of ``count`` values if that is given."""
        require(entry["type"] in _STORED_AS[dtype], f"an array of {dtype} is stored as {quoted(entry['type'])}")
        stored = np.dtype(entry["type"]).newbyteorder("<")
        offset, found = typed(entry["offset"], int), typed(entry["count"], int)
        require(count in (None, found), "an array has the wrong length")
        size = found * stored.itemsize
        require(0 <= offset <= offset + size <= len(self._arrays), "an array lies outside it")
        self._unread -= size  # Arrays that shared their bytes could fill the memory from a small file.
        require(self._unread >= 0, "its arrays overlap")
        return np.frombuffer(self._arrays[offset : offset + size], stored)

    def array(self, entry: Json, dtype: str, count: int | None = None) -> NDArray[Any]:
        """An array of one type, as kernels take it. It is a copy only if the file does not have it so."""
        values = self.stored(entry, dtype, count)
        if dtype == "bool" and within(values, 0, 1):
            values = values.view(np.bool_)
        return np.require(values, dtype, ["ALIGNED", "WRITEABLE"]).view(dtype)

    def numbers(self, entry: Json, dtype: str, limits: tuple[int, int], count: int | None = None) -> NDArray[Any]:
        """An ``array`` whose values are from the first limit up to just under the second."""
        values = self.array(entry, dtype, count)
        require(within(values, limits[0], limits[1] - 1), "an array has a number out of range")
        return values
