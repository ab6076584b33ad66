"""Where samples lie in time: losses that time stamps show, and what several antennas share."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ..errors import InputError, warn
from .dataset import Dataset

_JITTER_MARGIN = 3
_SAME_TUNING_HZ = 1.0


class Span(NamedTuple):
    """Samples that follow one another on every antenna.

    radio_index: the radio's count of the first. starts: where that one lies in each dataset.
    """

    radio_index: int
    samples: int
    starts: tuple[int, ...]

    def part(self, skip: int, samples: int) -> "Span":
        return Span(self.radio_index + skip, samples, tuple(start + skip for start in self.starts))


def losses_from_times(
    times: dict[int, Fraction], rate: Fraction, resolution_s: Fraction = Fraction(0)
) -> dict[int, int]:
    """{sample: samples lost before it}, from the times in seconds of some samples.

    A step within the stamps' own error is no loss. That error is their resolution, or more if
    some come too early, as a computer's clock makes them. Time that runs backwards is a break
    of unknown length, which counts as a loss of 0.
    """
    steps = [(b, b - a, (times[b] - times[a]) * rate) for a, b in pairwise(sorted(times))]
    early = max((stored - elapsed for _, stored, elapsed in steps if elapsed > 0), default=0)
    error = max(resolution_s * rate, _JITTER_MARGIN * early, Fraction(1, 2))
    return {
        sample: max(round(elapsed - stored), 0)
        for sample, stored, elapsed in steps
        if elapsed - stored > error or elapsed < 0
    }


def check_tunings(tunings: Iterable[object], label: str) -> float | None:
    """The first of a recording's centre frequencies. It is warned of if they differ."""
    stated = [float(hz) for hz in tunings if isinstance(hz, int | float) and abs(hz) < 1e300]
    if stated and max(stated) - min(stated) > _SAME_TUNING_HZ:
        warn(f"{label}: the radio was retuned during the recording, which is read as one stream")
    return stated[0] if stated else None


def check_same_tuning(datasets: Sequence[Dataset]) -> None:
    tuned = sorted((d.tuning_hz, d.label) for d in datasets if d.tuning_hz is not None)
    if tuned and tuned[-1][0] - tuned[0][0] > _SAME_TUNING_HZ:
        ends = " and ".join(f"{label} to {hz:.12g} Hz" for hz, label in (tuned[0], tuned[-1]))
        warn(
            f"the recordings are tuned to different frequencies, {ends}, so they are not one "
            "array; choose those that are with --antennas"
        )


def end_index(dataset: Dataset) -> int | None:
    """The radio's count of the sample after the last."""
    if dataset.first_index is None:
        return None
    lost = sum(count for at, count in dataset.lost.items() if at < dataset.samples)
    return dataset.first_index + dataset.samples + lost


def shared_spans(datasets: Sequence[Dataset]) -> list[Span]:
    """The samples that all the datasets hold, lined up by the radio's count where all have it."""
    is_counted = all(dataset.first_index is not None for dataset in datasets)
    firsts = [(dataset.first_index or 0) * is_counted for dataset in datasets]
    shared = _spans(datasets[0], firsts[0])
    for dataset, first in zip(datasets[1:], firsts[1:]):
        shared = _overlap(shared, _spans(dataset, first))
        if not shared:
            raise InputError(
                f"{datasets[0].label} and {dataset.label} were recorded at different times, so "
                "they are not antennas of one array; if they follow one another, give --parts"
            )
    if min(firsts) < max(firsts):
        warn(
            f"the recordings say that they start up to {max(firsts) - min(firsts)} samples apart; "
            "they are lined up, and the time that they share is read"
        )
    return shared


def window(spans: Iterable[Span], first: int, count: int) -> list[Span]:
    """`count` of the samples in `spans`, from their sample `first` on."""
    kept = []
    for span in spans:
        start, stop = max(first, 0), min(first + count, span.samples)
        if start < stop:
            kept.append(span.part(start, stop - start))
        first -= span.samples
    return kept


def _spans(dataset: Dataset, index: int) -> list[Span]:
    spans = []
    breaks = sorted(at for at in dataset.lost if 0 < at < dataset.samples)
    for start, stop in pairwise([0, *breaks, dataset.samples]):
        index += dataset.lost[start] if start else 0
        spans.append(Span(index, stop - start, (start,)))
        index += stop - start
    return spans


def _overlap(ours: list[Span], theirs: list[Span]) -> list[Span]:
    shared, i, j = [], 0, 0
    while i < len(ours) and j < len(theirs):
        a, b = ours[i], theirs[j]
        start, stop = (
            max(a.radio_index, b.radio_index),
            min(a.radio_index + a.samples, b.radio_index + b.samples),
        )
        if start < stop:
            starts = (
                a.part(start - a.radio_index, 0).starts + b.part(start - b.radio_index, 0).starts
            )
            shared.append(Span(start, stop - start, starts))
        i += a.radio_index + a.samples == stop
        j += b.radio_index + b.samples == stop
    return shared
