"""The matched filter, evaluated at any chip times over a window of recent samples."""

import math

import numpy as np
from numpy.typing import NDArray

from ... import _sync  # type: ignore[attr-defined]
from ...link.pulse import pulse_shape

Planes = NDArray[np.float32]  # (J, 2, n): each antenna's real parts, then its imaginary parts.

_PHASES_PER_CHIP = 2048  # Rounding to these leaves errors 67 dB below a tone at the band's edge.


def to_complex(planes: Planes) -> NDArray[np.complex64]:
    """(J, 2, n) planes as an (n, J) complex array."""
    return np.ascontiguousarray(planes.transpose(2, 0, 1)).view(np.complex64)[..., 0]


def to_planes(samples: NDArray[np.complex64]) -> Planes:
    """The inverse of `to_complex`."""
    parts = np.ascontiguousarray(samples).view(np.float32).reshape(len(samples), -1, 2)
    return np.ascontiguousarray(parts.transpose(1, 2, 0))


def polyphase_table(pulse: str, rolloff: float, per_chip: float) -> NDArray[np.float32]:
    """(phases + 1, taps): the pulse's matched filter at each fraction of a sample.

    Samples cannot hold a band wider than their rate, so towards one sample per chip the filter
    turns into a plain interpolator, which passes chips unchanged and leaves noise white.
    """
    spare_band = per_chip - 1
    rolloff = min(rolloff, spare_band)
    reach_chips = min(16, 2.1 / max(rolloff, 0.1)) if pulse == "rrc" else 0.5 + 16 / per_chip**1.5
    if per_chip < 1.1:
        reach_chips = 8  # Interpolating an aliased signal leaves long tails on every path.
    taps = 4 * math.ceil(reach_chips * per_chip / 2 - 1e-6)
    phases = math.ceil(_PHASES_PER_CHIP / per_chip)
    samples = np.arange(taps) - (taps // 2 - 1) - np.arange(phases + 1)[:, None] / phases
    width = min(spare_band, 1) * per_chip
    if pulse == "rrc" or width < 0.01:
        shape = pulse_shape(samples / per_chip, "rrc", rolloff)
    else:
        from scipy.special import sici

        # One chip's integral of the band-limited signal through the samples.
        upper, lower = (sici(np.pi * (samples + edge))[0] for edge in (width / 2, -width / 2))
        shape = (upper - lower) * per_chip / (np.pi * width)
    outer_half = np.clip(4 * abs(samples) / taps - 1, 0, 1)
    return np.asarray(shape * np.cos(np.pi / 2 * outer_half) ** 2 / per_chip, np.float32)


class Resampler:
    """Holds an unbroken run of samples and gives chips from it, through a polyphase `table`.

    Times are in nominal chips from the first sample. Anything before that sample or after the
    latest one reads as zero.
    """

    def __init__(self, antennas: int, per_chip: float, table: NDArray[np.float32]) -> None:
        self.antennas = antennas
        self.per_chip = per_chip
        self._table = table
        self.reach = self._table.shape[1] / 2 / per_chip + 1
        self._store = np.empty((0, antennas), np.complex64)
        self.clear()

    def clear(self) -> None:
        self.samples = 0
        self._held = self._store[:0]
        self._used = 0

    @property
    def end(self) -> float:
        return self.samples / self.per_chip

    def append(self, samples: NDArray[np.complex64]) -> None:
        held, count = len(self._held), len(samples)
        if self._used + count > len(self._store):
            if 2 * (held + count) > len(self._store):
                self._store = np.empty((3 * (held + count), self.antennas), np.complex64)
            self._store[:held] = self._held
            self._used = held
        self._store[self._used : self._used + count] = samples
        self._used += count
        self._held = self._store[self._used - held - count : self._used]
        self.samples += count

    def forget_before(self, time: float) -> None:
        keep = max(0, self.samples - math.floor((time - self.reach) * self.per_chip))
        self._held = self._held[max(0, len(self._held) - keep) :]

    def _read(self, first: float, count: int, step: float, as_planes: bool) -> NDArray[np.float32]:
        origin = self.samples - len(self._held)
        timing = first * self.per_chip, step * self.per_chip
        return _sync.resample(self._held, origin, self._table, *timing, count, as_planes)

    def chips(self, first: float, count: int, step: float = 1) -> NDArray[np.complex64]:
        """(count, J) chips at the times first + n step."""
        return self._read(first, count, step, False).view(np.complex64)

    def planes(self, first: float, count: int, step: float = 1) -> Planes:
        """The same chips as (J, 2, count) planes."""
        return self._read(first, count, step, True)


class MatchedFilter(Resampler):
    def __init__(self, antennas: int, per_chip: float, pulse: str, rolloff: float) -> None:
        super().__init__(antennas, per_chip, polyphase_table(pulse, rolloff, per_chip))
