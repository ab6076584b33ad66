"""Short-time spectra, fast convolution, and a driver that cleans a stream block by block."""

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


def convolve(samples: np.ndarray, taps: np.ndarray, lead: int, hop: int) -> np.ndarray:
    """out[n, i] = sum over j and t of taps[b, i, j, t] samples[n + lead - t, j], with b = n // hop.

    `samples` is (n, J), and zero beyond its ends. The last of the filters serves to the end.
    """
    length, history, frames = len(samples), taps.shape[3] - 1, -(-len(samples) // hop)
    padded = np.zeros((samples.shape[1], frames * hop + history), np.complex64)
    padded[:, history - lead :][:, :length] = samples.T
    size = fft.next_fast_len(hop + history)
    windows = np.lib.stride_tricks.sliding_window_view(padded, hop + history, axis=1)[:, ::hop]
    spectra = fft.fft(windows, size)
    responses = fft.fft(np.asarray(taps, np.complex64), size)
    if len(taps) == 1 < samples.shape[1]:
        by_bin = np.ascontiguousarray(responses[0].transpose(2, 0, 1))
        mixed = (by_bin @ np.ascontiguousarray(spectra.transpose(2, 0, 1))).T
    else:
        responses = responses[np.minimum(np.arange(frames), len(taps) - 1)]
        mixed = sum(responses[:, :, j] * each[:, None] for j, each in enumerate(spectra))
    filtered = fft.ifft(mixed)[..., history : history + hop]
    return np.ascontiguousarray(filtered.transpose(0, 2, 1)).reshape(frames * hop, -1)[:length]


def in_band(size: int, samples_per_chip: float) -> np.ndarray:
    """The bins within half the chip rate of 0. Beyond them a radio's filter may leave no noise."""
    return np.flatnonzero(abs(fft.fftfreq(size)) <= 0.5 / samples_per_chip)


class Blockwise:
    """Apply `clean`, which keeps its input's length, to a stream. Any chunking gives one result.

    Each block is given `margin` samples of context on both sides. The last one takes what is left,
    so that it is never too short for its statistics. Non-finite samples become zeros.
    """

    def __init__(
        self,
        clean: Callable[[np.ndarray], np.ndarray],
        antennas: int,
        block: int,
        margin: int,
        outputs: int | None = None,
    ) -> None:
        self._nothing = np.empty((0, outputs or antennas), np.complex64)
        self._clean = clean
        self._block = block
        self._margin = margin
        self._pieces = [np.empty((0, antennas), np.complex64)]
        self._held = self._context = 0

    def feed(self, samples: np.ndarray) -> np.ndarray:
        self._pieces.append(np.array(samples, np.complex64, order="C"))
        self._held += len(samples)
        fresh = self._pieces[-1].view(np.float32)
        # Values this large are faults too, and their powers would overflow.
        if fresh.size and not max(fresh.max(), -fresh.min()) < 1e12:
            fresh[~(abs(fresh) < 1e12)] = 0
        if self._held < self._context + self._block * 3 // 2:
            return self._nothing
        held, done = np.concatenate(self._pieces), []
        while len(held) >= self._context + self._block * 3 // 2:
            end = self._context + self._block
            done.append(self._clean(held[: end + self._margin])[self._context : end])
            held, self._context = held[end - self._margin :], self._margin
        self._pieces, self._held = [held], len(held)
        return np.concatenate(done)

    def flush(self) -> np.ndarray:
        held = np.concatenate(self._pieces)
        rest = self._clean(held)[self._context :] if len(held) else self._nothing
        self._pieces, self._held, self._context = [held[:0].copy()], 0, 0
        return rest
