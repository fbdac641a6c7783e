"""Random numbers that are a function of what they are drawn for, not of when they are drawn."""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np

from .arrays import Floats, Ints, Keys, Objects

GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


def keys(seed: int, purpose: str, names: Iterable[str]) -> Keys:
    """Return a key for each name: the 8-byte BLAKE2b hash of the seed, the purpose and it."""
    digests = (blake2b(f"{seed}\0{purpose}\0{name}".encode(), digest_size=8) for name in names)
    return np.frombuffer(b"".join(d.digest() for d in digests), dtype="<u8").astype(np.uint64)


def numbered(names: Objects) -> Keys:
    """Return a key for each of very many names, far sooner than `keys` would.

    Σ code point × a random odd number for its position, modulo 2^64

    Source: multilinear hashing, a standard method.
    """
    text = np.asarray(names, str)
    points = text.view(np.uint32).reshape(len(text), text.itemsize // 4)
    factors = bits(np.zeros(1, np.uint64), np.arange(points.shape[1])) | np.uint64(1)
    return np.einsum("np,p->n", points, factors)


def bits(key: Keys, counter: Ints | Keys) -> Keys:
    """Return output number `counter` of the SplitMix64 stream `key`.

    mix(key + (counter + 1) γ) modulo 2^64, with γ = 0x9E3779B97F4A7C15

    Counters run from 0 and broadcast against keys. Not for cryptography.
    Source: Steele, Lea and Flood (2014).
    """
    state = key + (counter.astype(np.uint64) + np.uint64(1)) * GOLDEN_GAMMA
    state ^= state >> np.uint64(30)
    state *= np.uint64(0xBF58476D1CE4E5B9)
    state ^= state >> np.uint64(27)
    state *= np.uint64(0x94D049BB133111EB)
    state ^= state >> np.uint64(31)
    return state


def uniform(random_bits: Keys) -> Floats:
    """Turn the top 48 bits into numbers strictly between 0 and 1. The low 16 stay free for use.

    u = (⌊bits / 2^16⌋ + ½) / 2^48
    """
    return ((random_bits >> np.uint64(16)).astype(np.float64) + 0.5) * 2.0**-48
