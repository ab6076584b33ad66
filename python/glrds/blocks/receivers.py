"""A sync block for each receiver: one snapshot in, K soft symbols out."""

from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import pmt
from gnuradio.gr.gateway import py_io_signature
from numpy.typing import NDArray

from ..insight import inspect_receiver
from ..limits import check_count
from ..link import Link
from ..receivers import make_receiver
from .base import SyncBlock, buffer_items, check_link, read_packet_tag, vector

_EXTRA_PORTS = ("error", "choice", "llr", "sinr")
_INSIGHT = "insight"


class _ReceiverBlock(SyncBlock):
    """Output 0 is the soft symbols (K complex). A `packet_start` tag starts training.

    Optional outputs, to be connected in order: 1 error (K complex), 2 chosen branch or rank
    (K int32), 3 log-likelihood ratios (K * bits float), 4 SINR in dB (K float). While the message
    port `insight` is connected, it sends `inspect_receiver`'s arrays every `insight_every` symbols.
    `settings` are those of the NumPy class, which is at hand as `receiver`.
    """

    def __init__(
        self, kind: Any, link: Link, antennas: int, insight_every: int, settings: dict[str, Any]
    ) -> None:
        check_link(link)
        receiver = make_receiver(kind, link, antennas, **settings)
        insight_every = check_count("insight_every", insight_every, 1 << 62)
        snapshot, users = vector(link.snapshot_size(antennas)), link.users
        ports = [
            vector(users),
            vector(users),
            vector(users, np.int32),
            vector(users * link.bits_per_symbol, np.float32),
            vector(users, np.float32),
        ]
        super().__init__(
            type(self).__name__,
            [snapshot],
            py_io_signature(1, len(ports), ports),
            buffer=buffer_items(max(snapshot.itemsize, ports[0].itemsize)),
        )
        self.message_port_register_out(pmt.intern(_INSIGHT))
        self.receiver = receiver
        self._insight_every = insight_every
        self._has_run = False

    def set(self, **settings: Any) -> None:
        """Change settings that are live, also while the flowgraph runs."""
        self.receiver.set(**settings)

    def on_start(self) -> None:
        if self._has_run and self.is_new_run():
            self.receiver.start_packet()
        self._has_run = True

    def work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        (snapshots,), (soft, *extras) = inputs, outputs
        count, every = len(snapshots), self._insight_every
        starts = self.packet_starts(count)
        looks = range(0)
        if self.has_subscribers(_INSIGHT):
            looks = range(every - self.nitems_read(0) % every, count + 1, every)
        for begin, end in pairwise(sorted({0, count, *starts, *looks})):
            if begin in starts:
                self.receiver.start_packet(read_packet_tag(starts[begin]).get("offsets"))
            wanted = {name: port[begin:end] for name, port in zip(_EXTRA_PORTS, extras)}
            self.receiver.process_into(snapshots[begin:end], soft[begin:end], **wanted)
            if end in looks:
                self.publish(_INSIGHT, inspect_receiver(self.receiver))
        return count


class _NamedReceiverBlock(_ReceiverBlock):
    _kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        cls._kind = cls.__name__.removesuffix("_receiver")
        cls.__doc__ = f"{cls.__doc__}\n\n    {_ReceiverBlock.__doc__}"

    def __init__(
        self, link: Link, antennas: int, *, insight_every: int = 1000, **settings: Any
    ) -> None:
        super().__init__(self._kind, link, antennas, insight_every, settings)


class glrds_receiver(_NamedReceiverBlock):
    """The GLRDS-RALS receiver."""


class parametric_receiver(_NamedReceiverBlock):
    """The receiver that learns the channel and the interference, not the filter."""


class rls_receiver(_NamedReceiverBlock):
    """The full-rank recursive least-squares receiver."""


class nlms_receiver(_NamedReceiverBlock):
    """The full-rank normalised LMS receiver."""


class rake_receiver(_NamedReceiverBlock):
    """The RAKE receiver."""


class eig_receiver(_NamedReceiverBlock):
    """The Wiener filter on the principal eigenvectors."""


class mswf_receiver(_NamedReceiverBlock):
    """The multistage Wiener filter."""


class avf_receiver(_NamedReceiverBlock):
    """The auxiliary-vector filter."""


class jio_receiver(_NamedReceiverBlock):
    """The receiver that optimises a projection and a reduced filter jointly."""


class jidf_receiver(_NamedReceiverBlock):
    """The receiver with joint interpolation, decimation and filtering."""


class rals_receiver(_NamedReceiverBlock):
    """The paper's own recursion, in NumPy."""


class custom_receiver(_ReceiverBlock):
    """Runs a subclass of `CustomReceiver`, with the ports of the other receiver blocks."""

    def __init__(
        self,
        link: Link,
        antennas: int,
        receiver_class: type,
        *,
        insight_every: int = 1000,
        **settings: Any,
    ) -> None:
        super().__init__(receiver_class, link, antennas, insight_every, settings)
