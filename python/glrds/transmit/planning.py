"""Choosing a link's codes and packet length, and what follows from a link."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..link import Link
from ..link.families import family_bits
from ..payload.frames import FrameFormat

DEFAULT_OFFSET = 0.01  # Cycles per symbol, where a link gives no max_offset_hz.

_SEEDS_TRIED = 32
_MOST_CORRELATIONS = 1 << 20
_LONGEST_PACKET = 1 << 18


def best_seed(users: int, chips: int) -> int:
    """The seed whose random codes look least like each other, or themselves, at any delay."""
    if users * users * chips > _MOST_CORRELATIONS:
        return 0  # So many codes, or such long ones, are all much alike in this.

    def likeness(seed: int) -> float:
        bits = family_bits({"family": "random", "users": users, "chips": chips, "seed": seed})
        spectra = np.fft.rfft(1.0 - 2.0 * bits)
        correlations = np.fft.irfft(spectra[:, None] * spectra.conj(), chips)
        return float(np.sum(np.rint(correlations) ** 4))  # Peaks do the harm.

    return min(range(_SEEDS_TRIED), key=likeness)


def with_payload(link: Link, payload_bytes: int) -> Link:
    """The link with the shortest packets that hold a payload of this size."""
    low, high = len(link.training), _LONGEST_PACKET
    if (_capacity(link.replace(packet_symbols=high)) or 0) < payload_bytes:
        raise InputError(f"no packet of this link can hold {payload_bytes} bytes")
    while high - low > 1:
        middle = (low + high) // 2
        fits = (_capacity(link.replace(packet_symbols=middle)) or 0) >= payload_bytes
        low, high = (low, middle) if fits else (middle, high)
    return link.replace(packet_symbols=high)


def _capacity(link: Link) -> int | None:
    try:
        return FrameFormat(link).capacity
    except InputError:
        return None


def link_facts(link: Link, chip_rate: float | None) -> dict[str, Any]:
    """Rates are for one user that sends without a pause. What does not apply is None.

    The bandwidth of `rect` pulses is their main lobe.
    """
    payload = _capacity(link)
    facts: dict[str, Any] = {"payload_bytes": payload, "chip_rate": chip_rate}
    rates = "symbol_rate bit_rate payload_bit_rate packet_s bandwidth_hz delay_spread_s"
    facts |= dict.fromkeys(rates.split()) | {"max_offset_hz": link.max_offset_hz}
    if chip_rate:
        symbol_rate = chip_rate / link.chips
        facts |= {
            "symbol_rate": symbol_rate,
            "bit_rate": symbol_rate * link.bits_per_symbol,
            "bandwidth_hz": chip_rate * (1 + link.rolloff if link.pulse == "rrc" else 2),
            "delay_spread_s": link.channel_chips / chip_rate,
        }
        if link.max_offset_hz is None:
            facts["max_offset_hz"] = DEFAULT_OFFSET * symbol_rate
        if link.packet_symbols:
            facts["packet_s"] = link.packet_symbols / symbol_rate
            facts["payload_bit_rate"] = payload and 8 * payload / facts["packet_s"]
    return facts
