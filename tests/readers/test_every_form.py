"""One random network, written in every convention and every container, gives the routes and flows of NetworkX."""

import zipfile

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shapely

import narrows

NODES = 7
ALONG, AGAINST, BOTH = 1, -1, 0
pytestmark = pytest.mark.filterwarnings(
    "ignore:Column names longer than 10", "ignore:Normalized/laundered", "ignore:.*in a pgRouting table means no edge"
)


def streets(seed):
    """Nodes from 1, with loops, parallel streets, zeros, and each kind of direction."""
    rng, count = np.random.default_rng(seed), 16
    ends = np.concatenate([np.arange(NODES), rng.integers(0, NODES, 2 * count - NODES)]).reshape(2, count) + 1
    table = pd.DataFrame({"a": ends[0], "b": ends[1], "way": [ALONG, AGAINST, BOTH, *rng.integers(-1, 2, count - 3)]})
    table["cost"], table["capacity"] = rng.integers(0, 40, count) / 4, rng.integers(0, 9, count)
    table["grade"] = rng.integers(-9, 10, count) / 100
    places = 8.1 + rng.random((NODES + 1, 2)) / 100
    bends = 8.1 + rng.random((count, 2)) / 100
    table["geometry"] = shapely.linestrings(np.stack([places[table.a], bends, places[table.b]], axis=1))
    return table


def turned(table):
    return table.assign(a=table.b, b=table.a, grade=-table.grade, geometry=shapely.reverse(table.geometry.to_numpy()))


def forwards(table):
    """For conventions in which a one-way street runs along its row."""
    return pd.concat([table[table.way != AGAINST], turned(table[table.way == AGAINST])], ignore_index=True)


def arcs(table):
    return pd.concat([table[table.way != AGAINST], turned(table[table.way != ALONG])], ignore_index=True)


def named(table, source, target, **columns):
    return table.assign(**columns).rename(columns={"a": source, "b": target}).drop(columns="way")


def pgrouting(table):
    closed = {name: table[name].where(table.way != AGAINST, -1) for name in ("cost", "capacity")}
    back = {f"reverse_{name}": table[name].where(table.way != ALONG, -1) for name in closed}
    return named(table, "source", "target", id=table.index, **closed, **back)


def pgrouting_without_reverse(table):
    table = pd.concat([arcs(table), table.assign(cost=-1, capacity=-1)], ignore_index=True)
    return named(table, "source", "target", id=table.index)


def gmns(table):
    table = forwards(table)
    is_flipped = table.index % 2 == 1
    lines = np.where(is_flipped, shapely.reverse(table.geometry.to_numpy()), table.geometry)
    own = {"directed": table.way != BOTH, "dir_flag": np.where(is_flipped, -1, 1), "geometry": lines}
    return named(table, "from_node_id", "to_node_id", link_id=table.index, lanes=2, capacity=table.capacity / 2, **own)


def aequilibrae(table):
    sides = {f"{name}_ab": table[name].where(table.way != AGAINST) for name in ("cost", "capacity")}
    sides |= {f"{name}_ba": table[name].where(table.way != ALONG) for name in ("cost", "capacity")}
    return named(table, "a_node", "b_node", direction=table.way, **sides).drop(columns=["cost", "capacity"])


def gephi(table):
    table = forwards(table)
    return named(table, "Source", "Target", Type=np.where(table.way == BOTH, "Undirected", "Directed"))


def osmnx(table):
    table = forwards(table)
    ends = {"u": np.minimum(table.a, table.b), "v": np.maximum(table.a, table.b)}
    return named(table, "from", "to", **ends, key=table.index, osmid=table.index, oneway=table.way != BOTH)


def coded(codes):
    return lambda table: named(table, "FromNode", "ToNode", travel=table.way.map(codes))


CONVENTIONS = {
    "a row for each direction": (lambda table: named(arcs(table), "u", "v"), {}),
    "pgRouting": (pgrouting, {}),
    "pgRouting without reverse columns": (pgrouting_without_reverse, {}),
    "GMNS": (gmns, {}),
    "AequilibraE": (aequilibrae, {}),
    "Gephi": (gephi, {}),
    "OSMnx": (osmnx, {}),
    "FT, TF and B": (coded({ALONG: "FT", AGAINST: "TF", BOTH: "B"}), {"oneway": "travel"}),
    "1, -1 and 0": (coded({ALONG: 1, AGAINST: -1, BOTH: 0}), {"oneway": "travel"}),
}


def in_every_container(table, folder, options):
    layer = gpd.GeoDataFrame(table, crs=4326)
    with_wkt, with_wkb = pd.DataFrame(layer.to_wkt(rounding_precision=-1)), pd.DataFrame(layer.to_wkb())
    with_wkt.to_csv(folder / "a.csv", index=False)
    with_wkt.to_csv(folder / "b.csv.gz", index=False, sep=";", decimal=",")
    with_wkt.to_excel(folder / "a.xlsx", index=False)
    with_wkb.to_parquet(folder / "a.parquet")
    layer.to_crs(32632).to_parquet(folder / "b.parquet")
    layer.to_parquet(folder / "c.parquet", geometry_encoding="geoarrow")
    for name in ("a.geojson", "a.gpkg", "a.shp"):
        (layer if name == "a.geojson" else layer.to_crs(3857)).to_file(folder / name)
    with zipfile.ZipFile(folder / "a.zip", "w") as archive:
        for ending in ("shp", "shx", "dbf", "prj", "cpg"):
            archive.write(folder / f"a.{ending}", f"streets/a.{ending}")
    files = [path.name for path in folder.glob("?.*") if path.suffix[1:] not in ("shx", "dbf", "prj", "cpg")]
    assert len(files) == 10
    yield from ((name, narrows.read(folder / name, **options)) for name in files)
    frames = {
        "dict": with_wkt.to_dict("list"),
        "pandas": with_wkt,
        "pandas with an index": with_wkb.set_index(list(table.columns[:2])),
        "Polars": pl.from_pandas(with_wkb),
        "Arrow": pa.table(layer.to_crs(32632).to_arrow()),
        "GeoPandas": layer.to_crs(32632),
    }
    yield from ((name, narrows.Network(frame, **options)) for name, frame in frames.items())
    net = narrows.Network(layer, **options)
    net.save(folder / "a.narrows")
    yield "saved", narrows.read(folder / "a.narrows")


def graph_of(table):
    rows = arcs(table)[["a", "b", "cost", "capacity", "grade"]]
    return nx.from_pandas_edgelist(rows, "a", "b", True, nx.MultiDiGraph)


def expected(table):
    graph, merged = graph_of(table), nx.DiGraph()
    merged.add_nodes_from(graph)
    for tail, head, capacity in graph.edges(data="capacity"):
        merged.add_edge(tail, head, capacity=capacity + merged.get_edge_data(tail, head, {}).get("capacity", 0))
    gentle = nx.subgraph_view(graph, filter_edge=lambda *edge: graph.edges[edge]["grade"] <= 0.03)
    costs = [nx.shortest_path_length(each, 1, weight="cost") for each in (graph, gentle)]
    return [*costs, [nx.maximum_flow_value(merged, 1, end) for end in (2, NODES)]]


def answers(net):
    costs = [net.reach(1, minimize="cost", limits=limits) for limits in ([], ["max(grade) <= 0.03"])]
    return [
        *(dict(each.select("node", "value").rows()) for each in costs),
        [net.upgrade(1, end).flow for end in (2, NODES)],
    ]


def check_lines(net, table):
    """Each arc's line starts where the traveller does, and each node is where its lines start."""
    starts = {a: shapely.get_point(line, 0) for a, line in arcs(table)[["a", "geometry"]].to_numpy()}
    graph = net.to_networkx()
    for tail, _, line in graph.edges(data="geometry"):
        assert line.coords[0] == pytest.approx((graph.nodes[tail]["x"], graph.nodes[tail]["y"]))
    assert {net.nearest(lat=point.y, lon=point.x).node: node for node, point in starts.items()} == {
        n: n for n in starts
    }


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("convention", CONVENTIONS)
def test_every_container_gives_the_same_answers(convention, seed, tmp_path):
    table, (written, options) = streets(seed + 10 * len(convention)), CONVENTIONS[convention]
    right = expected(table)
    for name, net in in_every_container(written(table), tmp_path, options):
        assert answers(net) == right, name
        check_lines(net, table)


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_a_conventions_directions_hold_when_its_lines_are_joined_by_their_ends(convention):
    table, (written, options) = streets(3), CONVENTIONS[convention]
    points = {node: shapely.get_point(line, 0) for node, line in arcs(table)[["a", "geometry"]].to_numpy()}
    points |= {node: shapely.get_point(line, -1) for node, line in arcs(table)[["b", "geometry"]].to_numpy()}
    nodes = gpd.GeoDataFrame({"id": list(points)}, geometry=list(points.values()), crs=4326)
    net = narrows.Network(gpd.GeoDataFrame(written(table), crs=4326), nodes, join="ends", **options)
    assert answers(net) == expected(table)


@pytest.mark.parametrize("seed", range(10))
def test_graph_formats_give_the_same_answers(seed, write):
    table = streets(seed)
    graph, rows = graph_of(table), forwards(table).drop(columns="geometry").to_dict("records")
    values = [{name: row[name] for name in ("cost", "capacity", "grade")} for row in rows]
    mixed_gml = "".join(f"node [ id {node} ]" for node in graph) + "".join(
        f"edge [ source {row['a']} target {row['b']} directed {int(row['way'] != BOTH)} "
        + " ".join(f"{name} {value}" for name, value in own.items())
        + " ]"
        for row, own in zip(rows, values, strict=True)
    )
    keys = "".join(f'<key id="{name}" for="edge" attr.name="{name}" attr.type="double"/>' for name in values[0])
    mixed_graphml = "".join(f'<node id="{node}"/>' for node in graph) + "".join(
        f'<edge source="{row["a"]}" target="{row["b"]}" directed="{str(row["way"] != BOTH).lower()}">'
        + "".join(f'<data key="{name}">{value}</data>' for name, value in own.items())
        + "</edge>"
        for row, own in zip(rows, values, strict=True)
    )
    links = [f"{a} {b} {own['cost']} {own['capacity']} {own['grade']} ;\n" for a, b, own in graph.edges(data=True)]
    files = {
        "a.graphml": "\n".join(nx.generate_graphml(graph)),
        "a.gml": "\n".join(nx.generate_gml(graph)),
        "b.gml": f"graph [ {mixed_gml} ]",
        "b.graphml": f'<graphml>{keys}<graph edgedefault="directed">{mixed_graphml}</graph></graphml>',
        "a.tntp": f"<NUMBER OF LINKS> {len(links)}\n~ init_node term_node cost capacity grade ;\n{''.join(links)}",
    }
    nets = {name: narrows.read(write(text, name)) for name, text in files.items()}
    nets["NetworkX"] = narrows.Network.from_networkx(graph)
    for convention, (written, options) in CONVENTIONS.items():
        if convention != "GMNS":  # Its capacities are those of one lane.
            nets[convention] = narrows.Network.from_networkx(narrows.Network(written(table), **options).to_networkx())
    assert {name: answers(net) for name, net in nets.items()} == dict.fromkeys(nets, expected(table))
