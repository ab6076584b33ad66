"""One user's whole output: its loops, one after another, and the gaps between them."""

import math

import numpy as np
from numpy.typing import NDArray

from ...link import Link
from ..front_end.samples import Samples
from .signal_fit import SignalFit
from .user_loop import EDGE_CHIPS, Block, UserLoop, first_period_chip


class UserTrack:
    """Row i is the user's symbol i, counted from the first whole period of its code in the input.

    Attributes:
        loop: the latest one. Out of lock it coasts, and so keeps count of the symbols.
        rows: how many have been queued, those given out included.
        restarts: the rows on which a later loop began, with a carrier phase of its own.
        first_sample: the leading edge of symbol 0, as the first loop reckoned it.
        first_row, first_lost: the first row in lock, and the first after it that was not.
    """

    def __init__(self, link: Link, per_chip: float, width: int, given: int, despread: bool) -> None:
        """`link` has this user alone. `given` rows of `width` entries have gone out without it."""
        self._link, self._per_chip, self._width, self._despreads = link, per_chip, width, despread
        self._queue: list[Block] = []
        self.loop: UserLoop
        self.rows = given
        self.restarts: list[int] = []
        self.first_sample = math.nan
        self.first_lost: int | None = None
        self.first_row = self.locked_symbols = 0
        self._offset_sum = 0.0

    @property
    def mean_offset(self) -> float:
        """In cycles a symbol, over the time in lock."""
        return self._offset_sum / self.locked_symbols if self.locked_symbols else self.loop.offset

    @property
    def lost_symbols(self) -> int:
        """Since it was first in lock."""
        return self.rows - self.first_row - self.locked_symbols if self.locked_symbols else 0

    def begin(self, fit: SignalFit, searched_from: int) -> None:
        """Follow what a search from this sample on has found, from the next period of the code."""
        link, per_chip = self._link, self._per_chip
        period, symbol_samples = link.codes.shape[1], link.chips * per_chip
        position = searched_from + first_period_chip(link, fit) * per_chip
        if math.isnan(self.first_sample):
            periods = math.floor((position / per_chip + EDGE_CHIPS) / period + 1e-9)
            self.first_sample = position - (periods * period + 0.5) * per_chip
        else:
            row = self.rows + (position - self.loop.position) / symbol_samples
            periods = round(row / link.code_symbols)
        skipped = max(0, -(-self.rows // link.code_symbols) - periods)
        position += skipped * period * per_chip
        gap = (periods + skipped) * link.code_symbols - self.rows
        self._add(Block(np.broadcast_to(np.complex64(0), (gap, self._width)), np.zeros(gap, bool)))
        self.restarts += [self.rows] * (self.rows > 0)
        self.loop = UserLoop(link, fit, position, per_chip, despread=self._despreads)

    def advance(self, samples: Samples, origin: int, end: float, **options: bool) -> None:
        offset = self.loop.offset
        for block in self.loop.advance(samples, origin, end, **options):
            count = np.count_nonzero(block.locked)
            if count and not self.locked_symbols:
                self.first_row = self.rows + int(block.locked.argmax())
            self.locked_symbols += count
            self._offset_sum += count * offset
            offset = self.loop.offset
            if self.first_lost is None and self.locked_symbols:
                since = max(self.first_row - self.rows, 0)
                if not block.locked[since:].all():
                    self.first_lost = self.rows + since + int(block.locked[since:].argmin())
            self._add(block)

    def take(self, count: int) -> tuple[Samples, NDArray[np.bool_]]:
        """The oldest `count` rows in the queue, and which of them were in lock."""
        rows, locked = (np.concatenate(each) for each in zip(*self._queue))
        self._queue = [Block(rows[count:], locked[count:])]
        return rows[:count], locked[:count]

    def _add(self, block: Block) -> None:
        self._queue.append(block)
        self.rows += len(block.locked)
