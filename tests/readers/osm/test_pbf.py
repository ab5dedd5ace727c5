"""The PBF decoder, against pyosmium and against the elements that were written."""

import io
import pickle
import random
import sys
import zlib
from itertools import pairwise

import pytest

import narrows
from narrows.control import bar
from narrows.readers.files import File
from narrows.readers.osm import pbf
from narrows.readers.osm.file import OsmFile
from narrows.readers.osm.pyosmium import decode_with_pyosmium
from tests.osm_maps import (
    Node,
    Relation,
    Style,
    Way,
    as_block,
    as_pbf,
    as_xml,
    field,
    framed,
    random_blocks,
    random_map,
    zigzag,
)

osmium = pytest.importorskip("osmium")
pytestmark = pytest.mark.filterwarnings("ignore:.*not understood")

ROAD = [Node(1, [], 0, 0), Node(2, [], 10_000, 0), Way(7, [("highway", "road"), ("name", "High Street")], [1, 2])]
ROAD_FILE = as_pbf([as_block(ROAD)])


def listed(elements):
    """The nodes, the ways and the relations, as the writer of the tests takes them."""
    nodes, ways, relations = elements
    texts = nodes.tags.strings.texts

    def ids_and_tags(kind):
        tags = [[] for _ in kind.ids]
        for owner, key, value in zip(kind.tags.owners, kind.tags.keys, kind.tags.values, strict=True):
            tags[owner].append((texts[key], texts[value]))
        return kind.ids.tolist(), tags

    fields = zip(relations.member_kinds, relations.member_ids.tolist(), relations.member_roles, strict=True)
    members = [("nwr"[kind], id, texts[role]) for kind, id, role in fields]
    return (
        list(map(Node, *ids_and_tags(nodes), *nodes.points.T.tolist())),
        list(map(Way, *ids_and_tags(ways), [ways.nodes[start:end].tolist() for start, end in pairwise(ways.first)])),
        list(map(Relation, *ids_and_tags(relations), [members[start:end] for start, end in pairwise(relations.first)])),
    )


def decoded(data):
    return pbf.decode_pbf(File("map.osm.pbf", data), lambda share: None)


def check_against_pyosmium(data):
    own, expected = decoded(data), decode_with_pyosmium(File("map.osm.pbf", data), False, lambda share: None)
    assert listed(own) == listed(expected)
    assert own.ways.nodes_before.tolist() == expected.ways.nodes_before.tolist()


@pytest.fixture
def read(write):
    return lambda data, name="map.osm.pbf": narrows.read(write(data, name), profile="drive")


def test_every_public_extract_decodes_as_pyosmium_has_it(data):
    paths = sorted(data.rglob("*.osm.pbf"))
    assert paths
    for path in paths:
        check_against_pyosmium(path.read_bytes())


@pytest.mark.parametrize("seed", range(40))
def test_random_files_decode_as_pyosmium_has_them(seed):
    check_against_pyosmium(as_pbf(random_blocks(random_map(seed), random.Random(seed)), is_compressed=seed % 2))


@pytest.mark.parametrize("seed", range(40))
def test_xml_and_every_style_of_pbf_give_what_was_written(seed):
    elements = random_map(seed)
    expected = tuple([each for each in elements if isinstance(each, kind)] for kind in (Node, Way, Relation))
    blocks = random_blocks(elements, random.Random(seed), ("packed", "split", "unpacked"))
    assert listed(decoded(as_pbf(blocks))) == expected
    assert listed(OsmFile(File("map.osm", as_xml(elements))).elements) == expected


@pytest.mark.parametrize("is_dense", [False, True])
def test_deleted_elements_are_left_out(is_dense):
    elements = random_map(1)
    data = as_pbf([as_block(elements, Style(is_dense), deleted=elements[::3])])
    check_against_pyosmium(data)
    assert sum(map(len, listed(decoded(data)))) == sum(each not in elements[::3] for each in elements)


def test_coordinates_finer_than_a_unit_round_as_pyosmium_does():
    nodes = [Node(id, [], lon, -lon) for id, lon in enumerate(range(-30, 30), 1)]
    check_against_pyosmium(as_pbf([as_block(nodes, Style(granularity=37, offset=11))]))


@pytest.mark.parametrize(
    "options", ["pbf_dense_nodes=false", "pbf_compression=none", "pbf_compression=lz4", "locations_on_ways=true"]
)
def test_what_osmium_writes_gives_the_same_network(read, write, tmp_path, options):
    source = write(as_xml(random_map(3)), "map.osm")
    with osmium.SimpleWriter(osmium.io.File(str(tmp_path / "a.pbf"), f"pbf,{options}")) as writer:
        for element in osmium.FileProcessor(source):
            writer.add(element)
    assert read((tmp_path / "a.pbf").read_bytes()).edges.equals(narrows.read(source, profile="drive").edges)


@pytest.mark.parametrize("ending", [b"\n", b"\r\n", bytes(512)])
def test_padding_after_the_last_block_is_passed_over(read, ending):
    assert read(ROAD_FILE + ending).edges.height == 2


def test_pbf_needs_no_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    assert read(ROAD_FILE).edges["name"].to_list() == ["High Street"] * 2


def with_element(number, element):
    """A file whose one block has the strings "" and "a", and one element in a group's field of that number."""
    return as_pbf([field(1, field(1, b"") + field(1, b"a")) + field(2, field(number, element))])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "the type is not OSMHeader|the file ends"),
        (ROAD_FILE[:-1], r"cut short \(the file ends, in the block at byte \d+\)"),
        (ROAD_FILE[:-1] + b"?", "compressed data is not valid"),
        (ROAD_FILE + b"\x7f\xff\xff\xff", "a size is given as 2,147,483,647 bytes"),
        (ROAD_FILE + framed(field(1, b""), b"Other"), "the type is not OSMData"),
        (ROAD_FILE + framed(field(3, zlib.compress(b""))), "a size or the data is missing"),
        (ROAD_FILE + framed(field(2, 5) + field(3, zlib.compress(bytes(10**6)))), "not of its stated size"),
        (ROAD_FILE + framed(field(2, 2**30) + field(3, b"")), "a size is given as 1,073,741,824 bytes"),
        (ROAD_FILE + framed(field(2, 5) + field(4, b"12345")), "compressed with lzma"),
        (ROAD_FILE + framed(field(2, 5) + field(7, b"12345")), "compressed with zstd"),
        (as_pbf([], features=[b"HistoricalInformation"]), "changes or history"),
        (as_pbf([], features=[b"Holograms"]), 'feature "Holograms"'),
        (as_pbf([field(17, 0)]), "granularity"),
        (as_pbf([field(1, field(1, b"a" * 1025))]), "more than 1024 bytes"),
        (as_pbf([b"\x12\x05a"]), "runs past the end"),
        (with_element(3, field(1, 7) + field(8, b"\x80")), "a number has no end"),
        (with_element(3, field(8, b"\x02")), "has no id"),
        (with_element(3, field(1, 7) + field(2, 1)), "unequal numbers of keys and values"),
        (with_element(3, field(1, 7) + field(2, 1) + field(3, 2)), "not in the table of strings"),
        (with_element(3, field(1, 7) + field(2, -1) + field(3, 1)), "not in the table of strings"),
        (with_element(1, field(1, 2) + field(8, 0)), "no coordinates"),
        (with_element(2, field(1, b"\x02\x02") + field(8, 0) + field(9, 0)), "unequal numbers of ids and coord"),
        (with_element(2, field(1, 2) + field(8, 0) + field(9, 0) + field(10, 1)), "a key has no value"),
        (with_element(4, field(1, 7) + field(8, 1) + field(9, zigzag(5))), "unequal numbers of members"),
        (with_element(4, field(1, 7) + field(8, 1) + field(9, 2) + field(10, 3)), "no node, way or relation"),
        (as_pbf([as_block([Node(1, [], 2**32, 0), *ROAD[1:]])]), "node 1 has .* out of range"),
        (as_pbf([as_block([Node(1, [], 2**62, 0), *ROAD[1:]])]), "node 1 has .* out of range"),
        (as_pbf([as_block([*ROAD, ROAD[2]._replace(nodes=[2, 1])])]), "way 7 is there in two versions"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_the_cause(read, data, message):
    with pytest.raises(narrows.InputError, match=rf"map\.osm\.pbf.*({message})"):
        read(data)


def test_a_decompression_bomb_is_refused(read):
    block = field(15, bytes(30 << 20))
    with pytest.raises(narrows.InputError, match="expands to more than 67,108,864 bytes"):
        read(ROAD_FILE + framed(field(2, len(block)) + field(3, zlib.compress(block))) * 3)


def test_text_that_is_not_utf8_is_refused_only_where_it_is_used(read):
    name = ("name", b"T\xf6\xf6l\xf6".decode(errors="surrogateescape"))
    net = read(as_pbf([as_block([Node(3, [name], 0, 0), *ROAD])]))
    with pytest.raises(narrows.InputError, match="a tag of node 3 is not UTF-8"):
        net.route("@High Street", 2, minimize="length")
    with pytest.raises(narrows.InputError, match="a tag of way 8 is not UTF-8"):
        read(as_pbf([as_block([*ROAD, Way(8, [("highway", "road"), name], [1, 2])])]))


def test_the_features_come_from_the_same_decoding_and_survive_pickling(read, monkeypatch):
    net = read(as_pbf([as_block(random_map(3))]))
    copy = pickle.loads(pickle.dumps(net))
    with monkeypatch.context() as patch:
        patch.delattr(pbf, "Decoder")
        features = net._data.metadata.features
        found = features.names().length, len(features.buildings().points), len(features.scenery().points)
    features = copy._data.metadata.features
    assert (features.names().length, len(features.buildings().points), len(features.scenery().points)) == found
    assert all(found)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_long_read_shows_a_bar_which_an_interrupt_clears(read, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(bar, "QUIET_SECONDS", 0)
    monkeypatch.setattr(pbf.Elements, "of", interrupt)
    with pytest.raises(KeyboardInterrupt):
        read(ROAD_FILE)
    assert "reading map.osm.pbf: " in sys.stderr.getvalue()
    assert sys.stderr.getvalue().endswith(" \r")
