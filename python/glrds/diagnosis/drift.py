"""A small error in the sample rate, from the drift of unslotted packets' paths.

Such a packet's training is too short to show it, and the packet itself is then often lost.
"""

from collections.abc import Sequence

import numpy as np

from ..link import Link
from ..sync.front_end.samples import Samples, rates

_WORST_CRYSTAL_PPM = 150
_MOST_STEPS = 8
_CLEARLY_BETTER = 1.05


def common_drift_ppm(clocks_ppm: Sequence[float]) -> float:
    """What many packets drift by, beyond any crystal; or 0. A large drift reads too low."""
    quartiles = np.quantile(clocks_ppm if len(clocks_ppm) else [0], [0.25, 0.75])
    furthest = float(max(quartiles, key=abs))
    return furthest if abs(furthest) > _WORST_CRYSTAL_PPM else 0.0


def rate_without_drift(samples: Samples, rate: float, link: Link, drift_ppm: float) -> float | None:
    """The rate at which the packets stand still, if they are also received better at it."""
    link = link.replace(chip_rate=rates(link, rate)[0])
    trial = rate
    for _ in range(_MOST_STEPS):
        trial = max(trial * (1 + 1e-6 * drift_ppm), link.chip_rate or 0)
        clocks_ppm, bits = _receive(samples, trial, link)
        low, middle, high = np.quantile(clocks_ppm or [np.nan], [0.2, 0.5, 0.8])
        drift_ppm = common_drift_ppm(clocks_ppm) or drift_ppm
        if high - low < _WORST_CRYSTAL_PPM / 2 and abs(middle) < _WORST_CRYSTAL_PPM:
            is_better = bits > _CLEARLY_BETTER * _receive(samples, rate, link)[1]
            return trial * (1 + 1e-6 * float(middle)) if is_better else None
    return None


def _receive(samples: Samples, rate: float, link: Link) -> tuple[list[float], float]:
    """Each packet's clock error, and the sum of their capacities in bits a symbol."""
    from ..sync.unslotted import UnslottedReceiver

    receiver = UnslottedReceiver(link, samples.shape[1], rate, payloads=False)
    packets = receiver.feed(samples) + receiver.flush()
    bits = sum(np.log2(1 + 10 ** (packet.sinr_db / 10)) for packet in packets)
    return [packet.clock_ppm for packet in packets], float(bits)
