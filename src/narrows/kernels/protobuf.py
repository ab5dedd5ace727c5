"""The wire format of Protocol Buffers. No read goes beyond a message's end, whatever its bytes claim."""

from __future__ import annotations

import cython
from cython.cimports.libcpp.vector import vector

VARINT = cython.declare(cython.int, 0)
FIXED_64 = cython.declare(cython.int, 1)
WITH_LENGTH = cython.declare(cython.int, 2)
FIXED_32 = cython.declare(cython.int, 5)


class DamageError(Exception):
    """Bytes break the rules of their format. The message says how."""


@cython.final
@cython.cclass
class Message:
    """A cursor over the fields of one message, whose bytes the caller keeps alive.

    After ``next_field``, ``field`` is the field's number. ``value`` is its integer, or the size of its ``content``.
    """

    if not cython.compiled:  # Declared in protobuf.pxd, and named here for the type checker.
        position: cython.p_uchar
        end: cython.p_uchar

    def start(self, first: cython.p_uchar, size: cython.Py_ssize_t) -> cython.void:
        self.position = first
        self.end = first + size

    def enter(self, outer: Message) -> cython.int:
        """Start on the message that the current field of another holds."""
        self.start(outer.content, outer.content_size())
        return 0

    def next_field(self) -> cython.int:
        """Moves to the next field. Gives whether there is one."""
        if self.position == self.end:
            return False
        key: cython.ulonglong = read_varint(cython.address(self.position), self.end)
        self.field = key >> 3
        self.wire_type = key & 7
        if self.field == 0:
            raise DamageError("a field has no number")
        if self.wire_type == VARINT:
            self.value = read_varint(cython.address(self.position), self.end)
            return True
        if self.wire_type == WITH_LENGTH:
            self.value = read_varint(cython.address(self.position), self.end)
        elif self.wire_type == FIXED_64:
            self.value = 8
        elif self.wire_type == FIXED_32:
            self.value = 4
        else:
            raise DamageError("a field is of no known type")
        if self.value > cython.cast(cython.ulonglong, self.end - self.position):
            raise DamageError("a field runs past the end of its message")
        self.content = self.position
        self.position += self.value
        return True

    def integer(self) -> cython.longlong:
        """The current field, which must be one integer."""
        if self.wire_type != VARINT:
            raise DamageError("a field holds bytes in place of a number")
        return cython.cast(cython.longlong, self.value)

    def content_size(self) -> cython.Py_ssize_t:
        """The size of the current field, which must be bytes or a message."""
        if self.wire_type != WITH_LENGTH:
            raise DamageError("a field holds a number in place of bytes")
        return cython.cast(cython.Py_ssize_t, self.value)

    def append_integers(self, integers: cython.pointer[vector[cython.longlong]]) -> cython.int:
        """Append the current field's share of a repeated field: one integer, or many that are packed."""
        integer: cython.longlong
        if self.wire_type == VARINT:
            integer = cython.cast(cython.longlong, self.value)
            integers.push_back(integer)
            return 0
        position: cython.p_uchar = self.content
        end: cython.p_uchar = position + self.content_size()
        while position != end:
            integer = cython.cast(cython.longlong, read_varint(cython.address(position), end))
            integers.push_back(integer)
        return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(0xFFFFFFFF, check=True)
def read_varint(position: cython.pp_uchar, end: cython.p_uchar) -> cython.ulonglong:
    """The integer at a position, which moves past it. Each byte has seven bits of it, the lowest first."""
    value: cython.ulonglong = 0
    shift: cython.int = 0
    byte: cython.ulonglong
    while position[0] != end and shift < 64:
        byte = position[0][0]
        position[0] += 1
        value |= (byte & 127) << shift
        if byte < 128:
            return value
        shift += 7
    raise DamageError("a number has no end")


def fields_of(data: bytes) -> list[tuple[int, int | bytes]]:
    """The number and the value of each field of a message."""
    message: Message = Message()
    message.start(data, len(data))
    fields: list[tuple[int, int | bytes]] = []
    while message.next_field():
        if message.wire_type == VARINT:
            fields.append((message.field, message.integer()))
        else:
            fields.append((message.field, message.content[: message.value]))
    return fields
