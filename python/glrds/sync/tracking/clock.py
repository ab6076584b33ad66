"""A transmitter's chip clock, as the receiver's samples see it."""

import math

import numpy as np

FADING_ERROR = 0.02  # Chips by which fading alone seems to move the paths.

_STEP_ERROR = 0.07  # Chips of drift that the clock's uncertainty may add up to in one step.
_DRIFT_WANDER = 1e-17  # Variance that the drift gains with each chip.


class Clock:
    """A Kalman filter for the line time(chip) = time + (chip - at) (1 + drift)."""

    def __init__(self, at: float, time: float, drift: float, drift_variance: float) -> None:
        self._at, self._time, self.drift = at, time, drift
        self._covariance = np.diag([0, drift_variance + 1e-12])

    def time(self, chip: float) -> float:
        return self._time + (chip - self._at) * (1 + self.drift)

    def steady_chips(self) -> float:
        return _STEP_ERROR / math.sqrt(self._covariance[1, 1])

    def anchor(self, chip: float) -> None:
        """Define the timing at this chip as the right one."""
        self._at, self._time = chip, self.time(chip)
        self._covariance[0, 0] = FADING_ERROR**2

    def jump(self, chips: float) -> None:
        self._time += chips

    def update(self, chip: float, late: float, variance: float) -> None:
        """The paths at this chip were measured `late` chips after the line."""
        motion = np.array([[1, chip - self._at], [0, 1]])
        covariance = motion @ self._covariance @ motion.T
        covariance[1, 1] += _DRIFT_WANDER * abs(chip - self._at)
        variance += FADING_ERROR**2
        if late**2 > 9 * (covariance[0, 0] + variance):
            covariance *= 3  # The line is worse than it was thought to be.
        gains = covariance[0] / (covariance[0, 0] + variance)
        self._at, self._time = chip, self.time(chip) + float(gains[0]) * late
        self.drift += float(gains[1]) * late
        self._covariance = covariance - np.outer(gains, covariance[0])
