"""Linear feedback shift registers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]


def m_sequence(degree: int, taps: Sequence[int], start: Sequence[int] | None = None) -> Bits:
    """One period of s[i + degree] = s[i] xor s[i + t] for every tap t. It starts with ones."""
    # scipy.signal.max_len_seq gives the same, but importing it would double the start-up time.
    bits = np.ones(2**degree - 1, np.uint8)
    if start is not None:
        bits[:degree] = start
    known, stride = degree, 1
    while known < len(bits):
        # The recursion also holds with all its lags doubled, which gives more bits at once.
        stride *= 2 if known >= 2 * stride * degree else 1
        count = min(stride * (degree - max(taps)), len(bits) - known)
        first = known - stride * degree
        terms = [bits[first + stride * tap :][:count] for tap in (0, *taps)]
        bits[known : known + count] = np.bitwise_xor.reduce(terms)
        known += count
    return bits
