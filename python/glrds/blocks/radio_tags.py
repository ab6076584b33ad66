"""What a radio says about its samples in `rx_time`, `rx_rate` and `rx_freq` tags."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from ..errors import RepeatedWarnings, warn
from ..link.checks import check_positive
from ..sync.front_end.mixing import turn_back
from .stream_processor import Tag

LOST = "samples were lost"
RETUNED = "the radio was retuned"
NEW_RATE = "the sample rate changed"

# A radio divides its clock by a whole number. From 100 MHz, that moves 4 MS/s by up to this share.
_MOST_ROUNDING = 0.02
_SAME_RATE = 1e-7


class Stretch(NamedTuple):
    """Samples that follow on from each other, at one rate and one frequency.

    first: the index of the first one in the stream.
    sample_rate: the true rate. It may differ from the last stretch's, also at index 0.
    cause: why they do not follow on from the last stretch; empty if they do.
    lost: how many samples are missing before them, or None if that is not known.
    """

    samples: NDArray[np.complex64]
    first: int
    sample_rate: float | None
    cause: str = ""
    lost: int | None = 0


class RadioTags:
    """Cuts a block's input where its tags say that the stream breaks, and warns of each cause once.

    The first `rx_rate` replaces `sample_rate` if it is within a radio's rounding. Resamplers pass
    the tag on unchanged, so one that is further off is only kept as `doubtful_rate`. With
    `carrier_hz`, samples are mixed from the frequency in `rx_freq` to that one.
    """

    def __init__(self, sample_rate: float | None, carrier_hz: float | None = None) -> None:
        self.sample_rate = sample_rate
        self.doubtful_rate: float | None = None
        self._carrier_hz = None if carrier_hz is None else check_positive("carrier_hz", carrier_hz)
        self._tagged_rate: float | None = None
        self._tuned_hz: float | None = None
        self._last_time: tuple[int, int, float] | None = None  # Sample, seconds and their fraction.
        self._samples = self._lost = 0
        self._warnings = RepeatedWarnings()

    def split(self, samples: NDArray[np.complex64], tags: list[Tag]) -> Iterator[Stretch]:
        """Take the arguments of `StreamProcessor.feed`."""
        done = 0
        start: tuple[str, int | None] = ("", 0)
        ours = [tag for tag in tags if tag.key in ("rx_time", "rx_rate", "rx_freq")]
        for at, together in groupby(ours, lambda tag: tag.at):
            if at > done:
                yield self._stretch(samples[done:at], *start)
            done, start = at, self._read({tag.key: tag.value for tag in together})
        yield self._stretch(samples[done:], *start)

    def accept_doubtful_rate(self) -> None:
        """The signal has shown that there is no resampler in between."""
        if self.doubtful_rate:
            self._use_radio_rate(self.doubtful_rate)

    def report(self) -> None:
        """At the end: how often each cause came."""
        self._warnings.report()

    def _stretch(self, samples: NDArray[np.complex64], cause: str, lost: int | None) -> Stretch:
        first, self._samples = self._samples, self._samples + len(samples)
        self._lost += lost or 0
        if cause:
            self._warnings.warn(cause, f"{cause} before sample {first}")
        if self._carrier_hz and self._tuned_hz not in (None, self._carrier_hz) and self.sample_rate:
            cycles = (self._carrier_hz - (self._tuned_hz or 0)) / self.sample_rate
            times = np.arange(first, self._samples) + self._lost
            samples = samples * turn_back(cycles * times)[:, None]
        return Stretch(samples, first, self.sample_rate, cause, lost)

    def _read(self, tags: dict[str, Any]) -> tuple[str, int | None]:
        rate, tuned_hz = _positive(tags.get("rx_rate")), _positive(tags.get("rx_freq"))
        repeated = bool(rate and tuned_hz and self._tagged_rate)
        lost = self._count_lost(tags["rx_time"]) if "rx_time" in tags else 0
        retuned = bool(tuned_hz and self._tuned_hz and tuned_hz != self._tuned_hz)
        self._tuned_hz = tuned_hz or self._tuned_hz
        has_new_rate = bool(rate and self._follow_rate(rate))
        if not self._samples:
            return "", 0
        if has_new_rate or retuned:
            return NEW_RATE if has_new_rate else RETUNED, None
        if repeated and "rx_time" not in tags:
            return LOST, None  # How SoapySDR marks an overflow in a radio that has no clock.
        return "" if lost == 0 else LOST, lost

    def _count_lost(self, value: Any) -> int | None:
        """A radio tags the time of its first sample, and of the first after an overflow."""
        last, self._last_time = self._last_time, None
        match pmt.to_python(value) if pmt.is_tuple(value) else None:
            case (int(seconds), float(fraction)) if self.sample_rate and math.isfinite(fraction):
                self._last_time = self._samples, seconds, fraction
                if last:
                    elapsed = (seconds - last[1] + fraction - last[2]) * self.sample_rate
                    lost = round(elapsed - (self._samples - last[0]))
                    return lost if lost >= 0 else None
        return None

    def _follow_rate(self, rate: float) -> bool:
        """Take an `rx_rate`, and return whether `sample_rate` changed."""
        before, last, self._tagged_rate = self.sample_rate, self._tagged_rate, rate
        if before is None or math.isclose(rate, last or before, rel_tol=_SAME_RATE):
            return False
        if last:
            self.sample_rate = before * rate / last
            self.doubtful_rate = self.doubtful_rate and rate
        elif abs(rate / before - 1) <= _MOST_ROUNDING:
            self._use_radio_rate(rate)
        else:
            self.doubtful_rate = rate
        return self.sample_rate != before

    def _use_radio_rate(self, rate: float) -> None:
        warn(f"using the radio's {rate:.10g} samples/s in place of {self.sample_rate:.10g}")
        self.sample_rate, self.doubtful_rate = rate, None


def _positive(value: Any) -> float | None:
    """A tag's number. Anything else in it is ignored."""
    number = pmt.to_python(value) if value is not None and pmt.is_number(value) else None
    return float(number) if isinstance(number, int | float) and 0 < number < math.inf else None
