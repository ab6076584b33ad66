"""Standard input and named pipes.

A thread drains each pipe, so that a radio's program is not held up by a slow moment of ours, and
so that one writer can open and fill several pipes in any order.
"""

import math
import os
import queue
import stat
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError, warn
from .dataset import ENDLESS, Dataset

KEPT_BYTES = 16 << 20  # From the start, for reading headers and for finding what is wrong.

_BLOCK_BYTES = 1 << 16
_BUFFER_BYTES = 32 << 20
_LATENCY_S = 0.05


def is_pipe(name: str) -> bool:
    try:
        return name == "-" or stat.S_ISFIFO(os.stat(name).st_mode) or name == "/dev/stdin"
    except (OSError, ValueError):
        return False


class Pipe:
    """Bytes by their position. Only the first `KEPT_BYTES` can be read twice."""

    def __init__(self, name: str) -> None:
        is_stdin = name in ("-", "/dev/stdin")
        if is_stdin and (sys.__stdin__ is None or os.isatty(0)):
            raise InputError("no samples are piped into standard input")
        self.label = "standard input" if is_stdin else name
        self.path = Path("/dev/stdin" if is_stdin else name)
        self._kept = bytearray()
        self._latest = b""  # The block that ends at `_taken`.
        self._taken = self._delivered = 0
        self._has_ended = False
        self._blocks: queue.SimpleQueue[bytes | OSError] = queue.SimpleQueue()
        self._has_room = threading.Condition()
        threading.Thread(target=self._drain, args=(is_stdin,), daemon=True).start()

    @property
    def waiting_bytes(self) -> int:
        return self._delivered - self._taken

    def read_at(self, position: int, count: int) -> bytes:
        """`count` bytes, or fewer at the end. It waits for as long as they take."""
        data = b""
        while (more := self.ready_at(position + len(data), count - len(data))) is not None:
            data += more
            if len(data) == count:
                break
        return data

    def ready_at(self, position: int, count: int) -> bytes | None:
        """Up to `count` bytes, or as many as come in a moment. None at the end."""
        pieces, stop, deadline = [], position + count, time.monotonic() + _LATENCY_S
        while position < stop:
            if position >= self._taken:
                if not self._take_block(deadline):
                    break
                continue
            if position < len(self._kept):
                piece = bytes(self._kept[position:stop])
            elif (offset := position - self._taken + len(self._latest)) >= 0:
                piece = self._latest[offset : offset + stop - position]
            else:
                raise InputError(f"{self.label} is a pipe, and can be read only once")
            pieces.append(piece)
            position += len(piece)
        return None if self._has_ended and count and not pieces else b"".join(pieces)

    def _take_block(self, deadline: float) -> bool:
        if self._has_ended:
            return False
        try:
            block = self._blocks.get(timeout=max(deadline - time.monotonic(), 0))
        except queue.Empty:
            return False
        self._has_ended = isinstance(block, OSError) or not block
        if isinstance(block, OSError):
            raise InputError(f"cannot read {self.label}: {block.strerror}")
        if self._taken < KEPT_BYTES:
            self._kept += block
        with self._has_room:
            self._latest, self._taken = block, self._taken + len(block)
            self._has_room.notify()
        return not self._has_ended

    def _drain(self, is_stdin: bool) -> None:
        try:
            with open(0 if is_stdin else self.path, "rb", 0, closefd=not is_stdin) as file:
                while (block := file.read(_BLOCK_BYTES)) != b"":
                    if block is None:  # Whoever started us left the pipe non-blocking.
                        time.sleep(_LATENCY_S / 10)
                        continue
                    self._delivered += len(block)
                    self._blocks.put(block)
                    with self._has_room:
                        self._has_room.wait_for(lambda: self.waiting_bytes < _BUFFER_BYTES)
            self._blocks.put(b"")
        except OSError as error:
            self._blocks.put(error)


@dataclass(frozen=True, kw_only=True, eq=False)
class Piped(Dataset):
    """Interleaved samples in bytes `start` to `stop` of a pipe.

    headers: {first bytes: format}, of formats that must not be taken for raw samples.
    """

    pipe: Pipe
    start: int = 0
    stop: int = ENDLESS
    headers: dict[bytes, str] | None = None

    @property
    def _sample_bits(self) -> int:
        return self.width * self.sample_type.bits

    @property
    def rereadable(self) -> int:
        return 8 * (KEPT_BYTES - self.start) // self._sample_bits // 2  # Reading runs ahead.

    @property
    def backlog(self) -> int:
        return 8 * self.pipe.waiting_bytes // self._sample_bits

    def values(self, first: int, size: int) -> Iterator[np.ndarray]:
        bits = self.sample_type.bits
        skip, spare_bits = divmod(first * self._sample_bits, 8)
        position, block = self.start + skip, math.ceil(size * self._sample_bits / 8)
        held = bytearray()
        while position < self.stop:
            data = self.pipe.ready_at(position, min(block, self.stop - position))
            if data is None:
                break
            if position == 0:
                self._refuse_header(data)
            position += len(data)
            held += data
            whole = len(held) - len(held) % math.ceil(bits / 8)
            values = self.sample_type.to_float(np.frombuffer(held[:whole], np.uint8))
            del held[:whole]
            yield values[spare_bits // bits :]
            spare_bits *= not whole
        if position > self.start + skip and 8 * (position - self.start) % self._sample_bits >= 8:
            warn(f"{self.label} is cut mid-sample; the whole samples before the cut were read")

    def _refuse_header(self, data: bytes) -> None:
        for magic, kind in (self.headers or {}).items():
            if data.startswith(magic):
                raise InputError(f"{self.label} is {kind}, not raw samples: leave out --format")
