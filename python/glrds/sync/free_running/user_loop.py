"""Follow one user's code and carrier, and deliver its snapshots."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ... import _sync  # type: ignore[attr-defined]
from ...link import Link
from ...link.despreading import as_snapshots
from ...link.framing import snapshots
from ..front_end.mixing import turn_back
from ..front_end.samples import Samples, power
from ..search.grid import limited
from ..tracking.carrier import strip_data, strongest_line
from .lock import GainSteps, LockDetector
from .matched_filter import matched_filter, pulse_former
from .search import MAX_CLOCK_ERROR
from .signal_fit import SignalFit
from .strong_user import subtract_fitted

# A symbol counts as whole if its outer chips' centres are within this many chips of the capture.
EDGE_CHIPS = 0.25
# Gains per update of the two second-order loops: on the error, and on its running sum.
_CODE_GAINS = 0.4, 0.05
_CARRIER_GAINS = 0.4, 0.04
_BEAM_GAIN = 0.3
_SIGNIFICANT_LINE = 6.0
_CHIPS_FOR_A_LEVEL = 256
# A block holds about this many symbols' worth of a clean carrier, within these limits.
_CLEAN_SYMBOLS, _FEWEST_BLOCK_SYMBOLS, _MOST_BLOCK_SYMBOLS = 12, 16, 128
_FEWEST_BLOCK_CHIPS = 4096


class Block(NamedTuple):
    snapshots: Samples  # (n, M). Zero where the user was not in lock.
    locked: NDArray[np.bool_]  # (n,)


class UserLoop:
    """A delay-locked and a frequency-locked loop, updated once per block of symbols.

    In the snapshots the main path lies at delay L // 2, and the carrier's frequency is removed.
    Its phase is left to the receiver's loop. The antennas are rotated so that the first one holds
    the main path, because that is where a receiver starts without training.

    Attributes:
        position: the sample on which the next symbol's first chip is centred.
        symbols: how many it has delivered. The first one starts a period of the code.
        offset: the carrier's, in cycles a symbol.
        signal_power: of a despread symbol.
    """

    def __init__(
        self, link: Link, fit: SignalFit, position: float, per_chip: float, *, despread: bool
    ) -> None:
        """`link` has this user alone."""
        self._link, self._despreads = link, despread
        self._order = 2**link.bits_per_symbol
        self._sampler, self._reach = matched_filter(link, per_chip)
        self._former = pulse_former(link, per_chip)
        self._nominal_step = per_chip
        wanted = max(_CLEAN_SYMBOLS / max(fit.coherence, 1e-3), _FEWEST_BLOCK_CHIPS / link.chips)
        self._block = int(np.clip(wanted, _FEWEST_BLOCK_SYMBOLS, _MOST_BLOCK_SYMBOLS))

        self._clock = fit.drift / (2 * link.chips)
        self._step = per_chip * (1 + self._clock)
        self.position, self.symbols = position, 0
        self.offset, self._offset_slope, self._turns = fit.offset, 0.0, 0.0
        self._previous = np.empty(0, np.complex64)
        self._rotation = _rotation_to_first(fit.direction)
        self._beam = fit.direction.astype(np.complex64)
        self._gain_steps = GainSteps()
        self.lock = LockDetector(fit.excess)
        self.signal_power = fit.strength

    @property
    def oldest_needed(self) -> int:
        return max(0, math.floor(self.position - self._margin))

    @property
    def _margin(self) -> float:
        """The samples that a block reads, or cancels, beyond its own symbols."""
        return (self._link.channel_chips // 2 + 2) * self._nominal_step + 2 * self._reach

    def advance(
        self, samples: Samples, origin: int, end: float, *, is_last: bool, cancels: bool
    ) -> Iterator[Block]:
        """The whole blocks before sample `end`. `samples` start at sample `origin`.

        If it `cancels`, it takes its own signal out of `samples`.
        """
        while True:
            symbols, symbol_samples = self._block, self._link.chips * self._step
            if self.position + symbols * symbol_samples + self._margin >= end:
                left = end - 1 - self.position + (1 + 2 * EDGE_CHIPS) * self._step
                symbols = min(symbols, int(left / symbol_samples)) if is_last else 0
            if symbols <= 0:
                return
            start = self.oldest_needed  # Positions relative to it round alike for any chunking.
            yield self._next_block(
                samples[start - origin :], self.position - start, symbols, cancels
            )

    def _next_block(self, samples: Samples, position: float, symbols: int, cancels: bool) -> Block:
        link, lead = self._link, self._link.channel_chips // 2
        codes = link.symbol_codes(self.symbols + np.arange(symbols), 0).astype(np.complex64)
        halves = self._half_chips(samples, position, symbols)
        by_lag = _sync.despread_symbols(halves, codes.conj(), 2, 2 * link.channel_chips + 1)
        early, prompt, late = (by_lag[:, 2 * lead : 2 * lead + 3] @ self._beam.conj()).T

        chips = halves[1::2]
        beamed = chips[lead : lead + symbols * link.chips] @ self._beam.conj()
        levels = power(beamed).reshape(symbols, -1).mean(axis=1, dtype=float)
        energies = power(codes).sum(axis=1)
        noise = levels * energies  # What despreading leaves of chips that hold only noise.
        locked = self.lock.judge(power(prompt) / np.where(noise > 0, noise, np.inf), energies > 0)

        if self._despreads:
            rows = as_snapshots((by_lag[:, 1::2] @ self._rotation)[:, None])
        else:
            rows = snapshots(chips[: len(beamed) + link.channel_chips - 1] @ self._rotation, link)
        group = -(-_CHIPS_FOR_A_LEVEL // link.chips)
        gains = self._gain_steps.corrections(ndimage.uniform_filter1d(levels, group) * (levels > 0))
        if cancels:
            amplitudes = prompt * locked / np.maximum(energies, np.float32(1e-9))
            self._cancel(samples, position, amplitudes[:, None] * codes)

        self._move_on(symbols)
        if 2 * np.count_nonzero(locked & (levels > 0)) > symbols:
            self.signal_power = float(np.mean((power(prompt) - noise)[locked]))
            weights = gains * locked
            self._steer_code(early * weights, prompt * weights, late * weights)
            self._steer_carrier(prompt * weights)
            self._steer_beam(by_lag[:, 2 * lead + 1] * weights[:, None], prompt * weights)
        self._previous = prompt * gains * locked
        return Block(rows * (gains * locked)[:, None], locked)

    def _half_chips(self, samples: Samples, position: float, symbols: int) -> Samples:
        """The matched filter's output, from half a chip before the first snapshot to its like."""
        link, per_sample = self._link, self._turns_per_sample
        before = (link.channel_chips // 2 + 0.5) * self._step
        count = 2 * (symbols * link.chips + link.channel_chips) - 1
        turns = self._turns - before * per_sample
        return np.asarray(
            self._sampler.run(samples, position - before, self._step / 2, count, turns, per_sample)
        )

    @property
    def _turns_per_sample(self) -> float:
        return self.offset / (self._link.chips * self._nominal_step)

    def _cancel(self, samples: Samples, position: float, chips: Samples) -> None:
        count = min(len(samples), math.floor(position + chips.size * self._step + self._margin))
        shaped = self._former.run(
            chips.reshape(-1, 1), -position / self._step, 1 / self._step, count, 0, 0
        )
        carrier = turn_back(-self._turns_per_sample * np.arange(count))
        reach = (self._link.channel_chips // 2 + 1) * self._step
        subtract_fitted(samples[:count], shaped[:, 0] * carrier, reach)

    def _move_on(self, symbols: int) -> None:
        length = symbols * self._link.chips * self._step
        self.position += length
        self.symbols += symbols
        self._turns = (self._turns + length * self._turns_per_sample) % 1
        self._step = self._nominal_step * (1 + self._clock)

    def _steer_code(self, early: Samples, prompt: Samples, late: Samples) -> None:
        """Half a chip either side, late minus early is about twice the delay error in chips."""
        error = np.vdot(prompt, late - early).real / (2 * power(prompt).sum())
        per_chip = limited(error, 0.5) / (self._block * self._link.chips)
        self._clock = limited(self._clock + _CODE_GAINS[1] * per_chip, 4 * MAX_CLOCK_ERROR)
        self._step = self._nominal_step * (1 + self._clock + _CODE_GAINS[0] * per_chip)

    def _steer_carrier(self, prompt: Samples) -> None:
        stripped = strip_data(np.concatenate([self._previous, prompt]), self._order)
        line, significance = strongest_line(stripped, -1.5 / self._block, 1.5 / self._block)
        error = line / self._order if significance > _SIGNIFICANT_LINE else 0.0
        self._offset_slope += _CARRIER_GAINS[1] * error
        self.offset += _CARRIER_GAINS[0] * error + self._offset_slope

    def _steer_beam(self, by_antenna: Samples, prompt: Samples) -> None:
        toward = prompt.conj() @ by_antenna / power(prompt).sum()
        self._beam = self._beam + _BEAM_GAIN * (toward - self._beam)
        self._beam /= np.linalg.norm(self._beam)


def first_period_chip(link: Link, fit: SignalFit) -> float:
    """Where the first whole period of the code starts, in the stretch that was searched."""
    return float((fit.delay / 2 + EDGE_CHIPS) % link.codes.shape[1] - EDGE_CHIPS)


def _rotation_to_first(direction: np.ndarray) -> Samples:
    """A unitary Q such that row vectors along `direction`, times Q, have only a first entry."""
    basis = np.linalg.qr(direction[:, None], mode="complete")[0]
    return basis.conj().astype(np.complex64)
