"""The block that makes one clean stream from several jammed ones."""

from functools import partial

from ..sync.front_end.jammer_canceller import JammerCanceller
from .stream_cleaner import StreamCleaner


class jammer_canceller(StreamCleaner):
    """J sample streams in, and antenna 0 without the jammers out. Tags keep their samples."""

    def __init__(self, antennas: int) -> None:
        super().__init__("jammer_canceller", antennas, 1, partial(JammerCanceller, antennas))
