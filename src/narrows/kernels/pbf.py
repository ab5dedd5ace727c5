"""The blocks of an OpenStreetMap PBF file, decoded into arrays in one pass. After the format's osmformat.proto.

Every length and index that a block states is checked, and a fault raises ``DamageError``. Deleted elements are left
out, and so are versions, times and authors.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcpy
from cython.cimports.libcpp.vector import vector
from cython.cimports.narrows.kernels.protobuf import Message
from cython.cimports.narrows.kernels.workspace import ints, longs
from numpy.typing import NDArray

from narrows.kernels.protobuf import DamageError

# The numbers of the fields of a PrimitiveBlock, and of its StringTable.
STRING_TABLE = cython.declare(cython.uint, 1)
GROUP = cython.declare(cython.uint, 2)
GRANULARITY = cython.declare(cython.uint, 17)
LAT_OFFSET = cython.declare(cython.uint, 19)
LON_OFFSET = cython.declare(cython.uint, 20)
STRING = cython.declare(cython.uint, 1)
# Those of a PrimitiveGroup.
NODE = cython.declare(cython.uint, 1)
DENSE_NODES = cython.declare(cython.uint, 2)
WAY = cython.declare(cython.uint, 3)
RELATION = cython.declare(cython.uint, 4)
# Those that a Node, a Way and a Relation share, and one of their Info.
ID = cython.declare(cython.uint, 1)
KEYS = cython.declare(cython.uint, 2)
VALUES = cython.declare(cython.uint, 3)
INFO = cython.declare(cython.uint, 4)
VISIBLE = cython.declare(cython.uint, 6)
# Those of a Node and of DenseNodes.
DENSE_INFO = cython.declare(cython.uint, 5)
LAT = cython.declare(cython.uint, 8)
LON = cython.declare(cython.uint, 9)
DENSE_TAGS = cython.declare(cython.uint, 10)
# Those of a Way and of a Relation.
WAY_NODES = cython.declare(cython.uint, 8)
MEMBER_ROLES = cython.declare(cython.uint, 8)
MEMBER_IDS = cython.declare(cython.uint, 9)
MEMBER_KINDS = cython.declare(cython.uint, 10)

#: OpenStreetMap allows 255 characters in a key, a value or a role.
MOST_STRING_BYTES = cython.declare(cython.int, 1024)
#: Stands for a coordinate that 32 bits do not hold. Like them, it is beyond 180 degrees.
OUT_OF_RANGE = cython.declare(cython.int, 2147483647)


@cython.final
@cython.cclass
class ElementList:
    """The ids and the tags of the elements of one kind. A tag's owner is its element's row."""

    ids: vector[cython.longlong]
    owners: vector[cython.longlong]
    keys: vector[cython.int]
    values: vector[cython.int]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def add_tag(self, key: cython.int, value: cython.int) -> cython.int:
        """Give the last element a tag."""
        owner: cython.longlong = self.ids.size() - 1
        self.owners.push_back(owner)
        self.keys.push_back(key)
        self.values.push_back(value)
        return 0

    def take_arrays(self) -> dict[str, NDArray[Any]]:
        return {
            "ids": take_longs(cython.address(self.ids)),
            "owners": take_longs(cython.address(self.owners)),
            "keys": take_ints(cython.address(self.keys)),
            "values": take_ints(cython.address(self.values)),
        }


@cython.final
@cython.cclass
class Decoder:
    """Gathers the elements of one block after another. After a fault it is of no more use."""

    #: The code of each distinct string of the file. Bytes that are not UTF-8 become lone surrogates.
    codes: dict[str, int]
    nodes: ElementList
    points: vector[cython.int]
    ways: ElementList
    way_sizes: vector[cython.longlong]
    way_nodes: vector[cython.longlong]
    nodes_before: vector[cython.longlong]
    relations: ElementList
    relation_sizes: vector[cython.longlong]
    member_kinds: vector[cython.int]
    member_ids: vector[cython.longlong]
    member_roles: vector[cython.int]

    # The current block: the codes of its strings, and its grid of coordinates in nanodegrees.
    block_codes: vector[cython.int]
    granularity: cython.longlong
    lon_offset: cython.longlong
    lat_offset: cython.longlong

    # A cursor for each depth of message.
    block: Message
    group: Message
    element: Message
    info: Message

    # The fields of the current element, or of the current dense nodes, as the file has them.
    ids: vector[cython.longlong]
    keys: vector[cython.longlong]
    values: vector[cython.longlong]
    visible: vector[cython.longlong]
    lons: vector[cython.longlong]
    lats: vector[cython.longlong]
    dense_tags: vector[cython.longlong]
    references: vector[cython.longlong]
    roles: vector[cython.longlong]
    kinds: vector[cython.longlong]

    def __init__(self) -> None:
        self.codes = {}
        self.nodes, self.ways, self.relations = ElementList(), ElementList(), ElementList()
        self.block, self.group, self.element, self.info = Message(), Message(), Message(), Message()

    def add_block(self, data: bytes) -> None:
        """Add the elements of an uncompressed PrimitiveBlock."""
        self.block.start(data, len(data))
        self.read_strings_and_grid()  # These may stand after the groups that use them.
        self.block.start(data, len(data))
        with cython.nogil:
            while self.block.next_field():
                if self.block.field == GROUP:
                    self.read_group()

    def take_arrays(self) -> tuple[dict[str, int], dict[str, Any], dict[str, Any], dict[str, Any]]:
        """The strings' codes, and the arrays of the nodes, the ways and the relations. The decoder keeps no copy."""
        nodes = self.nodes.take_arrays()
        nodes["points"] = take_ints(cython.address(self.points))
        ways = self.ways.take_arrays()
        ways["sizes"] = take_longs(cython.address(self.way_sizes))
        ways["nodes"] = take_longs(cython.address(self.way_nodes))
        ways["nodes_before"] = take_longs(cython.address(self.nodes_before))
        relations = self.relations.take_arrays()
        relations["sizes"] = take_longs(cython.address(self.relation_sizes))
        relations["member_kinds"] = take_ints(cython.address(self.member_kinds))
        relations["member_ids"] = take_longs(cython.address(self.member_ids))
        relations["member_roles"] = take_ints(cython.address(self.member_roles))
        return self.codes, nodes, ways, relations

    @cython.cfunc
    def read_strings_and_grid(self) -> cython.void:
        self.block_codes.clear()
        self.granularity, self.lon_offset, self.lat_offset = 100, 0, 0
        while self.block.next_field():
            if self.block.field == STRING_TABLE:
                self.read_strings()
            elif self.block.field == GRANULARITY:
                self.granularity = self.block.integer()
            elif self.block.field == LON_OFFSET:
                self.lon_offset = self.block.integer()
            elif self.block.field == LAT_OFFSET:
                self.lat_offset = self.block.integer()
        if self.granularity <= 0:
            raise DamageError("the granularity of coordinates is not positive")

    @cython.cfunc
    def read_strings(self) -> cython.void:
        table: Message = self.group
        table.enter(self.block)
        while table.next_field():
            if table.field == STRING:
                size: cython.Py_ssize_t = table.content_size()
                if size > MOST_STRING_BYTES:
                    raise DamageError(f"a string has more than {MOST_STRING_BYTES} bytes")
                text = cython.cast(cython.p_char, table.content)[:size].decode("utf-8", "surrogateescape")
                code: cython.int = self.codes.setdefault(text, len(self.codes))
                self.block_codes.push_back(code)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def read_group(self) -> cython.int:
        self.group.enter(self.block)
        while self.group.next_field():
            if self.group.field == NODE:
                self.read_node()
            elif self.group.field == DENSE_NODES:
                self.read_dense_nodes()
            elif self.group.field == WAY:
                self.read_way()
            elif self.group.field == RELATION:
                self.read_relation()
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def read_node(self) -> cython.int:
        self.start_element()
        while self.element.next_field():
            if self.element.field == LON:
                self.element.append_integers(cython.address(self.lons))
            elif self.element.field == LAT:
                self.element.append_integers(cython.address(self.lats))
            else:
                self.read_shared_field()
        if self.is_deleted():
            return 0
        if self.lons.empty() or self.lats.empty():
            raise DamageError("a node has no coordinates")
        self.add_element(self.nodes, from_zigzag(self.element_id()))
        self.add_point(from_zigzag(self.lons.back()), from_zigzag(self.lats.back()))
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def read_dense_nodes(self) -> cython.int:
        self.start_element()
        while self.element.next_field():
            if self.element.field == ID:
                self.element.append_integers(cython.address(self.ids))
            elif self.element.field == LON:
                self.element.append_integers(cython.address(self.lons))
            elif self.element.field == LAT:
                self.element.append_integers(cython.address(self.lats))
            elif self.element.field == DENSE_TAGS:
                self.element.append_integers(cython.address(self.dense_tags))
            elif self.element.field == DENSE_INFO:
                self.read_info()
        if self.lons.size() != self.ids.size() or self.lats.size() != self.ids.size():
            raise DamageError("dense nodes have unequal numbers of ids and coordinates")
        add_up(cython.address(self.ids))
        add_up(cython.address(self.lons))
        add_up(cython.address(self.lats))
        return self.add_dense_nodes()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def add_dense_nodes(self) -> cython.int:
        """In ``dense_tags``, keys and values alternate, and a zero in place of a key ends a node's tags."""
        position: cython.size_t = 0
        row: cython.size_t
        for row in range(self.ids.size()):
            is_visible: cython.bint = row >= self.visible.size() or self.visible[row] != 0
            if is_visible:
                self.nodes.ids.push_back(self.ids[row])
                self.add_point(self.lons[row], self.lats[row])
            while position < self.dense_tags.size() and self.dense_tags[position] != 0:
                if position + 1 == self.dense_tags.size():
                    raise DamageError("a key has no value")
                key: cython.int = self.code_of(self.dense_tags[position])
                value: cython.int = self.code_of(self.dense_tags[position + 1])
                if is_visible:
                    self.nodes.add_tag(key, value)
                position += 2
            position += 1
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def read_way(self) -> cython.int:
        self.start_element()
        while self.element.next_field():
            if self.element.field == WAY_NODES:
                self.element.append_integers(cython.address(self.references))
            else:
                self.read_shared_field()
        if self.is_deleted():
            return 0
        self.add_element(self.ways, self.element_id())
        add_up(cython.address(self.references))
        self.way_nodes.insert(self.way_nodes.end(), self.references.begin(), self.references.end())
        self.way_sizes.push_back(self.references.size())
        self.nodes_before.push_back(self.nodes.ids.size())
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def read_relation(self) -> cython.int:
        self.start_element()
        while self.element.next_field():
            if self.element.field == MEMBER_ROLES:
                self.element.append_integers(cython.address(self.roles))
            elif self.element.field == MEMBER_IDS:
                self.element.append_integers(cython.address(self.references))
            elif self.element.field == MEMBER_KINDS:
                self.element.append_integers(cython.address(self.kinds))
            else:
                self.read_shared_field()
        if self.is_deleted():
            return 0
        if self.roles.size() != self.references.size() or self.kinds.size() != self.references.size():
            raise DamageError("a relation has unequal numbers of members, roles and kinds")
        self.add_element(self.relations, self.element_id())
        add_up(cython.address(self.references))
        member: cython.size_t
        for member in range(self.references.size()):
            if not 0 <= self.kinds[member] <= 2:
                raise DamageError("a relation's member is no node, way or relation")
            role: cython.int = self.code_of(self.roles[member])
            self.member_roles.push_back(role)
            self.member_kinds.push_back(self.kinds[member])
            self.member_ids.push_back(self.references[member])
        self.relation_sizes.push_back(self.references.size())
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def start_element(self) -> cython.int:
        self.ids.clear()
        self.keys.clear()
        self.values.clear()
        self.visible.clear()
        self.lons.clear()
        self.lats.clear()
        self.dense_tags.clear()
        self.references.clear()
        self.roles.clear()
        self.kinds.clear()
        return self.element.enter(self.group)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def read_shared_field(self) -> cython.int:
        if self.element.field == ID:
            self.element.append_integers(cython.address(self.ids))
        elif self.element.field == KEYS:
            self.element.append_integers(cython.address(self.keys))
        elif self.element.field == VALUES:
            self.element.append_integers(cython.address(self.values))
        elif self.element.field == INFO:
            self.read_info()
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def read_info(self) -> cython.int:
        self.info.enter(self.element)
        while self.info.next_field():
            if self.info.field == VISIBLE:
                self.info.append_integers(cython.address(self.visible))
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_deleted(self) -> cython.bint:
        return not self.visible.empty() and self.visible.back() == 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=True)
    def element_id(self) -> cython.longlong:
        if self.ids.empty():
            raise DamageError("an element has no id")
        return self.ids.back()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def add_element(self, elements: ElementList, id: cython.longlong) -> cython.int:
        """Add the current element's id and tags to the list of its kind."""
        if self.keys.size() != self.values.size():
            raise DamageError("an element has unequal numbers of keys and values")
        elements.ids.push_back(id)
        tag: cython.size_t
        for tag in range(self.keys.size()):
            elements.add_tag(self.code_of(self.keys[tag]), self.code_of(self.values[tag]))
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def add_point(self, lon: cython.longlong, lat: cython.longlong) -> cython.int:
        x: cython.int = coordinate(lon, self.granularity, self.lon_offset)
        y: cython.int = coordinate(lat, self.granularity, self.lat_offset)
        self.points.push_back(x)
        self.points.push_back(y)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def code_of(self, index: cython.longlong) -> cython.int:
        """The file's code for a string of the current block."""
        if cython.cast(cython.ulonglong, index) >= self.block_codes.size():
            raise DamageError("a tag or a role is not in the table of strings")
        return self.block_codes[index]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def from_zigzag(zigzag: cython.longlong) -> cython.longlong:
    """The integer for a zigzag code, in which 0, 1, 2, 3 stand for 0, -1, 1, -2."""
    half: cython.longlong = cython.cast(cython.ulonglong, zigzag) >> 1
    return half ^ -(zigzag & 1)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def add_up(differences: cython.pointer[vector[cython.longlong]]) -> cython.void:
    """Replace zigzag differences by their running total. The total is unsigned, so that it may wrap round."""
    value: cython.p_longlong = differences.data()
    total: cython.ulonglong = 0
    index: cython.size_t
    for index in range(differences.size()):
        total += cython.cast(cython.ulonglong, from_zigzag(value[index]))
        value[index] = cython.cast(cython.longlong, total)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def coordinate(steps: cython.longlong, granularity: cython.longlong, offset: cython.longlong) -> cython.int:
    """A position on a block's grid in ten-millionths of a degree, rounded towards zero."""
    if fabs(cython.cast(cython.double, steps) * granularity) + fabs(cython.cast(cython.double, offset)) > 1e18:
        return OUT_OF_RANGE  # The sum below might overflow.
    units: cython.longlong = (steps * granularity + offset) // 100
    if not -OUT_OF_RANGE <= units <= OUT_OF_RANGE:
        return OUT_OF_RANGE
    return cython.cast(cython.int, units)


@cython.cfunc
def take_longs(values: cython.pointer[vector[cython.longlong]]) -> object:
    """A vector's values as an array. The vector gives up its memory."""
    array = np.empty(values.size(), np.int64)
    if not values.empty():
        memcpy(longs(array), values.data(), 8 * values.size())
    values.clear()
    values.shrink_to_fit()
    return array


@cython.cfunc
def take_ints(values: cython.pointer[vector[cython.int]]) -> object:
    """A vector's values as an array. The vector gives up its memory."""
    array = np.empty(values.size(), np.int32)
    if not values.empty():
        memcpy(ints(array), values.data(), 4 * values.size())
    values.clear()
    values.shrink_to_fit()
    return array
