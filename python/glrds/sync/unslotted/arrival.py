"""One packet while it is being detected, decoded and cancelled."""

import numpy as np

from ...payload import Frame
from ..cancelling.frames import Cells, Reals
from ..cancelling.replica import Replica
from ..cancelling.residual import Residual, Weighting
from ..front_end.mixing import turn_back
from ..front_end.samples import power
from .carrier import refine_line, search_line
from .pilots import LEAST_PILOTS, OFFSET_ERROR
from .search import Candidate
from .symbols import SymbolModel

_SPARSEST_PILOTS = 32  # With fewer, decisions carry the channel along from the training.
_LONGEST_STRIDE = 192  # Symbols that such a channel is trusted ahead.
_PILOT_EVIDENCE = 4.0  # Nats. About one false candidate in ten has as much.
_LOUDEST_SHARE = 0.4  # Of the residual, in its training.
_PRIOR_SYMBOLS = 8  # The noise that the weights predict counts as this many known symbols.


class Arrival:
    """Attributes:
    soft: (P,) each symbol plus noise.
    sinr: (P,) the inverse of that noise's variance.
    frame: what it carried, once a CRC has been right.
    level_db: of the residual around it, when it was last visited.
    first_level_db: the same when it was found.
    """

    def __init__(self, model: SymbolModel, residual: Residual, candidate: Candidate) -> None:
        self._model, self._residual, self.user = model, residual, candidate.user
        self._known = model.known[self.user]
        count = len(self._known)
        code = model.link.symbol_codes(
            range(count if model.link.code_symbols > 1 else 1), self.user
        )
        self.replica = Replica(residual, code, candidate.start, count, candidate.offset)
        self.soft = np.zeros(count, np.complex64)
        self.sinr: Reals = np.zeros(count)
        self._variances: Reals = np.zeros(count)
        self.frame: Frame | None = None
        self.level_db = self.first_level_db = residual.level_db(self.replica.frames)
        self.mean_sinr = self.progress = 0.0
        self._calibration = 1.0  # The SINR that was measured, over what the weights predict.
        self.is_reported = self._is_loudest = False

    @property
    def evidence(self) -> float:
        """The log-likelihood ratio, in nats, that its known symbols are there."""
        known = self._model.is_known
        return float(self.sinr[known] @ (2 * (self.soft * self._known.conj()).real[known] - 1))

    @property
    def is_settled(self) -> bool:
        """True if what is left of it in the residual is well below the noise."""
        return bool(np.mean(self._variances * self.sinr) < 0.01)

    def absorbed(self) -> Reals:
        """(frames,) how many dimensions of the residual's noise its estimate has taken up."""
        freedom = self.replica.freedom / len(self.sinr)
        return self.replica.per_frame(self._variances * self.sinr + freedom)

    def symbols_present(self) -> int:
        """How far its decoded symbols are borne out. Lost samples may have cut it short."""
        agreement = (self.soft * self.replica.symbols.conj()).real - 0.5
        return int(np.cumsum(agreement).argmax()) + 1

    def acquire(self, searched: int) -> bool:
        """Start from the first `searched` symbols. A false packet gives False, and is undone."""
        model, replica = self._model, self.replica
        weighting = self._residual.weighting(replica.frames, mild=True)
        index = np.arange(len(self._known))
        replica.set_symbols(self._known * (index < searched), replica.phases)
        self._is_loudest = replica.coherence() > _LOUDEST_SHARE
        replica.refit(self._fit_weighting(), self._variances, steady=True)

        outputs, gains = replica.despread(weighting)
        stripped = (outputs + gains * replica.symbols) * self._known.conj()
        line = search_line(stripped, OFFSET_ERROR / searched)
        unseen = (stripped * turn_back(line))[searched:]
        confirmed = max(unseen.real.sum(), 0) ** 2 >= _PILOT_EVIDENCE * power(unseen).sum()
        if not gains.any() or (np.count_nonzero(unseen) >= LEAST_PILOTS and not confirmed):
            replica.withdraw()
            return False
        soft = (replica.symbols + outputs / np.where(gains > 0, gains, 1)) * turn_back(line)
        symbols, self.frame = model.expected(self.user, soft, gains)
        if self.frame:
            self._take_decoded(soft, gains, symbols)
            self._subtract(symbols, replica.phases + line)
        else:
            self._subtract(self._known, replica.phases + line)
            self._follow_from_known_symbols(weighting)
        self._is_loudest = False
        return True

    def _take_decoded(self, soft: Cells, gains: Reals, symbols: Cells) -> None:
        """The training's channel was enough. That saves a fit to the pilots, and a visit."""
        self.soft = soft.astype(np.complex64)
        self.sinr = gains / max(np.mean(gains * power(soft - symbols)), 1e-9)
        self.mean_sinr = float(self.sinr.mean())
        self.level_db = np.inf  # So that the next round visits it.

    def _follow_from_known_symbols(self, weighting: Weighting) -> None:
        model, index = self._model, np.arange(len(self._known))
        if not 0 < model.link.pilot_every <= _SPARSEST_PILOTS:
            reach = len(model.link.training)
            while (reach := reach + min(reach, _LONGEST_STRIDE)) < len(index):
                self._detect(weighting, 0)
                sinr = self.sinr * (index < reach)
                self._update(model.expected(self.user, self.soft, sinr, False)[0], sinr)
        self.visit(np.zeros(len(self.replica.frames)), mild=True)

    def visit(self, absorbed: Reals, mild: bool = False) -> None:
        """Detect it, decode it, fit its channel, and subtract it anew.

        `absorbed` (frames,) is the share of any signal in the residual that the other packets'
        estimates have taken for their own.
        """
        weighting = self._residual.weighting(self.replica.frames, mild)
        self.level_db = self._residual.level_db(self.replica.frames)
        before = self.mean_sinr
        self._detect(weighting, self.replica.per_symbol(absorbed))
        self.progress = self.mean_sinr / max(before, 1e-9)
        symbols = self.replica.symbols
        if self.frame is None:
            symbols, self.frame = self._model.expected(self.user, self.soft, self.sinr)
        self._update(symbols, self.sinr, 1 - float(absorbed.mean()))

    def _fit_weighting(self) -> Weighting:
        """Until a loud packet is first subtracted, the full weights would null it."""
        return self._residual.weighting(self.replica.frames, mild=self._is_loudest)

    def _detect(self, weighting: Weighting, absorbed: Reals | float) -> None:
        """soft = x^ + r / (1 - b), reached in steps of 1 - b: approximate message passing.

        Here x^ is the subtracted symbol, r the despread residual and b the absorbed share.
        """
        outputs, gains = self.replica.despread(weighting)
        heard, subtracted = gains > 1e-6 * gains.max(), self.replica.symbols
        soft = (
            subtracted + absorbed * (self.soft - subtracted) + outputs / np.where(heard, gains, 1)
        )
        self.soft = (soft * heard).astype(np.complex64)

        sinr = gains * heard * (1 - absorbed) ** 2
        sure = heard & (self._model.is_known | (self.frame is not None))
        errors = sinr[sure] @ power(self.soft - subtracted)[sure]
        self._calibration = float((sure.sum() + _PRIOR_SYMBOLS) / (errors + _PRIOR_SYMBOLS))
        self.sinr = sinr * self._calibration
        self.mean_sinr = float(self.sinr.sum() / max(heard.sum(), 1))

    def _update(self, symbols: Cells, sinr: Reals, trust: float = 1) -> None:
        energies = power(symbols)
        self._variances = np.maximum(1 - energies, 0) * (sinr > 0)
        line = refine_line(sinr * self.soft * symbols.conj(), sinr * energies)
        self.soft = self.soft * turn_back(line)
        self._subtract(symbols, self.replica.phases + line, trust)

    def _subtract(self, symbols: Cells, phases: Reals, trust: float = 1) -> None:
        self.replica.set_symbols(symbols, phases)
        self.replica.refit(self._fit_weighting(), self._calibration * self._variances, trust)
