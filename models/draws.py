"""Random numbers that are a function of what they are drawn for, not of when they are drawn."""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np

from .arrays import Floats, Ints, Keys

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


def keys(seed: int, purpose: str, names: Iterable[str]) -> Keys:
    """One 64-bit key for each name."""
    digests = (blake2b(f"{seed}\0{purpose}\0{name}".encode(), digest_size=8) for name in names)
    return np.frombuffer(b"".join(d.digest() for d in digests), dtype="<u8").astype(np.uint64)


def bits(key: Keys, counter: Ints | Keys) -> Keys:
    """Output number `counter` of the SplitMix64 stream `key` (Steele, Lea and Flood 2014)."""
    state = key + (counter.astype(np.uint64) + np.uint64(1)) * _GOLDEN_GAMMA
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def uniform(random_bits: Keys) -> Floats:
    """Numbers strictly between 0 and 1, from the top 48 bits. The low 16 stay free for use."""
    return ((random_bits >> np.uint64(16)).astype(np.float64) + 0.5) * 2.0**-48
