"""Warnings about a set-up that no receiver can make good. Each is given once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import symptom, warn
from ..link import Link

# Enough chips that antennas with independent noise cannot look alike by chance.
_CHIPS_TO_JUDGE = 256
_FEWEST_SYMBOLS = 16
_COARSE_ALLOWANCE = 0.3  # A silent user then goes unnoticed in about one packet in ten.
_SYMBOLS_BETWEEN_ANTENNA_TESTS = 1 << 14  # Wiring seldom changes, and short packets are many.


class HealthWatch:
    """Looks at the codes, and at the start of each packet: its samples, then its training."""

    def __init__(self, link: Link, antennas: int) -> None:
        self._link = link
        self._antennas = antennas
        self.said: set[str] = set()
        self.is_coarse = False  # Whether the outputs during training come from a stale filter.
        self._antenna_symbols = -(-_CHIPS_TO_JUDGE // link.chips)
        self._watched = max(self._antenna_symbols, len(link.training))
        self._untested_symbols = _SYMBOLS_BETWEEN_ANTENNA_TESTS
        self._restart()
        for first, second in _alike(link.codes @ link.codes.conj().T, 1e-9):
            self._say(
                f"users {first} and {second} have the same code; only channels tell them apart"
            )

    def watch(
        self, first_index: int, snapshots: NDArray[Any], soft: NDArray[Any], damaged: int
    ) -> None:
        """`snapshots` gave `soft`, and begin at `first_index` of a packet."""
        if damaged:
            self._say(
                "the input holds NaN or infinite samples; the symbols they touch are output as 0"
            )
        packet = self._link.packet_symbols or first_index + len(soft) + 1
        for start in range(-first_index, len(soft), packet):
            rows = slice(max(start, 0), min(start + min(self._watched, packet), len(soft)))
            if rows.start < rows.stop:
                with np.errstate(all="ignore"):
                    self._take(rows.start - start, snapshots[rows], soft[rows])
            self._untested_symbols += min(start + packet, len(soft)) - max(start, 0)

    def _restart(self) -> None:
        self._tests_antennas = self._untested_symbols >= _SYMBOLS_BETWEEN_ANTENNA_TESTS
        self._covariance = np.zeros((self._antennas, self._antennas), np.complex128)
        self._match = np.zeros(self._link.users, np.complex128)
        self._energy = np.zeros(self._link.users)

    def _take(self, index: int, snapshots: NDArray[Any], soft: NDArray[Any]) -> None:
        if index == 0:
            self._restart()
        end = index + len(soft)
        if self._tests_antennas and index < self._antenna_symbols:
            own = snapshots[: self._antenna_symbols - index, : self._link.chips * self._antennas]
            chips = own.astype(np.complex128).reshape(-1, self._antennas)
            self._covariance += chips.T @ chips.conj()
            if end >= self._antenna_symbols:
                self._judge_antennas()
        # The first quarter of the training is left to the receiver to converge.
        length = len(self._link.training)
        first, last = max(index, length // 4), min(end, length)
        if first < last and length - length // 4 >= _FEWEST_SYMBOLS:
            outputs = soft[first - index : last - index]
            self._match += np.einsum("ik,ik->k", outputs, self._link.training[first:last].conj())
            self._energy += np.einsum("ik,ik->k", outputs, outputs.conj()).real
            if last == length:
                self._judge_users(length - length // 4)

    def _judge_antennas(self) -> None:
        power = self._covariance.diagonal().real
        if not (np.isfinite(power).all() and power.any()):
            return
        self._untested_symbols = 0
        dead = power < 1e-6 * power.max()
        for antenna in np.flatnonzero(dead):
            self._say(f"antenna {antenna} is dead: its samples are zero, or 60 dB below another's")
        # A 60 dB jammer leaves 1e-7 of the power unshared; rounding leaves 1e-14.
        for first, second in _alike(self._covariance, 1e-11):
            self._say(f"antennas {first} and {second} give identical samples; check the wiring")

    def _judge_users(self, symbols: int) -> None:
        # With no signal, |match|^2 / energy has mean 1; with a clean one it is `symbols`.
        threshold = min(8, symbols / 3) * (_COARSE_ALLOWANCE if self.is_coarse else 1)
        evidence = np.maximum(self._match.real, 0) ** 2
        for user in np.flatnonzero(evidence <= threshold * self._energy / 2):
            self._say(
                f"user {user} was not heard during training: it did not transmit, is too weak "
                "for this receiver, or has another code or training than the link says",
                symptom,
            )

    def _say(self, message: str, tell: Callable[[str], None] = warn) -> None:
        if message not in self.said:
            self.said.add(message)
            tell(message)


def _alike(gram: NDArray[Any], tolerance: float) -> list[tuple[int, int]]:
    """Pairs of non-zero vectors that are equal up to a factor, from their Gram matrix."""
    power = gram.diagonal().real
    same = np.triu(np.abs(gram) ** 2 > (1 - tolerance) * np.outer(power, power), 1)
    return [
        (int(same[:, second].argmax()), int(second)) for second in np.flatnonzero(same.any(axis=0))
    ]
