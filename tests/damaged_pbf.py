"""Damages the uncompressed blocks of random maps. Each must give a network and its features, or an InputError.

``python -m tests.damaged_pbf 20000`` tries so many. It finds most on the build of ``make check-kernels``.
"""

import random
import sys
import warnings

import numpy as np

from narrows import InputError
from narrows.kernels.protobuf import DamageError, fields_of
from narrows.readers.files import File
from narrows.readers.formats import Options
from narrows.readers.osm import reader
from narrows.readers.osm.file import OsmFile
from tests.osm_maps import as_pbf, field, random_blocks, random_map, varint

NUMBERS = [0, 1, 2, 3, 127, 128, 1025, 2**31 - 1, 2**31, 2**32 - 1, 2**32, 2**62, 2**63 - 1, 2**63, 2**64 - 1]


def with_damaged_bytes(rng, data):
    start = rng.randrange(len(data) + 1)
    end = start + rng.choice([0, 1, 1, 1, 2, 10, len(data)])
    piece = rng.choice([b"", rng.randbytes(1), rng.randbytes(3), varint(rng.choice(NUMBERS)), b"\xff" * 11])
    return data[:start] + piece + data[end:]


def damaged(rng, message):
    """Most damage is deep inside a message, with the sizes around it put right so that the decoder gets that far."""
    try:
        fields = fields_of(message)
    except DamageError:
        fields = []
    if not fields or rng.random() < 0.1:
        return with_damaged_bytes(rng, message)
    index = rng.randrange(len(fields))
    number, value = fields[index]
    if rng.random() < 0.2:
        renumbered, retyped = (rng.randrange(1, 21), value), (number, rng.choice([b"", 1]))
        fields[index : index + 1] = rng.choice([[], [fields[index]] * 2, [renumbered], [retyped]])
    else:
        fields[index] = number, rng.choice(NUMBERS) if isinstance(value, int) else damaged(rng, value)
    return b"".join(field(*each) for each in fields)


def check_arrays(elements):
    """Whatever the decoder accepts must fit together."""
    nodes, ways, relations = elements
    string_count = len(nodes.tags.strings.texts)
    for kind in elements:
        assert len(kind.tags.owners) == len(kind.tags.keys) == len(kind.tags.values)
        assert (np.diff([0, *kind.tags.owners, len(kind.ids) - 1]) >= 0).all() or not len(kind.tags.owners)
        assert all(0 <= code < string_count for code in (*kind.tags.keys, *kind.tags.values))
    assert nodes.points.shape == (len(nodes.ids), 2)
    assert (len(ways.first), ways.first[-1]) == (len(ways.ids) + 1, len(ways.nodes))
    assert (len(relations.first), relations.first[-1]) == (len(relations.ids) + 1, len(relations.member_ids))
    assert len(relations.member_kinds) == len(relations.member_roles) == len(relations.member_ids)
    assert set(relations.member_kinds.tolist()) <= {0, 1, 2}
    assert all(0 <= code < string_count for code in relations.member_roles)


def is_readable(seed):
    rng = random.Random(seed)
    blocks = random_blocks(random_map(seed % 100), rng, ("packed", "split", "unpacked"))
    for _ in range(rng.randint(1, 3)):
        index = rng.randrange(len(blocks))
        blocks[index] = damaged(rng, blocks[index])
    data = as_pbf(blocks, is_compressed=rng.random() < 0.5)
    if rng.random() < 0.05:
        data = with_damaged_bytes(rng, data)
    file = File("map.osm.pbf", data)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UserWarning)
        try:
            check_arrays(OsmFile(file).elements)
            contents = reader.read([file], Options(profile=rng.choice(["walk", "bike", "drive"]), tags=["layer"]))
            features = contents.to_data(None).metadata.features
            features.names()
            features.buildings()
            features.scenery()
        except InputError:
            return False
    return True


if __name__ == "__main__":
    readable = 0
    for seed in range(int(sys.argv[1])):
        print(seed, end="\r")
        readable += is_readable(seed)
    print(f"{readable:,} of {int(sys.argv[1]):,} were readable, and the others were refused.")
