"""Channels that are stored together, and the plainest way to store them: interleaved in a file."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .folders import Folder
from .sample_types import SampleType

ENDLESS = 2**62  # Stands for the length of a pipe.


@dataclass(frozen=True, kw_only=True, eq=False)
class Dataset(ABC):
    """What every format's reader returns.

    label: how messages name it. files: those that hold or describe it.
    samples: per channel. is_cut: whether it ends within the sample after those.
    first_index: the radio's own count of the first sample, if the format has one.
    lost: {index: count}, where `count` samples were lost before sample `index`.
    is_raw: whether its type and channels are only the user's word.
    """

    label: str
    files: tuple[Path, ...]
    sample_type: SampleType
    channels: int
    samples: int
    is_cut: bool = False
    rate: float | None = None
    tuning_hz: float | None = None
    first_index: int | None = None
    lost: dict[int, int] = field(default_factory=dict)
    is_raw: bool = False

    @property
    def width(self) -> int:
        """Real values in one sample of all channels."""
        return self.channels * self.sample_type.components

    @property
    def rereadable(self) -> int:
        """How many samples, from the first, can be read more than once."""
        return self.samples

    @property
    def backlog(self) -> int:
        """Samples that a pipe has delivered and nobody has read yet."""
        return 0

    def description(self, **changes: Any) -> dict[str, Any]:
        """The fields above, for a dataset that is made from this one."""
        return {each.name: getattr(self, each.name) for each in fields(Dataset)} | changes

    @abstractmethod
    def values(self, first: int, size: int) -> Iterator[np.ndarray]:
        """Flat float32 values from sample `first` on, in blocks of about `size` samples.

        A block may end within a sample. A pipe gives empty ones while it is silent.
        """


@dataclass(frozen=True, kw_only=True, eq=False)
class Interleaved(Dataset):
    """extents: the (offset, length) in bytes of each run of samples in the file."""

    folder: Folder
    name: str
    extents: tuple[tuple[int, int], ...]

    def values(self, first: int, size: int) -> Iterator[np.ndarray]:
        bits = self.sample_type.bits
        skip, spare_bits = divmod(first * self.width * bits, 8)
        block = math.ceil(size * self.width * bits / 8)
        with self.folder.open(self.name) as file:
            for offset, length in self.extents:
                for start in range(skip, length, block):
                    if start == skip:
                        file.seek(offset + start)
                    data = np.empty(min(block, length - start), np.uint8)
                    if file.readinto(data) != data.size:  # type: ignore[attr-defined]
                        raise InputError(f"{self.label} became shorter while it was being read")
                    yield self.sample_type.to_float(data)[spare_bits // bits :]
                    spare_bits = 0
                skip = max(skip - length, 0)


def interleaved(
    folder: Folder,
    name: str,
    sample_type: SampleType,
    channels: int,
    extents: list[tuple[int, int]],
    *,
    described_by: tuple[Path, ...] = (),
    **description: Any,
) -> Interleaved:
    """The whole samples in `extents`, as far as the file holds them."""
    size, sample_bits = folder.size(name), channels * sample_type.components * sample_type.bits
    held = [(offset, min(length, size - offset)) for offset, length in extents if offset < size]
    samples, spare_bits = divmod(8 * sum(length for _, length in held), sample_bits)
    if spare_bits >= 8:
        held[-1] = held[-1][0], held[-1][1] - spare_bits // 8
    return Interleaved(
        label=folder.label(name),
        files=(*described_by, folder.path(name)),
        sample_type=sample_type,
        channels=channels,
        samples=samples,
        is_cut=spare_bits >= 8,
        folder=folder,
        name=name,
        extents=tuple(held),
        **description,
    )


class Cursor:
    """Hands a dataset out in whole samples, in pieces of the caller's size."""

    def __init__(self, dataset: Dataset, first: int, size: int) -> None:
        self._blocks = dataset.values(first, size)
        self._width = dataset.width
        self._is_pipe = dataset.samples == ENDLESS
        self._held = np.empty(0, np.float32)
        self.position = first
        self.has_ended = False

    def fill(self, count: int) -> int:
        """How many of the next `count` samples are ready. A silent pipe is not waited for."""
        while len(self._held) < count * self._width and not self.has_ended:
            block = next(self._blocks, None)
            self.has_ended = block is None
            if block is not None:
                self._held = np.concatenate([self._held, block]) if len(self._held) else block
            if self._is_pipe:
                break
        return min(count, len(self._held) // self._width)

    def take(self, count: int) -> np.ndarray:
        """(count, width) values that `fill` has found ready."""
        taken, self._held = self._held[: count * self._width], self._held[count * self._width :]
        self.position += count
        return taken.reshape(count, self._width)
