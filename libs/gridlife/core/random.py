"""Random numbers are keyed by what they are for, so that neither the workers nor the order of work can change them."""

import hashlib

import numpy as np

from gridlife.core.compiled import exact_inline

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def stream_key(seed: int, *names: object) -> int:
    """Return 63 bits that stand for a seed and a purpose, such as a site's id."""
    return int.from_bytes(hashlib.sha256(repr((seed, *map(str, names))).encode()).digest()[:8]) >> 1


@exact_inline
def _mixed(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@exact_inline
def stream(key: int, number: int) -> np.uint64:
    """Return the start of one of a key's streams."""
    return _mixed(np.uint64(key) + _mixed(np.uint64(number) * _GOLDEN + _GOLDEN))


@exact_inline
def uniform(start: np.uint64, draw: int) -> float:
    """Return a stream's draw, in [0, 1), by SplitMix64 (Steele, Lea and Flood 2014)."""
    return float(np.int64(_mixed(start + np.uint64(draw) * _GOLDEN) >> np.uint64(11))) * 2.0**-53
