"""Integers in text, each function in one pass."""

import cython
import numpy as np
from cython.cimports.narrows.kernels.workspace import longs
from numpy.typing import NDArray


def read_integers(text: bytes) -> tuple[NDArray[np.int64], int]:
    """The integers up to the first word that is not one of at most 18 digits, and its offset or -1."""
    size: cython.Py_ssize_t = len(text)
    numbers = np.empty(size // 2 + 1, np.int64)
    number: cython.p_longlong = longs(numbers)
    byte: cython.p_uchar = text  # A bytes object ends in a zero, which stops every inner loop.
    count: cython.Py_ssize_t = 0
    place: cython.Py_ssize_t = 0
    fault: cython.Py_ssize_t = -1
    word: cython.Py_ssize_t
    digits: cython.Py_ssize_t
    value: cython.ulonglong
    with cython.nogil:
        while place < size:
            if is_space(byte[place]):
                place += 1
                continue
            word = place
            place += byte[place] == ord("-") or byte[place] == ord("+")
            digits = place
            value = 0
            while ord("0") <= byte[place] <= ord("9"):
                value = 10 * value + (byte[place] - ord("0"))
                place += 1
            if not 0 < place - digits <= 18 or not (is_space(byte[place]) or place == size):
                fault = word
                break
            number[count] = -cython.cast(cython.longlong, value) if byte[word] == ord("-") else value
            count += 1
            place += 1
    return numbers[:count], fault


def has_padded_number(text: bytes, separator: cython.uchar) -> bool:
    """Whether a cell starts with a plus sign, with -0 and no point, or with a zero before another digit."""
    byte: cython.p_uchar = text
    size: cython.Py_ssize_t = len(text)
    found: cython.uchar = 0
    start: cython.Py_ssize_t = 0
    place: cython.Py_ssize_t
    with cython.nogil:
        while start + 68 <= size:
            for place in range(64):  # A fixed count and no branch, so that the compiler can use vectors.
                found |= starts_padded(byte + start + place, separator)
            start += 64
    tail: bytes = text[start:] + b"\n\n\n"
    byte = tail
    for place in range(size - start):
        found |= starts_padded(byte + place, separator)
    return bool(found)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def starts_padded(byte: cython.p_uchar, separator: cython.uchar) -> cython.uchar:
    is_boundary: cython.uchar = (byte[0] == separator) | (byte[0] <= ord('"'))
    is_zero_led: cython.uchar = (byte[1] == ord("0")) & (cython.cast(cython.uchar, byte[2] - ord("0")) < 10)
    is_minus_zero: cython.uchar = (byte[1] == ord("-")) & (byte[2] == ord("0")) & (byte[3] != ord("."))
    return is_boundary & (is_zero_led | is_minus_zero | (byte[1] == ord("+")))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_space(byte: cython.uchar) -> cython.bint:
    return byte == ord(" ") or ord("\t") <= byte <= ord("\r")
