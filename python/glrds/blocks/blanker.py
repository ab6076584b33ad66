"""The block that blanks pulses and sweeps."""

from functools import partial

from ..link import Link
from ..link.checks import check_positive
from ..sync.front_end.blanking import Blanker
from .stream_cleaner import StreamCleaner


class blanker(StreamCleaner):
    """J sample streams in and out, with pulses and sweeps zeroed. Tags keep their samples."""

    def __init__(self, link: Link, antennas: int, sample_rate: float) -> None:
        rate = check_positive("the sample rate", sample_rate)
        make = partial(Blanker, antennas, rate / (link.chip_rate or rate))
        super().__init__("blanker", antennas, antennas, make)
