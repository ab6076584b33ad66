"""Despread snapshots: each user's code correlated at every delay and antenna.

They are the snapshots of `link.despread()`, a link whose "chips" are those K L correlations. On it
user k's code is a single chip, number k L, and it repeats every symbol whatever the real code does.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _sync  # type: ignore[attr-defined]

if TYPE_CHECKING:
    from . import Link


def despread_codes(link: Link) -> NDArray[np.float64]:
    """(K, K L)."""
    return np.eye(link.users * link.channel_chips)[:: link.channel_chips]


def as_snapshots(correlations: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """(n, K, L, J) correlations as (n, M) snapshots. No path reaches their last L - 1 chips."""
    count, users, delays, antennas = correlations.shape
    rows = np.zeros((count, ((users + 1) * delays - 1) * antennas), np.complex64)
    rows[:, : users * delays * antennas] = correlations.reshape(count, users * delays * antennas)
    return rows


def despread(
    snapshots: NDArray[np.complex64], link: Link, index: ArrayLike
) -> NDArray[np.complex64]:
    """(n, M) snapshots of `link`, of the symbols with these indices, as despread snapshots."""
    window = link.chips + link.channel_chips - 1
    chips = np.ascontiguousarray(snapshots).reshape(len(snapshots) * window, -1)
    taps = np.zeros((len(snapshots), window), np.complex64)
    chips = np.pad(chips, ((0, link.channel_chips - 1), (0, 0)))
    by_user = []
    for user in range(link.users):
        taps[:, : link.chips] = link.symbol_codes(index, user).conj()
        by_user.append(_sync.despread_symbols(chips, taps, 1, link.channel_chips))
    return as_snapshots(np.stack(by_user, axis=1))
