"""One transmission as it is subtracted from the residual."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ... import _cancelling  # type: ignore[attr-defined]
from ..front_end.mixing import turn_back
from ..front_end.samples import energy, power
from .channel_fit import Amplitudes, ChannelFit, Evidence
from .frames import Cells, Reals
from .residual import Residual, Weighting

_KNOT_FRAMES = 6
_MOST_KNOTS = 128  # The fit's time grows with their cube.
_SAFE_OVERSHOOT = 1.3  # Of a step of the fit. At 2 it would gain nothing.


class Replica:
    """The symbols, spread by a code, turned by a carrier, and passed through a fitted channel.

    The residual always lacks exactly this signal. It starts out as nothing.

    Args:
        code: (1, N), or (P, N) with a row for each symbol.
        start: the chip on which symbol 0 starts. Paths are found to either side of it.
        offset: the carrier's offset in cycles a symbol.

    Attributes:
        frames: the frames of the residual that it reaches.
        symbols: (P,) as subtracted.
        phases: (P,) the carrier's phase at each symbol, in cycles.
    """

    def __init__(
        self, residual: Residual, code: NDArray, start: int, symbols: int, offset: float
    ) -> None:
        self._residual, self.start = residual, start
        self._grid = grid = residual.grid
        chips = code.shape[1]
        self.frames = range(start // grid.hop - 1, (start + symbols * chips - 1) // grid.hop + 1)
        count, lead = len(self.frames), start - self.frames.start * grid.hop
        self._chips = slice(lead, lead + symbols * chips)
        self._symbol_edges = lead + chips * np.arange(symbols + 1.0)
        self._frame_edges = grid.hop * (np.arange(count + 1) + 0.5)

        self._code = (code * turn_back(-offset * np.arange(chips) / chips)).astype(np.complex64)
        spectrum = power(fft.fft(self._code, grid.size * math.ceil(chips / grid.size))).mean(axis=0)
        self._code_power = spectrum.reshape(grid.size, -1).mean(axis=1) / np.float32(grid.size)
        heard_power = self._code_power[grid.bins % grid.size] * power(grid.pulse)
        self._band_power = heard_power.reshape(grid.bands, -1).sum(axis=1)
        by_band = grid.lags.reshape(len(grid.lags), grid.bands, -1)
        self._lags = np.einsum("lbf,bf->lb", by_band, heard_power.reshape(grid.bands, -1))

        self._spacing = max(_KNOT_FRAMES, math.ceil(count / _MOST_KNOTS))
        knots = (count - 1) // self._spacing + 2
        distances = np.arange(count)[:, None] / self._spacing - np.arange(knots)
        self._knot_shares = np.maximum(1 - abs(distances), 0)
        self._fit = ChannelFit(knots, len(grid.delays), residual.antennas)
        # The fit expects paths of one size at all antennas, so it works in each one's own unit.
        self._units = residual.antenna_gains(self.frames)
        self._channel = np.zeros((knots, residual.antennas, len(grid.bins)), np.complex64)

        self.symbols = np.zeros(symbols, np.complex64)
        self.phases = offset * np.arange(symbols)
        self._spectra = np.zeros((count, grid.size), np.complex64)

    @property
    def freedom(self) -> float:
        """The degrees of freedom in the channel's fit."""
        return self._fit.freedom

    def per_frame(self, values: Reals) -> Reals:
        """(P,) values, each shared out among the frames that its symbol lies in."""
        sums = np.concatenate([[0], np.cumsum(values)])
        return np.diff(np.interp(self._frame_edges, self._symbol_edges, sums))

    def per_symbol(self, values: Reals) -> Reals:
        """(frames,) values, interpolated at the middle of each symbol."""
        middles = (self._symbol_edges[:-1] + self._symbol_edges[1:]) / 2
        return np.interp(middles, self._frame_edges[:-1] + self._grid.hop / 2, values)

    def despread(self, weighting: Weighting) -> tuple[Cells, Reals]:
        """h^H W r and h^H W h for each symbol, where h is its signature and r the residual.

        The first is the second times the error of the subtracted symbol, plus noise. Each is as if
        the channel had been fitted without that symbol, or a packet would confirm its own mistakes.
        """
        matched, strength = self._match(weighting, self._channel, strength_only=False)
        chips = self._grid.synthesise_chips(matched)[self._chips]
        by_symbol = chips.reshape(len(self.symbols), -1)
        outputs = np.einsum("in,in->i", by_symbol, self._code.conj()) * turn_back(self.phases)
        gains = self.per_symbol(strength)
        leverage = self.freedom * gains / max(gains @ power(self.symbols), 1e-30)
        return (outputs - leverage * self.symbols).astype(np.complex64), gains

    def set_symbols(self, symbols: Cells, phases: Reals) -> None:
        self.symbols, self.phases = symbols, phases
        chips = np.zeros((len(self.frames) + 1) * self._grid.hop, np.complex64)
        sent = chips[self._chips].reshape(len(symbols), -1)
        np.multiply((symbols * turn_back(-phases))[:, None], self._code, out=sent)
        spectra = self._grid.analyse_chips(chips)
        self._subtract(self._channel, spectra - self._spectra)
        self._spectra = spectra

    def coherence(self) -> float:
        """Over the symbols that are set, the share of the residual that follows them.

        It is the median over frequency, so a tone does not count.
        """
        energies = energy(self._spectra)
        inside = np.flatnonzero(energies > energies.max() / 2)
        sent = self._spectra[inside][:, None, self._grid.bins % self._grid.size].astype(complex)
        heard = self._residual.cells(self.frames)[inside].astype(complex)
        explained = power((heard * sent.conj()).sum(axis=0)).sum(axis=0)
        most = power(heard).sum(axis=(0, 1)) * power(sent).sum(axis=(0, 1))
        return float(np.median(explained / np.maximum(most, 1e-300)))

    def refit(
        self, weighting: Weighting, variances: Reals, trust: float = 1, steady: bool = False
    ) -> None:
        """Fit the channel to the symbols, by one Newton step under these weights.

        `variances` (P,) are those of symbols that were detected in this residual. By Stein's
        lemma, that is how much of its noise they correlate with. `trust` scales the weights.
        A `steady` fit does not vary, and so can be carried beyond the symbols that it saw.
        """
        energies = energy(self._spectra).astype(float)
        evidence = self._evidence(weighting, energies, trust * self.per_frame(variances), trust)
        step, expected = self._fit.propose(evidence, steady)
        change = self._response(step)
        # The fit takes the weights' shape to be steady, which a jammer that comes and goes belies.
        actual = trust * energies @ self._match(weighting, change, strength_only=True)[1]
        if actual > _SAFE_OVERSHOOT * expected:
            step, change = step * (expected / actual), change * np.float32(expected / actual)
        self._fit.amplitudes += step
        self._channel += change
        self._subtract(change, self._spectra)

    def withdraw(self) -> None:
        """Put the signal back into the residual."""
        self.set_symbols(np.zeros_like(self.symbols), self.phases)

    def first_path(self) -> float:
        """The chip on which the earliest strong path starts."""
        profile = power(self._fit.amplitudes[:2]).sum(axis=(0, 2))
        first = int(np.argmax(profile >= 0.1 * profile.max()))
        near = slice(first, first + 2)
        return self.start + float(
            np.average(self._grid.delays[near], weights=profile[near] + 1e-300)
        )

    def offset(self) -> float:
        """The carrier's offset in cycles a symbol, with whatever of it the channel has taken up."""
        turned = np.angle(np.vdot(self._channel[:-1], self._channel[1:])) / (2 * np.pi)
        symbols_per_knot = self._spacing * self._grid.hop / self._code.shape[1]
        slope = (self.phases[-1] - self.phases[0]) / max(len(self.phases) - 1, 1)
        return float(slope + turned / symbols_per_knot)

    def drift(self) -> float:
        """How many chips later the paths come with each chip. It is the clock's error."""
        turns = np.einsum("kjf,kjf->f", self._channel[1:], self._channel[:-1].conj())
        weights = abs(turns) + 1e-30
        centred = self._grid.frequencies - np.average(self._grid.frequencies, weights=weights)
        phases = np.angle(turns * turns.sum().conj())
        slope = (weights * centred) @ phases / (weights @ centred**2)
        return float(-slope / (2 * np.pi * self._spacing * self._grid.hop))

    def _evidence(
        self, weighting: Weighting, energies: Reals, variances: Reals, trust: float
    ) -> Evidence:
        cells, (matrices, scales, _) = self._residual.cells(self.frames), weighting
        by_bin = _cancelling.correlate(cells, weighting.for_kernels(), self._spectra, self._spacing)
        knots, antennas, bins = by_bin.shape
        gradient = (by_bin.reshape(-1, bins) @ self._grid.paths.conj().T).reshape(
            knots, antennas, -1
        )

        tiles = weighting.tile_of_each_frame()
        traces = np.einsum("tbjj->tb", matrices).real * self._band_power
        sensitivity = np.einsum("tb,tb->t", scales, traces[tiles], dtype=float)
        exposure = np.add.reduceat(
            energies[:, None] * scales, np.searchsorted(tiles, np.arange(len(matrices)))
        )
        mean_matrices = np.einsum("tb,tbjk->bjk", exposure, matrices)
        mean_matrices /= max(energies @ sensitivity, 1e-300)
        by_lag = (self._lags @ mean_matrices.reshape(len(mean_matrices), -1)).reshape(
            -1, antennas, antennas
        )
        shares = self._knot_shares
        time, own_noise = (
            shares.T * (trust * sensitivity * x) @ shares for x in (energies, variances)
        )
        by_lag = by_lag * np.outer(self._units, self._units)
        return Evidence(trust * self._units * gradient.swapaxes(1, 2), time, by_lag, own_noise)

    def _response(self, amplitudes: Amplitudes) -> Cells:
        """(knots, J, bins)."""
        rows = (amplitudes * self._units).swapaxes(1, 2).astype(np.complex64, order="C")
        return (rows.reshape(-1, rows.shape[2]) @ self._grid.paths).reshape(*rows.shape[:2], -1)

    def _match(
        self, weighting: Weighting, channel: Cells, strength_only: bool
    ) -> tuple[Cells, Reals]:
        cells, weights = self._residual.cells(self.frames), weighting.for_kernels()
        return _cancelling.match(
            cells, weights, channel, self._spacing, self._code_power, strength_only
        )

    def _subtract(self, channel: Cells, spectra: Cells) -> None:
        cells = self._residual.cells_to_change(self.frames)
        _cancelling.subtract(cells, channel, self._spacing, spectra)
