"""W-CDMA downlinks from TS 25.211 to 25.213, written without the package's own code."""

from functools import cache

import numpy as np
from scipy import fft, linalg

FRAME, RATE = 38400, 7.68e6
COLUMNS = [0, 20, 10, 5, 15, 25, 3, 13, 23, 8, 18, 28, 1, 11, 21]
COLUMNS += [6, 16, 26, 4, 14, 24, 19, 9, 29, 12, 2, 7, 22, 27, 17]


@cache
def _registers():
    x, y = [1] + [0] * 17, [1] * 18
    for i in range(2**18 - 19):
        x.append(x[i + 7] ^ x[i])
        y.append(y[i + 10] ^ y[i + 7] ^ y[i + 5] ^ y[i])
    return np.array(x), np.array(y)


def scrambling_code(primary):
    x, y = _registers()
    z = 1 - 2 * (np.roll(x, -16 * primary) ^ y)
    return (z[:FRAME] + 1j * z[131072 : 131072 + FRAME]) / 2**0.5


def channel_code(number, length):
    return linalg.hadamard(length)[int(f"{number:0{length.bit_length() - 1}b}"[::-1], 2)]


def broadcast_symbols(bits):
    """300 symbols that carry 246 bits."""
    remainder = np.r_[bits, np.zeros(16, int)]
    for at in range(len(bits)):
        remainder[[at, at + 4, at + 11, at + 16]] ^= remainder[at]
    block = np.r_[bits, remainder[:-17:-1]]
    coded = [np.convolve(block, [int(b) for b in f"{g:09b}"]) % 2 for g in (0o561, 0o753)]
    signs = 1.0 - 2 * np.array([half.reshape(9, 30)[:, COLUMNS].T.ravel() for half in coded])
    return np.pad(signs.view(complex).reshape(30, 9), ((0, 0), (1, 0))).ravel() / 2**0.5


def downlinks(cells, blocks, seed=0, noise_db=-15):
    """Samples at 7.68 MS/s. `cells` maps each scrambling code to the cell's power in dB.

    A tenth of a cell's power is its pilot, half as much is its broadcast channel, and the rest is
    traffic. Each has an echo, a start and a carrier offset of its own.
    """
    rng, chips = np.random.default_rng(seed), 2 * blocks * FRAME
    frequencies = abs(fft.fftfreq(2 * chips, 0.5))
    pulse = np.cos(np.pi / 2 * np.clip((frequencies - 0.39) / 0.22, 0, 1))
    samples = 10 ** (noise_db / 20) * rng.normal(size=4 * chips).view(complex)
    for primary, level_db in cells.items():
        data = np.concatenate([broadcast_symbols(rng.integers(2, size=246)) for _ in range(blocks)])
        sent = 0.1**0.5 * np.exp(0.25j * np.pi) + 0.05**0.5 * np.kron(data, channel_code(1, 256))
        for number in range(2, 10):
            traffic = rng.choice([-1.0, 1.0], chips // 8).view(complex)
            sent = sent + (0.85 / 16) ** 0.5 * np.kron(traffic, channel_code(number, 16))
        stuffed = np.kron(sent * np.resize(scrambling_code(primary), chips), [2, 0])
        delays = rng.uniform(0, FRAME) + np.array([0, rng.uniform(1, 8)])
        paths = np.exp(-2j * np.pi * np.outer(fft.fftfreq(2 * chips, 0.5), delays)) @ [0.92, 0.4]
        turns = rng.random() + rng.uniform(-50, 50) / RATE * np.arange(2 * chips)
        wave = fft.ifft(fft.fft(stuffed) * pulse * paths) * np.exp(2j * np.pi * turns)
        samples += 10 ** (level_db / 20) * wave
    return samples.astype(np.complex64)[:, None]
