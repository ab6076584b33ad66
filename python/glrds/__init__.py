"""DS-CDMA array receivers for GNU Radio and NumPy.

The names in `__all__` are the public interface; the modules behind them may move. Each loads on
first use, so the NumPy API works where GNU Radio is not installed.
"""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

_RECEIVER_CLASSES = "GLRDS Parametric RLS NLMS RAKE EIG MSWF AVF JIO JIDF RALS"

_NAMES_BY_MODULE = {
    "errors": "InputError GlrdsWarning one_line_errors",
    "link": "Link",
    "link.framing": "snapshots",
    "channel": "Scenario Source simulate Tone Noise Sweep Pulse Recorded FrontEnd",
    "channel.traffic": "Traffic",
    "channel.unslotted": "TrafficSource simulate_traffic",
    "receivers": f"Receiver CustomReceiver make_receiver {_RECEIVER_CLASSES}",
    "measure": "Score mmse_bound",
    "insight": "inspect_receiver",
    "recordings": "open_capture",
    "sync.slotted.packet_finder": "PacketFinder",
    "sync.front_end.jammer_canceller": "JammerCanceller",
    "sync.unslotted": "UnslottedReceiver",
    "decoding": "decode",
    "experiments": "compare",
    "blocks.cdma_source": "cdma_source",
    "blocks.traffic_source": "traffic_source",
    "blocks.snapshot_framer": "snapshot_framer",
    "blocks.ber_sink": "ber_sink",
    "blocks.receivers": " ".join(
        f"{name.lower()}_receiver" for name in [*_RECEIVER_CLASSES.split(), "custom"]
    ),
    "blocks.learning_curve": "learning_curve",
    "blocks.insight_display": "insight_display",
    "blocks.capture_source": "capture_source",
    "blocks.blanker": "blanker",
    "blocks.jammer_canceller": "jammer_canceller",
    "blocks.code_tracker": "code_tracker",
    "blocks.packet_finder": "packet_finder",
    "blocks.unslotted_receiver": "unslotted_receiver",
    "blocks.packet_display": "packet_display",
    "blocks.transmitter": "transmitter",
    "blocks.array_channel": "array_channel",
    "blocks.payload_encoder": "payload_encoder",
    "blocks.payload_decoder": "payload_decoder",
    "blocks.datagrams": "datagram_splitter datagram_joiner",
    "blocks.radios": "radio_source radio_sink",
    "blocks.message_log": "message_log",
    "blocks.file_sender": "file_sender",
    "blocks.file_collector": "file_collector",
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
