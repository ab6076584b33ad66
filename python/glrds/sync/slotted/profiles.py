"""Despread power against delay, which shows a packet's timing without knowing its symbols."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..front_end.whitening import Whitener
from ..search.despreading import delay_power
from .preamble import Preamble

Profile = NDArray[np.float32]  # (K, 2N): each user's power at every half chip round a symbol.

# The true slope of a profile, over the one that differences of half a chip give.
_SLOPE_CORRECTION = 1.35

_OFFSET_STEP = 1 / 16  # Rounding costs 0.01 dB, and leaves real codes real, at half the work.

GROUP = 4  # Short profiles on either side of a jump.


class Jump(NamedTuple):
    pieces: float  # How many profiles come before it.
    chips: float  # How much later the paths come after it, modulo a symbol.


class Profiler:
    """Measures and compares the profiles of one packet's users."""

    def __init__(self, preamble: Preamble, whitener: Whitener, offsets: NDArray) -> None:
        self._whitener = whitener
        self._chips = preamble.chips
        self._codes = preamble.code_taps(np.round(offsets / _OFFSET_STEP) * _OFFSET_STEP)
        # Only the cells in and around the window can hold paths.
        self._cells = np.unique(np.arange(-4, 2 * preamble.window + 4) % (2 * self._chips))

    def measure(self, first: float, step: float, index: int, symbols: int, pieces: int) -> Profile:
        """(pieces, K, 2N): one for each run of `symbols`, from symbol `index` at time `first`."""
        count = (pieces * symbols + 1) * self._chips - 1
        profiles = np.empty((pieces, len(self._codes), self._chips, 2), np.float32)
        for half, white in enumerate(self._whitener.read_halves(first, count, step)[0]):
            profiles[..., half] = delay_power(white, self._codes, symbols, index)
        profiles -= profiles.mean(axis=2, keepdims=True)
        return profiles.reshape(pieces, len(self._codes), -1)

    def slope(self, profile: Profile) -> Profile:
        """The change of a profile as its paths come one chip later."""
        return (np.roll(profile, 1, -1) - np.roll(profile, -1, -1)) * np.float32(_SLOPE_CORRECTION)

    def compare(self, profile: Profile, template: Profile) -> tuple[float, float, float]:
        """Fit profile = gain (template + delay slope). Returns those, and delay's variance."""
        rows = np.array([template, self.slope(template), profile], float)[..., self._cells]
        rows = rows.reshape(3, -1)
        (energy, mixed, along), (_, steepness, across), (_, _, total) = (rows @ rows.T).tolist()
        determinant = energy * steepness - mixed**2
        if determinant < 1e-12:
            return 0.0, 0.0, np.inf
        gain = (steepness * along - mixed * across) / determinant
        moved = (energy * across - mixed * along) / determinant
        if gain < 0.1:
            return gain, 0.0, np.inf
        residual = max(total - gain * along - moved * across, 0) / max(rows.shape[1] - 2, 1)
        return gain, moved / gain, 2 * residual / (gain**2 * steepness)

    def matches(self, before: Profile, after: Profile) -> NDArray[np.float32]:
        """(..., 2N): the product of `before`'s paths with `after` at each shift in half chips."""
        paths = np.zeros_like(before)
        paths[..., self._cells] = before[..., self._cells]
        return fft.irfft((fft.rfft(paths).conj() * fft.rfft(after)).sum(axis=-2), before.shape[-1])

    def find_jump(self, pieces: Profile) -> Jump | None:
        """Where all paths move together, and at once, in a run of short profiles."""
        sums = np.cumsum([np.zeros_like(pieces[0]), *pieces], axis=0)
        means = (sums[GROUP:] - sums[:-GROUP]) / np.float32(GROUP)
        before, after = means[:-GROUP], means[GROUP:]
        if not len(after):
            return None
        matches = self.matches(before, after)
        changes = np.square(np.diff(pieces[..., self._cells], axis=0)).mean(axis=(1, 2))
        noise = np.median(changes) / (2 * GROUP)
        energy = np.square(before[..., self._cells]).sum(axis=(1, 2))
        best, unmoved = matches[:, 1:].max(axis=1), matches[:, 0]
        # The fewer the users, the better their fading can imitate a jump.
        certain = best - unmoved > (5 + 5 / len(self._codes)) * np.sqrt(2 * noise * energy)
        gains = (best - unmoved) * (certain & (best > 0.4 * energy) & (unmoved < 0.85 * best))
        if not gains.any():
            return None

        first = int(gains.argmax())
        shift, cells = int(matches[first].argmax()), matches.shape[1]
        each = self.matches(before[first], pieces[first : first + 2 * GROUP])
        piece = _find_step(each[:, shift] - each[:, 0])
        if piece is None:
            return None
        return Jump(first + piece, ((shift + cells // 2) % cells - cells // 2) / 2)


def _find_step(values: NDArray) -> float | None:
    """Where `values` rise, if they do so in one step and not along a ramp, as fading would."""
    errors = [
        values[:at].var() * at + values[at + 1 :].var() * (len(values) - at - 1)
        for at in range(1, len(values) - 1)
    ]
    at = int(np.argmin(errors)) + 1
    ramp_error = np.polyfit(np.arange(len(values)), values, 1, full=True)[1].sum()
    low, high = values[:at].mean(), values[at + 1 :].mean()
    if min(errors) > 0.6 * ramp_error or high <= low:
        return None
    return at + float(np.clip((high - values[at]) / (high - low), 0, 1))
