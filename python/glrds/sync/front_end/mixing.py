"""Taking a carrier out."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def turn_back(cycles: ArrayLike) -> NDArray[np.complex64]:
    """exp(-2 pi j cycles)."""
    cycles = np.asarray(cycles, float)
    angles = (2 * np.pi * (np.rint(cycles) - cycles)).astype(np.float32)
    turns = np.empty(angles.shape, np.complex64)
    turns.real, turns.imag = np.cos(angles), np.sin(angles)
    return turns
