"""Short-time spectra, and a driver that cleans a stream block by block."""

from collections.abc import Callable

import numpy as np
from scipy import fft


def analyse(samples: np.ndarray, size: int) -> np.ndarray:
    """(n, J) samples to (frames, J, size) spectra under Hann windows that overlap by half.

    The first frame and the last two reach past the ends, where they see zeros.
    """
    hop = size // 2
    padded = np.zeros((samples.shape[1], (-(-len(samples) // hop) + 2) * hop), np.complex64)
    padded[:, hop : hop + len(samples)] = samples.T
    frames = np.lib.stride_tricks.sliding_window_view(padded, size, axis=1)[:, ::hop]
    window = np.sin(np.pi / size * np.arange(size, dtype=np.float32)) ** 2
    return np.asarray(fft.fft(frames.transpose(1, 0, 2) * window, overwrite_x=True))


def synthesise(spectra: np.ndarray, length: int) -> np.ndarray:
    """The inverse of `analyse`, by overlap and add."""
    hop = spectra.shape[2] // 2
    frames = fft.ifft(spectra).transpose(0, 2, 1)
    joined = frames[:-1, hop:] + frames[1:, :hop]
    return np.ascontiguousarray(joined.reshape(-1, spectra.shape[1])[:length])


def in_band(size: int, samples_per_chip: float) -> np.ndarray:
    """The bins within half the chip rate of 0. Beyond them a radio's filter may leave no noise."""
    return np.flatnonzero(abs(fft.fftfreq(size)) <= 0.5 / samples_per_chip)


class Blockwise:
    """Apply `clean`, which keeps its input's shape, to a stream. Any chunking gives one result.

    Each block is given `margin` samples of context on both sides. The last one takes what is left,
    so that it is never too short for its statistics. Non-finite samples become zeros.
    """

    def __init__(
        self, clean: Callable[[np.ndarray], np.ndarray], antennas: int, block: int, margin: int
    ) -> None:
        self._clean = clean
        self._block = block
        self._margin = margin
        self._held = np.empty((0, antennas), np.complex64)
        self._context = 0

    def feed(self, samples: np.ndarray) -> np.ndarray:
        held = np.concatenate([self._held, np.ascontiguousarray(samples, np.complex64)])
        fresh = held[len(self._held) :].view(np.float32)
        # Values this large are faults too, and their powers would overflow.
        if fresh.size and not max(fresh.max(), -fresh.min()) < 1e12:
            fresh[~(abs(fresh) < 1e12)] = 0
        done = [held[:0]]
        while len(held) >= self._context + self._block * 3 // 2:
            end = self._context + self._block
            done.append(self._clean(held[: end + self._margin])[self._context : end])
            held, self._context = held[end - self._margin :], self._margin
        self._held = held
        return np.concatenate(done)

    def flush(self) -> np.ndarray:
        rest = self._clean(self._held)[self._context :] if len(self._held) else self._held
        self._held, self._context = self._held[:0], 0
        return rest
