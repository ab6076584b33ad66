"""The test that decides whether a packet starts at a given time, with a known chance of error."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...limits import check_memory
from ..front_end.matched_filter import to_complex
from ..front_end.mixing import turn_back
from ..front_end.samples import power
from ..front_end.whitening import Whitener
from ..search import false_alarms
from .preamble import Preamble

_BINS_PER_LOBE = 3
_HEARD_CHANCE = 3e-3
_SHORT_TRAINING = 64


class Evidence(NamedTuple):
    chance: float  # That noise, a jammer or data alone would match the training so well.
    chance_between_packets: float  # The same, where data is not expected.
    score: float  # The correlation's power, to choose between times for one packet.
    offsets: NDArray[np.float64]  # (K,) cycles per symbol.
    heard: NDArray[np.bool_]  # (K,)


class Detector:
    """For user k, let z_i hold symbol i despread at L lags and J antennas, made white across lags.

    The channel estimate h = sum_i conj(t_i) exp(-2 pi j f i) z_i is taken at the best offset f.
    The statistic is the share of the power in h^H z_i that the training explains. A short training
    leaves too little residual for that, so it may also pass by ruling out noise and data in turn.
    """

    def __init__(self, preamble: Preamble, whitener: Whitener) -> None:
        self._preamble = preamble
        self._whitener = whitener
        users, symbols, window = preamble.users, preamble.symbols, preamble.window
        self._is_bpsk = preamble.link.modulation == "bpsk"
        self._cells = window * whitener.source.antennas
        each_user = 32 * symbols * self._cells + 48 * window * (preamble.chips + window)
        check_memory("the test for packets", users * each_user * len(preamble.carriers))

        # One bin more on each side lets a peak at the edge of the range be interpolated.
        self._spacing = 1 / (_BINS_PER_LOBE * symbols)
        bins = np.ceil(preamble.fine_range / self._spacing) + (preamble.fine_range > 0)
        self._fine = np.arange(-bins, bins + 1) * self._spacing
        self._turns = turn_back(np.outer(self._fine, np.arange(symbols)))
        self._bases = [self._basis(carrier) for carrier in preamble.carriers]

    def _basis(self, carrier: float) -> NDArray[np.complex64]:
        """(K, N+L-1, L): for each user, orthonormal columns that span its code at L lags.

        Long codes are white across lags as they are, and give (K, T, N+L-1, L).
        """
        preamble, edge = self._preamble, self._preamble.window - 1
        padded = np.pad(preamble.training_taps(carrier), ((0, 0), (0, 0), (edge, edge)))
        lagged = sliding_window_view(padded, preamble.window, axis=2)
        return lagged if preamble.is_long else np.linalg.qr(lagged[:, 0])[0].astype(np.complex64)

    def despread(self, time: float) -> list[NDArray[np.complex64]]:
        """For each coarse carrier, the (K, T, J L) vectors z_i of a packet at `time`."""
        preamble = self._preamble
        white = to_complex(self._whitener.read(time, preamble.length + preamble.window - 1))
        if preamble.symbols <= _SHORT_TRAINING:
            # With a dead or doubled antenna, the power sits in fewer directions than J.
            white /= np.linalg.norm(white, 2) / math.sqrt(len(white)) + 1e-15
        span = preamble.chips + preamble.window - 1
        snapshots = sliding_window_view(white, span, axis=0)[:: preamble.chips]
        snapshots = snapshots if preamble.is_long else snapshots.reshape(-1, span)
        shape = (preamble.users, preamble.symbols, self._cells)
        return [(snapshots @ basis).reshape(shape) for basis in self._bases]

    def listen_around(self, time: int, evidence: Evidence) -> Evidence:
        """Look for unheard users to either side, as the strong ones chose the window."""
        for side in (-1, 1):
            if evidence.heard.all():
                break
            more = self.test(self.despread(time + side * (self._preamble.window // 2 + 1)))
            offsets = np.where(more.heard & ~evidence.heard, more.offsets, evidence.offsets)
            evidence = evidence._replace(offsets=offsets, heard=evidence.heard | more.heard)
        return evidence

    def breaks_off(self, despread: list[NDArray[np.complex64]], offsets: NDArray) -> bool:
        """Whether the training's first quarter is plainly there, and its last quarter is not."""
        preamble, quarter = self._preamble, self._preamble.symbols // 4
        nearest = abs(offsets[:, None] - preamble.carriers).argmin(axis=1)
        weights = preamble.training.conj() * turn_back(np.outer(offsets, range(preamble.symbols)))
        ends = slice(quarter), slice(-quarter, None)
        sums = [[weights[k, e] @ despread[c][k, e] for k, c in enumerate(nearest)] for e in ends]
        first, last = power(np.array(sums)).mean(axis=(1, 2))
        first, last = first / quarter - 1, last / quarter - 1  # Less the noise.
        plain = max(0.5, 20 / math.sqrt(preamble.users * self._cells))
        return bool(first > plain and last < 0.12 * first)

    def test(self, despread: list[NDArray[np.complex64]], part: slice = slice(None)) -> Evidence:
        """Weigh the training, or a part of it."""
        preamble, known = self._preamble, self._preamble.training[:, part]
        symbols = known.shape[1]
        fits = [
            self._fit(vectors[:, part], known, carrier)
            for vectors, carrier in zip(despread, preamble.carriers)
        ]
        users = np.arange(preamble.users)
        best = np.argmax([fit[0] for fit in fits], axis=0)
        powers, shares, offsets = np.array(fits)[best, :, users].T
        lobes = float(np.ptp(self._fine)) * len(preamble.carriers) * symbols
        # BPSK data varies along one axis only, so only that axis may measure the residual.
        freedom = (symbols - 1) * preamble.link.bits_per_symbol / 2
        each = false_alarms.of_share(shares, self._cells, freedom, lobes)
        chance = between_packets = false_alarms.for_all_users(each)

        if symbols == preamble.symbols <= _SHORT_TRAINING:
            turns = turn_back(np.outer(offsets, np.arange(symbols)))
            terms = np.array(despread)[best, users] * (preamble.training.conj() * turns)[..., None]
            each = false_alarms.in_noise(powers, self._cells, lobes)
            noise = false_alarms.for_all_users(each)
            data = false_alarms.for_all_users(false_alarms.in_data(terms, self._is_bpsk, lobes))
            chance = between_packets = 2 * min(chance, max(noise, data))
            # So few bits cannot rule data out for certain. Ask for most of what they can show.
            if data < math.exp(-0.6 * preamble.users * freedom):
                between_packets = min(chance, 2 * noise)
        return Evidence(chance, between_packets, powers.sum(), offsets, each < _HEARD_CHANCE)

    def _fit(self, vectors: NDArray, known: NDArray, carrier: float) -> NDArray[np.float64]:
        """(3, K): each user's correlation power, its share of all power, and the best offset."""
        users, symbols = np.arange(len(vectors)), vectors.shape[1]
        known = known.conj() * turn_back(carrier * np.arange(symbols))
        known /= np.maximum(np.linalg.norm(known, axis=1, keepdims=True), 1e-30)
        weights = known[:, None] * self._turns[:, :symbols]
        channels = weights @ vectors
        powers = np.square(channels.view(np.float32)).sum(axis=2).astype(float) + 1e-30
        top = powers.argmax(axis=1)
        best = powers[users, top]

        combined = (vectors @ channels[users, top, :, None].conj())[..., 0]
        if self._is_bpsk:
            combined = (combined * np.exp(1j * np.angle(weights[users, top]))).real
        share = best**2 / (power(combined).sum(axis=1, dtype=float) + 1e-30)

        offsets = self._fine[top]
        if len(self._fine) > 1:
            middle = np.clip(top, 1, len(self._fine) - 2)
            before, at, after = (np.sqrt(powers[users, middle + side]) for side in (-1, 0, 1))
            vertex = 0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-30)
            offsets = self._fine[middle] + np.clip(vertex, -1, 1) * self._spacing
        return np.array([best, share, carrier + offsets])
