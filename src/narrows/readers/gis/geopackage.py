"""A GeoPackage (OGC 12-128): chooses the layer and checks the database before GDAL sees it."""

import re
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from narrows.errors import InputError, listed, printable, quoted
from narrows.model.shapes import refuse_linked_crs
from narrows.model.table import find_name
from narrows.readers.files import Features, File
from narrows.readers.gis.gdal import read_layer
from narrows.readers.gis.layer import Layer

#: For a declared type, the stored values that GDAL would change without a word.
_MISFITS = {
    "INT|INTEGER": "typeof({0}) != 'integer'",
    "TINYINT|SMALLINT": "typeof({0}) != 'integer' OR {0} NOT BETWEEN -32768 AND 32767",
    "MEDIUMINT": "typeof({0}) != 'integer' OR {0} NOT BETWEEN -2147483648 AND 2147483647",
    "BOOLEAN": "{0} NOT IN (0, 1)",
    "FLOAT|DOUBLE|REAL": "typeof({0}) NOT IN ('integer', 'real')",
}
_KINDS = {"points": ("POINT",), "lines": ("STRING", "CURVE"), "polygons": ("POLYGON", "SURFACE")}
_ADVICE = {
    "points": 'Name one of them "nodes".',
    "lines": "Choose one with layer= (--layer).",
    "polygons": "Save the one that is meant by itself.",
}


class NoSuchLayer(InputError):
    pass


def read(file: File, wanted: str | None, features: Features) -> Layer:
    # SQLite would fill up a last page that is cut short with zeros. A page size of 1 stands for 65,536.
    page = int.from_bytes(file.data[16:18])
    if len(file.data) % (page if page > 1 else 1 << 16):
        raise InputError(f"{file.name} is damaged or cut short: it ends in the middle of a page.")
    with TemporaryDirectory() as folder:
        path = Path(folder, "layer.gpkg")
        path.write_bytes(file.data)
        if file.path is not None:
            # While a GIS has the file open, its latest saved edits are in this log.
            with suppress(FileNotFoundError):
                shutil.copyfile(f"{file.path}-wal", f"{path}-wal")
        try:
            _keep_only_tables(path)
            with closing(sqlite3.connect(path, isolation_level=None)) as database:
                name = _chosen(database, file.name, wanted, features)
                origin = f"{file.name}, layer {quoted(name)}"
                key, count = _checked(database, origin, name)
                database.execute("DELETE FROM gpkg_contents WHERE lower(table_name) != lower(?)", [name])
        except (sqlite3.Error, UnicodeError) as error:
            cause = printable(str(error)[:200])
            raise InputError(f"{file.name} is damaged or cut short, or is no GeoPackage ({cause}).") from None
        layer = read_layer(path, origin, 0, key, layer=0)
    if len(layer.shapes) != count:
        raise InputError(f"{origin} is damaged: only {len(layer.shapes):,} of its {count:,} features can be read.")
    return layer


def _keep_only_tables(path: Path) -> None:
    """Views, triggers and virtual tables are programs: they can run for ever, or open other files."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA synchronous = OFF")
        database.execute("SELECT count(*) FROM sqlite_master")  # A truncated file fails here, but not after the next.
        database.execute("PRAGMA writable_schema = ON")
        database.execute(
            "DELETE FROM sqlite_master WHERE sql NOT LIKE 'CREATE TABLE %' "
            "AND sql NOT LIKE 'CREATE INDEX %' AND sql NOT LIKE 'CREATE UNIQUE INDEX %'"
        )


def _chosen(database: sqlite3.Connection, origin: str, wanted: str | None, title: Features) -> str:
    rows = database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns")
    kinds = {str(name): str(kind).upper() for name, kind in rows}
    if not kinds:
        raise InputError(f"{origin} has no layer of features.")
    if wanted is not None:
        found = find_name(str(wanted), kinds)
        if found is None:
            raise NoSuchLayer(f"{origin} has no layer {quoted(wanted)}. Its layers are {listed(kinds)}.")
        return found
    if title == "places":
        has_points = any(kind.endswith(_KINDS["points"]) or kind == "GEOMETRY" for kind in kinds.values())
        has_polygons = any(kind.endswith(_KINDS["polygons"]) for kind in kinds.values())
        title = "polygons" if has_polygons and not has_points else "points"
    layers = [name for name, kind in kinds.items() if kind.endswith(_KINDS[title])]
    layers = layers or [name for name, kind in kinds.items() if kind == "GEOMETRY"]
    if title == "points" and (named := find_name("nodes", layers)):
        return named
    if not layers:
        raise InputError(f"{origin} has no layer of {title}. Its layers are {listed(kinds)}.")
    if len(layers) > 1:
        raise InputError(f"{origin} has several layers of {title}: {listed(layers)}. {_ADVICE[title]}")
    return layers[0]


def _checked(database: sqlite3.Connection, origin: str, name: str) -> tuple[str | None, int]:
    """The name of the layer's column of feature ids, and how many features it has."""
    fields = database.execute("SELECT name, upper(type), pk FROM pragma_table_info(?)", [name]).fetchall()
    if not fields:
        raise InputError(f"{origin} is not a stored table, and views are never run. Export it as a layer of its own.")
    for system in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
        refuse_linked_crs(origin, " ".join(map(str, system)))
    table = _identifier(name)
    for field, declared, _ in fields:
        column = _identifier(field)
        for pattern, misfit in _MISFITS.items():
            if re.fullmatch(pattern, declared):
                query = f"SELECT rowid, {column} FROM {table} WHERE {column} IS NOT NULL AND ({misfit.format(column)})"
                if found := database.execute(f"{query} LIMIT 1").fetchone():
                    raise InputError(
                        f"{origin}, feature {found[0]}: {quoted(field)} is {quoted(found[1])}, "
                        f"which does not fit its type, {declared}."
                    )
    keys = [(field, declared) for field, declared, is_key in fields if is_key]
    key = keys[0][0] if len(keys) == 1 and keys[0][1] == "INTEGER" else None
    # GDAL reads as many features as this optional table claims, and allocates for them first.
    database.execute("DROP TABLE IF EXISTS gpkg_ogr_contents")
    return key, database.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
