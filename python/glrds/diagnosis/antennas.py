"""Whether the antennas hear the same thing, at the same time, on the same carrier."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..errors import warn
from ..link import Link
from ..recordings import Capture
from ..sync.front_end.samples import Samples, power, rates
from .sightings import Sighting, sight

_GLANCE_SAMPLES = 1 << 15
_STUDIED_VALUES = 1 << 21  # Over all antennas. It finds a skew of up to half as many samples each.
_MOST_STUDIED_SAMPLES = 1 << 19
_SIGNIFICANT = 40.0  # A correlation's power, over its mean where there is none.
_DOMINANT = 4.0  # How much stronger than its rivals a peak must be.
_NEARLY_EQUAL = 1.2  # Unrelated data on the same short codes gives many lesser peaks.
_AGREEING_HALF_TRAININGS = 4, 12  # Half a packet must agree, within these limits.
_TAPER_SHARE = 0.05  # Of a stretch, at each end.
_TONE_OVER_FLOOR = 4.0
_SAME_CARRIER_CYCLES = 0.003  # A symbol. A training cannot tell closer carriers apart.

_COHERENT = "the antennas must share one clock and oscillator; --antennas 0 takes one alone"
_PARTS = "if the files follow one another in time, give --parts"


class _Pair:
    """Antenna 0 and one other, with their tones flattened."""

    def __init__(self, first: Samples, other: Samples, near: int) -> None:
        """`near` is the most samples by which paths alone can differ."""
        self._length, size = len(first), fft.next_fast_len(2 * len(first))
        # A tone that is cut off sharply would make the ends alike, whatever the antennas' skew.
        from_end = np.minimum(np.arange(len(first)), np.arange(len(first))[::-1])
        rise = np.minimum(from_end / (_TAPER_SHARE * len(first)), 1)
        taper = (np.sin(np.pi / 2 * rise) ** 2).astype(np.float32)
        self._spectra = [_flattened(fft.fft(each * taper, size)) for each in (first, other)]
        powers = power(fft.ifft(self._spectra[1] * self._spectra[0].conj()))
        self._lags = np.rint(fft.fftfreq(size) * size).astype(int)
        self._powers = powers / (np.mean(powers[abs(self._lags) < self._length / 8]) or 1)
        self._near = near
        self.lag = int(self._lags[self._powers.argmax()])
        self.is_correlated = self._powers.max() > _SIGNIFICANT
        at_zero = self._powers[abs(self._lags) <= near].max()
        self.is_in_step = at_zero > max(_SIGNIFICANT, self._powers.max() / _NEARLY_EQUAL)
        rival = self._powers[abs(self._lags - self.lag) > near].max(initial=0)
        self.is_unique = self._powers.max() > _DOMINANT * rival

    def best_lag_near(self, lag: float) -> int:
        return int(self._lags[(self._powers * (abs(self._lags - lag) <= self._near)).argmax()])

    def longest_agreement(self, lag: int, piece: int) -> int:
        """For how many pieces in a row the two are alike at this lag."""
        first, other = (fft.ifft(spectrum) for spectrum in self._spectra)
        products = (np.roll(other, -lag) * first.conj())[: self._length // piece * piece]
        products = products.reshape(-1, piece)
        energies = power(products).sum(axis=1)
        # What is left of a tone in a silent or tapered piece is always alike.
        likeness = power(products.sum(axis=1)) / np.maximum(energies, 1e-30)
        likeness *= energies > np.median(energies) / 10
        runs = groupby(likeness > likeness.max(initial=0) / 10)
        return max((len(list(run)) for is_alike, run in runs if is_alike), default=0)


def _flattened(spectrum: Samples) -> Samples:
    sizes = abs(spectrum)
    limit = _TONE_OVER_FLOOR * float(np.quantile(sizes[::5], 0.75))
    return np.asarray(spectrum / np.maximum(sizes, max(limit, 1e-30)))


class _Verdict(NamedTuple):
    antenna: int
    lag: int = 0
    cause: str = ""


def _cleaned(samples: Samples) -> Samples:
    samples = np.nan_to_num(samples, posinf=0, neginf=0)
    return np.asarray(samples / (abs(samples).max(initial=0) or 1))


def _near(link: Link, rate: float) -> int:
    return round((link.channel_chips + 1) * rates(link, rate)[1])


def _doubtful(samples: Samples, rate: float, link: Link) -> list[int]:
    """The antennas that a glance does not show to be in step with antenna 0."""
    first, *others = _cleaned(samples[:_GLANCE_SAMPLES]).T
    near = _near(link, rate)
    if len(first) < 16 * near:
        return []
    return [j for j, other in enumerate(others, 1) if not _Pair(first, other, near).is_in_step]


def _verdicts(samples: Samples, rate: float, link: Link, antennas: list[int]) -> Iterator[_Verdict]:
    """One for each of these antennas that disagrees with antenna 0."""
    near = _near(link, rate)
    for antenna in antennas if len(samples) >= 16 * near else ():
        both = _cleaned(samples[:, [0, antenna]])
        if both.any(axis=0).all() and (verdict := _judge(both, rate, link, antenna, near)):
            yield verdict


def _judge(both: Samples, rate: float, link: Link, antenna: int, near: int) -> _Verdict | None:
    pair = _Pair(both[:, 0], both[:, 1], near)
    if pair.is_in_step:
        return None
    if apart_hz := _carrier_difference(both) * rate:
        return _Verdict(antenna, 0, _on_another_carrier(antenna, apart_hz))
    if not len(link.training):
        return _Verdict(antenna, pair.lag) if pair.is_correlated and pair.is_unique else None

    lag = pair.lag
    if not (pair.is_correlated and pair.is_unique):
        first, other = (sight(both[:, [column]], rate, link) for column in range(2))
        if not (shift := _commonest_shift(first, other, near)):
            return None
        symbol_rate = rates(link, rate)[0] / link.chips
        if abs(shift[1]) > _SAME_CARRIER_CYCLES * symbol_rate:
            return _Verdict(antenna, 0, _on_another_carrier(antenna, shift[1]))
        if abs(shift[0]) <= near:
            return None
        lag = pair.best_lag_near(shift[0])
    # Different packets share their training, so only their data can show that they are the same.
    half_training = round(len(link.training) * link.chips * rates(link, rate)[1] / 2)
    trainings = (link.packet_symbols or np.inf) / len(link.training)  # In a packet's length.
    needed = np.clip(trainings, *_AGREEING_HALF_TRAININGS) if trainings >= 3 else 0
    if not pair.is_correlated or pair.longest_agreement(lag, half_training) < needed:
        return _Verdict(antenna, 0, f"antennas 0 and {antenna} hear different packets; {_PARTS}")
    return _Verdict(antenna, lag)


def _on_another_carrier(antenna: int, apart_hz: float) -> str:
    return f"antenna {antenna} is tuned {abs(apart_hz):.0f} Hz away from antenna 0: {_COHERENT}"


def _carrier_difference(both: Samples) -> float:
    """In cycles a sample, or 0 if the two do not plainly differ in it."""
    first, other = (both - both.mean(axis=0)).T
    size = fft.next_fast_len(2 * len(both))
    lines = power(fft.fft(other * first.conj(), size))
    best, around = int(lines.argmax()), np.arange(-4, 5)
    # Two tones beat on both sides of zero, and so do the bursts of a signal that comes and goes.
    rivals = lines.take([around, around - best], mode="wrap").max()
    is_plain = lines[best] > max(_SIGNIFICANT * lines.mean(), _DOMINANT**2 * rivals)
    return float(fft.fftfreq(size)[best]) if is_plain else 0.0


def _commonest_shift(
    first: list[Sighting], other: list[Sighting], near: int
) -> tuple[float, float] | None:
    """By how many samples and hertz most trainings on one antenna differ from the other's."""
    pairs = [(a, b) for a in first for b in other if a.user == b.user]
    if not pairs:
        return None
    lags, hertz = np.array([(b.sample - a.sample, b.offset_hz - a.offset_hz) for a, b in pairs]).T
    alike = abs(lags[:, None] - lags) <= near
    votes = (
        alike.sum(axis=1)
        + np.where(abs(lags) <= near, np.inf, 0)
        - abs(lags) / (abs(lags).max() + 1)
    )
    chosen = alike[votes.argmax()]
    return float(np.median(lags[chosen])), float(np.median(hertz[chosen]))


def antenna_causes(samples: Samples, rate: float, link: Link, *, is_thorough: bool) -> list[str]:
    """What is wrong between the antennas. Unless `is_thorough`, a glance may clear them."""
    antennas = list(range(1, samples.shape[1])) if is_thorough else _doubtful(samples, rate, link)
    for antenna, lag, cause in _verdicts(samples, rate, link, antennas):
        late = f"antenna {antenna} is {abs(lag)} samples {'behind' if lag > 0 else 'ahead of'}"
        return [cause or f"{late} antenna 0: {_COHERENT}"]
    return []


def line_up(capture: Capture, link: Link) -> Capture:
    """The capture with its antennas in step, and a warning if they were not."""
    if capture.antennas == 1 or capture.rate is None:
        return capture
    rate = capture.rate
    if not (doubtful := _doubtful(capture.preview(_GLANCE_SAMPLES), rate, link)):
        return capture
    samples = capture.preview(min(_MOST_STUDIED_SAMPLES, _STUDIED_VALUES // capture.antennas))
    lags = [0] * capture.antennas
    for verdict in _verdicts(samples, rate, link, doubtful):
        lags[verdict.antenna] = verdict.lag
    if not any(lags):
        return capture
    warn(f"the antennas started apart, by {', '.join(map(str, lags))} samples; they are lined up")
    return capture.shifted(lags)
