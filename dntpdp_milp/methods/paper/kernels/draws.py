"""Random numbers by SplitMix64. Its state is one word, so every evaluation can have a stream of its own."""

import numpy as np
from numpy.typing import NDArray

from dntpdp_milp.runtime.jit import hot_step

Stream = NDArray[np.uint64]


def stream_of(seed: int) -> Stream:
    return np.asarray(np.random.SeedSequence(seed).generate_state(1, np.uint64), dtype=np.uint64)


@hot_step
def scrambled(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@hot_step
def next_word(stream: Stream) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    return scrambled(stream[0])


@hot_step
def uniform(stream: Stream) -> float:
    """In [0, 1)."""
    return float(np.int64(next_word(stream) >> np.uint64(11))) * 2.0**-53


@hot_step
def below(stream: Stream, count: int) -> int:
    return int(uniform(stream) * count)
