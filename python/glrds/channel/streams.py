"""What keeps the simulated streams seeded, quick, and the same for any chunking."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Samples = NDArray[np.complex64]

BLOCK_SAMPLES = 16384

# A purpose's place decides its numbers, so new ones go last.
_PURPOSES = (
    *("paths", "fading", "powers", "offsets", "data", "noise", "jammer", "bursts"),
    *("power range", "phase noise", "front end", "clocks"),
)

# Noise takes its phases from a table, which is quicker than sines and too fine to show.
_PHASE_BITS = 13
_TURNS = (np.arange(1 << _PHASE_BITS) + 0.5) / (1 << _PHASE_BITS)
_PHASES = np.exp(2j * np.pi * _TURNS).astype(np.complex64)


def generator(seed: int, purpose: str, *index: int) -> np.random.Generator:
    """Each purpose has its own stream, so that changing one setting leaves the rest of a draw."""
    sequence = np.random.SeedSequence(seed, spawn_key=(_PURPOSES.index(purpose), *index))
    return np.random.Generator(np.random.SFC64(sequence))


def white_noise(rng: np.random.Generator, shape: tuple[int, ...], power: float = 1) -> Samples:
    """Circular Gaussian samples by Box-Muller, which vectorises and NumPy's own method does not."""
    words = rng.bit_generator.random_raw(math.prod(shape))
    radius = words.astype(np.int32).astype(np.float32)
    np.abs(radius, out=radius)
    radius += np.float32(0.5)
    radius *= np.float32(2.0**-31)
    np.log(radius, out=radius)
    radius *= np.float32(-power)
    np.sqrt(radius, out=radius)
    words >>= np.uint64(64 - _PHASE_BITS)
    noise = _PHASES.take(words.view(np.int64), mode="wrap")
    noise *= radius
    return noise.reshape(shape)


def phasor(cycles: ArrayLike) -> Samples:
    """exp(2 pi j cycles). Whole turns go first, so that single precision lasts for any run."""
    cycles = np.asarray(cycles, np.float64)
    radians = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(2 * np.pi)
    result = np.empty(cycles.shape, np.complex64)
    result.real, result.imag = np.cos(radians), np.sin(radians)
    return result


class Blocks:
    """Serves any number of rows from blocks of a fixed size, so rounding cannot depend on chunking.

    `make(first)` returns the block that starts at row `first`, and is called in order.
    """

    def __init__(self, make: Callable[[int], Samples], width: int) -> None:
        self._make = make
        self._made = 0
        self._unread: Samples = np.zeros((0, width), np.complex64)

    def read(self, rows: int) -> Samples:
        """The next rows, which the caller may overwrite."""
        pieces = []
        while rows > len(self._unread):
            if len(self._unread):
                pieces.append(self._unread)
                rows -= len(self._unread)
            self._unread = self._make(self._made)
            self._made += len(self._unread)
        last, self._unread = self._unread[:rows], self._unread[rows:]
        return np.concatenate([*pieces, last]) if pieces else last
