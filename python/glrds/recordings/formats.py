"""Tell a file's format, by its name or its first bytes, and hand it to that format's reader."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError, warn
from . import arrays, file_meta, matlab, wav
from .dataset import ENDLESS, Dataset, interleaved
from .folders import Disk, Folder, Joined
from .pipes import KEPT_BYTES, Pipe, Piped
from .sample_types import TYPE_BY_SUFFIX, SampleType, paired_as_asked
from .sigmf import DATA, find_sigmf, read_sigmf

_WAV, _NPY, _MAT, _FILE_META = (
    "a WAV file",
    "a NumPy file",
    "a MATLAB file",
    "a File Meta Sink file",
)
_FORMAT_BY_MAGIC = {
    **dict.fromkeys(wav.MAGICS, _WAV),
    **dict.fromkeys(file_meta.MAGICS, _FILE_META),
    arrays.NPY_MAGIC: _NPY,
    matlab.MAGIC: _MAT,
}
_FORMAT_BY_SUFFIX = {".wav": _WAV, ".rf64": _WAV, ".npy": _NPY, ".mat": _MAT}
_MAGIC_BYTES = max(map(len, _FORMAT_BY_MAGIC))


@dataclass(frozen=True)
class Stated:
    """What the user says of the files. It describes raw ones, and must agree with the others."""

    sample_type: SampleType | None
    channels: int | None
    rate: float | None


def read_file(name: str, stated: Stated) -> list[Dataset]:
    """The datasets of one file, or of all the files that it describes, in antenna order."""
    if described_by := _sigmf_of(name, stated):
        return _checked(read_sigmf(described_by, stated.rate), name, stated)
    return _checked([_read_bytes(Disk(), name, stated)], name, stated)


def read_pieces(names: list[str], stated: Stated) -> list[Dataset]:
    """The dataset of one file that was cut into pieces at any byte."""
    dataset = _read_bytes(Joined(names), names[0], stated)
    return _checked([replace(dataset, files=tuple(map(Path, names)))], names[0], stated)


def describes_itself(name: str, stated: Stated) -> bool:
    return bool(_sigmf_of(name, stated) or _format(Disk(), name) or _has_detached_header(name))


def read_pipe(pipe: Pipe, stated: Stated) -> list[Dataset]:
    sample_type = stated.sample_type or _type_by_suffix(pipe.path)
    description: dict[str, Any] = {
        "label": pipe.label,
        "files": (pipe.path,),
        "samples": ENDLESS,
        "pipe": pipe,
    }
    if sample_type:
        # Nothing is read yet, because the writer may be waiting for our caller.
        raw: dict[str, Any] = {
            "channels": stated.channels or 1,
            "is_raw": True,
            "headers": _FORMAT_BY_MAGIC,
        }
        return [Piped(**description, **raw, sample_type=sample_type)]
    start = pipe.read_at(0, _MAGIC_BYTES)
    if not start:
        raise InputError(f"{pipe.label} holds no samples")
    kind = _format_by_magic(start)
    if kind is None:
        raise _needs_format(pipe.label)
    if kind != _WAV:
        raise InputError(f"{pipe.label} is {kind}, which cannot be read from a pipe: name the file")
    header = wav.read_wav_header(pipe.read_at, pipe.label, KEPT_BYTES // 2)
    dataset = Piped(
        **description,
        sample_type=header.sample_type,
        channels=header.columns // header.sample_type.components,
        rate=header.rate,
        start=header.start,
        stop=header.start + (header.length or ENDLESS),
    )
    return _checked([dataset], pipe.label, stated)


def _sigmf_of(name: str, stated: Stated) -> Path | None:
    described_by = find_sigmf(Path(name))
    is_orphan = described_by and name.lower().endswith(DATA) and not described_by.exists()
    return None if is_orphan and stated.sample_type else described_by


def _checked(datasets: list[Dataset], name: str, stated: Stated) -> list[Dataset]:
    for dataset in datasets:
        if stated.sample_type not in (None, dataset.sample_type):
            raise InputError(f"--format contradicts {name}, which is {dataset.sample_type.name}")
        if stated.channels not in (None, dataset.channels):
            raise InputError(f"--channels contradicts {name}, which has {dataset.channels}")
    return datasets


def _format_by_magic(start: bytes) -> str | None:
    return next((kind for magic, kind in _FORMAT_BY_MAGIC.items() if start.startswith(magic)), None)


def _format(folder: Folder, name: str) -> str | None:
    folder.size(name)
    with folder.open(name) as file:
        return _format_by_magic(file.read(_MAGIC_BYTES))


def _has_detached_header(name: str) -> bool:
    header = name + file_meta.HEADER_SUFFIX
    return Path(header).is_file() and _format(Disk(), header) == _FILE_META


def _type_by_suffix(path: Path) -> SampleType | None:
    name = TYPE_BY_SUFFIX.get(path.suffix.lower())
    return SampleType.parse(name) if name else None


def _needs_format(label: str) -> InputError:
    return InputError(
        f"{label} has no header or metadata; for raw samples give --format (cf32, ci16, ci8, cu8) "
        "and --rate"
    )


def _read_bytes(folder: Folder, name: str, stated: Stated) -> Dataset:
    kind, asked = _format(folder, name), stated.sample_type
    if kind == _WAV:
        return _read_wav(folder, name, asked)
    if kind == _FILE_META:
        data_name = name.removesuffix(file_meta.HEADER_SUFFIX)
        detached = data_name != name
        return file_meta.read_file_meta(folder, data_name, asked, stated.rate, detached=detached)
    if kind and isinstance(folder, Joined):
        raise InputError(f"{name} is {kind}, and the parts after it are not")
    if kind:
        return (arrays.read_npy if kind == _NPY else matlab.read_mat)(Path(name), asked)
    if not isinstance(folder, Joined) and _has_detached_header(name):
        try:
            dataset = file_meta.read_file_meta(folder, name, asked, stated.rate, detached=True)
            return _checked([dataset], name, stated)[0]
        except InputError as error:
            if asked is None:
                raise
            warn(f"{name} is read as raw samples, without its header file: {error}")
    return _read_raw(folder, name, stated)


def _read_raw(folder: Folder, name: str, stated: Stated) -> Dataset:
    sample_type = stated.sample_type or _type_by_suffix(Path(name))
    if sample_type is None:
        if kind := _FORMAT_BY_SUFFIX.get(Path(name).suffix.lower()):
            raise InputError(f"{name} does not start as {kind} does; for raw samples give --format")
        raise _needs_format(folder.label(name))
    return interleaved(folder, name, sample_type, stated.channels or 1, [(0, ENDLESS)], is_raw=True)


def _read_wav(folder: Folder, name: str, asked: SampleType | None) -> Dataset:
    label, size = folder.label(name), folder.size(name)
    with folder.open(name) as file:

        def read_at(position: int, count: int) -> bytes:
            file.seek(position)
            return file.read(count)

        header = wav.read_wav_header(read_at, label, size)
    length, held = header.length or ENDLESS, size - header.start
    if held >= 2**32 > length:
        length = held  # The recorder went on past what a WAV header can count.
    elif header.length and length > held:
        warn(f"{label} is shorter than its header says; reading what is there")
    sample_type, channels = paired_as_asked(header.sample_type, header.columns, asked, label)
    extents = [(header.start, length)]
    return interleaved(folder, name, sample_type, channels, extents, rate=header.rate)
