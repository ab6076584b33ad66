"""Keeps a stretch of the samples as they stream past, and examines it at the end."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..errors import InputError, ignoring_warnings
from ..link import Link
from ..recordings import Capture
from ..sync.front_end.samples import SampleCheck, Samples, power, rates
from .antennas import antenna_causes
from .sample_type import likelier_type, without_clipping
from .sightings import sight
from .suspects import Suspects

_FEWEST_CHIPS = 16384
_MOST_CHIPS = 1 << 18
_MOST_VALUES = 1 << 20
_FREE_RUNNING_SYMBOLS = 20
_LOUDER = 1.5  # A later stretch takes the place of the kept one if it has this much more power.


class Examiner:
    """`watch` each chunk, and then ask for the `causes`.

    It keeps the first loud stretch, of about three packets. `capture` is None for a radio.
    """

    def __init__(self, link: Link, antennas: int, rate: float, capture: Capture | None) -> None:
        self._link, self._rate, self._capture, self._antennas = link, rate, capture, antennas
        symbols = 1.5 * link.packet_symbols if link.packet_symbols and len(link.training) else 0
        chips = max(symbols, _FREE_RUNNING_SYMBOLS + link.code_symbols) * link.chips
        half = np.clip(chips, _FEWEST_CHIPS, _MOST_CHIPS) * rates(link, rate)[1]
        self._half = int(min(half, _MOST_VALUES / antennas))
        self._earlier: list[Samples] = []
        self._latest: list[Samples] = []
        self._kept: list[Samples] = []
        self._kept_power = -1.0

    def watch(self, samples: Samples) -> None:
        while len(samples):
            room = self._half - sum(map(len, self._latest))
            self._latest.append(samples[:room])
            if len(samples) >= room:
                self._weigh()
            samples = samples[room:]

    def causes(self, *, is_poor: bool, clocks_ppm: Sequence[float] = ()) -> list[str]:
        """Each is a sentence with its cure. The slow tests run only if the result `is_poor`.

        `clocks_ppm` are the clock errors that packets showed.
        """
        self._weigh()
        if not self._kept:
            return []
        # A link that some test cannot take is no reason to lose the result.
        with ignoring_warnings(), suppress(InputError):
            samples = SampleCheck(self._antennas)(np.concatenate(self._kept))
            suspects = Suspects(samples, self._rate, self._link)
            seems_clipped = self._capture is not None and self._capture.clipped_fraction > 0
            if (is_poor or seems_clipped) and (cause := self._wrong_type(suspects)):
                return [cause]
            if cause := suspects.clocks_all_off(clocks_ppm):
                return [cause]
            causes = antenna_causes(samples, self._rate, self._link, is_thorough=is_poor)
            if is_poor and not causes:
                cause = (
                    suspects.users_start_apart()
                    or suspects.mirrored(bool(self._capture and self._capture.invert))
                    or suspects.carrier_too_far()
                    or suspects.wrong_rate()
                )
                causes += [cause] if cause else []
            return causes
        return []

    def _weigh(self) -> None:
        both = self._earlier + self._latest
        with np.errstate(all="ignore"):
            level = sum(float(np.nansum(power(piece[::61, 0]))) for piece in both)
        if level > _LOUDER * self._kept_power:
            self._kept, self._kept_power = both, level
        self._earlier, self._latest = self._latest, []

    def _wrong_type(self, suspects: Suspects) -> str:
        if self._capture is None:
            return ""
        dataset = self._capture.datasets[0]
        given, data = dataset.sample_type, self._capture.stored_bytes(2 * self._half)
        if not (likelier := likelier_type(data, given)):
            return ""
        # Heavy clipping can look like another type, so one more sign is needed.
        if likelier_type(without_clipping(data, given), given) != likelier:
            whole = len(data) // (16 * dataset.channels) * 16 * dataset.channels
            values = likelier.to_float(np.frombuffer(data[:whole], np.uint8))
            samples = values.view(np.complex64) if likelier.is_complex else values
            samples = SampleCheck(dataset.channels)(samples.reshape(-1, dataset.channels))
            if not suspects.is_better(sight(samples, self._rate, self._link)):
                return ""
        cure = f"give --format {likelier.short_name}" if dataset.is_raw else "correct its metadata"
        return (
            f"{dataset.label} holds {likelier.short_name} samples, it seems, and not "
            f"{given.short_name}; {cure}"
        )
