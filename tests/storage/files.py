"""Takes a saved network apart, and puts one together, as the manual lays it out."""

import json
import struct
import zlib


def parts(data):
    end = 32 + int.from_bytes(data[24:32], "little")
    return json.loads(data[32:end].decode("utf-8", "surrogatepass")), bytearray(data[end:-4])


def sealed(header, arrays, version=1):
    """A file with a right checksum, laid out as the manual says."""
    text = json.dumps(header).encode()
    data = b"\x89NARROWS" + struct.pack("<3Q", version, 36 + len(text) + len(arrays), len(text)) + text + arrays
    return data + struct.pack("<I", zlib.crc32(data))
