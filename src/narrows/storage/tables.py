"""The tables, the direction and the metadata. They are stored in users' terms, with no internal node numbers."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from narrows.errors import InputError, quoted
from narrows.model.contents import Contents
from narrows.model.features import Features, Scenery
from narrows.model.metadata import OSM_CREDIT, OSM_UNITS, PGROUTING, Defaults, Metadata
from narrows.model.network_data import NetworkData
from narrows.model.table import Column, Table, object_array
from narrows.model.turns import checked_turns
from narrows.storage.container import Json, Packer, Unpacker, require, typed, within
from narrows.storage.features import (
    checked_names,
    pack_buildings,
    pack_scenery,
    pack_sun,
    unpack_buildings,
    unpack_scenery,
    unpack_sun,
)
from narrows.storage.values import Unstorable, decode, decode_all, encode

_DTYPES = {"integer": "int64", "decimal": "float64", "boolean": "bool", "text": "int32"}


def pack_network(net: NetworkData, packer: Packer) -> Json:
    labels: list[list[Any]] = []
    places: dict[int, int] = {}  # The id columns of a NetworkX graph share their labels.

    def pack_column(name: str, column: Column, title: str) -> Json:
        entry: Json = {"name": name, "kind": column.kind}
        entry["values"] = packer.add(column.values.astype(_DTYPES[column.kind], copy=False))
        entry["missing"] = None if column.missing is None else packer.add(column.missing)
        if column.labels is not None:
            entry["labels"] = places.setdefault(id(column.labels), len(labels))
            if entry["labels"] == len(labels):
                labels.append(_encoded(column.labels, f"the {title} column {quoted(name)}"))
        return entry

    def pack_table(table: Table, title: str) -> list[Json]:
        return [pack_column(name, column, title) for name, column in table.columns.items()]

    def pack_all_scenery(scenery: Scenery) -> Json:
        lines = Table({"kind": scenery.kinds, "name": scenery.names}, "")
        return pack_scenery(scenery, packer) | {"lines": pack_table(lines, "scenery")}

    turns, features, sun = net.metadata.turns, net.metadata.features, net.metadata.sun
    return {
        "directed": bool(net.graph.directed),
        "source": net.source_column,
        "target": net.target_column,
        "key": net.key_column,
        "edges": pack_table(net.edges, "edge"),
        "nodes": None if net.nodes is None else pack_table(net.nodes, "node"),
        "turns": None if turns is None else pack_table(turns, "turn"),
        "demands": None if net.metadata.demands is None else pack_table(net.metadata.demands, "demand"),
        "names": None if features is None else pack_table(features.names(), "name"),
        "buildings": None if features is None else pack_buildings(features.buildings(), packer),
        "scenery": None if features is None else pack_all_scenery(features.scenery()),
        "sun": None if sun is None else pack_sun(sun, packer),
        "labels": labels,
        "extras": _pack_metadata(net.metadata, packer)
        | {"geometry": [table and table.geometry for table in (net.edges, net.nodes)]},
    }


def _encoded(values: Iterable[Any], place: str) -> list[Any]:
    try:
        return list(map(encode, values))
    except Unstorable as error:
        (value,) = error.args
        raise InputError(
            f"Cannot save {place}: it holds {quoted(value)}, of type {type(value).__name__}, which would not come "
            "back as it is. Turn such values into text, numbers or plain tuples, or leave them out."
        ) from None


def _pack_metadata(metadata: Metadata, packer: Packer) -> Json:
    zones, defaults = metadata.zones, metadata.defaults
    source, target = _encoded([defaults.source, defaults.target], "the default end points")
    return {
        "ways": None if metadata.ways is None else [packer.add(way) for way in metadata.ways],
        "reverse_columns": dict(metadata.reverse_columns),
        "zones": packer.add(zones) if isinstance(zones, np.ndarray) else _encoded(zones, "the zones"),
        "defaults": {"source": source, "target": target, "minimize": defaults.minimize, "limits": defaults.limits},
        "crs": metadata.crs,
        "credit": metadata.credit,
        "convention": metadata.convention,
        "signed": metadata.signed,
        "repeated": metadata.repeated,
        "units": dict(metadata.units),
    }


def unpack_network(unpacker: Unpacker, name: str) -> Contents:
    header = unpacker.header
    labels = [object_array(decode_all(items)) for items in typed(header["labels"], list)]

    def unpack_table(entries: object, origin: str) -> Table:
        found = typed(entries, list)
        columns = {typed(entry["name"], str): _unpack_column(entry, unpacker, labels) for entry in found}
        require(len(columns) == len(found), "two columns have one name")
        return Table(columns, origin)

    edges = unpack_table(header["edges"], name)
    nodes = None if header["nodes"] is None else unpack_table(header["nodes"], f"the node table of {name}")
    source, target, key = (typed(header[field], str) for field in ("source", "target", "key"))
    directed = typed(header["directed"], bool)
    extras = header["extras"] if unpacker.version > 1 else _from_version_1(header["extras"], directed, edges)
    metadata = _unpack_metadata(extras, unpacker, edges)
    if header.get("turns") is not None:
        turns = checked_turns(unpack_table(header["turns"], f"the turns of {name}"), edges.length)
        metadata = metadata._replace(turns=turns)
    if header.get("demands") is not None:
        metadata = metadata._replace(demands=unpack_table(header["demands"], f"the demands of {name}"))
    if header.get("names") is not None:
        names = checked_names(unpack_table(header["names"], f"the names of {name}"))
        scenery = unpack_scenery(header["scenery"], unpack_table(header["scenery"]["lines"], name), unpacker)
        metadata = metadata._replace(features=Features(unpack_buildings(header["buildings"], unpacker), names, scenery))
    if header.get("sun") is not None:
        metadata = metadata._replace(sun=unpack_sun(header["sun"], unpacker))
    for table, geometry in zip((edges, nodes), extras["geometry"], strict=True):
        if table is not None and geometry is not None:
            (table.geometry,) = _names([geometry], table)
    require(
        not directed or (metadata.ways is None and not metadata.reverse_columns), "its directed edges have a way back"
    )
    return Contents(edges, nodes, source, target, directed, key, metadata)


def _from_version_1(extras: Json, directed: bool, edges: Table) -> Json:
    """Only pgRouting had reverse columns. A plainly undirected network keeps the same values both ways."""
    has_signs = directed or extras["ways"] is not None
    convention = PGROUTING if extras["reverse_columns"] else None
    return extras | {
        "convention": convention,
        "signed": None if has_signs else [],
        "repeated": [],
        "units": OSM_UNITS if extras["credit"] == OSM_CREDIT and "way_id" in edges.columns else {},
        "geometry": [None] * 2,
    }


def _names(entry: object, table: Table) -> tuple[str, ...]:
    names = tuple(typed(name, str) for name in typed(entry, list))
    require(set(names) <= table.columns.keys(), "it names a column that is absent")
    return names


def _unpack_column(entry: Json, unpacker: Unpacker, all_labels: list[NDArray[np.object_]]) -> Column:
    title = f"the column {quoted(entry['name'])}"
    require(entry["kind"] in _DTYPES, f"{title} is of an unknown kind")
    values, missing, labels = unpacker.array(entry["values"], _DTYPES[entry["kind"]]), None, None
    if entry["missing"] is not None:
        missing = unpacker.array(entry["missing"], "bool", len(values))
        values[missing] = 0
    if entry["kind"] == "decimal":
        require(not np.isnan(values).any(), f"{title} holds a NaN")
    elif entry["kind"] == "text":
        require(0 <= typed(entry["labels"], int) < len(all_labels), f"{title} has no labels")
        labels = all_labels[entry["labels"]]
        is_empty = missing is not None and missing.all()
        require(is_empty or within(values, 0, len(labels) - 1), f"{title} points outside its labels")
    return Column(values, missing, labels)


def _unpack_metadata(entry: Json, unpacker: Unpacker, edges: Table) -> Metadata:
    ways = None
    if entry["ways"] is not None:
        along, against = (unpacker.array(way, "bool", edges.length) for way in entry["ways"])
        ways = along, against
    reverse = typed(entry["reverse_columns"], dict)
    require({*reverse, *reverse.values()} <= edges.columns.keys(), "a reverse column is absent")
    zones, query = entry["zones"], entry["defaults"]
    limits = tuple(typed(limit, str) for limit in typed(query["limits"], list))
    return Metadata(
        ways=ways,
        reverse_columns=reverse,
        zones=unpacker.array(zones, "int64") if isinstance(zones, dict) else decode_all(zones),
        defaults=Defaults(decode(query["source"]), decode(query["target"]), _text(query["minimize"]), limits),
        crs=_text(entry["crs"]),
        credit=_text(entry["credit"]),
        convention=_text(entry["convention"]),
        signed=None if entry["signed"] is None else _names(entry["signed"], edges),
        repeated=_names(entry["repeated"], edges),
        units={name: typed(unit, str) for name, unit in typed(entry.get("units", {}), dict).items()},
    )


def _text(value: object) -> str | None:
    return None if value is None else typed(value, str)
