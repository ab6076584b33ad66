"""A recording of J antennas, whatever holds it, as a stream of complex baseband samples."""

import copy
import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from ..errors import InputError, ignoring_warnings, warn
from ..limits import check_count, check_memory
from .dataset import ENDLESS, Cursor, Dataset
from .derived import rearranged
from .levels import Levels
from .timeline import Span, window

_LONGEST_PIPE_CHUNK = 1 << 22
_PREVIEW_SILENCES = 20  # A preview makes do once a pipe has paused so often: about a second.


class Capture:
    """What `open_capture` returns. It holds no open file, unless it reads a pipe.

    rate: samples per second, or None if nothing says. antennas: J.
    samples: per antenna; None for a pipe, which can be read only once.
    files: every file it is read from. label: how messages name it.
    is_real: whether the stored samples are real.
    gaps: {index: count}, where the metadata says that `count` samples were lost before `index`.
    samples_read: how many the latest `chunks` call has read.
    """

    def __init__(
        self,
        datasets: Sequence[Dataset],
        spans: Sequence[Span],
        *,
        order: Sequence[int],
        intermediate_hz: float,
        invert: bool,
    ) -> None:
        """`order` lists, for each antenna, its place among the channels of all the datasets."""
        self.datasets = datasets
        self.intermediate_hz = intermediate_hz
        self.invert = invert
        self._spans = spans
        self._order = list(order)
        self._levels: list[Levels] = []
        self.antennas = len(order)
        self.rate = next((dataset.rate for dataset in datasets if dataset.rate), None)
        self.is_pipe = any(dataset.samples == ENDLESS for dataset in datasets)
        self.is_real = not all(dataset.sample_type.is_complex for dataset in datasets)
        self.files = tuple(dict.fromkeys(path for dataset in datasets for path in dataset.files))
        self.label = datasets[0].label if self.is_pipe else str(self.files[0])
        ends = list(accumulate(span.samples for span in spans))
        self._most_samples = ends[-1]
        self.samples = None if self.is_pipe else ends[-1]
        self.samples_read = 0
        self.gaps = {
            at: b.radio_index - a.radio_index - a.samples
            for at, (a, b) in zip(ends, pairwise(spans))
        }
        if not math.isfinite(intermediate_hz):
            raise InputError(f"the intermediate frequency must be finite, not {intermediate_hz}")
        if intermediate_hz and self.rate is None:
            raise InputError("an intermediate frequency needs the sample rate: give --rate")

    @property
    def clipped_fraction(self) -> float:
        """The share of clipped I and Q values in what the latest `chunks` call has read."""
        seen = sum(levels.components for levels in self._levels)
        return sum(levels.clipped for levels in self._levels) / max(seen, 1)

    @property
    def backlog(self) -> int:
        """Samples that a pipe has delivered and `chunks` has not yet read."""
        return min(dataset.backlog for dataset in self.datasets)

    def chunks(
        self, size: int = 1 << 16, *, fill_gaps: bool = False, idle: bool = False
    ) -> Iterator[np.ndarray]:
        """Yield (n, J) complex64 arrays from the start, with n <= size. None spans a gap.

        `fill_gaps` puts zeros in place of lost samples, which keeps the timing. With `idle`, a
        silent pipe gives an empty array now and then. Clipping and non-finite values are warned
        of at the end.
        """
        size = min(check_count("the chunk size", size, 2**63), self.samples or _LONGEST_PIPE_CHUNK)
        check_memory(f"a chunk of {size} samples", 16 * size * self.antennas)
        if fill_gaps and sum(self.gaps.values()) > 10 * self._most_samples:
            raise InputError(
                f"{self.label} lost {sum(self.gaps.values())} samples and kept "
                f"{self.samples}, too few to follow a signal across the gaps"
            )
        tallies = self._levels = [Levels(dataset) for dataset in self.datasets]
        position = self.samples_read = 0
        for chunk in self._read(self._spans, size, tallies):
            missing = self.gaps.get(position, 0) if fill_gaps and len(chunk) else 0
            for done in range(0, missing, size):
                yield np.zeros((min(size, missing - done), self.antennas), np.complex64)
            position = self.samples_read = position + len(chunk)
            if len(chunk) or idle:
                yield chunk
        if not position:
            skipped = " after those that --skip leaves out" * bool(self._spans[0].starts[0])
            raise InputError(f"{self.label} holds no samples{skipped}")
        for levels in tallies:
            levels.report()

    def preview(self, count: int, first: int = 0) -> np.ndarray:
        """Up to `count` samples from sample `first` on, with no warning and no effect on `chunks`.

        A pipe gives only its very first samples, which it keeps.
        """
        spans = window(self._spans, first, count)
        if self.is_pipe:
            count = min(count, *(dataset.rereadable for dataset in self.datasets))
            spans = [Span(0, count, (0,) * len(self.datasets))]
        pieces, silences = [np.empty((0, self.antennas), np.complex64)], 0
        with ignoring_warnings():
            for chunk in self._read(spans, min(count, 1 << 16), []) if spans else ():
                if len(chunk):
                    pieces.append(chunk)
                elif len(pieces) > 1 and (silences := silences + 1) == _PREVIEW_SILENCES:
                    break
        return np.concatenate(pieces)

    def stored_bytes(self, count: int) -> bytes:
        """The first `count` samples of the first file, in the type that they are said to have."""
        dataset = self.datasets[0]
        span = Span(0, self._spans[0].samples, self._spans[0].starts[:1])
        plain = Capture(
            [dataset], [span], order=range(dataset.channels), intermediate_hz=0, invert=False
        )
        with np.errstate(invalid="ignore"):
            return dataset.sample_type.to_bytes(plain.preview(count))

    def shifted(self, lags: Sequence[int]) -> "Capture":
        """The same capture, with antenna j read lags[j] samples further on. Zeros fill the ends."""
        by_channel = iter([lag for _, lag in sorted(zip(self._order, lags))])
        shifted = copy.copy(self)
        shifted.datasets = [
            rearranged(each, range(each.channels), [next(by_channel) for _ in range(each.channels)])
            for each in self.datasets
        ]
        return shifted

    def _read(
        self, spans: Sequence[Span], size: int, tallies: list[Levels]
    ) -> Iterator[np.ndarray]:
        cursors = [Cursor(d, start, size) for d, start in zip(self.datasets, spans[0].starts)]
        turns_per_sample = self.intermediate_hz / (self.rate or 1) % 1
        mixer = _Mixer(turns_per_sample, size) if turns_per_sample else None
        for span in spans:
            for cursor, start in zip(cursors, span.starts):
                while cursor.position < start and not cursor.has_ended:
                    cursor.take(cursor.fill(min(size, start - cursor.position)))
            done = 0
            while done < span.samples:
                ready = [cursor.fill(min(size, span.samples - done)) for cursor in cursors]
                if any(cursor.has_ended and not count for cursor, count in zip(cursors, ready)):
                    self._warn_if_uneven(ready)
                    return
                parts = [cursor.take(min(ready)) for cursor in cursors]
                for levels, values in zip(tallies, parts):
                    levels.add(values)
                chunk = self._as_antennas(parts)
                if mixer:
                    mixer.mix_down(chunk, span.radio_index - self._spans[0].radio_index + done)
                done += len(chunk)
                yield np.conjugate(chunk, out=chunk) if self.invert else chunk

    def _as_antennas(self, parts: list[np.ndarray]) -> np.ndarray:
        columns = [
            (values.view if dataset.sample_type.is_complex else values.astype)(np.complex64)
            for dataset, values in zip(self.datasets, parts)
        ]
        chunk = columns[0] if len(columns) == 1 else np.hstack(columns)
        return chunk if self._order == sorted(self._order) else chunk.take(self._order, axis=1)

    def _warn_if_uneven(self, ready: list[int]) -> None:
        if any(ready):
            short, long = (self.datasets[ready.index(count)].label for count in (0, max(ready)))
            warn(f"{short} ended before {long}, whose remaining samples are not read")


class _Mixer:
    def __init__(self, turns_per_sample: float, size: int) -> None:
        self._turns = turns_per_sample
        self._ramp = np.exp(-2j * np.pi * turns_per_sample * np.arange(size))

    def mix_down(self, chunk: np.ndarray, first_sample: int) -> None:
        start = np.exp(-2j * np.pi * (self._turns * first_sample % 1))
        with np.errstate(invalid="ignore", over="ignore"):
            chunk *= (self._ramp[: len(chunk)] * start).astype(np.complex64)[:, None]
