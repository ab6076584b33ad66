"""The NumPy face of the shared loop."""

import threading
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _kernels
from ..errors import InputError
from ..limits import MAX_ANTENNAS, check_count
from ..link import Link
from ..link.despreading import despread
from .health import HealthWatch
from .parameters import Parameter, check_names, from_text, to_text

_DESPREAD_VALUES = 1 << 18


class Outputs(NamedTuple):
    """All that a receiver gives, one row per symbol."""

    soft: NDArray[np.complex64]
    """K estimates, carrier removed."""
    error: NDArray[np.complex64]
    """K known or decided symbols, less the estimates."""
    llr: NDArray[np.float32]
    """log P(0)/P(1) of each user's bits in turn; for QPSK the real part's, then the imaginary's."""
    sinr: NDArray[np.float32]
    """K estimates in dB, from past outputs alone."""
    choice: NDArray[np.int32]
    """K branches or ranks."""


class Receiver:
    """Turns snapshots (symbols, M) into soft symbols (symbols, K), learning as it goes.

    M = J (N + L - 1), antenna index fastest. Output i is computed before symbol i is used, and
    does not depend on how the input is cut into calls. A new receiver is at the start of a packet,
    and starts again by itself every `link.packet_symbols`. Any thread may call any method.

    Under long codes it despreads each snapshot first. Its `link`, `weights` and `internals` are
    then those of `link.despread()`.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    parameters: ClassVar[Mapping[str, Parameter]]

    def __init__(self, link: Link, antennas: int, **settings: Any) -> None:
        if not hasattr(self, "parameters"):
            raise InputError(f"{type(self).__name__} is a base class; use make_receiver(name, ...)")
        if not isinstance(link, Link):
            raise InputError(f"link must be a glrds.Link, not {type(link).__name__}")
        self._long_link = link if link.code_symbols > 1 else None
        self.link = link.despread() if self._long_link else link
        self.antennas = check_count("antennas", antennas, MAX_ANTENNAS)
        check_names(self.name, settings, self.parameters)
        self._settings = {name: p.default for name, p in self.parameters.items()}
        self._lock = threading.RLock()
        self._kernel = self._make_kernel(settings)
        self._remember(settings)
        self._health = HealthWatch(link, self.antennas)

    @classmethod
    def check(cls, link: Link, antennas: int, **settings: Any) -> dict[str, Any]:
        """Every setting's value, or an InputError if these do not fit the link."""
        return dict(cls(link, antennas, **settings).settings)

    @property
    def settings(self) -> Mapping[str, Any]:
        return MappingProxyType(self._settings)

    def set(self, **settings: Any) -> None:
        """Change live settings, all or none, from the next symbol on."""
        check_names(self.name, settings, self.parameters)
        with self._lock:
            self._kernel.retune(self._as_text(settings))
            self._remember(settings)

    def start_packet(self, offsets: ArrayLike | None = None) -> None:
        """The next snapshot is symbol 0. `offsets`: each user's carrier, in cycles per symbol."""
        values = np.ravel([] if offsets is None else offsets)
        # The kernel words the refusal: NaN stands in for what is not a real number.
        cycles = values.tolist() if values.dtype.kind in "iuf" else [np.nan]
        with self._lock:
            self._kernel.start_packet(cycles)

    def process(self, snapshots: ArrayLike) -> NDArray[np.complex64]:
        """Soft symbols (symbols, K), training included, carrier removed."""
        rows = _as_snapshots(snapshots)
        soft = np.empty((len(rows), self.link.users), np.complex64)
        self.process_into(rows, soft)
        return soft

    def process_all(self, snapshots: ArrayLike) -> Outputs:
        """As `process`, with errors, soft bits, SINR and the chosen branch or rank."""
        rows = _as_snapshots(snapshots)
        shape = (len(rows), self.link.users)
        out = Outputs(
            np.empty(shape, np.complex64),
            np.empty(shape, np.complex64),
            np.empty((shape[0], shape[1] * self.link.bits_per_symbol), np.float32),
            np.empty(shape, np.float32),
            np.empty(shape, np.int32),
        )
        self.process_into(rows, **out._asdict())
        return out

    def process_into(
        self,
        snapshots: ArrayLike,
        soft: NDArray[np.complex64],
        *,
        error: NDArray[np.complex64] | None = None,
        llr: NDArray[np.float32] | None = None,
        sinr: NDArray[np.float32] | None = None,
        choice: NDArray[np.int32] | None = None,
    ) -> None:
        """Fill the caller's contiguous arrays, shaped as in `Outputs`."""
        rows = _as_snapshots(snapshots)
        with self._lock:
            first_index = self._kernel.index()
            if self._long_link:
                self._process_long(self._long_link, rows, soft, error, llr, sinr, choice)
            else:
                self._kernel.process(rows, soft, error, llr, sinr, choice)
            self._health.is_coarse = bool(self._settings.get("coarse_training"))
            self._health.watch(first_index, rows, soft, self._kernel.damaged_snapshots())

    def _process_long(self, link: Link, rows: NDArray[np.complex64], *outputs: Any) -> None:
        if rows.shape[1] != (size := link.snapshot_size(self.antennas)):
            raise InputError(f"snapshots must have {size} entries, not {rows.shape[1]}")
        step = max(1, _DESPREAD_VALUES // max(size, self.link.snapshot_size(self.antennas)))
        for first in range(0, len(rows), step):
            part = slice(first, first + step)
            short = despread(rows[part], link, self._kernel.index() + np.arange(len(rows[part])))
            self._kernel.process(short, *(each if each is None else each[part] for each in outputs))

    @property
    def sinr_db(self) -> NDArray[np.float64]:
        """Each user's SINR now, estimated with no reference."""
        with self._lock:
            return np.array(self._kernel.sinr_db())

    @property
    def offsets(self) -> NDArray[np.float64]:
        """Each user's carrier offset as now tracked, in cycles per symbol."""
        with self._lock:
            return np.array(self._kernel.offsets())

    def weights(self) -> NDArray[np.complex128]:
        """The equivalent linear filter w (chips, J, K): output k = sum of conj(w[..., k]) chips."""
        with self._lock:
            return np.asarray(self._kernel.weights())

    def internals(self) -> dict[str, NDArray[Any]]:
        """The kernel's own quantities, for diagnosis. They may differ between releases."""
        with self._lock:
            arrays = self._kernel.internals()
        return {name: a if a.imag.any() else a.real for name, a in arrays.items()}

    def _make_kernel(self, settings: Mapping[str, Any]) -> Any:
        return _kernels.Receiver(
            self.name, kernel_link(self.link, self.antennas), self._as_text(settings)
        )

    def _as_text(self, settings: Mapping[str, Any]) -> dict[str, str]:
        """The settings that the kernel takes."""
        return {name: to_text(value) for name, value in settings.items()}

    def _remember(self, settings: Mapping[str, Any]) -> None:
        for name, text in self._as_text(settings).items():
            self._settings[name] = from_text(text, self.parameters[name].whole)


def kernel_link(link: Link, antennas: int) -> Any:
    return _kernels.Link(
        link.codes,
        link.training,
        antennas,
        link.channel_chips,
        link.modulation == "qpsk",
        link.packet_symbols or 0,
        link.pilot_every,
    )


def _as_snapshots(snapshots: ArrayLike) -> NDArray[np.complex64]:
    """Rows that overlap, as in a view on a chip stream, pass without a copy."""
    rows = np.asarray(snapshots)
    if rows.dtype.kind not in "iufc" or rows.ndim != 2:
        raise InputError(
            f"snapshots must be numbers of shape (symbols, M), not {rows.dtype} {rows.shape}"
        )
    usable = rows.flags.aligned and rows.strides[1] == 8 and rows.strides[0] % 8 == 0
    if rows.dtype == np.complex64 and usable:
        return rows
    return np.array(rows, np.complex64, order="C")
