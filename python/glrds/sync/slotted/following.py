"""One packet, from its first chip to its last: following the clock and noticing lost samples."""

import math
from collections.abc import Iterator

import numpy as np

from ..front_end.mixing import turn_back
from ..front_end.whitening import Whitener
from ..tracking.clock import Clock
from .detection import Evidence
from .events import Chips, Event, PacketEnd, PacketStart
from .placement import Placement
from .preamble import Preamble
from .profiles import GROUP, Profile, Profiler

LOST_SAMPLES = "samples were lost"

_LONGEST_LOOK = 8192  # Chips.
_LONGEST_STEP = 16384  # Chips between looks at the timing, once the clock is known.
_ALIASING_ERROR = 0.1  # The same for aliasing, at one sample per chip.
_SHORT_PACKET = 32768  # Chips; 50 ppm drifts 1.6 chips over these.
_TEMPLATE_MEMORY = 256  # Looks.
_EDGE_SYMBOLS = 8
_SHARED_OFFSET = 0.02  # Cycles per symbol; past this, the turn within a symbol starts to cost.


def look_symbols(chips: int) -> int:
    """The symbols that one look at the timing averages over; a multiple of 8."""
    return max(8, min(max(2048 // chips, 64), _LONGEST_LOOK // chips) // 8 * 8)


def look_ahead(chips: int) -> int:
    """How many chips past a packet's end it may read."""
    return (2 * _EDGE_SYMBOLS + 2) * chips


class Follower:
    """Delivers a packet's chips in steps, each after a look at the timing where the step ends.

    A look compares the users' delay profiles with their running mean. The chips' times run in
    straight lines from step to step, so the timing never jumps under a receiver.
    """

    def __init__(
        self,
        preamble: Preamble,
        whitener: Whitener,
        evidence: Evidence,
        placement: Placement,
        *,
        broken: bool,
    ) -> None:
        self.ended = False
        self._preamble, self._whitener, self._source = preamble, whitener, whitener.source
        self._profiler = Profiler(preamble, whitener, evidence.offsets)
        self._fault = LOST_SAMPLES if broken else ""

        self._heard = evidence.heard
        typical = float(np.median(evidence.offsets[self._heard])) if self._heard.any() else 0.0
        self._removed = typical if abs(typical) > _SHARED_OFFSET else 0.0
        self._offsets = np.where(self._heard, evidence.offsets - self._removed, 0)

        symbols = preamble.link.packet_symbols
        self._length = symbols * preamble.chips if symbols else math.inf
        # At one sample per chip the signal is aliased, and interpolating it costs more than a
        # little drift does. A receiver follows that much by itself.
        self._holds_timing = self._source.per_chip == 1 and self._length <= _SHORT_PACKET
        self._aliasing = _ALIASING_ERROR * max(0, 1 - (self._source.per_chip - 1) / 0.2)
        drift, variance = placement.drift, placement.drift_variance
        variance += (self._aliasing / 2048) ** 2
        self._clock = Clock(
            preamble.length / 2, placement.middle, 0 if self._holds_timing else drift, variance
        )
        self._look = look_symbols(preamble.chips) * preamble.chips
        self._sent, self._sent_time = 0, self._clock.time(0)
        self._looks, self._looked_at = 0, 0
        self._template = self._latest = np.empty((0, 0), np.float32)
        self._gain = 0.0
        self._fell_silent = False

    @property
    def end(self) -> float:
        """The time at which a packet that follows back to back would start."""
        return self._clock.time(self._length)

    @property
    def oldest_needed(self) -> float:
        return self._clock.time(self._looked_at) - self._whitener.order - 1

    def start(self, first_sample: int) -> PacketStart:
        sample = first_sample + self._sent_time * self._source.per_chip
        return PacketStart(sample, self._offsets, self._removed, self._heard)

    def advance(self, known: float) -> Iterator[Event]:
        """Go on as far as possible, given that no other packet starts before the time `known`."""
        while not self.ended:
            stop = self._next_stop(self._length)
            last = stop == self._length
            if self._clock.time(stop) + last * look_ahead(self._preamble.chips) > known:
                return
            yield from self._step(stop, last, math.inf)

    def finish(self, limit: float, slack: float, reason: str) -> Iterator[Event]:
        """End the packet, as its signal stops at the time `limit`.

        Up to `slack` chips may be missing from a whole packet. If more are, `reason` says why.
        """
        while not self.ended:
            whole = self.end <= limit + slack
            left = max(0, math.floor((limit - self._sent_time) / (1 + self._clock.drift)))
            stop = self._next_stop(self._length if whole else self._sent + left)
            if not whole and stop == self._sent + left:
                yield from self._send(stop)
                yield self._end(reason)
            else:
                yield from self._step(stop, stop == self._length, limit)

    def _next_stop(self, final: float) -> int:
        looks = min(self._clock.steady_chips(), _LONGEST_STEP) // self._look
        stop = self._sent + max(1 if self._sent else 2, int(looks)) * self._look
        # A last step that is too short for a look of its own joins this one.
        return int(stop if stop + self._look // 2 <= final else final)

    def _step(self, stop: int, last: bool, limit: float) -> Iterator[Event]:
        first = self._looked_at
        if stop >= 1.5 * self._look:
            yield from self._look_at(stop - self._look)
        if self._gain > 0.6:  # The last look still saw the packet, so any edge is within it.
            first = max(first, stop - 3 * self._look // 2)
        if last and (self._fell_silent or self._stops_early(first, stop, limit)):
            self._fault = f"{LOST_SAMPLES}, or the transmitters stopped early"
        yield from self._send(stop + last * (self._preamble.window - 1))
        if last or self._fault:
            yield self._end(self._fault)

    def _end(self, reason: str) -> PacketEnd:
        self.ended = True
        return PacketEnd(not reason, reason, self._clock.drift * 1e6)

    def _send(self, stop: int) -> Iterator[Event]:
        count, time = stop - self._sent, self._clock.time(stop)
        if count > 0:
            chips = self._source.chips(self._sent_time, count, (time - self._sent_time) / count)
            if self._removed:
                symbols = np.arange(self._sent, stop) / self._preamble.chips
                chips *= turn_back(self._removed * symbols)[:, None]
            self._sent, self._sent_time = stop, time
            yield Chips(chips)

    def _measure(self, first: int, chips: int, pieces: int = 1) -> Profile:
        index, symbols = first // self._preamble.chips, chips // self._preamble.chips
        return self._profiler.measure(
            self._clock.time(first), 1 + self._clock.drift, index, symbols, pieces
        )

    def _look_at(self, first: int) -> Iterator[Event]:
        if not self._looks:
            (self._template,) = (self._latest,) = self._measure(0, self._look)
            self._clock.anchor(self._look / 2)
            self._looks = 1
        (profile,) = self._measure(first, self._look)
        if self._profiler.matches(self._latest, profile).argmax():
            piece = self._look // (2 * GROUP)
            pieces = (first + self._look - self._looked_at) // piece
            if jump := self._profiler.find_jump(self._measure(self._looked_at, piece, pieces)):
                sample = 1 / self._source.per_chip
                if self._preamble.link.pulse != "rect" or abs(jump.chips) > sample + 0.25:
                    self._fault = LOST_SAMPLES
                    return
                # Unfiltered rectangular pulses do not drift: they move a whole sample at a time.
                yield from self._send(self._looked_at + round(jump.pieces * piece))
                self._clock.jump(math.copysign(sample, jump.chips))
                self._sent_time += math.copysign(sample, jump.chips)
                self._latest, self._looked_at = self._measure(first, self._look)[0], first
                return

        self._gain, late, variance = self._profiler.compare(profile, self._template)
        if self._gain > 0.3:
            self._fell_silent = False
        elif not self._fell_silent and self._length < math.inf:
            self._fell_silent = self._stops_early(self._looked_at, first, math.inf)

        if math.isfinite(variance):
            late = min(0.5, max(-0.5, late))
            if not self._holds_timing:
                self._clock.update(first + self._look / 2, late, variance + self._aliasing**2)
            self._looks += 1
            moved_back = profile - np.float32(late) * self._profiler.slope(profile)
            weight = np.float32(1 / min(self._looks, _TEMPLATE_MEMORY))
            self._template = self._template + weight * (moved_back - self._template)
        self._latest, self._looked_at = profile, first

    def _stops_early(self, first: int, stop: int, limit: float) -> bool:
        """Whether the power falls sharply before chip `stop`, to the level that it has after it.

        A loss of whole symbols leaves the timing as it was. It shows only in this early end.
        """
        chips = self._preamble.chips
        inside = (stop - first) // chips
        beyond = int(min(2 * _EDGE_SYMBOLS, (limit - self._clock.time(stop)) / chips - 1))
        if inside < 2 * _EDGE_SYMBOLS or beyond < 4:
            return False
        learn = min(self._look, stop - first) // 2
        paths = min(self._preamble.window / 2, chips / 4)  # They lie about the window's middle.
        powers = self._whitener.relative_power(
            self._clock.time(first + paths), (inside + beyond) * chips, 1 + self._clock.drift, learn
        )
        levels = np.log(powers.reshape(-1, chips).mean(axis=1) + 1e-6)
        settled = 1 + self._preamble.window // chips  # Symbols that the last paths reach into.
        after = float(np.median(levels[inside + min(settled, beyond - 2) :]))
        edge = int(np.cumsum(levels - after / 2).argmax()) + 1
        if after > -0.15 or not _EDGE_SYMBOLS <= edge < inside:
            return False
        deviation = max(float(np.median(abs(np.diff(levels)))), 1e-3)
        missing = float(levels[edge:inside].mean())
        sharp = levels[edge - _EDGE_SYMBOLS : edge].mean() - levels[edge:][:_EDGE_SYMBOLS].mean()
        certain = -missing * math.sqrt(inside - edge) > 5 * deviation
        steady = np.mean(levels[:edge] > after / 2) > 0.85  # Not so between a jammer's pulses.
        silent = abs(missing - after) < -0.25 * after
        return bool(certain and steady and silent and sharp > -0.6 * after)
