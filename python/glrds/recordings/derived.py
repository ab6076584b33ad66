"""Datasets made from others: consecutive parts joined, and channels chosen or shifted in time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .dataset import Cursor, Dataset
from .timeline import check_tunings, end_index


@dataclass(frozen=True, kw_only=True, eq=False)
class _Parts(Dataset):
    parts: Sequence[Dataset]

    def values(self, first: int, size: int) -> Iterator[np.ndarray]:
        for part in self.parts:
            cursor = Cursor(part, min(first, part.samples), size)
            while count := cursor.fill(min(size, part.samples - cursor.position)):
                yield cursor.take(count).ravel()
            first = max(first - part.samples, 0)


def joined(parts: Sequence[Dataset]) -> Dataset:
    """One recording from its parts. Where they count their samples, a gap between them shows."""
    head, lost, samples = parts[0], {}, 0
    # A writer that starts each part's count afresh says nothing about gaps.
    is_counted = len({part.first_index for part in parts}) > 1
    for before, part in zip([None, *parts], parts):
        if _layout(part) != _layout(head):
            raise InputError(
                f"{head.label} and {part.label} are not parts of one recording: one has "
                f"{_layout(head)}, and the other {_layout(part)}"
            )
        end = end_index(before) if before and is_counted else None
        if before and end is not None and part.first_index not in (None, end):
            assert part.first_index is not None
            if part.first_index < end:
                raise InputError(
                    f"{part.label} starts before {before.label} ends; give the parts in order"
                )
            lost[samples] = part.first_index - end
        lost |= {samples + at: count for at, count in part.lost.items() if at < part.samples}
        samples += part.samples
    label = f"{head.label} to {parts[-1].label}"
    description = head.description(
        label=label,
        files=tuple(path for part in parts for path in part.files),
        samples=samples,
        is_cut=parts[-1].is_cut,
        lost=lost,
        tuning_hz=check_tunings((part.tuning_hz for part in parts), label),
    )
    return _Parts(**description, parts=parts)


def _layout(dataset: Dataset) -> str:
    rate = f" at {dataset.rate:.10g} samples/s" if dataset.rate else ""
    return f"{dataset.channels} x {dataset.sample_type.name}{rate}"


@dataclass(frozen=True, kw_only=True, eq=False)
class _Channels(Dataset):
    source: Dataset
    chosen: Sequence[int]
    lags: Sequence[int]

    @property
    def rereadable(self) -> int:
        return min(self.samples, self.source.rereadable)

    @property
    def backlog(self) -> int:
        return self.source.backlog

    def values(self, first: int, size: int) -> Iterator[np.ndarray]:
        behind, ahead = -min(0, *self.lags), max(0, *self.lags)
        cursor = Cursor(self.source, max(first - behind, 0), size)
        shape = self.source.channels, self.sample_type.components
        held = np.zeros((max(behind - first, 0), self.channels, shape[1]), np.float32)
        is_last = False
        while not is_last:
            count = cursor.fill(size)
            is_last = cursor.has_ended and not count
            new = cursor.take(count).reshape(count, *shape)[:, self.chosen]
            held = np.concatenate([held, new, np.zeros((ahead * is_last, *held.shape[1:]), "f4")])
            ready = max(len(held) - behind - ahead, 0)
            columns = [held[behind + lag :, j][:ready] for j, lag in enumerate(self.lags)]
            yield np.stack(columns, axis=1).ravel()
            held = held[ready:]


def rearranged(source: Dataset, chosen: Sequence[int], lags: Sequence[int] = ()) -> Dataset:
    """Sample n of channel j is the source's sample n + lags[j] of channel chosen[j], or else 0."""
    if list(chosen) == list(range(source.channels)) and not any(lags):
        return source
    description = source.description(channels=len(chosen))
    return _Channels(**description, source=source, chosen=chosen, lags=lags or [0] * len(chosen))
