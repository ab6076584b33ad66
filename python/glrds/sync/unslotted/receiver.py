"""The receiver for unslotted links: samples in, packets out."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, warn
from ...limits import MAX_ANTENNAS, check_count, check_memory
from ...link import Link
from ...payload import Frame
from ..cancelling.frames import FrameGrid
from ..cancelling.residual import Residual
from ..cancelling.weights import TILE_FRAMES
from ..front_end.matched_filter import MatchedFilter
from ..front_end.samples import SampleCheck, rates
from ..packet import Packet
from .arrival import Arrival
from .search import Search
from .symbols import SymbolModel
from .window import Window

LATENCY_PACKETS = 4

_ROUNDS_PER_STEP = 12
_FEWEST_TRAINING_SYMBOLS = 8
_DEFAULT_MAX_OFFSET = 0.01  # Cycles a symbol.
_REPORTED_EVIDENCE = 30.0  # Nats. Noise that passed the search stays below this.
_TONE_LIKE = 0.95  # The share of a code's energy, in an eighth of the band.
_LEAD_FRAMES = 4  # Before the first sample, for the windows of a packet that starts on it.


class UnslottedReceiver:
    """Decodes the packets of separate radios, which collide, by cancelling one after another.

    `feed` and `flush` return `Packet`s. One whose CRC is right comes out at once, and any other
    when no more can be done for it: at most four packet lengths after its end. The packets do not
    depend on how the input is cut into pieces, and memory does not grow with its length.

    Args:
        sample_rate: samples per second, at least `link.chip_rate`. None for one sample per chip.
        payloads: False if the link's data is not in the payload format. No decoder then helps the
            cancelling, no packet has a `frame`, and they come out in order of start.
    """

    def __init__(
        self, link: Link, antennas: int, sample_rate: float | None, *, payloads: bool = True
    ) -> None:
        if not isinstance(link, Link):
            raise InputError(f"link must be a Link, not {type(link).__name__}")
        if link.access != "unslotted":
            raise InputError('this receiver needs a link with access = "unslotted"')
        self._antennas = antennas = check_count("antennas", antennas, MAX_ANTENNAS)
        chip_rate, per_chip = rates(link, sample_rate)
        self._symbol_rate = chip_rate / link.chips
        max_offset = _DEFAULT_MAX_OFFSET
        if link.max_offset_hz is not None:
            max_offset = link.max_offset_hz / self._symbol_rate

        self._grid = grid = FrameGrid(link, per_chip)
        self._packet_chips = (link.packet_symbols or 0) * link.chips
        packet_frames = math.ceil(self._packet_chips / grid.hop)
        self._step_frames = max(1, packet_frames // TILE_FRAMES) * TILE_FRAMES
        # The packets in their waiting time, one step of new frames, and one that the end cuts off.
        self._capacity = (LATENCY_PACKETS + 2) * packet_frames + self._step_frames + 3 * TILE_FRAMES
        check_memory("the residual", 80.0 * self._capacity * antennas * len(grid.bins))

        if max_offset > link.chips / 4:
            raise InputError(
                f"max_offset_hz ({link.max_offset_hz:g}) is over a quarter of the chip rate "
                f"({chip_rate:g}); tune closer first"
            )
        if len(link.training) < _FEWEST_TRAINING_SYMBOLS:
            raise InputError(
                f"unslotted packets need at least {_FEWEST_TRAINING_SYMBOLS} training symbols, "
                f"and the link has {len(link.training)}"
            )
        _warn_of_narrow_codes(link)
        self._model = SymbolModel(link, payloads)
        self._search = Search(link, antennas, max_offset)
        self._source = MatchedFilter(antennas, per_chip, link.pulse, link.rolloff)
        self._check = SampleCheck(antennas)
        self._packets: list[Packet] = []
        self._first_sample = 0
        self._restart()

    def feed(self, samples: ArrayLike) -> list[Packet]:
        """Take the next (n, J) samples. NaN and infinite ones count as zero, with a warning."""
        samples, source, hop = self._check.shaped(samples), self._source, self._grid.hop
        piece = math.ceil(self._step_frames * hop * source.per_chip)
        for first in range(0, len(samples), piece):
            source.append(self._check.finite(samples[first : first + piece]))
            while (self._residual.end + self._step_frames + 1) * hop + source.reach <= source.end:
                self._step()
        return self._take_packets()

    def mark_gap(self) -> None:
        """Samples are missing before the next one fed. Packets that they fall in are cut short."""
        hop, end = self._grid.hop, self._source.end
        if self._source.samples:
            # A frame that is mostly past the end would pass for a very quiet one.
            self._residual.read(self._source, math.floor(end / hop) - self._residual.end)
            self._window.open_until(math.floor(end) - self._search.length)
            self._window.work(LATENCY_PACKETS * _ROUNDS_PER_STEP)
            self._report(math.inf)
        self._first_sample += self._source.samples
        self._restart()

    def flush(self) -> list[Packet]:
        """The input has ended. Returns what was held back; the next sample fed is sample 0."""
        self.mark_gap()
        self._first_sample = 0
        return self._take_packets()

    def _restart(self) -> None:
        self._source.clear()
        self._reported: list[tuple[int, int, Frame | None]] = []  # User, start chip and frame.
        self._residual = Residual(self._grid, self._antennas, -_LEAD_FRAMES, self._capacity)
        self._window = Window(self._model, self._search, self._residual, -self._grid.hop // 8)

    def _take_packets(self) -> list[Packet]:
        packets, self._packets = self._packets, []
        return packets

    def _step(self) -> None:
        hop = self._grid.hop
        self._residual.read(self._source, self._step_frames)
        now = self._residual.end * hop
        self._window.open_until(now - self._packet_chips)
        self._window.work(_ROUNDS_PER_STEP)
        next_step = now + (self._step_frames + 1) * hop + self._source.reach
        oldest = min(
            next_step - (LATENCY_PACKETS + 1) * self._packet_chips + hop, now - self._packet_chips
        )
        self._report(oldest)
        self._residual.forget_before(math.floor(oldest / hop) - _LEAD_FRAMES)

    def _report(self, oldest_start: float) -> None:
        """Give out what is newly decoded, and what starts before this chip."""
        decoded = [arrival for arrival in self._window.arrivals if arrival.frame]
        leaving = self._window.close_before(oldest_start)
        failed = [a for a in leaving if not a.frame and a.evidence >= _REPORTED_EVIDENCE]
        packets = []
        for arrival in sorted([*decoded, *failed], key=lambda a: (not a.frame, -a.mean_sinr)):
            if not arrival.is_reported and not self._is_echo(arrival):
                packets.append(self._packet(arrival))
                self._reported.append((arrival.user, arrival.replica.start, arrival.frame))
            arrival.is_reported = True
        self._packets += sorted(packets, key=lambda packet: packet.sample)
        oldest_start -= self._packet_chips
        self._reported = [each for each in self._reported if each[1] >= oldest_start]

    def _is_echo(self, arrival: Arrival) -> bool:
        """True for a path, or what is left, of a packet that is given out before or after it."""
        stronger = [
            (other.user, other.replica.start, None)
            for other in self._window.arrivals
            if other.user == arrival.user and other.mean_sinr > arrival.mean_sinr
        ]
        return any(
            user == arrival.user
            and arrival.frame in (None, frame)
            and abs(start - arrival.replica.start) < self._packet_chips / 2
            for user, start, frame in [*self._reported, *stronger]
        )

    def _packet(self, arrival: Arrival) -> Packet:
        replica = arrival.replica
        return Packet(
            user=arrival.user,
            sample=self._first_sample + replica.first_path() * self._source.per_chip,
            offset_hz=replica.offset() * self._symbol_rate,
            clock_ppm=1e6 * replica.drift(),
            sinr_db=10 * math.log10(max(arrival.mean_sinr, 1e-9)),
            soft=arrival.soft,
            frame=arrival.frame,
            is_whole=replica.start + self._packet_chips <= self._source.end + self._grid.delays[-1],
        )


def _warn_of_narrow_codes(link: Link) -> None:
    spectra = np.sort(abs(np.fft.fft(link.codes)) ** 2)
    shares = spectra[:, spectra.shape[1] * 7 // 8 :].sum(axis=1) / spectra.sum(axis=1)
    if link.chips >= 16 and shares.max() > _TONE_LIKE:
        warn(
            f"user {shares.argmax()}'s code is narrow in frequency, as Walsh codes are, so its "
            "packets may be taken for a jammer; use random or Gold codes"
        )
