"""The receivers as NumPy classes, and the one table of their names and parameters."""

from .custom import CustomReceiver
from .parameters import Parameter
from .rals import RALS
from .receiver import Outputs, Receiver
from .table import (
    AVF,
    EIG,
    GLRDS,
    JIDF,
    JIO,
    MSWF,
    NAMED_RECEIVERS,
    NLMS,
    RAKE,
    RECEIVERS,
    RLS,
    Parametric,
    make_receiver,
    receiver_class,
)

__all__ = [
    "AVF",
    "EIG",
    "GLRDS",
    "JIDF",
    "JIO",
    "MSWF",
    "NAMED_RECEIVERS",
    "NLMS",
    "RAKE",
    "RALS",
    "RECEIVERS",
    "RLS",
    "CustomReceiver",
    "Outputs",
    "Parameter",
    "Parametric",
    "Receiver",
    "make_receiver",
    "receiver_class",
]
