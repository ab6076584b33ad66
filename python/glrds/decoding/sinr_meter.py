"""The SINR of soft symbols, from their sizes alone."""

import numpy as np

_WINDOW_SYMBOLS = 128
_LIMITS_DB = -30, 60


class SinrMeter:
    """The mean, in dB, over windows of symbols.

    With signal power S and noise power N, |y|^2 has the mean S + N and the variance
    (S + N)^2 - S^2. That variance is taken from the steps between neighbours, so that a slow
    change of gain does not count as noise.
    """

    def __init__(self) -> None:
        self._powers = np.empty(0)
        self._sum_db = self._symbols = 0.0

    def add(self, soft: np.ndarray) -> None:
        self._powers = np.concatenate([self._powers, abs(soft[soft != 0].astype(complex)) ** 2])
        while len(self._powers) >= 2 * _WINDOW_SYMBOLS:
            window, self._powers = np.split(self._powers, [_WINDOW_SYMBOLS])
            self._sum_db += len(window) * _sinr_db(window)
            self._symbols += len(window)

    def sinr_db(self) -> float:
        """NaN if there were hardly any symbols."""
        if (count := len(self._powers)) < 2:
            return np.nan
        return (self._sum_db + count * _sinr_db(self._powers)) / (self._symbols + count)


def _sinr_db(powers: np.ndarray) -> float:
    total = powers.mean()
    signal = np.sqrt(max(total**2 - np.mean(np.diff(powers) ** 2) / 2, 0))
    with np.errstate(divide="ignore"):
        return float(np.clip(10 * np.log10(signal / (total - signal)), *_LIMITS_DB))
