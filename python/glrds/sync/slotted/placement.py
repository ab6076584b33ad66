"""From a packet's training: where its chips should be taken, and how fast the clock runs."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from ... import _sync  # type: ignore[attr-defined]
from ...limits import check_memory
from ..front_end.matched_filter import to_complex
from ..front_end.mixing import turn_back
from ..front_end.samples import power
from ..front_end.whitening import Whitener
from .detection import Evidence
from .preamble import Preamble

_SIDELOBE_CHIPS = 16
_STEPS_PER_CHIP = 32
_EDGE_WEIGHT = 0.985  # Among windows that hold every path, prefer one with them in the middle.
_CLOCK_VARIANCE = 60e-6**2  # Before anything is measured.


class Placement(NamedTuple):
    middle: float  # The time of the chip in the middle of the preamble.
    drift: float  # Chips last 1 + drift nominal chips.
    drift_variance: float


class Placer:
    """Estimates every user's channel at half-chip spacing, over a span wider than the window.

    The L-chip window, sampling phase included, goes where it takes in the most energy. The
    channel's movement during the training gives the clock error.
    """

    def __init__(self, preamble: Preamble, whitener: Whitener) -> None:
        self._preamble = preamble
        self._whitener = whitener
        self.lags = fft.next_fast_len(3 * preamble.window + _SIDELOBE_CHIPS + 2)
        self._lead = (self.lags - preamble.window) // 2
        antennas, span = whitener.source.antennas, preamble.chips + self.lags
        each_lag = 256 * preamble.users + 64 * antennas + 16 * preamble.symbols
        check_memory("placing packets", span * antennas * each_lag)

        sidelobes = preamble.autocorrelation(_SIDELOBE_CHIPS)
        spectra = np.maximum(2 * fft.fft(sidelobes, self.lags).real - 1, 0.02)
        self._code_spectra = np.repeat(spectra.T, 2, axis=1)[:, None].astype(np.float32)

        # Weights over the symbols, for the channel's mean and for its slope.
        symbols = np.arange(preamble.symbols)
        self._rms_chips = float(symbols.std()) * preamble.chips
        weights = np.array([np.ones(preamble.symbols), symbols - symbols.mean()])
        self._weights = (weights / np.linalg.norm(weights, axis=1)[:, None]).astype(np.float32)

    def place(self, time: int, evidence: Evidence) -> Placement:
        """Refine a detection at `time`."""
        placement = self._place(time, evidence, 0)
        drifted = abs(placement.drift) * self._preamble.length
        if drifted > 0.25 and self._whitener.source.per_chip > 1:
            # That much drift blurs the channel, and is no longer linear in it.
            placement = self._place(time, evidence, placement.drift)
        return placement

    def _place(self, time: int, evidence: Evidence, drift: float) -> Placement:
        preamble = self._preamble
        first, step = time - self._lead - drift * preamble.length / 2, 1 + drift
        halves, whitening = self._whitener.read_halves(first, preamble.length + self.lags - 1, step)
        responses = self._correlate([to_complex(half) for half in halves], evidence.offsets)
        channels = self._undo_filters(responses[0], whitening)
        lag = self._best_window(channels[evidence.heard | ~evidence.heard.any()], first)

        paths = slice(max(0, round(2 * lag) - 2), round(2 * lag) + 2 * preamble.window + 2)
        more_drift, variance = self._drift(responses, paths)
        if preamble.link.pulse == "rect" and abs(more_drift) > 1.5 * _CLOCK_VARIANCE**0.5:
            more_drift, variance = 0, _CLOCK_VARIANCE  # A sample crossed the pulses' sharp edges.
        middle = first + (lag + preamble.length / 2) * step
        return Placement(middle, drift + more_drift, variance)

    def _correlate(self, halves: list[NDArray[np.complex64]], offsets: NDArray) -> NDArray:
        """(2, K, J, 2 lags): the correlation with the training under each row of weights."""
        preamble = self._preamble
        span = preamble.chips + self.lags - 1
        turns = turn_back(np.outer(offsets, np.arange(preamble.symbols)))
        weights = self._weights[:, None] * (preamble.training.conj() * turns)
        chips = np.stack(halves, axis=1)
        if preamble.is_long:
            stream, taps = chips.reshape(len(chips), -1), preamble.training_taps(offsets)
            by_user = np.array([_sync.despread_symbols(stream, own, 1, self.lags) for own in taps])
            lags = np.einsum("wks,kslj->wklj", weights, by_user)
            return lags.reshape(2, preamble.users, 2 * self.lags, -1).swapaxes(2, 3)
        windows = sliding_window_view(chips.ravel(), span * chips[0].size)
        windows = np.ascontiguousarray(windows[:: preamble.chips * chips[0].size])
        # As a real product, which BLAS does faster than a complex one this thin.
        parts = np.stack([weights.real, weights.imag]).reshape(-1, preamble.symbols)
        sums = (parts @ windows.view(np.float32)).view(np.complex64)
        by_real, by_imag = sums.reshape(2, 2, preamble.users, span, -1)
        summed = by_real + 1j * by_imag

        size = fft.next_fast_len(span)
        codes = fft.fft(preamble.code_taps(offsets)[:, 0, ::-1], size)[..., None]
        lags = fft.ifft(fft.fft(summed, size, axis=2) * codes, axis=2, overwrite_x=True)
        lags = lags[:, :, preamble.chips - 1 : span].reshape(2, preamble.users, 2 * self.lags, -1)
        return np.ascontiguousarray(lags.swapaxes(2, 3))

    def _undo_filters(self, response: NDArray, whitening: NDArray) -> NDArray:
        """(K, J, 2 lags) physical channels h, from x(f) = |C(f)|^2 W(f) h(f) + noise.

        The code C and the whitening W both smear paths. This is their Wiener inverse, with the
        channel's variance chosen by maximum evidence, so that it does not bring the jammer back.
        """
        users, antennas, _ = response.shape
        filters = fft.fft(whitening / max(abs(whitening).max(), 1e-30), self.lags, axis=0)
        adjoint = filters.conj().swapaxes(1, 2)
        values, vectors = np.linalg.eigh(adjoint @ filters)
        spectra = fft.fft(response.reshape(users, antennas, self.lags, 2), axis=2, norm="ortho")
        spectra = spectra.transpose(2, 1, 0, 3).reshape(self.lags, antennas, -1)
        modes = (vectors.conj().swapaxes(1, 2) @ adjoint) @ spectra
        gains = np.maximum(values, 0)[..., None] * self._code_spectra
        powers, loading = power(modes), 1e-4
        for _ in range(5):
            inverse = 1 / (gains + loading)
            energy = float(np.vdot(powers * inverse, inverse))
            loading = float(np.vdot(gains, inverse)) / max(energy, 1e-20) + 1e-7
        channels = fft.ifft(vectors @ (modes * (1 / (gains + loading))), axis=0)
        channels = channels.reshape(self.lags, antennas, users, 2).transpose(2, 1, 0, 3)
        return channels.reshape(users, antennas, -1)

    def _best_window(self, channels: NDArray, first: float) -> float:
        """The lag, in chips, of the window whose L taps hold the most energy."""
        # Energy has twice the channel's bandwidth, so it needs four samples a chip.
        energy = power(_interpolate(channels, 2)).sum(axis=1)
        energy = 1 / (energy.sum(axis=1) + 1e-30) @ energy  # Weak users count as much as strong.
        energy = _interpolate(energy, _STEPS_PER_CHIP // 4).real
        window = self._preamble.window
        taper = 1 - (1 - _EDGE_WEIGHT) * ((2 * np.arange(window) + 1) / window - 1) ** 2
        taps = sliding_window_view(energy, (window - 1) * _STEPS_PER_CHIP + 1)
        captured = taps[:, ::_STEPS_PER_CHIP] @ taper
        lags = np.arange(len(captured)) / _STEPS_PER_CHIP
        # Zeros before the input's start would look to a receiver like a jammer switching on.
        captured[first + lags < -0.5] *= _EDGE_WEIGHT**2
        allowed = abs(lags - self._lead) <= window + 1
        if self._whitener.source.per_chip == 1:
            allowed &= lags % 1 == 0  # These are chips already; interpolating only spreads paths.
        return float(lags[allowed][captured[allowed].argmax()])

    def _drift(self, responses: NDArray, paths: slice) -> tuple[float, float]:
        """Fit slope = -drift rms_chips d(mean)/d(lag), and weigh it against the prior."""
        per_lag = (2j * np.pi * fft.fftfreq(2 * self.lags, 0.5)).astype(np.complex64)
        change, slope_change = fft.ifft(fft.fft(responses) * per_lag)
        users = self._preamble.users
        mean, slope = responses[..., paths].reshape(2, users, -1)
        change = change[..., paths].reshape(users, -1)
        noise = power(np.delete(slope_change, paths, axis=-1)).mean() * change.size
        # A user's gain may change too, by fading or by an error in its offset.
        unit = mean / np.maximum(np.linalg.norm(mean, axis=1, keepdims=True), 1e-15)
        slope, change = (
            x - unit * (unit.conj() * x).sum(1, keepdims=True) for x in (slope, change)
        )

        total = float(np.vdot(change, change).real)
        signal = total - float(noise)
        if signal <= 0.1 * total:
            return 0.0, _CLOCK_VARIANCE
        moved = -float(np.vdot(change, slope).real) / signal
        residual = float(np.mean(power(slope + moved * change)))
        # Half-chip lags and the code's sidelobes make about 4 cells share each error.
        variance = 4 * residual / 2 * total / signal**2 / self._rms_chips**2
        trust = _CLOCK_VARIANCE / (_CLOCK_VARIANCE + variance)
        return trust * moved / self._rms_chips, trust * variance


def _interpolate(values: NDArray, factor: int) -> NDArray:
    """Periodic band-limited interpolation along the last axis, up to scale."""
    spectra = fft.fft(values)
    half = values.shape[-1] // 2
    padded = np.zeros((*values.shape[:-1], factor * values.shape[-1]), spectra.dtype)
    padded[..., :half], padded[..., -half:] = spectra[..., :half], spectra[..., -half:]
    return fft.ifft(padded, overwrite_x=True)
