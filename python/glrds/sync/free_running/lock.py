"""Whether a user is there, symbol by symbol, and the steps in the receiver's gain."""

import math

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating]

_DECISIVE_NATS = 12.0
_MOST_NATS_PER_SYMBOL = 4.0  # An impulse, or one empty symbol, decides nothing.
_SIDELOBE = 0.01  # Of a code's peak power, at the wrong delay.
_FADE_MARGIN = 0.5  # The test looks for this share of the usual power.
_MEMORY_SYMBOLS = 256
_GAIN_STEP = 2.0  # A smaller change of power is left to the receivers.


class LockDetector:
    """Page's cumulative sum test between a user at about its usual strength, and none.

    Attributes:
        excess: the usual despread power over that of one chip, less 1. For a weak user, its SNR.
    """

    def __init__(self, excess: float) -> None:
        self.excess, self.is_locked = excess, True
        self._judged = self._doubted_from = 0
        self._against = 0.0

    def judge(self, ratios: Reals, is_sent: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which of these symbols are in lock. `ratios` are despread powers over chip powers."""
        present, absent = 1 + _FADE_MARGIN * self.excess, 1 + _SIDELOBE * self.excess
        nats = ratios * (1 / absent - 1 / present) - math.log(present / absent)
        nats = np.where(is_sent, np.clip(nats, -_MOST_NATS_PER_SYMBOL, _MOST_NATS_PER_SYMBOL), 0)
        locked, first = np.full(len(ratios), self.is_locked), self._judged
        for for_presence in nats.tolist():
            self._judged += 1
            self._against += -for_presence if self.is_locked else for_presence
            if self._against > _DECISIVE_NATS:
                self.is_locked = not self.is_locked
                locked[max(self._doubted_from - first, 0) :] = self.is_locked
            if not 0 < self._against <= _DECISIVE_NATS:
                self._against, self._doubted_from = 0.0, self._judged
        if count := np.count_nonzero(locked & is_sent):
            measured = float(ratios[locked & is_sent].mean()) - 1
            rate = count / (count + min(first, _MEMORY_SYMBOLS))
            self.excess = max(self.excess + rate * (measured - self.excess), self.excess / 2)
        return locked


class GainSteps:
    """Undoes steps of the receiver's gain, from which an adaptive filter is slow to recover."""

    def __init__(self) -> None:
        self._first = self._held = 0.0

    def corrections(self, levels: Reals) -> Reals:
        """The amplitude gains that bring these input powers back to about the first one."""
        held = np.ones(len(levels))
        for at, level in enumerate(levels.tolist()):
            if level and not self._held / _GAIN_STEP < level < self._held * _GAIN_STEP:
                self._held, self._first = level, self._first or level
            held[at] = self._first / self._held if self._held else 1
        return np.sqrt(held).astype(np.float32)
