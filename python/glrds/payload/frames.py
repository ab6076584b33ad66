"""One user's share of one packet: a payload with its header and CRC, interleaved and scrambled.

    sequence (4 bytes) | length (2) | payload, then zeros | CRC-32 of all before (4)

Numbers are big-endian. The rate-1/2 code comes between `pack` and `to_air`.
"""

import math
import struct
import zlib
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._payload import TAIL_BITS
from ..errors import InputError
from ..link import Link
from ..link.packets import data_symbols
from ..link.seeded import seeded_bits

Bits = NDArray[np.uint8]

SEQUENCES = 1 << 32

_HEADER = struct.Struct(">IH")
_CRC = struct.Struct(">I")
_OVERHEAD_BYTES = _HEADER.size + _CRC.size
_IDLE = 0xFFFF
_MAX_BITS = 1 << 20
_CERTAIN_LLR = 25


class Frame(NamedTuple):
    """`sequence` counts the user's earlier payloads. With nothing to send, `payload` is None."""

    sequence: int
    payload: bytes | None


class FrameFormat:
    """The sizes that follow from a link. `capacity` is the longest payload, in bytes."""

    def __init__(self, link: Link) -> None:
        symbols = data_symbols(link)
        if symbols is None:
            raise InputError("payloads need a link with packet_symbols")
        self.air_bits = symbols * link.bits_per_symbol
        self.frame_bits = (self.air_bits // 2 - TAIL_BITS) // 8 * 8
        self.coded_bits = 2 * (self.frame_bits + TAIL_BITS)
        self.capacity = self.frame_bits // 8 - _OVERHEAD_BYTES
        if self.capacity < 1 or self.air_bits > _MAX_BITS:
            least = 2 * (8 * (_OVERHEAD_BYTES + 1) + TAIL_BITS)
            raise InputError(
                f"a packet has {self.air_bits} data bits per user; "
                f"payloads need from {least} to {_MAX_BITS}"
            )
        # A stride near the golden section keeps neighbours apart at every scale of fade or burst.
        near = self.air_bits * 382 // 1000
        stride = next(stride for stride in count(near) if math.gcd(stride, self.air_bits) == 1)
        self._places = np.arange(self.coded_bits) * stride % self.air_bits
        # Adaptive receivers need data that is white and differs between users; padding is neither.
        self._scramblers = [
            seeded_bits("scrambler", 0, user, self.air_bits) for user in range(link.users)
        ]

    def check_payload(self, payload: bytes) -> None:
        if len(payload) > self.capacity:
            raise InputError(
                f"a payload has {len(payload)} bytes, but a packet holds {self.capacity}; "
                "split it, or raise packet_symbols"
            )

    def pack(self, frame: Frame) -> Bits:
        """(frame_bits,) bits, the high bit of each byte first."""
        payload = frame.payload or b""
        self.check_payload(payload)
        length = _IDLE if frame.payload is None else len(payload)
        body = _HEADER.pack(frame.sequence % SEQUENCES, length) + payload.ljust(
            self.capacity, b"\0"
        )
        return np.unpackbits(np.frombuffer(body + _CRC.pack(zlib.crc32(body)), np.uint8))

    def unpack(self, bits: Bits) -> Frame | None:
        """None unless the CRC is right."""
        raw = np.packbits(bits).tobytes()
        body = raw[: -_CRC.size]
        sequence, length = _HEADER.unpack_from(body)
        if raw[-_CRC.size :] != _CRC.pack(zlib.crc32(body)) or self.capacity < length < _IDLE:
            return None
        return Frame(sequence, None if length == _IDLE else body[_HEADER.size :][:length])

    def to_air(self, coded: Bits, user: int) -> Bits:
        """Interleave and scramble (coded_bits,) into (air_bits,)."""
        air = self._scramblers[user].copy()
        air[self._places] ^= coded
        return air

    def from_air(self, llr: NDArray[np.float32], user: int) -> NDArray[np.float32]:
        """The inverse of `to_air`, on log-likelihood ratios."""
        return np.where(self._scramblers[user], -llr, llr)[self._places]

    def llr_to_air(self, llr: NDArray[np.float32], user: int) -> NDArray[np.float32]:
        """`to_air` on log-likelihood ratios. Bits that only fill the packet up are certain."""
        air = np.full(self.air_bits, _CERTAIN_LLR, np.float32)
        air[self._places] = llr
        return np.where(self._scramblers[user], -air, air)
