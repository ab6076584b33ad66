"""The built-in receivers. Titles, parameters and defaults come from the kernels."""

from typing import Any

from .. import _kernels
from ..errors import InputError, unknown_name
from ..link import Link
from .parameters import parameter_table
from .rals import RALS
from .receiver import Receiver

_CATALOGUE = _kernels.catalogue()
_LARGEST_TWIN_SNAPSHOT = 2048  # Several larger receivers might pass the memory limit.

RECEIVERS: dict[str, type[Receiver]] = {}


class _Compiled(Receiver):
    def __init_subclass__(cls) -> None:
        name = cls.__name__.lower()
        if cls.__module__ == __name__:
            cls.name = name
            cls.title, rows = _CATALOGUE[name]
            cls.parameters = parameter_table(rows)
            RECEIVERS[name] = cls


class GLRDS(_Compiled):
    """Estimates W^H S^H r, with a few taps in each column of S, by alternating least squares."""


class Parametric(_Compiled):
    """Fits each user's channel and an autoregressive jammer, and filters with that model."""


class RLS(_Compiled):
    """Full rank: W = (R + delta I)^-1 p."""


class NLMS(_Compiled):
    """Full rank, by normalised gradient steps."""


class RAKE(_Compiled):
    """Despreads, then combines delays and antennas with correlated channel estimates."""


class EIG(_Compiled):
    """The Wiener filter on the D principal eigenvectors of R."""


class MSWF(_Compiled):
    """Per user, the Wiener filter on the span of p, R p, ..., R^(D-1) p."""


class AVF(_Compiled):
    """Per user, the matched filter less D auxiliary vectors."""


class JIO(_Compiled):
    """A dense M x D projection and a reduced filter, fitted in turn."""


class JIDF(_Compiled):
    """Per user, an interpolator, switched decimation patterns and a reduced filter."""


# RECEIVERS holds the compiled ones, which are what a comparison of "every receiver" means.
NAMED_RECEIVERS: dict[str, type[Receiver]] = {**RECEIVERS, RALS.name: RALS}


def receiver_class(name: str | type[Receiver]) -> type[Receiver]:
    if isinstance(name, type) and issubclass(name, Receiver):
        return name
    if not isinstance(name, str):
        raise InputError(f"a receiver is a name or a CustomReceiver subclass, not {name!r}")
    if name.lower() not in NAMED_RECEIVERS:
        raise unknown_name("receiver", name, NAMED_RECEIVERS)
    return NAMED_RECEIVERS[name.lower()]


def make_receiver(
    name: str | type[Receiver], link: Link, antennas: int, /, **settings: Any
) -> Receiver:
    """A receiver by its name, such as "glrds", or by its class."""
    return receiver_class(name)(link, antennas, **settings)


def twins(receiver: Receiver, most: int) -> list[Receiver]:
    """It and more like it, to share out packets; or it alone, if a packet depends on the last."""
    kind, receivers = type(receiver), [receiver]
    is_small = receiver.link.snapshot_size(receiver.antennas) <= _LARGEST_TWIN_SNAPSHOT
    if kind.__module__ == __name__ and is_small and not receiver.settings["keep_state"]:
        link = receiver._long_link or receiver.link
        for _ in range(most - 1):
            receivers.append(kind(link, receiver.antennas, **receiver.settings))
            receivers[-1]._health.said = receiver._health.said
    return receivers
