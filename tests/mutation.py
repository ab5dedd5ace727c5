"""Damages files at random. A reader must answer with a network or an InputError, never anything else."""

import random
import warnings

import narrows

PIECES = [b"", b"9" * 25, b"1e999", b"nan", *(bytes([byte]) for byte in b"\"',;<>[]&~\n\r\t.0-\xff\0 x")]


def damaged(rng, sample):
    data = bytearray(sample)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(data) + 1)
        length = rng.choice([0, 1, 1, 2, 3, 10, len(data)])
        other = rng.randrange(len(data) + 1)
        data[place : place + length] = rng.choice(PIECES) if rng.random() < 0.85 else data[other : other + 30]
    return bytes(data)


def count_readable(samples, write, name, count, **options):
    """How many of ``count`` damaged copies of the samples still give a network."""
    rng, readable = random.Random(0), 0
    samples = [sample.encode() if isinstance(sample, str) else sample for sample in samples]
    for _ in range(count):
        data = damaged(rng, rng.choice(samples))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                readable += bool(repr(narrows.read(write(data, name), **options)))
            except narrows.InputError:
                continue
    return readable
