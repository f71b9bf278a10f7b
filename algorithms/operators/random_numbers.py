"""Random numbers for compiled code: SplitMix64 (Steele, Lea and Flood, 2014).

Handing a NumPy generator to a kernel costs as much as solving dozens of designs, so a method
seeds a one-word stream from its generator and hands that instead. Runs in lockstep have a
word each, and `streams[run : run + 1]` is the stream of one.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hydraulics.compiled import kernel, lean_kernel, routine

Stream = NDArray[np.uint64]

WINDOW = 40  # draws that `draws_below` tries at once: five registers of AVX-512

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_TRIALS = 64  # that one draw of `geometric` settles


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.integers(0, 2**64, size=1, dtype=np.uint64)


def new_streams(rngs: Sequence[np.random.Generator]) -> Stream:
    return np.concatenate([new_stream(rng) for rng in rngs])


@lean_kernel
def random_uint64(stream: Stream) -> np.uint64:
    stream[0] = state = stream[0] + _INCREMENT
    return _mixed(state)


@routine
def skip(stream: Stream, draws: int) -> np.uint64:
    """Pass over some draws, and return the state from which `uniform_ahead` finds them."""
    state = stream[0]
    stream[0] = state + np.uint64(draws) * _INCREMENT
    return state


@routine
def uniform_ahead(state: np.uint64, draw: int) -> float:
    """What `uniform` gives at draw 0, 1, 2... after `state`. A loop over these vectorises."""
    return _fraction(_mixed(state + np.uint64(draw + 1) * _INCREMENT))


@routine
def draws_below(state: np.uint64, chance: float) -> int:
    """Bit i tells whether `uniform_ahead(state, i)` is below `chance`."""
    below = 0
    for draw in range(WINDOW):
        below |= (uniform_ahead(state, draw) < chance) << draw
    return below


@routine
def _fraction(bits: np.uint64) -> float:
    return np.float64(np.int64(bits >> np.uint64(11))) * 2.0**-53


@routine
def _mixed(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def random_uint32s(stream: Stream, count: int) -> NDArray[np.uint32]:
    """At least `count` draws of 32 bits, made ahead so that the loop that uses them vectorises."""
    words = np.empty((count + 1) // 2, dtype=np.uint64)
    for index in range(len(words)):
        words[index] = random_uint64(stream)
    return words.view(np.uint32)


@lean_kernel
def uniform(stream: Stream) -> float:
    """In [0, 1)."""
    return _fraction(random_uint64(stream))


@lean_kernel
def randrange(stream: Stream, count: int) -> int:
    """One of 0 to count - 1."""
    return int(uniform(stream) * count)


@kernel
def geometric_table(chance: float) -> NDArray[np.int32]:
    """For `geometric`: the chances, times 2^30, that the first 1, 2, 3... trials all fail."""
    odds, failing = np.empty(_TRIALS, dtype=np.int32), 2.0**30
    for trial in range(_TRIALS):
        failing *= 1.0 - chance
        odds[trial] = int(failing + 0.5)
    return odds


@lean_kernel
def geometric(stream: Stream, odds: NDArray[np.int32], most: int) -> int:
    """How many trials fail before the next success, or at least `most`.

    One draw settles a whole run of trials by a vector comparison, in half the time of a logarithm.
    """
    failures = 0
    while failures < most:
        spin, run = np.int32(random_uint64(stream) >> np.uint64(34)), np.int32(0)
        for trial in range(_TRIALS):
            run = np.int32(run + (spin < odds[trial]))
        failures += int(run)
        if run < _TRIALS:
            break
    return failures
