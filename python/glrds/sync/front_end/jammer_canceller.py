"""One clean stream from J jammed ones, with no knowledge of the wanted signal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import warn
from ...limits import MAX_ANTENNAS, check_count
from .blanking import WORTHWHILE_GAIN, Blanked, Blanking
from .nulling import Nulls, best_nulls, can_fit
from .samples import SampleCheck, Samples, power
from .spectral import Blockwise

_BLOCK = 65536  # Samples.
_MOST_REFITS = 4
_BLOCKS_PER_CHOICE = 128
_MUCH = 2.0  # A change of power by this factor calls for a new choice, or for another refit.


class _Result(NamedTuple):
    """A cleaned block, and how it was made."""

    output: Blanked
    nulls: Nulls
    first_windows: tuple[int, ...]  # Of the blanking of what the first fit saw.


class JammerCanceller:
    """Turns J coherent streams into one, with the jammers removed. It needs no link.

    The output has the rate, length, timing and phase of antenna 0. The other antennas cancel up
    to J - 1 wide jammers with their echoes; tones, sweeps and pulses beyond those are cut out.
    Whatever stands above the noise counts as a jammer, so it is for signals near or below the
    noise. Any chunking gives the same output, and memory does not grow with the stream.
    """

    def __init__(self, antennas: int) -> None:
        self.antennas = check_count("antennas", antennas, MAX_ANTENNAS)
        self._check = SampleCheck(self.antennas)
        self._blanking = Blanking(1, None, 2 * _BLOCK)
        margin = self._blanking.longest_window
        self._blocks = Blockwise(self._clean, self.antennas, _BLOCK, margin, outputs=1)
        self._said: set[str] = set()
        self._restart()

    def feed(self, samples: ArrayLike) -> NDArray[np.complex64]:
        """Take the next (n, J) samples, and return the (m,) clean ones that are ready."""
        return self._blocks.feed(self._check(samples))[:, 0]

    def flush(self) -> NDArray[np.complex64]:
        """Return the rest. The next sample fed starts a new stream."""
        rest = self._blocks.flush()[:, 0]
        self._restart()
        return rest

    def _restart(self) -> None:
        self._last: _Result | None = None
        self._blocks_left = self._antennas_used = 0
        self._fitted_levels, self._chosen_level = np.zeros(2), 0.0

    def _clean(self, samples: Samples) -> Samples:
        """Do the least that still works: keep the filter, or fit it again, or choose anew."""
        samples = self._usable(samples)
        if not can_fit(samples):
            return samples[:, :1]
        self._blocks_left -= 1
        last = self._last
        if last and self._blocks_left > 0 and samples.shape[1] == self._antennas_used:
            if last.nulls.is_steady:
                output = self._blank(last.nulls(samples), last.output.windows, None).samples
                if _alike(_levels(samples, output), self._fitted_levels, WORTHWHILE_GAIN):
                    return output
            first = self._blank(samples[:, :1], last.first_windows, None)
            output = self._keep(samples, self._cancel(samples, first, last))
            if _alike(self._fitted_levels[1], self._chosen_level, _MUCH):
                return output
        output = self._keep(samples, self._choose(samples))
        self._chosen_level, self._blocks_left = self._fitted_levels[1], _BLOCKS_PER_CHOICE
        return output

    def _keep(self, samples: Samples, result: _Result) -> Samples:
        self._last, self._antennas_used = result, samples.shape[1]
        self._fitted_levels = _levels(samples, result.output.samples)
        return result.output.samples

    def _choose(self, samples: Samples) -> _Result:
        best = self._cancel(samples, self._blank(samples[:, :1], (), None), None)
        # A pulse or sweep that is stronger than a wide jammer would draw the first nulls, and
        # then not show in the output. So also try a first fit without it.
        if (first := self._blank(samples[:, :1], None, None)).masks:
            trial = self._cancel(samples, first, None)
            best = trial if WORTHWHILE_GAIN * trial.output.cost < best.output.cost else best
        return best

    def _cancel(self, samples: Samples, first: Blanked, like: _Result | None) -> _Result:
        """Null and then blank, in the way of an earlier block or else in the best way.

        What had to be blanked has spoilt the nulls, so they are fitted again without it.
        """
        results: list[_Result] = []
        output = first
        for _ in range(1 + _MOST_REFITS):
            seen = output.alike(samples)
            nulls = Nulls(seen, like.nulls.shape) if like else best_nulls(seen)
            output = self._blank(nulls(samples), like.output.windows if like else None, nulls)
            gained = all(_MUCH * output.cost < earlier.output.cost for earlier in results)
            results.append(_Result(output, nulls, first.windows))
            if not (output.masks and nulls.helps and gained):
                break
        return min(results, key=lambda result: result.output.cost)

    def _blank(self, stream: Samples, windows: tuple[int, ...] | None, by: Nulls | None) -> Blanked:
        """With no `windows`, the best ones. `by` has filtered the stream."""
        if windows is None:
            return self._blanking.with_best_windows(stream, by)
        return self._blanking.with_windows(stream, windows, by if windows else None)

    def _usable(self, samples: Samples) -> Samples:
        """Leave out copies of antenna 0, which would cancel everything."""
        some = samples[:: len(samples) // 1024 | 1]
        if not some[:, 0].any():
            if some.any():
                self._say("antenna 0 is silent, and so is the output; put a live antenna first")
            return samples[:, :1]
        twins = np.flatnonzero((some == some[:, :1]).all(axis=0))[1:]
        for twin in twins:
            self._say(f"antennas 0 and {twin} give identical samples; check the wiring")
        return np.delete(samples, twins, axis=1) if len(twins) else samples

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warn(message)


def _levels(samples: Samples, output: Samples) -> NDArray[np.float64]:
    """The power of antenna 0, and of the output."""
    return np.array([power(each[:, 0]).mean(dtype=float) for each in (samples, output)])


def _alike(these: ArrayLike, those: ArrayLike, factor: float) -> bool:
    return bool(np.all(np.maximum(these, those) <= factor * np.minimum(these, those)))
