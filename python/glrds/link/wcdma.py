"""The downlink codes of W-CDMA: a cell's scrambling code times a channel code (3GPP TS 25.213)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_USERS
from .checks import check_keys, check_whole
from .registers import m_sequence

FRAME_CHIPS = 38400
USUAL_SPREADING = 256  # Of the pilot, on channel code 0, and of the broadcast channel, on code 1.

_SLOT_CHIPS = 2560
_BROADCAST_CHANNEL = 1
_PRIMARY_CODES = 512
_CODES_PER_PRIMARY = 16
_QUADRATURE_SHIFT = 1 << 17
_SPREADINGS = tuple(1 << power for power in range(2, 10))


def wcdma_codes(table: Mapping[str, Any], spreading: int) -> NDArray[np.complex128]:
    """(K, 38400): each of the `channels` of each of the `cells`, the channel changing fastest."""
    table = check_keys("W-CDMA codes", table, ("family", "cells", "channels"), ["cells"])
    if spreading not in _SPREADINGS:
        raise InputError(f"W-CDMA's spreading is a power of two from 4 to 512, not {spreading}")
    cells = _numbers("a cell's primary scrambling code", table["cells"], _PRIMARY_CODES)
    channels = _numbers("a channel code", table.get("channels", _BROADCAST_CHANNEL), spreading)
    check_whole("the number of cells times channels", len(cells) * len(channels), MAX_USERS)
    x, y = m_sequence(18, (7,), [1] + 17 * [0]), m_sequence(18, (5, 7, 10))
    chip = np.arange(FRAME_CHIPS) + np.array([[0], [_QUADRATURE_SHIFT]])
    signs = (
        1.0 - 2.0 * (x[(chip + _CODES_PER_PRIMARY * cell) % len(x)] ^ y[chip]) for cell in cells
    )
    by_channel = [_channel_code(channel, spreading) for channel in channels]
    return np.array([(i + 1j * q) * code for i, q in signs for code in by_channel])


def _numbers(name: str, given: Any, count: int) -> list[int]:
    return [check_whole(name, each, count - 1, 0) for each in np.array(given, object).ravel()]


def _channel_code(number: int, spreading: int) -> NDArray[np.float64]:
    """(38400,): the orthogonal code of this number, again and again."""
    code = np.ones(1)
    for level in reversed(range(spreading.bit_length() - 1)):
        code = np.concatenate([code, -code if number >> level & 1 else code])
    slots = np.resize(code, (FRAME_CHIPS // _SLOT_CHIPS, _SLOT_CHIPS))
    if (number, spreading) == (_BROADCAST_CHANNEL, USUAL_SPREADING):
        slots[:, :spreading] = 0  # The synchronisation channel takes its place.
    return slots.ravel()
