"""One radio's side of a link: payloads in, bursts of samples out. Needs no GNU Radio."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..link import Link
from ..link.modulation import from_bits
from ..payload import PayloadCodec
from .modulator import Samples
from .unslotted import make_modulator

# The largest magnitude. A radio's interpolating filters overshoot, and need room below full scale.
PEAK = 0.8


def bursts(
    link: Link, user: int, payloads: Iterable[bytes], samples_per_chip: float, gap_symbols: int
) -> Iterator[Samples]:
    """One (n,) burst for each payload, with its gap. Sequence numbers count from 0."""
    codec = PayloadCodec(link)
    modulator = make_modulator(
        link,
        samples_per_chip=samples_per_chip,
        gap_symbols=gap_symbols,
        combine=True,
        user=user,
    )

    def burst(sequence: int, payload: bytes) -> Samples:
        symbols = from_bits(codec.encode(user, sequence, payload), link.modulation)
        data = np.broadcast_to(symbols[:, None], (len(symbols), link.users))
        pieces = [*modulator.feed(data), *modulator.flush()]
        return np.concatenate([piece.samples[:, 0] for piece in pieces]) * np.float32(PEAK)

    return (burst(sequence, payload) for sequence, payload in enumerate(payloads))
