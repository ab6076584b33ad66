"""Code families against their defining properties, and seeded sequences against their recipe."""

import hashlib

import numpy as np
import pytest
from gnuradio.glrds import InputError, Link
from gnuradio.glrds.link.modulation import decide, from_bits, to_bits
from gnuradio.glrds.link.pulse import pulse_shape
from gnuradio.glrds.link.shaping import PulseShaper
from scipy import linalg, signal


def signs(**table):
    return np.sign(Link("bpsk", table, 1).codes)


def correlations(codes):
    """Every value of the periodic correlations, but for each code's own peak."""
    spectra = np.fft.fft(codes)
    values = np.rint(np.fft.ifft(spectra[:, None] * spectra.conj()).real).astype(int)
    keep = np.ones(values.shape, bool)
    keep[range(len(codes)), range(len(codes)), 0] = False
    return set(values[keep])


@pytest.mark.parametrize("degree", [3, 5, 6, 7, 9, 10, 11, 13, 14, 15])
def test_gold_correlations_take_three_values(degree):
    chips, peak = 2**degree - 1, 2 ** ((degree + 2) // 2)
    codes = signs(family="gold", users=chips + 2 if degree < 7 else 3, chips=chips)
    assert correlations(codes) == {-1, -1 - peak, peak - 1}


@pytest.mark.parametrize("degree", [4, 6, 8, 10, 12, 14, 16])
def test_kasami_correlations_meet_the_welch_bound(degree):
    chips, size = 2**degree - 1, 2 ** (degree // 2)
    codes = signs(family="kasami", users=size if degree < 10 else 3, chips=chips)
    assert correlations(codes) == {-1, -1 - size, size - 1}
    np.testing.assert_array_equal(codes[0], 1 - 2 * signal.max_len_seq(degree)[0])


def test_walsh_codes_are_hadamard_rows():
    np.testing.assert_array_equal(
        signs(family="walsh", users=11, chips=16), linalg.hadamard(16)[:11]
    )


def test_gps_codes_start_with_the_published_octal_chips():
    octal = """1440 1620 1710 1744 1133 1455 1131 1454 1626 1504 1642 1750 1764 1772 1775 1776
               1156 1467 1633 1715 1746 1763 1063 1706 1743 1761 1770 1774 1127 1453 1625 1712"""
    bits = (signs(family="gps", users=32)[:, :10] < 0).astype(int)
    assert list(bits @ 2 ** np.arange(9, -1, -1)) == [int(word, 8) for word in octal.split()]


def test_gps_codes_are_those_of_the_sky_recording(recordings):
    recorded = np.load(recordings / "gps-sky" / "codes.npy")
    np.testing.assert_array_equal(signs(family="gps", prns=[26, 29, 31, 32]), recorded)


def shake_signs(label, count):
    digest = hashlib.shake_128(label).digest(count)
    return np.array([-1 if digest[i // 8] >> (7 - i % 8) & 1 else 1 for i in range(count)])


def test_seeded_codes_and_training_follow_the_documented_recipe():
    codes = {"family": "random", "users": 3, "chips": 21, "seed": 5}
    link = Link("qpsk", codes, 1, training={"length": 9, "seed": 6})
    np.testing.assert_array_equal(np.sign(link.codes[2]), shake_signs(b"glrds codes 5 2", 21))
    real, imaginary = shake_signs(b"glrds training 6 1", 18).reshape(9, 2).T
    np.testing.assert_allclose(link.training[:, 1], (real + 1j * imaginary) / 2**0.5, rtol=1e-6)


def test_random_codes_repeat_only_when_they_must():
    codes = signs(family="random", users=9, chips=4)
    assert len({tuple(code * code[0]) for code in codes[:8]}) == 8


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"family": "gould", "users": 2, "chips": 31}, "did you mean 'gold'"),
        ({"family": "gold", "users": 2, "chips": 16}, "choose from: 7, 31, 63"),
        ({"family": "gold", "users": 2, "chips": 31, "seed": 1}, "unknown gold codes key 'seed'"),
        ({"family": "kasami", "users": 9, "chips": 63}, "only 8"),
        ({"family": "walsh", "users": 2, "chips": 12}, "power of two"),
        ({"family": "gps", "prns": [211]}, "from 1 to 210"),
        ({"family": "random", "users": 2}, "'chips' is missing"),
        ({"family": "random", "users": 10**9, "chips": 4}, "users must be from 1 to"),
    ],
)
def test_impossible_families_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        signs(**table)


def test_bit_zero_is_plus_one_and_the_real_part_comes_first():
    symbols = from_bits([[0, 1, 1, 0]], "qpsk")
    np.testing.assert_allclose(symbols * 2**0.5, [[1 - 1j, -1 + 1j]], rtol=1e-6)
    assert to_bits(symbols, "qpsk").tolist() == [[0, 1, 1, 0]]
    assert decide([[0.2 - 9j], [-0.1 + 1j]], "bpsk").tolist() == [[1], [-1]]


@pytest.mark.parametrize(("pulse", "rolloff"), [("rrc", 0.25), ("rrc", 1), ("rect", 0)])
def test_pulses_are_orthonormal_at_whole_chips(pulse, rolloff):
    taps = pulse_shape(np.arange(-400, 401) / 8, pulse, rolloff)
    overlaps = np.correlate(taps, taps, "full")[800::8][:6] / 8
    np.testing.assert_allclose(overlaps, [1, 0, 0, 0, 0, 0], atol=1e-4)


@pytest.mark.parametrize(("pulse", "rate"), [("rrc", 2), ("rrc", 3.37), ("rect", 4), ("rect", 1.3)])
def test_shaper_equals_the_sum_of_pulses_in_any_chunking(pulse, rate):
    chips = np.random.default_rng(0).normal(size=(90, 4)).astype(np.float32).view(np.complex64)
    shaper = PulseShaper(Link("bpsk", [[1]], 1, pulse=pulse), rate, 2, delay=0.31)
    whole = np.concatenate([shaper.feed(chips), shaper.flush()])
    pieces = [shaper.feed(piece) for piece in np.split(chips, [0, 1, 2, 30, 31])]
    np.testing.assert_array_equal(np.concatenate([*pieces, shaper.flush()]), whole)
    times = (np.arange(len(whole) + 9) - shaper.start) / rate
    expected = pulse_shape(times[:, None] - np.arange(90), pulse, 0.35) @ chips
    np.testing.assert_allclose(np.pad(whole, [(0, 9), (0, 0)]), expected, atol=0.015)
