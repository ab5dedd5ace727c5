"""A PBF file as a row of compressed blocks, which ``kernels/pbf.py`` decodes. After the format's fileformat.proto."""

from typing import NamedTuple, TypeVar

from zlib_ng import zlib_ng

from narrows.control.bar import Advance
from narrows.errors import InputError, quoted
from narrows.kernels.pbf import Decoder
from narrows.kernels.protobuf import DamageError, fields_of
from narrows.readers.files import File
from narrows.readers.osm.elements import Elements
from narrows.readers.sizes import most_expanded

#: The format's own limits.
_MOST_HEADER_BYTES, _MOST_BLOCK_BYTES = 64 << 10, 32 << 20
# The numbers of the fields of a BlobHeader, of a Blob and of a HeaderBlock.
_TYPE, _DATA_SIZE = 1, 3
_RAW, _RAW_SIZE, _ZLIB, _LZMA, _BZIP2, _LZ4, _ZSTD = 1, 2, 3, 4, 5, 6, 7
_REQUIRED_FEATURES = 4

_UNREAD_COMPRESSIONS = {_LZMA: "lzma", _BZIP2: "bzip2", _ZSTD: "zstd"}
_KNOWN_FEATURES = (b"OsmSchema-V0.6", b"DenseNodes")
_Value = TypeVar("_Value", int, bytes)


class _Blob(NamedTuple):
    #: Where it starts and ends in the file.
    start: int
    end: int
    #: The number of the field that holds its data, which tells the compression.
    compression: int
    data: bytes
    raw_size: int


def decode_pbf(file: File, advance: Advance) -> Elements | None:
    """The file's elements; None if it has blocks in LZ4, which is rare. ``advance`` is given shares of the file."""
    decoder = Decoder()
    start = expanded = 0
    has_lz4 = False
    try:
        while start == 0 or not _is_at_end(file.data, start):
            blob = _blob_at(file.data, start)
            expanded += blob.raw_size
            _check_blob(file, blob, expanded)
            has_lz4 = has_lz4 or blob.compression == _LZ4
            if not has_lz4:
                if start == 0:
                    _check_features(file, _inflated(blob))
                else:
                    decoder.add_block(_inflated(blob))
                advance((blob.end - start) / len(file.data))
            start = blob.end
    except DamageError as error:
        raise damaged_pbf(file, f"{error}, in the block at byte {start:,}") from None
    return None if has_lz4 else Elements.of(*decoder.take_arrays())


def damaged_pbf(file: File, cause: str) -> InputError:
    return InputError(f"{file.name}: the PBF data is damaged or cut short ({cause}).")


def with_history(file: File) -> InputError:
    return InputError(f"{file.name} holds changes or history. Use a plain extract.")


def _is_at_end(data: bytes, start: int) -> bool:
    """Like other readers, this passes over padding, and over a few stray bytes such as a line's end."""
    return len(data) - start < 4 or data[start : start + 4] == bytes(4)


def _blob_at(data: bytes, start: int) -> _Blob:
    """Four bytes give the size of a BlobHeader, and that gives the size of the Blob after it."""
    header_size = int.from_bytes(data[start : start + 4], "big")
    header = dict(fields_of(_slice(data, start + 4, header_size, _MOST_HEADER_BYTES)))
    expected = "OSMHeader" if start == 0 else "OSMData"
    if header.get(_TYPE) != expected.encode():
        raise DamageError(f"the type is not {expected}")
    blob_start, blob_size = start + 4 + header_size, _field(header, _DATA_SIZE, int)
    blob = dict(fields_of(_slice(data, blob_start, blob_size, _MOST_BLOCK_BYTES)))
    compression = next((field for field in (_RAW, _ZLIB, _LZ4, *_UNREAD_COMPRESSIONS) if field in blob), _RAW)
    content = _field(blob, compression, bytes)
    raw_size = len(content) if compression == _RAW else _field(blob, _RAW_SIZE, int)
    if not 0 <= raw_size <= _MOST_BLOCK_BYTES:
        raise DamageError(f"a size is given as {raw_size:,} bytes")
    return _Blob(start, blob_start + blob_size, compression, content, raw_size)


def _slice(data: bytes, start: int, size: int, most: int) -> bytes:
    if not 0 <= size <= most:
        raise DamageError(f"a size is given as {size:,} bytes")
    if start + size > len(data):
        raise DamageError("the file ends")
    return data[start : start + size]


def _field(fields: dict[int, int | bytes], number: int, kind: type[_Value]) -> _Value:
    value = fields.get(number)
    if not isinstance(value, kind):
        raise DamageError("a size or the data is missing")
    return value


def _check_blob(file: File, blob: _Blob, expanded: int) -> None:
    """``expanded`` is the uncompressed size of the file up to the blob's end."""
    if blob.compression in _UNREAD_COMPRESSIONS:
        raise InputError(
            f"{file.name}: the block at byte {blob.start:,} is compressed with "
            f"{_UNREAD_COMPRESSIONS[blob.compression]}. Write the PBF file with zlib, as is usual."
        )
    if expanded > (most := most_expanded(len(file.data))):
        raise InputError(
            f"{file.name} expands to more than {most:,} bytes. If that is right, write it without compression: "
            "osmium cat -f pbf,pbf_compression=none."
        )


def _inflated(blob: _Blob) -> bytes:
    if blob.compression == _RAW:
        return blob.data
    stream = zlib_ng.decompressobj()
    try:
        block = stream.decompress(blob.data, blob.raw_size + 1)
    except zlib_ng.error:  # type: ignore[misc]  # Its stub calls the class an instance.
        raise DamageError("the compressed data is not valid") from None
    if len(block) != blob.raw_size or not stream.eof:
        raise DamageError("the data is not of its stated size")
    return block


def _check_features(file: File, header: bytes) -> None:
    for number, feature in fields_of(header):
        if number != _REQUIRED_FEATURES or feature in _KNOWN_FEATURES:
            continue
        if feature == b"HistoricalInformation":
            raise with_history(file)
        name = feature.decode(errors="replace") if isinstance(feature, bytes) else feature
        raise InputError(f"{file.name} needs the PBF feature {quoted(name)}, which is not supported.")
