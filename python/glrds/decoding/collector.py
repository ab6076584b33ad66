"""What every mode hands its packets to."""

from typing import Any, NamedTuple

import numpy as np

from ..errors import symptom
from ..link import Link
from ..receivers import Receiver
from .spool import Spool

_PLOT_SYMBOLS = 2000
_MOST_WARNINGS = 10


class Reading(NamedTuple):
    """A receiver's state at the end of a packet. `insight` is there only if a plot is wanted."""

    sinr_db: np.ndarray
    offsets: np.ndarray
    insight: dict[str, Any] | None


class Collector:
    """Spools soft outputs, and keeps the few figures that the report and the plot need."""

    def __init__(self, link: Link, spool: Spool, *, wants_plot: bool) -> None:
        self._link = link
        self._spool = spool
        self._wants_plot = wants_plot
        self._sums = np.zeros((2, link.users))
        self._recent = np.empty((0, link.users), np.complex64)
        self.incomplete = 0
        self.page: tuple[dict[str, Any], np.ndarray] | None = None

    @property
    def packets(self) -> int:
        return len(self._spool.lengths)

    @property
    def means(self) -> np.ndarray:
        """(2, K): SINR in dB and carrier offset in cycles per symbol, over all packets."""
        return self._sums / (sum(self._spool.lengths) or np.nan)

    def start_packet(self) -> None:
        self._spool.start_packet()
        self._recent = self._recent[:0]

    def add(self, soft: np.ndarray) -> None:
        self._spool.add(soft)
        if self._wants_plot:
            self._recent = np.concatenate([self._recent, soft[-_PLOT_SYMBOLS:]])[-_PLOT_SYMBOLS:]

    def count_fault(self, fault: str) -> None:
        """`fault` says why the latest packet is incomplete, if it is."""
        self.incomplete += bool(fault)
        if fault and self.incomplete <= _MOST_WARNINGS:
            more = "; later ones are only counted" * (self.incomplete == _MOST_WARNINGS)
            symptom(f"packet {self.packets - 1} is incomplete: {fault}{more}")

    def reading_of(self, receiver: Receiver) -> Reading:
        """Any thread may call this."""
        insight = None
        if self._wants_plot:
            from ..insight import inspect_receiver

            insight = inspect_receiver(receiver)
        return Reading(receiver.sinr_db, receiver.offsets, insight)

    def end_packet(self, reading: Reading, fault: str = "") -> None:
        """`fault` says why the packet is incomplete, if it is."""
        sinr_db, offsets, insight = reading
        length = self._spool.lengths[-1]
        if length:
            self._sums += length * np.array([sinr_db, offsets], float)
        self.count_fault(fault)
        if self._wants_plot and insight and length and not (fault and self.page):
            trained = max(0, len(self._link.training) - (length - len(self._recent)))
            soft = self._recent[min(trained, len(self._recent) - 1) :]
            self.page = insight | {"sinr_db": sinr_db}, soft
            self._wants_plot = bool(fault)
