"""The paths from transmitters to the array, before fading."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..link import Link
from .array import steering
from .scenario import Scenario


class Paths(NamedTuple):
    delays: NDArray[Any]  # (K, P) chips.
    directions: NDArray[np.float64]  # (K, P) degrees.
    arrivals: NDArray[np.complex128]  # (K, P, J); a user's mean power at an antenna is 1.


def draw_paths(scenario: Scenario, users: NDArray[Any], rng: np.random.Generator) -> Paths:
    """Random paths for the users of these numbers."""
    paths, taps = len(scenario.path_powers_db), scenario.channel_chips
    timing, angles = rng.random((len(users), 2, paths)).transpose(1, 0, 2)
    directions = (2 * angles - 1) * scenario.max_angle_deg
    if scenario.one_transmitter or scenario.cluster_deg is not None:
        scatter = (2 * angles - 1) * (0 if scenario.one_transmitter else scenario.cluster_deg or 0)
        timing[1:], scatter[0] = timing[0], 0
        directions = np.clip(directions[0] + scatter, -90, 90)
    if scenario.angles_deg is not None:
        directions[:, 0] = np.broadcast_to(scenario.angles_deg, scenario.users)[users]

    if scenario.delay_spread is None:
        steps = 1 + (timing < 0.5)
        steps[:, 0] = timing[:, 0] * (scenario.max_first_delay + 1)
        # Paths close up where a short channel has no room for the wider spacing.
        delays = np.minimum(steps.cumsum(axis=1), np.arange(taps - paths, taps))
    else:
        late = rng.random((len(users), 1)) * scenario.max_first_delay
        shared = scenario.one_transmitter or scenario.cluster_deg is not None
        # The spare taps go to both sides, since a pulse between two chips has tails on both.
        margin = (taps - 1 - scenario.max_first_delay - scenario.delay_spread) // 2
        delays = margin + (late[0] if shared else late) + timing * scenario.delay_spread
    powers = 10 ** (np.array(scenario.path_powers_db) / 10)
    arrivals = steering(directions, scenario.antennas) * np.sqrt(powers / powers.sum())[:, None]
    return Paths(delays, directions, arrivals)


def chip_taps(delays: NDArray[Any], link: Link) -> NDArray[Any]:
    """(..., L) taps that paths of these delays leave, after a matched filter, at whole chips.

    That is the pulse's autocorrelation: a raised cosine, or a triangle for rectangular pulses.
    """
    t = np.arange(link.channel_chips) - delays[..., None]
    if delays.dtype.kind == "i":
        return np.asarray(t == 0)
    if link.pulse == "rect":
        return np.asarray(np.maximum(1 - abs(t), 0))
    # cos(pi b t) / (1 - (2 b t)^2) as a sum of sincs, which has no 0/0.
    taper = np.pi / 4 * (np.sinc(link.rolloff * t + 0.5) + np.sinc(link.rolloff * t - 0.5))
    return np.asarray(np.sinc(t) * taper)
