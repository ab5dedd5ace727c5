"""Random maps, and a writer of PBF and XML that owes nothing to the readers."""

import random
import zlib
from itertools import groupby, pairwise
from typing import NamedTuple
from xml.sax.saxutils import quoteattr


class Node(NamedTuple):
    id: int
    tags: list
    #: In ten-millionths of a degree.
    lon: int
    lat: int


class Way(NamedTuple):
    id: int
    tags: list
    nodes: list


class Relation(NamedTuple):
    id: int
    tags: list
    #: Each with its kind (n, w or r), its id and its role.
    members: list


def _choices(text):
    return {key: values.split("|") for key, values in (line.strip().split("=") for line in text.strip().splitlines())}


HIGHWAYS = ["residential"] * 4 + ["primary", "footway", "steps", "cycleway", "motorway", "Service", "lane", ""]
WAY_TAGS = _choices("""
    oneway=yes|-1|no|maybe
    oneway:bicycle=no
    access=private|destination|sometimes
    foot=yes|no
    bicycle:backward=yes
    cycleway:left=opposite_lane|no
    maxspeed=30|20 mph|none|fast
    maxspeed:backward=10
    maxweight:hgv:forward=7.5
    maxheight=3|low
    maxweight:physical=2
    zone:traffic=DE:urban
    route=ferry|shuttle_train
    duration=00:20|long
    man_made=pier
    railway=platform|rail
    junction=roundabout
    tunnel=yes|building_passage
    lit=yes|no
    width=2|wide
    incline=5%|up
    lanes=2|many
    sidewalk=left|none|odd
    sidewalk:right=yes
    surface=asphalt|
    smoothness=bad|impassable|silky
    kerb=raised
    name=Töölö|東京|High Street|
    ref=A1|7
    layer=1|-1
""")
NODE_TAGS = _choices("""
    barrier=gate|bollard|kerb|wall|dragon
    bicycle=no|yes
    highway=crossing|bus_stop
    kerb=lowered|raised|tall
    kerb:height=3 cm
    height=0.1
    wheelchair=no|yes
    maxwidth=2|narrow
    amenity=cafe|taxi|yes
    layer=2|high
""")
NAME_TAGS = _choices("""
    name=Mill|Töölö| |
    alt_name=Old Mill;Mill
    name:sv=Kvarn
    name:etymology=Miller
    addr:street=High Street|
    addr:place=Green
    addr:housenumber=1|2b|3-7|4; 6| 5|
    addr:city=Town
    addr:postcode=123
    boundary=administrative
    place=village
    ref=9
""")
AREA_TAGS = _choices("""
    building=yes|yes|house|no
    height=9|0|tall
    building:levels=2|3;4
    natural=water|wood|coastline
    leisure=park
    waterway=stream
    location=underground
""")


def random_map(seed):
    """A few dozen elements on a small grid, so that lines often touch. Some are missing, repeated or out of order."""
    rng = random.Random(seed)

    def tags(choices, chance):
        found = [(key, rng.choice(values)) for key, values in choices.items() if rng.random() < chance]
        return rng.sample(found, len(found))

    def new_ids(count):
        return sorted(rng.sample(rng.choice([range(1, 99), range(1, 2**40), range(-99, 99)]), count))

    lon, lat = rng.choice([(0, 0), (249_000_000, 601_000_000), (-1_799_000_000, -899_000_000)])
    node_ids, way_ids = new_ids(30), new_ids(30)
    nodes = [
        Node(id, tags(NODE_TAGS, 0.08) + tags(NAME_TAGS, 0.1), lon + 1000 * (row % 6), lat + 1000 * (row // 6))
        for row, id in enumerate(node_ids)
    ]
    ways = []
    for id in way_ids[:18]:
        own = tags(WAY_TAGS, 0.07) + [("highway", rng.choice(HIGHWAYS))] * (rng.random() < 0.9)
        ways.append(Way(id, own, rng.choices(node_ids[:20], k=rng.randrange(6))))
    for id in way_ids[18:]:
        corners = rng.choices(node_ids, k=rng.randrange(1, 6))
        ways.append(Way(id, tags(AREA_TAGS, 0.3) + tags(NAME_TAGS, 0.2), corners + corners[: rng.random() < 0.8]))
    relations = []
    for id in new_ids(8):
        if rng.random() < 0.3:
            members = [(rng.choice("wwwnr"), way, "outer") for way in rng.sample(way_ids[18:], rng.randrange(4))]
            own = [("type", "multipolygon"), *tags(AREA_TAGS, 0.3), *tags(NAME_TAGS, 0.2)]
        else:
            via = rng.choice(node_ids[:20])
            meeting = [way.id for way in ways if via in way.nodes] or way_ids
            middle = ("n", via, "via") if rng.random() < 0.7 else ("w", rng.choice(meeting), "via")
            members = [("w", rng.choice(meeting), "from"), middle, ("w", rng.choice(meeting), "to")]
            own = [("type", "restriction"), ("restriction", rng.choice(["no_left_turn", "only_straight_on", "odd"]))]
        relations.append(Relation(id, own, members))
    elements = [element for element in (*nodes, *ways, *relations) if rng.random() < 0.97]
    if rng.random() < 0.3:
        elements += rng.sample(elements, 5)
    if rng.random() < 0.3:
        rng.shuffle(elements)
    return elements


def as_xml(elements):
    kinds, lines = {"n": "node", "w": "way", "r": "relation"}, []
    for element in elements:
        tags = "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in element.tags)
        if isinstance(element, Node):
            place = f'lon="{element.lon / 1e7:.7f}" lat="{element.lat / 1e7:.7f}"'
            lines.append(f'<node id="{element.id}" {place}>{tags}</node>')
        elif isinstance(element, Way):
            nodes = "".join(f'<nd ref="{node}"/>' for node in element.nodes)
            lines.append(f'<way id="{element.id}">{nodes}{tags}</way>')
        else:
            members = (f'<member type="{kinds[kind]}" ref="{id}" role="{role}"/>' for kind, id, role in element.members)
            lines.append(f'<relation id="{element.id}">{"".join(members)}{tags}</relation>')
    return "\n".join(['<osm version="0.6">', *lines, "</osm>\n"]).encode()


def varint(number):
    number, data = number % 2**64, bytearray()
    while number >= 128:
        number, low = divmod(number, 128)
        data.append(128 + low)
    return bytes([*data, number])


def field(number, value):
    """A field of Protocol Buffers, for an integer or for bytes."""
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    return varint(number << 3 | 2) + varint(len(value)) + value


def zigzag(number):
    return 2 * number if number >= 0 else -2 * number - 1


def differences(numbers):
    return [zigzag(after - before) for before, after in pairwise([0, *numbers])]


class Style(NamedTuple):
    """The choices that the format leaves to a writer."""

    is_dense: bool = True
    granularity: int = 100
    offset: int = 0
    has_metadata: bool = False
    has_strings_last: bool = False
    #: A repeated field is "packed", "split" into two packed ones, or "unpacked". pyosmium reads only the first.
    packing: str = "packed"

    @classmethod
    def random(cls, rng, packings=("packed",)):
        coin = [False, True]
        grid = rng.choice([100, 1, 1000]), rng.choice([0, -7000, 5_000_000_000])
        return cls(rng.choice(coin), *grid, rng.choice(coin), rng.choice(coin), rng.choice(packings))


class _BlockWriter:
    def __init__(self, style, deleted):
        self.style, self.deleted, self.strings = style, deleted, {None: 0}

    def block(self, elements):
        writers = {Node: self.nodes, Way: self.ways, Relation: self.relations}
        groups = b"".join(field(2, writers[kind](list(own))) for kind, own in groupby(elements, type))
        table = field(1, b"".join(field(1, (text or "").encode(errors="surrogateescape")) for text in self.strings))
        grid = field(17, self.style.granularity) + field(19, self.style.offset) + field(20, -self.style.offset)
        return groups + grid + table if self.style.has_strings_last else table + groups + grid

    def index(self, text):
        return self.strings.setdefault(text, len(self.strings))

    def repeated(self, number, values):
        if self.style.packing == "unpacked":
            return b"".join(field(number, value) for value in values)
        halves = [values[:1], values[1:]] if self.style.packing == "split" else [values]
        return b"".join(field(number, b"".join(map(varint, half))) for half in halves if half)

    def tags_and_info(self, element):
        keys, values = ([self.index(tag[side]) for tag in element.tags] for side in (0, 1))
        data = self.repeated(2, keys) + self.repeated(3, values)
        if self.style.has_metadata or self.deleted:
            data += field(4, field(1, 3) + field(5, self.index("mapper")) + field(6, int(element not in self.deleted)))
        return data

    def nodes(self, nodes):
        lats = [(100 * node.lat - self.style.offset) // self.style.granularity for node in nodes]
        lons = [(100 * node.lon + self.style.offset) // self.style.granularity for node in nodes]
        if not self.style.is_dense:
            return b"".join(
                field(
                    1, field(1, zigzag(node.id)) + self.tags_and_info(node) + field(8, zigzag(y)) + field(9, zigzag(x))
                )
                for node, x, y in zip(nodes, lons, lats, strict=True)
            )
        data = self.repeated(1, differences([node.id for node in nodes]))
        if self.style.has_metadata or self.deleted:
            visible = [int(node not in self.deleted) for node in nodes]
            data += field(5, self.repeated(1, [3] * len(nodes)) + self.repeated(6, visible))
        data += self.repeated(8, differences(lats)) + self.repeated(9, differences(lons))
        if any(node.tags for node in nodes):
            texts = [text for node in nodes for tag in (*node.tags, [None]) for text in tag]
            data += self.repeated(10, list(map(self.index, texts)))
        return field(2, data)

    def ways(self, ways):
        return b"".join(
            field(3, field(1, way.id) + self.tags_and_info(way) + self.repeated(8, differences(way.nodes)))
            for way in ways
        )

    def relations(self, relations):
        data = b""
        for relation in relations:
            members = self.repeated(8, [self.index(role) for _, _, role in relation.members])
            members += self.repeated(9, differences([id for _, id, _ in relation.members]))
            members += self.repeated(10, ["nwr".index(kind) for kind, _, _ in relation.members])
            data += field(4, field(1, relation.id) + self.tags_and_info(relation) + members)
        return data


def as_block(elements, style=None, deleted=()):
    """An uncompressed PrimitiveBlock."""
    return _BlockWriter(style or Style(), deleted).block(elements)


def random_blocks(elements, rng, packings=("packed",)):
    cuts = sorted(rng.choices(range(len(elements) + 1), k=3))
    return [as_block(elements[start:end], Style.random(rng, packings)) for start, end in pairwise([0, *cuts, None])]


def framed(blob, kind=b"OSMData"):
    header = field(1, kind) + field(3, len(blob))
    return len(header).to_bytes(4, "big") + header + blob


def as_pbf(blocks, *, is_compressed=True, features=(b"OsmSchema-V0.6", b"DenseNodes")):
    def blob(block):
        return field(2, len(block)) + field(3, zlib.compress(block)) if is_compressed else field(1, block)

    header = b"".join(field(4, feature) for feature in features)
    return framed(blob(header), b"OSMHeader") + b"".join(framed(blob(block)) for block in blocks)
