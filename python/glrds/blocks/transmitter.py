"""The block that turns data symbols into samples."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import check_memory
from ..link import Link
from ..link.checks import MAX_SYMBOLS, check_whole
from ..link.packets import data_symbols
from ..transmit.modulator import Piece
from ..transmit.unslotted import make_modulator
from .base import BUFFER_BYTES, PACKET_START, check_link, packet_tag, vector
from .pdus import QUEUE_EMPTY
from .radios import BURST_END, burst_start
from .stream_processor import StreamProcessor, Tag


class transmitter(StreamProcessor):
    """Vectors of K data symbols in; samples out, with training, pilots, spreading and shaping.

    The output is a vector of the K users' samples, for `array_channel`. With `combine` it is their
    sum, for a radio, scaled to a magnitude of at most 1. `user` silences all the others. At one
    sample per chip the chips go out unshaped. The centre of each packet's first chip is tagged.

    On an unslotted link each user starts at its own times, and is silent where its data is zero.
    With `bursts`, each packet and its gap get the tags of one burst. `idle_symbols` of silence
    follow whenever the `payload_encoder` has nothing more to send.
    """

    def __init__(
        self,
        link: Link,
        *,
        samples_per_chip: float = 1,
        gap_symbols: int = 0,
        combine: bool = False,
        user: int | None = None,
        bursts: bool = False,
        idle_symbols: int = 0,
    ) -> None:
        check_link(link)
        make = partial(make_modulator, link, gap_symbols=gap_symbols, combine=combine, user=user)
        modulator = make(samples_per_chip=samples_per_chip)
        if bursts and link.packet_symbols is None:
            raise InputError("bursts need a link with packet_symbols")
        idle_symbols = check_whole("idle_symbols", idle_symbols, MAX_SYMBOLS, 0)
        held = idle_symbols + bursts * (link.packet_symbols or 0)
        check_memory("a burst and the silence after it", held * modulator.bytes_per_symbol)
        super().__init__("transmitter", 1, [vector(modulator.width)], vlen=link.users)
        self._link, self._make, self._idle_symbols = link, make, idle_symbols
        self._burst_symbols = data_symbols(link) if bursts else None
        self._burst: list[Piece] = []
        self._symbols = 0
        self.set_samples_per_chip(samples_per_chip)

    def set_samples_per_chip(self, samples_per_chip: float) -> None:
        """Before the flowgraph starts: the rate that the radio says it has, over the chip rate."""
        self._modulator = self._make(samples_per_chip=samples_per_chip)
        self._idle_samples = round(self._idle_symbols * self._link.chips * samples_per_chip)
        self.max_feed = max(1, int(BUFFER_BYTES / self._modulator.bytes_per_symbol))

    def on_start(self) -> None:
        if self.is_new_run():
            self._modulator.reset()
            self._burst, self._symbols = [], 0

    def feed(self, samples: NDArray[np.complex64], tags: list[Tag]) -> None:
        # Slotted packets with no gap make one unbroken stream, which a pause must not disturb.
        may_pause = self._idle_samples or self._link.access == "unslotted"
        pauses = {tag.at + 1 for tag in tags if may_pause and tag.key == QUEUE_EMPTY}
        ends = set(pauses)
        if length := self._burst_symbols:
            ends.update(range(length - self._symbols % length, len(samples) + 1, length))
        self._symbols += len(samples)
        done = 0
        for end in sorted(ends):
            self._send(self._modulator.feed(samples[done:end]))
            self._end_burst(self._idle_samples if end in pauses else 0)
            done = end
        self._send(self._modulator.feed(samples[done:]))

    def flush(self) -> None:
        self._end_burst(0)

    def _send(self, pieces: Iterable[Piece]) -> None:
        for piece in pieces:
            if self._burst_symbols:
                self._burst.append(piece)  # Its length goes on its first sample.
            else:
                self._emit(piece)

    def _end_burst(self, silence: int) -> None:
        self._send(self._modulator.flush())
        if silence:
            self._send([Piece(np.zeros((silence, self._modulator.width), np.complex64), None)])
        burst, self._burst = self._burst, []
        if burst:
            tags = burst_start(sum(len(piece.samples) for piece in burst))
            *pieces, last = burst
            for piece in [*pieces, Piece(last.samples[:-1], last.packet)]:
                self._emit(piece, *tags)
                tags = []
            self.emit(last.samples[-1:], tags=[(BURST_END, pmt.PMT_T)])

    def _emit(self, piece: Piece, *tags: tuple[Any, Any]) -> None:
        if piece.packet is not None:
            tags += ((PACKET_START, packet_tag(packet=piece.packet)),)
        self.emit(piece.samples, tags=tags)
