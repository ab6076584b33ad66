"""What a link says about the symbols of a packet, and so what its outputs are worth."""

import numpy as np

from ...link import Link
from ...link.modulation import from_bits
from ...payload import Frame, PayloadCodec
from ..cancelling.frames import Cells, Reals


class SymbolModel:
    """Attributes:
    known: (K, P) training and pilots, and 0 at data.
    is_known: (P,).
    """

    def __init__(self, link: Link, payloads: bool) -> None:
        index = np.arange(link.packet_symbols or 0)
        self.link, self.has_payloads = link, payloads
        self.known = np.ascontiguousarray(np.nan_to_num(link.known(index)).T)
        self.is_known = ~link.is_data(index)
        self._data = np.flatnonzero(~self.is_known)
        self._codec = PayloadCodec(link) if payloads else None

    def expected(
        self, user: int, soft: Cells, sinr: Reals, decode: bool = True
    ) -> tuple[Cells, Frame | None]:
        """The mean of each symbol x, given soft = x + noise of variance 1 / sinr.

        With payloads the code has its say, and a right CRC makes every symbol certain.
        """
        scaled = (soft * sinr)[self._data].astype(np.complex64)
        is_bpsk = self.link.modulation == "bpsk"
        llr = 4 * scaled.real if is_bpsk else np.float32(np.sqrt(8)) * scaled.view(np.float32)
        frame = None
        if self._codec and decode:
            frame, llr = self._codec.decode_softly(user, llr)
        # from_bits is linear, so it takes the chance of a 1 as well as a bit.
        ones = (1 - np.tanh(llr / 2)) / 2
        if self._codec and frame:
            ones = self._codec.encode(user, *frame)
        symbols = self.known[user].copy()
        symbols[self._data] = from_bits(ones, self.link.modulation)
        return symbols, frame
