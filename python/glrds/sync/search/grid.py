"""Grids of trial values, and peaks between their points."""

import math

import numpy as np
from numpy.typing import NDArray


def spaced(half_range: float, most_spacing: float) -> NDArray[np.float64]:
    """The centres of the fewest equal bins that cover +-half_range."""
    count = max(1, math.ceil(2 * half_range / most_spacing))
    return np.asarray(((2 * np.arange(count) + 1) / count - 1) * half_range)


def limited(value: float, most: float) -> float:
    return float(max(-most, min(most, value)))


def vertex(before: float, at: float, after: float) -> float:
    """Where the parabola through three evenly spaced values peaks, from -1 to 1."""
    curvature = 2 * at - before - after
    return limited((after - before) / (2 * curvature), 1) if curvature > 0 else 0.0
