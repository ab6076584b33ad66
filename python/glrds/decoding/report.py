"""The per-user part of the report, in types that JSON can hold."""

import math
from typing import Any

import numpy as np

from .collector import Collector
from .modes import Aligned, FreeRunning, PacketSearch


def describe_users(
    mode: Aligned | PacketSearch | FreeRunning, collector: Collector, symbol_rate: float
) -> list[dict[str, Any]]:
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
            entry |= dict.fromkeys(("code_start_s", "first_symbol", "lost_symbols")) | mode.tracker.status(user)
        users.append(entry)
    return users


def plain(value: Any) -> Any:
    """NumPy numbers become Python's, and those that are not finite become None."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
