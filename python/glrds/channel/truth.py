"""One draw of the channel: everything that the receivers must not see."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..link import Link
from ..link.checks import MAX_SEED, check_whole
from .fading import Fading
from .front_end import Tuners, make_front_end
from .interference import DrawnJammer, Interference
from .measured import read_channels
from .paths import chip_taps, draw_paths
from .phase_noise import PhaseNoise
from .scenario import PerUser, Scenario
from .streams import Samples, generator, phasor


def draw_powers(scenario: Scenario, seed: int) -> NDArray[np.float64]:
    """(K,) mean received energy per symbol and antenna."""
    users = scenario.users
    powers_db = generator(seed, "powers").standard_normal(users) * scenario.power_spread_db
    if scenario.power_range_db:
        powers_db += generator(seed, "power range").random(users) * scenario.power_range_db
    if scenario.powers_db is not None:
        powers_db[:] = scenario.powers_db
    return np.asarray(10 ** (powers_db / 10))


class Truth:
    """The paths of K users to J antennas, and the noise and jammers that go with them.

    Attributes:
        powers: (K,) mean received energy per symbol and antenna.
        offsets: (K,) carrier offsets in cycles per symbol.
        delays: (K, P) chips. A measured channel counts as one path, of unknown direction.
        directions: (K, P) degrees.
        responses: (K, P, L, J) taps of each path, before fading.
        signatures: (K, P, M) snapshot of one symbol over each path, before fading.
        interference: the stream of noise and jammers, at `rate` samples per chip.
        tuners: the front end, which comes after all of these.
    """

    def __init__(self, scenario: Scenario, link: Link, seed: int, rate: float = 1) -> None:
        self.scenario, self.link, self.seed = scenario, link, seed
        transmitters = 1 if scenario.one_transmitter else link.users
        self.powers = draw_powers(scenario, seed)
        offsets = generator(seed, "offsets").uniform(-1, 1, transmitters) * scenario.max_offset
        self.offsets = self._given_or(scenario.offsets, offsets)
        self._join = self._given_or(scenario.join_at, 0)
        self._leave = self._given_or(scenario.leave_at, np.inf)

        measured = scenario.channels is not None
        make_paths = self._measured_paths if measured else self._random_paths
        self.delays, self.directions, shapes = make_paths(generator(seed, "paths"))
        self.responses = shapes * np.sqrt(self.powers)[:, None, None, None]
        self.signatures = self.signatures_at(0)
        # The source's main product leaves out the chips that no path is late enough to reach.
        last_tap = np.flatnonzero(self.responses.any(axis=(0, 1, 3)))[-1:].sum()
        reached = (link.chips + last_tap) * scenario.antennas
        self._spread = self.signatures.reshape(self.delays.size, -1)[:, :reached]
        rayleigh = scenario.fading == "rayleigh" and not measured
        fading_shape = (transmitters, self.delays.shape[1])
        self._fading = Fading(fading_shape, scenario.doppler, rayleigh, generator(seed, "fading"))
        self._phase_noise = PhaseNoise(transmitters, scenario.linewidth, seed)
        self.interference = Interference(scenario, seed, rate)
        self.tuners = Tuners(make_front_end(scenario.front_end), scenario.antennas, seed)

    def _given_or(self, given: PerUser, otherwise: ArrayLike) -> NDArray[np.float64]:
        return np.zeros(self.link.users) + np.asarray(otherwise if given is None else given)

    def _random_paths(self, rng: np.random.Generator) -> tuple[NDArray[Any], ...]:
        delays, directions, arrivals = draw_paths(self.scenario, np.arange(self.link.users), rng)
        return delays, directions, chip_taps(delays, self.link)[..., None] * arrivals[:, :, None, :]

    def _measured_paths(self, rng: np.random.Generator) -> tuple[NDArray[Any], ...]:
        scenario = self.scenario
        users, taps, antennas = scenario.users, scenario.channel_chips, scenario.antennas
        channels = read_channels(scenario.channels, taps, antennas)
        chosen = np.resize(rng.permutation(len(channels)), users)
        delays = rng.integers(scenario.max_first_delay + 1, size=users)
        if scenario.one_transmitter:
            chosen[:], delays[:] = chosen[0], delays[0]
        shapes = np.zeros((users, 1, taps, antennas), complex)
        for user, delay in enumerate(delays):
            shapes[user, 0, delay : delay + channels.shape[1]] = channels[chosen[user]]
        return delays[:, None], np.full((users, 1), np.nan), shapes

    def signatures_at(self, symbol: int) -> Samples:
        """`signatures` are those of symbol 0, and differ from these only under long codes."""
        users, paths, taps, antennas = self.responses.shape
        chips = self.link.chips
        turning = self._turning_codes([symbol])[:, 0]
        signatures = np.zeros((users, paths, chips + taps - 1, antennas), np.complex64)
        for delay in np.flatnonzero(self.responses.any(axis=(0, 1, 3))):
            user, path = np.nonzero(self.responses[:, :, delay].any(axis=-1))
            arrival = turning[user, :, None] * self.responses[user, path, delay][:, None, :]
            signatures[user, path, delay : delay + chips] += arrival
        return signatures.reshape(users, paths, -1)

    def _turning_codes(self, index: ArrayLike) -> NDArray[Any]:
        """(K, n, N) codes of these symbols, with the carriers' turn within each."""
        within = np.arange(self.link.chips) / self.link.chips
        return self.link.symbol_codes(index) * phasor(np.outer(self.offsets, within))[:, None]

    @property
    def jammers(self) -> list[DrawnJammer]:
        return self.interference.jammers

    @property
    def noise_power(self) -> float:
        """N0: the noise power per chip and antenna."""
        return self.interference.noise_power

    def active(self, symbols: ArrayLike) -> NDArray[np.bool_]:
        """(n, K): who is on the air at these symbol indices."""
        column = np.asarray(symbols)[..., None]
        return np.asarray((column >= self._join) & (column < self._leave))

    def gains(self, symbols: ArrayLike) -> Samples:
        """(n, K, P) fading and carrier phase of each path at the start of n symbols."""
        gains = self._fading.gains(symbols)
        if self.scenario.linewidth:
            gains *= phasor(self._phase_noise.cycles(symbols))[:, :, None]
        if self.scenario.one_transmitter:
            gains = gains.repeat(self.link.users, axis=1)
        if self.offsets.any():
            gains *= phasor(np.asarray(symbols)[:, None] * self.offsets)[:, :, None]
        if self._join.any() or np.isfinite(self._leave).any():
            gains *= self.active(symbols)[:, :, None]
        return gains

    def taps(self, symbol: int) -> NDArray[np.complex128]:
        """(K, L, J) channel of one symbol, carrier phase included."""
        return np.asarray(np.einsum("kp,kplj->klj", self.gains([symbol])[0], self.responses))

    def receive(
        self, sent: Samples, first_symbol: int, index: int, tail: Samples
    ) -> tuple[Samples, Samples]:
        """Pass (n, K) symbols through the channel, with no noise.

        The first is at the time `first_symbol`, and has this `index` in its packet.
        `tail` (L - 1, J) is what earlier symbols spill into these. Returns the (n N, J) chips and
        the new tail.
        """
        weights = self.gains(first_symbol + np.arange(len(sent)))
        for path in range(weights.shape[2]):
            weights[:, :, path] *= sent
        chips = (
            self._repeating(weights) if self.link.code_symbols == 1 else self._long(weights, index)
        )
        chips[: len(tail)] += tail
        end = len(sent) * self.link.chips
        return chips[:end], chips[end : end + len(tail)]

    def _repeating(self, weights: Samples) -> Samples:
        """The chips of symbols whose (n, K, P) weights include each path's gain."""
        count, antennas = len(weights), self.scenario.antennas
        weights = weights.reshape(count, -1)
        width = self.link.chips * antennas
        spilt = -(-(self.link.channel_chips - 1) // self.link.chips)
        stream = np.empty((count + spilt, width), np.complex64)
        np.matmul(weights, self._spread[:, :width], out=stream[:count])
        stream[count:] = 0
        for later, first in enumerate(range(width, self._spread.shape[1], width), 1):
            spill = weights @ self._spread[:, first : first + width]
            stream[later : later + count, : spill.shape[1]] += spill
        return stream.reshape(-1, antennas)

    def _long(self, weights: Samples, index: int) -> Samples:
        """The same under long codes, whose signatures change with every symbol."""
        codes = self._turning_codes(index + np.arange(len(weights))).transpose(1, 2, 0)
        length = len(weights) * self.link.chips
        chips = np.zeros(
            (length + self.link.channel_chips - 1, self.scenario.antennas), np.complex64
        )
        for delay in np.flatnonzero(self.responses.any(axis=(0, 1, 3))):
            taps = np.einsum("nkp,kpj->nkj", weights, self.responses[:, :, delay])
            chips[delay : delay + length] += (codes @ taps).reshape(length, -1)
        return chips

    def record(self, samples: Samples) -> None:
        """Add noise and jammers to the next contiguous (n, J) samples, and apply the front end."""
        self.interference.add_to(samples)
        self.tuners.distort(samples, self.powers.sum() / self.link.chips + self.interference.power)

    def empty_tail(self) -> Samples:
        return np.zeros((self.link.channel_chips - 1, self.scenario.antennas), np.complex64)


def draw_truth(scenario: Scenario | None, seed: int, link: Link | None, rate: float = 1) -> Truth:
    """With a `link`, its sizes and packet layout replace the scenario's."""
    seed = check_whole("seed", seed, MAX_SEED, 0)
    if not isinstance(scenario, Scenario):
        scenario = Scenario.from_dict({} if scenario is None else scenario)
    if scenario.access != "slotted":
        raise InputError("a Traffic is simulated by simulate_traffic and TrafficSource")
    if link is None:
        return Truth(scenario, scenario.make_link(seed), seed, rate)
    if not isinstance(link, Link):
        raise InputError(f"link must be a Link, such as Link.load(path), not {link!r}")
    return Truth(scenario.for_link(link), link, seed, rate)
