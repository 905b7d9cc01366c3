"""Random numbers for kernels. Each is a pure function of a key and a mode, so threads and ranks cannot change it.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011), with the mode's numbers as its counter.
Box and Muller's formula makes normal numbers of its words, in single precision whatever the run's.
This file says what they are, in NumPy; `compiler/random.py` makes them in vector code.
"""

from functools import singledispatch
from typing import Any

import numpy as np

MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
KEY_INCREMENTS = (0x9E3779B9, 0xBB67AE85)
ROUNDS = 10
WORD = 2**32 - 1


def philox(key: int, counter: Any) -> list[Any]:
    """Four random words of 32 bits, from a `key` of 64 bits and the four words of `counter`."""
    words: list[Any] = [(np.asarray(word, np.int64) & WORD).astype(np.uint64) for word in counter]
    for n in range(ROUNDS):
        keys = [((key >> 32 * half) + n * KEY_INCREMENTS[half]) & WORD for half in (0, 1)]
        a, b = words[0] * MULTIPLIERS[0], words[2] * MULTIPLIERS[1]
        words = [(b >> 32) ^ words[1] ^ keys[0], b & WORD, (a >> 32) ^ words[3] ^ keys[1], a & WORD]
    return words


def _normal(size: Any, angle: Any) -> Any:
    uniform = ((size >> 1).astype(np.float32) + np.float32(0.5)) / 2**31
    return np.sqrt(-np.log(uniform)) * np.exp(1j * np.pi * angle.astype(np.int32) / 2**31)


@singledispatch
def normal(key: Any, jx: Any, jy: Any, jz: Any) -> Any:
    """A complex normal number with ⟨|z|²⟩ = 1, for the mode with these signed numbers."""
    return _normal(*philox(key, (jx, jy, jz, 0))[:2])


@singledispatch
def real_normals(key: Any, jx: Any, jy: Any, jz: Any, mx: Any, my: Any, mz: Any) -> tuple[Any, Any]:
    """Two independent complex normal numbers for the mode (jx, jy, jz) of a real field.

    The mirrored mode (mx, my, mz) gets their conjugates.
    """
    order = np.sign(4 * np.sign(jx - mx) + 2 * np.sign(jy - my) + np.sign(jz - mz))
    counter = [np.where(order < 0, m, j) for j, m in ((jx, mx), (jy, my), (jz, mz))]
    words = philox(key, (*counter, 0))
    first, second = (
        np.where(order == 0, np.sqrt(2), 1) * z.real + 1j * order * z.imag
        for z in (_normal(*words[:2]), _normal(*words[2:]))
    )
    return first, second


def keys(base: int, first: int, count: int) -> Any:
    """The keys number `first` to `first + count` of the sequence `base`, by SplitMix64 (Steele, Lea and Flood 2014)."""
    z = np.uint64(base) + (np.uint64(first % 2**64) + np.arange(count, dtype=np.uint64)) * 0x9E3779B97F4A7C15
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    return z ^ (z >> 31)
