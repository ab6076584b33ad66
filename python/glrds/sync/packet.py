"""What a receiver of payloads reports."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..payload import Frame


@dataclass(frozen=True, eq=False)
class Packet:
    """One user's packet.

    Attributes:
        sample: where the first chip of its earliest strong path lies, in samples fed.
        offset_hz: its carrier's offset.
        clock_ppm: how fast the sample clock ran against its chip clock.
        sinr_db: of its symbols, once the others were cancelled.
        soft: (packet_symbols,) symbols before any decision; 0 where no samples were heard.
        frame: `sequence` and `payload` if its CRC was right, and None if not.
        is_whole: False if lost samples or the end of the input cut it short.
    """

    user: int
    sample: float
    offset_hz: float
    clock_ppm: float
    sinr_db: float
    soft: NDArray[np.complex64] = field(repr=False)
    frame: Frame | None
    is_whole: bool
