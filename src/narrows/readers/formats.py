"""The formats, their options, and how a file's name and first bytes tell its own.

Each format is a module below this package with ``read(files, options) -> Contents``, imported only when it is met.
"""

import re
from typing import Any, NamedTuple

from narrows.readers.files import File


class Options(NamedTuple):
    """The keywords of ``read``. None means that the user did not say."""

    nodes: Any = None
    source: str | None = None
    target: str | None = None
    directed: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    profile: str | None = None
    layer: str | None = None


class Format(NamedTuple):
    """``options`` are those that it has a use for, besides ``directed``. Only DIMACS takes several files."""

    module: str
    title: str
    endings: tuple[str, ...]
    options: tuple[str, ...]


_TABLE = ("nodes", "source", "target", "encoding", "decimal", "layer")
FORMATS = {
    "table": Format("tables.reader", "a table", (".csv", ".tsv", ".parquet", ".xlsx"), _TABLE),
    "graphml": Format("graphs.graphml", "GraphML", (".graphml",), ("encoding",)),
    "gml": Format("graphs.gml", "GML", (".gml",), ("encoding",)),
    "tntp": Format("graphs.tntp", "TNTP", (".tntp",), ("nodes", "encoding")),
    "dimacs": Format("graphs.dimacs", "DIMACS", (".gr", ".max"), ("nodes", "encoding")),
    "rcsp": Format("graphs.rcsp", "OR-Library RCSP", (), ()),
    "narrows": Format("saved", "a saved network", (".narrows",), ()),
    "osm": Format("osm.reader", "OpenStreetMap", (".osm", ".pbf"), ("profile",)),
    "gis": Format(
        "gis.reader", "a GIS layer", (".geojson", ".gpkg", ".shp"), ("source", "target", "layer", "encoding")
    ),
}
#: Tried in order on the start of the file.
_SIGNS = [
    ("narrows", rb"\A\x89NARROWS"),
    ("table", rb"\APAR1"),
    ("osm", rb"\A\0\0\0.\n\tOSMHeader|\A\s*(<[?!][^>]*>\s*)*<osm\b"),
    ("gis", rb"\ASQLite format 3\0|\A\0\0\x27\x0a|\A\s*\{"),
    ("graphml", rb"\A\s*<[^\0]*<graphml\b|\A\s*<graphml\b"),
    ("tntp", rb"(?im)^[ \t]*<(NUMBER OF (NODES|LINKS|ZONES)|END OF METADATA)>"),
    ("dimacs", rb"(?m)^p[ \t]+(sp|max)[ \t]+[0-9]"),
    ("gml", rb"(?m)^[ \t]*graph\s*\["),
    ("rcsp", rb"\A\s*[0-9]+[ \t]+[0-9]+[ \t]+[0-9]+[ \t]*[\r\n][-+.0-9\s]*\Z"),
]


def detect(file: File) -> str:
    """A known ending decides, unless it is one that files of any kind get."""
    name = re.sub(r"\.(gz|bz2|xz)$", "", file.name.lower())
    for key, format in FORMATS.items():
        if name.endswith(format.endings):
            return key
    start = file.data[:8192]
    if start.startswith((b"\xff\xfe", b"\xfe\xff")):
        start = start.decode("utf-16", "ignore").encode()
    start = start.removeprefix(b"\xef\xbb\xbf")
    return next((key for key, sign in _SIGNS if re.search(sign, start, re.DOTALL)), "table")
