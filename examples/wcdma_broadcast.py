"""Check the CRC of each block of W-CDMA's broadcast channel (3GPP TS 25.212).

    glrds decode cell.sigmf-meta --link examples/wcdma.toml --out soft.npy
    python3 examples/wcdma_broadcast.py soft.npy

A block is 246 bits and a 16-bit CRC under a rate-1/2 convolutional code, spread over two frames.
"""

import binascii
import sys
from collections.abc import Iterator

import numpy as np

SLOTS, SLOT_SYMBOLS = 15, 10  # In a frame, and in a slot. Each slot's first symbol is silent.
BLOCK_BITS, CRC_BITS, TAIL_BITS = 246, 16, 8
POLYNOMIALS = 0o561, 0o753
COLUMN_ORDER = [
    0, 20, 10, 5, 15, 25, 3, 13, 23, 8, 18, 28, 1, 11, 21,
    6, 16, 26, 4, 14, 24, 19, 9, 29, 12, 2, 7, 22, 27, 17,
]  # fmt: skip
# Where each bit of a frame came from, before the interleaver wrote rows and read columns.
FRAME_ORDER = np.arange(270).reshape(-1, 30)[:, COLUMN_ORDER].T.ravel()


def viterbi(soft: np.ndarray) -> np.ndarray:
    """The likeliest bits, given (steps, 2) coded values that are positive for a 0."""
    registers = np.arange(2 << TAIL_BITS)  # The newest bit is the highest.
    parities = [[bin(r & p).count("1") % 2 for p in POLYNOMIALS] for r in registers]
    scores, choices = np.where(np.arange(1 << TAIL_BITS), -np.inf, 0), []
    for gains in soft @ (1 - 2 * np.array(parities)).T:
        rivals = (np.tile(scores, 2) + gains).reshape(-1, 2)
        scores = rivals.max(axis=1)
        choices.append(rivals.argmax(axis=1))
    state, bits = 0, []
    for chosen in reversed(choices):
        bits.append(state >> (TAIL_BITS - 1))
        state = (2 * state + chosen[state]) % len(scores)
    return np.array(bits[::-1][:-TAIL_BITS], np.uint8)


def crc_is_right(bits: np.ndarray) -> bool:
    """The CRC is sent backwards. Leading zeros, which fill up the bytes, do not change it."""
    ordered = np.r_[0, 0, bits[:BLOCK_BITS], bits[BLOCK_BITS:][::-1]]
    return bool(bits.any()) and binascii.crc_hqx(np.packbits(ordered).tobytes(), 0) == 0


def right_blocks(soft: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """The first frame and the bits of each block with a right CRC, from one user's symbols."""
    frames = len(soft) // (SLOTS * SLOT_SYMBOLS)
    slots = np.nan_to_num(soft[: frames * SLOTS * SLOT_SYMBOLS]).reshape(-1, SLOT_SYMBOLS)
    by_frame = slots[:, 1:].reshape(frames, SLOTS * (SLOT_SYMBOLS - 1))
    for first in range(frames - 1):
        for turn in (1, 1j, -1, -1j):  # A receiver with no pilot knows the phase only up to these.
            coded = np.empty((len(FRAME_ORDER), 2))
            coded[FRAME_ORDER] = (by_frame[first : first + 2] * turn).astype(complex).view(float).T
            if crc_is_right(bits := viterbi(coded)):
                yield first, bits[:BLOCK_BITS]


def main(path: str) -> None:
    for user, soft in enumerate(np.load(path)[0].T):
        # A block starts with the high 11 bits of its frame's number.
        numbers = [2 * int("".join(map(str, bits[:11])), 2) for _, bits in right_blocks(soft)]
        print(f"user {user}: {len(numbers)} blocks with a right CRC; frame numbers {numbers}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
