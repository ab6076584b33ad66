"""Keeps a source to a pace, in place of a Throttle."""

import time

_STEP_SECONDS = 0.02
_MOST_CATCH_UP_SECONDS = 0.25


class Pacer:
    """`rate` is items per second, or None for full speed."""

    def __init__(self, rate: float | None) -> None:
        self._rate = rate
        self.restart()

    def restart(self) -> None:
        self._paced_until = time.monotonic()

    def wait(self, most: int) -> int:
        """Wait until some items are due, and say how many."""
        if self._rate is None:
            return most
        count = min(most, max(1, round(self._rate * _STEP_SECONDS)))
        now = time.monotonic()
        self._paced_until = (
            max(self._paced_until, now - _MOST_CATCH_UP_SECONDS) + count / self._rate
        )
        time.sleep(max(0, self._paced_until - now))
        return count
