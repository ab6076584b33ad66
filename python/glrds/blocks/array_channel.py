"""The block that carries the users' samples to the antennas."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..channel.propagation import make_channel, scenario_for
from ..link import Link
from .base import PACKET_START, check_link
from .stream_processor import StreamProcessor, Tag


class array_channel(StreamProcessor):
    """A vector of the K users' samples in; J streams out, with fading, jammers and noise.

    `scenario` takes the fields of `Scenario`; the sizes come from the link. Tags pass through. When
    the input ends, L - 1 more chips follow, in which the late paths arrive.

    On an unslotted link it takes the fields of `Traffic`, and makes each user a separate radio:
    see `UnslottedChannel`. The users no longer start together, so `packet_start` tags are dropped.
    """

    def __init__(
        self,
        link: Link,
        antennas: int,
        *,
        samples_per_chip: float = 1,
        seed: int = 0,
        **scenario: Any,
    ) -> None:
        check_link(link)
        settings = scenario_for(link, antennas=antennas, **scenario)
        channel = make_channel(settings, seed, link, samples_per_chip)
        super().__init__("array_channel", 1, [np.complex64] * settings.antennas, vlen=link.users)
        self._channel, self._scenario, self._rate = channel, settings, samples_per_chip
        self._link, self._seed = link, seed

    def on_start(self) -> None:
        if self.is_new_run():
            self._channel = make_channel(self._scenario, self._seed, self._link, self._rate)

    def set_snr_db(self, snr_db: float) -> None:
        self._scenario = self._scenario.replace(snr_db=snr_db)
        self._channel.interference.set_snr_db(snr_db)

    def set_jammer_db(self, jammer_db: float) -> None:
        self._scenario = self._scenario.replace(jammer_db=jammer_db)
        self._channel.interference.set_jammer_db(jammer_db)

    def feed(self, samples: NDArray[np.complex64], tags: list[Tag]) -> None:
        received = self._channel.process(samples)
        tags_at: dict[int, list[tuple[Any, Any]]] = {0: []}
        if self._link.access == "unslotted":
            tags = [tag for tag in tags if tag.key != str(PACKET_START)]
        for tag in tags:
            tags_at.setdefault(tag.at, []).append((pmt.intern(tag.key), tag.value))
        for first, end in zip(tags_at, [*tags_at, len(samples)][1:], strict=True):
            self.emit(*received[first:end].T, tags=tags_at[first])

    def flush(self) -> None:
        self.emit(*self._channel.flush().T)
