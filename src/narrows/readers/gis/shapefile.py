"""A Shapefile (Esri, 1998): gathers its parts, and checks that they agree before GDAL sees them."""

import codecs
import re
import struct
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from narrows.errors import InputError, quoted
from narrows.model.shapes import refuse_linked_crs
from narrows.readers.files import File, as_utf8, load
from narrows.readers.gis.gdal import read_layer
from narrows.readers.gis.layer import Layer

_HEADER_BYTES = 100
#: The .dbf's language marks that say nothing, or only "whatever this computer uses".
_NO_LANGUAGE = (0, 0x57)


def read(file: File, encoding: str | None) -> Layer:
    parts = _parts(file)
    count = _count(file, parts[".shx"])
    records = _records(file.name, parts[".dbf"], count)
    if ".prj" in parts:
        parts[".prj"] = as_utf8(File(f"The .prj of {file.name}", parts[".prj"]), "latin-1").data.strip()
        refuse_linked_crs(file.name, parts[".prj"].decode())
    encoding = encoding or _code_page(file.name, parts.pop(".cpg", b""))
    if encoding is not None or parts[".dbf"][29] in _NO_LANGUAGE:
        encoding = _encoding(file.name, records, encoding)
    with TemporaryDirectory() as folder:
        path = Path(folder, "layer.shp")
        for ending, data in parts.items():
            path.with_suffix(ending).write_bytes(data)
        # Without ADJUST_TYPE, a field of 19 or more digits is read as floats.
        layer = read_layer(path, file.name, 1, encoding=encoding, ADJUST_TYPE="YES")
    if layer.crs is None and parts.get(".prj"):
        raise InputError(f"{file.name}: its .prj file holds no coordinate system that is known. Mend it or remove it.")
    if skipped := count - len(layer.shapes):
        warnings.warn(f"{file.name}: features marked as deleted are left out ({skipped:,}).", stacklevel=2)
    return layer


def _parts(file: File) -> dict[str, bytes]:
    if file.path is None and file.archive is None:
        raise InputError(f"{file.name}: a Shapefile must be a .shp file beside its .shx and .dbf, or a zip of them.")
    parts, name = {".shp": file.data}, Path(file.path or file.name)
    for ending in (".shx", ".dbf", ".prj", ".cpg"):
        wanted, paths = name.with_suffix(ending), [name.with_suffix(form) for form in (ending, ending.upper())]
        if file.archive is not None:
            members = [each for each in file.archive if wanted.as_posix().lower().endswith(f"/{each.lower()}")]
            parts |= {ending: file.archive[max(members, key=len)]()} if members else {}
        elif found := next((path for path in paths if path.is_file()), None):
            parts[ending] = load(found).data
        if ending in (".shx", ".dbf") and ending not in parts:
            raise InputError(f"{file.name} needs {quoted(wanted.name)} beside it. A Shapefile is several files.")
    return parts


def _code_page(origin: str, content: bytes) -> str | None:
    """A .cpg file may hold a name, or a number in one of several styles: 1252, ANSI 1251, 88591, 65001."""
    name = as_utf8(File(f"The .cpg of {origin}", content), None).data.decode().strip()
    if not name or name.upper() in ("SYSTEM", "ANSI", "OEM") or name.upper().startswith("LDID"):
        return None
    if match := re.fullmatch(r"(?i)(?:ISO[-_ ]?)?8859[-_ ]?([0-9]+)|2859([0-9])", name):
        name = f"iso8859-{match[1] or match[2]}"
    elif match := re.fullmatch(r"(?i)(?:ANSI|OEM|CP|Windows)?[-_ ]?([0-9]+)", name):
        name = {"65001": "utf-8", "20866": "koi8-r", "28605": "iso8859-15"}.get(match[1], f"cp{match[1]}")
    elif name.lower() in ("shift_jis", "sjis"):  # Windows writes its own superset under that name.
        name = "cp932"
    try:
        b"a".decode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"{origin}: its .cpg file names the unknown encoding {quoted(name)}. Give one with encoding= (--encoding)."
        ) from None
    return name


def _count(file: File, index: bytes) -> int:
    """How many features the index lists. Its offsets and lengths are in words of two bytes."""
    count, rest = divmod(len(index) - _HEADER_BYTES, 8)
    if count < 0 or rest or 2 * int.from_bytes(index[24:28]) != len(index):
        raise InputError(f"{file.name}: its .shx file is damaged or cut short.")
    spans = 2 * np.frombuffer(index, ">u4", offset=_HEADER_BYTES).reshape(-1, 2).astype(np.int64)
    beyond = np.flatnonzero(spans.sum(axis=1) + 8 > len(file.data))
    if len(beyond):
        raise InputError(f"{file.name}, feature {beyond[0] + 1}: the file is cut short.")
    if spans[:, 1].sum() > len(file.data):
        raise InputError(f"{file.name}: its .shx file is damaged, as the features that it lists overlap.")
    return count


def _records(origin: str, table: bytes, count: int) -> bytes:
    listed, start, width = struct.unpack_from("<IHH", table, 4) if len(table) >= 32 else (0, 0, 0)
    if not width or not 32 < start <= len(table):
        raise InputError(f"{origin}: its .dbf file is damaged or cut short.")
    if listed != count:
        raise InputError(f"{origin} has {count:,} features, but its .dbf file has {listed:,}. They must be the same.")
    whole = (len(table) - start) // width
    if whole < count:
        raise InputError(f"{origin}, feature {whole + 1}: its .dbf file is cut short.")
    widths = [table[place + 16] for place in range(32, start - 31, 32)]
    if not any(widths) and width > 1:
        raise InputError(f"{origin}: its .dbf file is damaged, as it describes no fields.")
    return table[start : start + count * width]


def _encoding(origin: str, records: bytes, given: str | None) -> str:
    try:
        records.decode(given or "utf-8")
        return codecs.lookup(given or "utf-8").name.upper().replace("ISO8859", "ISO-8859")
    except (LookupError, TypeError):
        raise InputError(f"There is no text encoding {quoted(given)}.") from None
    except UnicodeError:
        if given is not None:
            raise InputError(
                f"{origin}: its .dbf file is not {quoted(given)} text. Name the true encoding= (--encoding)."
            ) from None
    warnings.warn(
        f"{origin} names no encoding and is not UTF-8, so it is read as Windows-1252. "
        "If names look wrong, give the right code page with encoding= (--encoding).",
        stacklevel=2,
    )
    return "CP1252"
