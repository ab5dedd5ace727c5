"""Elements with the same tags share their work, which must not show."""

import warnings

import pytest

import narrows
from narrows.readers.files import File
from narrows.readers.osm.file import OsmFile
from tests.osm_maps import Node, Way, as_block, as_pbf, random_map

NODES = [Node(id, [], 10_000 * id, 0) for id in range(1, 5)]


def edges_of(write, elements, profile):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            return narrows.read(write(as_pbf([as_block(elements)]), "map.osm.pbf"), profile=profile).edges.rows()
        except narrows.InputError:
            return []


@pytest.mark.parametrize("profile", ["walk", "bike", "drive"])
def test_a_way_reads_the_same_among_others_as_alone(write, profile):
    tag_lists = [each.tags for seed in range(3) for each in random_map(seed) if isinstance(each, Way)]
    ways = [Way(id, tags, [1, 2]) for id, tags in enumerate(tag_lists, 1)]
    alone = [row for way in ways for row in edges_of(write, [*NODES, way], profile)]
    assert edges_of(write, [*NODES, *ways], profile) == alone
    assert len(alone) > 20


def test_the_warning_counts_elements_and_names_the_first(write):
    wide = [("highway", "road"), ("width", "wide")]
    ways = [Way(9, [("highway", "lane")], [1, 2]), Way(8, [*wide, ("lit", "no")], [1, 2])]
    ways += [Way(7, wide, [2, 3]), Way(6, wide, [3, 4]), Way(6, wide, [3, 4])]
    with pytest.warns(UserWarning, match='understood: 4, such as width="wide" on way 8'):
        narrows.read(write(as_pbf([as_block([*NODES, *ways])]), "map.osm.pbf"), profile="drive")


def test_a_set_has_only_the_chosen_keys_and_refuses_others():
    tag_lists = [[("a", "1"), ("b", "1")], [("b", "2")], [("a", "2"), ("a", "3")], [("a", "1")]]
    block = as_block([Node(id, tags, 0, 0) for id, tags in enumerate(tag_lists)])
    sets, set_of = OsmFile(File("map.osm.pbf", as_pbf([block]))).elements.nodes.tags.distinct(["a", "c"])
    assert (sets, set_of.tolist()) == ([{}, {"a": "1"}, {"a": "3"}], [1, 0, 2, 1])
    assert sets[1].get("c", "none") == "none"
    with pytest.raises(LookupError):
        sets[1].get("b")
