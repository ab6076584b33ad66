"""The reference recordings, by `decode` and by the example flowgraphs."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import glrds
from gnuradio.glrds.receivers import RECEIVERS
from gnuradio.glrds.recordings import write_sigmf
from scipy.signal import resample_poly
from sky import tone

EXAMPLES = Path(__file__).parents[2] / "examples"
DOPPLER_HZ = [648, -2215, -203, -3280]
CODE_START_MS = [0.89975, 0.41325, 0.28975, 0.69150]


def load(folder):
    capture = glrds.open_capture(folder / "capture.sigmf-meta")
    samples = np.concatenate(list(capture.chunks()))
    return samples, glrds.Link.load(folder / "link.toml"), np.load(folder / "reference.npy")


def check_sky(result, reference, symbols):
    users = result.report["users"]
    assert result.soft.shape == (1, symbols, 4)
    np.testing.assert_allclose([user["offset_hz"] for user in users], DOPPLER_HZ, atol=10)
    starts_ms = [1e3 * user["code_start_s"] for user in users]
    np.testing.assert_allclose(starts_ms, CODE_START_MS, atol=0.5 / 1023)
    agreement = np.sign(result.soft[0, 20:].real) * reference[20:symbols]
    assert abs(agreement.sum(axis=0)).tolist() == [symbols - 20] * 4


@pytest.mark.parametrize("jammed", [False, True])
def test_gps_aligned_has_no_wrong_symbol(recordings, tmp_path, jammed):
    samples, link, reference = load(recordings / "gps-aligned")
    path = write_sigmf(tmp_path / "a", [tone(samples, 30, 0.11) if jammed else samples], 1023e3, 1)
    soft = glrds.decode(path, link, aligned=True).soft
    np.testing.assert_array_equal(np.sign(soft[0, 10:].real), reference[10:])


def test_uplink_aligned_reaches_its_mse(recordings):
    folder = recordings / "uplink-aligned"
    soft = glrds.decode(folder, folder / "link.toml", aligned=True).soft
    error = (soft[0] - np.load(folder / "reference.npy"))[200:]
    assert 10 * np.log10(np.mean(abs(error) ** 2)) <= -8.5


@pytest.mark.parametrize("jammed", [False, True])
def test_gps_sky(recordings, tmp_path, jammed):
    samples, link, reference = load(recordings / "gps-sky")
    path = write_sigmf(tmp_path / "a", [tone(samples, 30, 0.03) if jammed else samples], 4e6, 1)
    check_sky(glrds.decode(path, link), reference, 499)


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_150_ms_of_gps_sky_with_every_receiver(recordings, tmp_path, receiver):
    samples, link, reference = load(recordings / "gps-sky")
    path = write_sigmf(tmp_path / "a", [samples[:600_000]], 4e6, 1)
    check_sky(glrds.decode(path, link, receiver=receiver), reference, 149)


def test_a_dead_receiver_fails_that_check(recordings, tmp_path):
    """The blind start supplies up to 64 outputs, so a shorter capture would let it pass."""

    class Dead(glrds.CustomReceiver):
        def filter(self, snapshot):
            return np.zeros(self.link.users)

    samples, link, reference = load(recordings / "gps-sky")
    path = write_sigmf(tmp_path / "a", [samples[:600_000]], 4e6, 1)
    with pytest.raises(AssertionError, match=r"\[44.0, 44.0, 44.0, 44.0\]"):
        check_sky(glrds.decode(path, link, receiver=Dead), reference, 149)


def test_gps_sky_as_real_inverted_samples_at_10_ms_per_s(recordings, tmp_path):
    samples, link, reference = load(recordings / "gps-sky")
    faster = resample_poly(samples[:400_000, 0], 5, 2).conj()
    real = (faster * np.exp(2j * np.pi * 0.2431 * np.arange(len(faster)))).real
    np.rint(real * 1000).astype("i1").tofile(tmp_path / "a.bin")
    capture = glrds.open_capture(
        tmp_path / "a.bin", format="ri8", rate=1e7, intermediate_hz=2.431e6, invert=True
    )
    check_sky(glrds.decode(capture, link), reference, 99)


def test_gps_sky_under_pulses_with_blanking(recordings, tmp_path):
    samples, link, reference = load(recordings / "gps-sky")
    samples = samples[:400_000]
    noise = np.random.default_rng(0).normal(0, 30 * samples.std(), samples.shape)
    samples += noise * (np.arange(len(samples)) % 1037 < 100)[:, None]
    result = glrds.decode(write_sigmf(tmp_path / "a", [samples], 4e6, 1), link, blank=True)
    check_sky(result, reference, 99)
    assert result.report["blanked_fraction"] == pytest.approx(0.1, abs=0.02)


def test_codes_that_are_not_in_the_sky_are_not_found(recordings, tmp_path):
    samples, link, _ = load(recordings / "gps-sky")
    link = link.replace(codes={"family": "gps", "prns": [1, 7, 13, 20, 32]})
    with pytest.warns(glrds.GlrdsWarning, match="users 0, 1, 2, 3 not found"):
        soft = glrds.decode(write_sigmf(tmp_path / "a", [samples[:600_000]], 4e6, 1), link).soft
    assert np.isnan(soft[0]).mean(axis=0).tolist() == [1, 1, 1, 1, 0]


@pytest.mark.parametrize(
    ("example", "name", "options"),
    [
        ("gps_aligned", "gps-aligned", {"aligned": True}),
        ("decode_aligned", "uplink-aligned", {"aligned": True}),
        ("decode_packets", "uplink-bursts", {}),
        ("gps_sky", "gps-sky", {"blank": True}),
    ],
)
def test_a_flowgraph_gives_the_same_numbers(recordings, tmp_path, example, name, options):
    capture = recordings / name / "capture.sigmf-meta"
    for words in (
        ["grcc", "-o", tmp_path, EXAMPLES / f"{example}.grc"],
        [sys.executable, f"{example}.py", "--capture", capture],
    ):
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stdout + done.stderr
    expected = glrds.decode(capture, recordings / name / "link.toml", **options).soft
    np.testing.assert_array_equal(
        np.fromfile(tmp_path / "soft.cf32", np.complex64), expected.ravel()
    )


@pytest.mark.filterwarnings("error::gnuradio.glrds.GlrdsWarning")
@pytest.mark.parametrize(("antennas", "receiver"), [(range(24), "glrds"), (range(4), "rls")])
def test_gps_array_has_no_wrong_symbol_and_no_warning(recordings, antennas, receiver):
    folder = recordings / "gps-array"
    capture = glrds.open_capture(folder, intermediate_hz=4.092e6, select=antennas)
    options = {"receiver": receiver, "reference": folder / "reference.npy"}
    total = glrds.decode(capture, folder / "link.toml", **options).report["total"]
    assert total["errors"] == 0 and total["bits"] >= 11 * 62
