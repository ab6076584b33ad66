"""Follow one user's code and carrier, and deliver its chips."""

import math

import numpy as np

from ...link import Link
from ..front_end.samples import power
from ..search.grid import limited
from ..tracking.carrier import strip_data, strongest_line
from .matched_filter import matched_filter
from .search import MAX_CLOCK_ERROR
from .signal_fit import SignalFit

# A symbol counts as whole if its outer chips' centres are within this many chips of the capture.
_EDGE_CHIPS = 0.25
# Gains per update of the two second-order loops: on the error, and on its running sum.
_CODE_GAINS = 0.4, 0.05
_CARRIER_GAINS = 0.4, 0.04
_SIGNIFICANT_LINE = 6.0
_LOST_BELOW = 0.1  # Of the usual despread power above the noise.


class UserLoop:
    """A delay-locked and a frequency-locked loop, updated once per block of symbols.

    The chips come out at one sample each, with the main path at delay L // 2 and the carrier's
    frequency removed. Its phase is left to the receiver's loop. The antennas are rotated so that
    the first one holds the main path, because that is where a receiver starts without training.
    """

    def __init__(self, link: Link, user: int, fit: SignalFit, samples_per_chip: float) -> None:
        self._link = link
        self._matched = link.codes[user].conj().astype(np.complex64)
        self._order = 2**link.bits_per_symbol
        self._sampler, self._reach = matched_filter(link, samples_per_chip)
        self._nominal_step = samples_per_chip
        steady = int(np.clip(12 / max(fit.coherence, 1e-3), 16, 64))
        self._block = max(steady, min(128, 4096 // link.chips))

        self._clock = fit.drift / (2 * link.chips)
        self._step = samples_per_chip * (1 + self._clock)
        self._period = link.chips * samples_per_chip
        delay = (fit.delay / 2 + _EDGE_CHIPS) % link.chips - _EDGE_CHIPS
        self._position = delay * samples_per_chip  # Of the next symbol's first chip's centre.
        self.first_sample = self._position - samples_per_chip / 2

        self._offset, self._offset_slope, self._turns = fit.offset, 0.0, 0.0
        self._previous = np.empty(0, np.complex64)
        self._rotation = _rotation_to_first(fit.direction)
        self._beam = np.eye(len(fit.direction), dtype=np.complex64)[0]
        self._usual_excess = 0.0
        self._offset_sum = 0.0
        self.symbols = 0
        self.lost_symbols = 0
        self.first_lost: int | None = None

    @property
    def mean_offset(self) -> float:
        """Cycles per symbol."""
        return self._offset_sum / self.symbols if self.symbols else self._offset

    @property
    def oldest_needed(self) -> int:
        lead = self._link.channel_chips // 2 + 1
        return max(0, math.floor(self._position - lead * self._step) - self._reach)

    def advance(self, samples: np.ndarray, origin: int, *, is_last: bool) -> list[np.ndarray]:
        """Chips (n, J) for the whole blocks in `samples`, which start at sample `origin`."""
        link, end, pieces = self._link, origin + len(samples), []
        lead = link.channel_chips // 2
        while True:
            symbols = self._block
            if self._position + symbols * link.chips * self._step + self._reach >= end:
                chips_left = (end - 1 - self._position) / self._step + 1 + 2 * _EDGE_CHIPS
                symbols = min(symbols, int(chips_left / link.chips)) if is_last else 0
            if symbols <= 0:
                break
            if not self.symbols and lead:
                pieces.append(self._sample(samples, origin, -lead, 1, lead))
            halves = self._sample(samples, origin, -0.5, 0.5, 2 * symbols * link.chips + 1)
            pieces.append(halves[1::2])
            self._update(halves, symbols)
        if is_last:
            pieces.append(self._sample(samples, origin, 0, 1, link.channel_chips - 1 - lead))
        return pieces

    def _sample(
        self, samples: np.ndarray, origin: int, first: float, step: float, count: int
    ) -> np.ndarray:
        """The matched filter's output from `first` chips after the position, every `step` chips."""
        start = self.oldest_needed  # Positions relative to it round alike for any chunking.
        per_sample = self._offset / self._period
        chips = self._sampler.run(
            samples[start - origin :],
            self._position - start + first * self._step,
            step * self._step,
            count,
            self._turns + first * self._step * per_sample,
            per_sample,
        )
        return np.asarray(chips if chips.shape[1] == 1 else chips @ self._rotation)

    def _update(self, halves: np.ndarray, symbols: int) -> None:
        chips = self._link.chips
        self._position += symbols * chips * self._step
        self._turns = (self._turns + self._offset * symbols * self._step / self._nominal_step) % 1
        self._offset_sum += symbols * self._offset
        self._step = self._nominal_step * (1 + self._clock)

        by_antenna = [
            self._matched @ halves[shift:][: 2 * symbols * chips : 2].reshape(symbols, chips, -1)
            for shift in range(3)
        ]
        early, prompt, late = (each @ self._beam.conj() for each in by_antenna)
        # A code of unit norm gives noise the same power as it has in one chip.
        noise = power(halves[1 :: 2 + 2 * (chips // 128)] @ self._beam.conj()).mean()
        excess = float(power(prompt).mean() / noise - 1) if noise else 0.0
        if excess > max(0, _LOST_BELOW * self._usual_excess):
            self._usual_excess += (excess - self._usual_excess) * (0.05 if self.symbols else 1)
            self._steer_code(early, prompt, late)
            self._steer_carrier(prompt)
            toward = prompt.conj() @ by_antenna[1] / power(prompt).sum()
            self._beam = self._beam + 0.3 * (toward - self._beam)
            self._beam /= np.linalg.norm(self._beam)
        elif symbols == self._block:
            self.lost_symbols += symbols
            self.first_lost = self.symbols if self.first_lost is None else self.first_lost
        self._previous = prompt
        self.symbols += symbols

    def _steer_code(self, early: np.ndarray, prompt: np.ndarray, late: np.ndarray) -> None:
        """Half a chip either side, late minus early is about twice the delay error in chips."""
        error = np.vdot(prompt, late - early).real / (2 * power(prompt).sum())
        per_chip = limited(error, 0.5) / (self._block * self._link.chips)
        self._clock = limited(self._clock + _CODE_GAINS[1] * per_chip, 4 * MAX_CLOCK_ERROR)
        self._step = self._nominal_step * (1 + self._clock + _CODE_GAINS[0] * per_chip)

    def _steer_carrier(self, prompt: np.ndarray) -> None:
        stripped = strip_data(np.concatenate([self._previous, prompt]), self._order)
        line, significance = strongest_line(stripped, -1.5 / self._block, 1.5 / self._block)
        error = line / self._order if significance > _SIGNIFICANT_LINE else 0.0
        self._offset_slope += _CARRIER_GAINS[1] * error
        self._offset += _CARRIER_GAINS[0] * error + self._offset_slope


def _rotation_to_first(direction: np.ndarray) -> np.ndarray:
    """A unitary Q such that row vectors along `direction`, times Q, have only a first entry."""
    basis = np.linalg.qr(direction[:, None], mode="complete")[0]
    return basis.conj().astype(np.complex64)
