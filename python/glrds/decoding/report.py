"""The per-user part of the report, in types that JSON can hold."""

import math
from typing import Any

import numpy as np

from .collector import Collector
from .modes import Aligned, FreeRunning, PacketSearch
from .unslotted import Unslotted

Mode = Aligned | PacketSearch | FreeRunning | Unslotted

_POOR_SINR_DB = 4.0  # QPSK then has a BER of about 0.06.
_POOR_SHARE = 0.25  # Of the packets, that are incomplete.


def describe_users(mode: Mode, collector: Collector, symbol_rate: float) -> list[dict[str, Any]]:
    if isinstance(mode, Unslotted):
        return mode.describe_users(collector.means.shape[1])
    users = []
    for user, (sinr_db, offset) in enumerate(collector.means.T):
        entry = {
            "user": user,
            "found": collector.packets > 0,
            "sinr_db": sinr_db,
            "offset_hz": offset * symbol_rate,
        }
        if isinstance(mode, PacketSearch):
            entry["found"] = mode.heard[user]
        if isinstance(mode, FreeRunning):
            entry |= dict.fromkeys(
                ("code_start_s", "first_symbol", "lost_symbols")
            ) | mode.tracker.status(user)
        users.append(entry)
    return users


def is_poor(report: dict[str, Any]) -> bool:
    """Whether so little decoded that the usual mistakes are worth looking for."""
    sinrs = [user["sinr_db"] for user in report["users"] if user["found"]]
    if not sinrs or report["incomplete_packets"] > _POOR_SHARE * report["packets"]:
        return True
    missed_most = report["mode"] == "packets" and 2 * len(sinrs) <= len(report["users"])
    return missed_most or not np.quantile(np.nan_to_num(sinrs), 0.25) > _POOR_SINR_DB


def plain(value: Any) -> Any:
    """NumPy numbers become Python's, and those that are not finite become None."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
