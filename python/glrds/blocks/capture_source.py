"""The block that plays a recording."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..errors import InputError
from ..outputs import PathLike
from ..recordings import open_capture
from .base import WORK_DONE, BasicBlock, buffer_items

_RX_TIME = pmt.intern("rx_time")


class capture_source(BasicBlock):
    """One stream per antenna from a recording or a pipe. `options` are those of `open_capture`.

    Where the file says that samples were lost, the next one carries an `rx_time` tag, as a radio's
    would; with `fill_gaps`, zeros stand in for them instead. Each run starts from the beginning,
    so a pipe serves for only one.
    """

    def __init__(
        self,
        paths: PathLike | Iterable[PathLike],
        antennas: int,
        *,
        fill_gaps: bool = False,
        repeat: bool = False,
        **options: Any,
    ) -> None:
        capture = open_capture(paths, **options)
        if capture.antennas != antennas:
            raise InputError(
                f"{capture.label} has {capture.antennas} antennas, but the block has {antennas}"
            )
        if repeat and capture.is_pipe:
            raise InputError(f"{capture.label} is a pipe, which cannot be repeated")
        buffer = buffer_items(8 * antennas)
        super().__init__("capture_source", None, [np.complex64] * antennas, buffer=buffer)
        self.capture = capture
        self._chunk_size, self._fill_gaps, self._repeat = buffer // 2, fill_gaps, repeat
        self._chunks = self._timed_chunks()
        self._waiting: NDArray[Any] = np.empty(0)

    def on_start(self) -> None:
        if self.is_new_run():
            self._chunks, self._waiting = self._timed_chunks(), np.empty(0)

    def general_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if not len(self._waiting):
            chunk, time = next(self._chunks, (None, None))
            if chunk is None:
                return WORK_DONE
            self._waiting = chunk
            if time is not None:
                seconds = pmt.make_tuple(pmt.from_uint64(int(time)), pmt.from_double(time % 1))
                for port in range(len(outputs)):
                    self.add_item_tag(port, self.nitems_written(port), _RX_TIME, seconds)
        count = min(len(outputs[0]), len(self._waiting))
        for output, column in zip(outputs, self._waiting[:count].T):
            output[:count] = column
        self._waiting = self._waiting[count:]
        return count

    def _timed_chunks(self) -> Iterator[tuple[NDArray[Any], Any]]:
        """Each chunk, with its time in seconds if it follows a gap and otherwise with None."""
        gaps = {} if self._fill_gaps else self.capture.gaps
        elapsed = 0
        while True:
            position = 0
            # The empty chunks of a silent pipe let the flowgraph stop.
            chunks = self.capture.chunks(self._chunk_size, fill_gaps=self._fill_gaps, idle=True)
            for chunk in chunks:
                elapsed += gaps.get(position, 0)
                yield chunk, elapsed / (self.capture.rate or 1) if position in gaps else None
                position += len(chunk)
                elapsed += len(chunk)
            if not self._repeat:
                return
