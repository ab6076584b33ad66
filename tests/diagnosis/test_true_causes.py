"""Each usual mistake is named with its cure, on each kind of link, and no other is blamed."""

import functools
import re
import warnings

import numpy as np
import pytest
from gnuradio import glrds
from gnuradio.glrds.channel.bursts import BurstSource
from gnuradio.glrds.recordings.sample_types import SampleType
from sky import User, sky

RATE, CHIP_RATE = 2.4e6, 1.2e6
KINDS = ["slotted", "unslotted", "free-running"]
PACKETS = KINDS[:2]


@functools.cache
def sound(kind, seed=1, antennas=3):
    """Samples that peak at half of full scale, and their link."""
    if kind == "slotted":
        scenario = glrds.Scenario(users=4, antennas=antennas, packet_symbols=600)
        link = scenario.make_link(seed).replace(chip_rate=CHIP_RATE)
        chunks = BurstSource(scenario, seed, link=link).chunks(6, 600, lambda sent: None)
        samples = np.vstack(list(chunks))
    elif kind == "unslotted":
        draw = glrds.simulate_traffic(glrds.Traffic(users=4, antennas=antennas, packets=6), seed)
        samples, link = draw.samples, draw.link
    else:
        codes = {"family": "gold", "users": 3, "chips": 255 * 2 + 1}
        link = glrds.Link("bpsk", codes, 5, chip_rate=CHIP_RATE, max_offset_hz=700)
        users = [User(0, 20, 40.3, 300), User(1, 18, 220.6, -450), User(2, 22, 400, 100)]
        samples = sky(link, users, 150, RATE, antennas=antennas, seed=seed)[0]
    return samples / abs(samples).max() / 2, link


def turned(samples, hertz):
    return samples * np.exp(2j * np.pi * np.arange(len(samples))[:, None] * hertz / RATE)


@pytest.fixture
def said(tmp_path):
    """Decodes samples stored as one type and read as another. Gives the warnings, as one text."""

    def run(samples, link, stored="cf32", read=None, rate=RATE, **options):
        path = tmp_path / "capture.bin"
        path.write_bytes(SampleType.parse(stored).to_bytes(samples.ravel()))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", glrds.GlrdsWarning)
            capture = glrds.open_capture(
                path, format=read or stored, rate=rate, channels=samples.shape[1], **options
            )
            run.report = glrds.decode(capture, link).report
        return "\n".join(str(each.message) for each in caught)

    return run


def assert_blames_only(text, cause):
    blames = ["--format", "--invert", "max_offset_hz", "--rate", "oscillator", "--parts", "access"]
    blames += ["were lost", "lower the gain", "lined up"]
    assert [blame for blame in blames if blame in text] == [cause], text


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_a_sound_capture_gets_no_warning(said, kind, seed):
    assert said(*sound(kind, seed), stored=["cf32", "ci16", "ci8", "cu8"][seed]) == ""


@pytest.mark.parametrize("kind", KINDS)
def test_noise_alone_blames_nothing(said, kind):
    noise = np.random.default_rng(0).normal(0, 0.1, (200_000, 6)).view(complex)
    assert said(noise, sound(kind)[1], stored="ci16") in ("", "users 0, 1, 2 not found")
    assert not said.report["packets"]


@pytest.mark.parametrize(
    ("stored", "read"),
    [
        ("ci8", "cu8"), ("cu8", "ci8"), ("ci16", "cf32"), ("cf32", "ci16"), ("ci16", "ci8"),
        ("ci8", "ci16"), ("ci16_be", "ci16"), ("cf64", "cf32"), ("cu8", "cf32"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("kind", KINDS)
def test_a_wrong_sample_type_is_named(said, kind, stored, read):
    samples, link = sound(kind, antennas=1)
    text = said(samples[: len(samples) // 8 * 8], link, stored, read)
    assert_blames_only(text, "--format")
    assert text.endswith(f"--format {stored}") or f"--format {stored}\n" in text


@pytest.mark.parametrize("stored", ["cu8", "ci8", "ci16"])
@pytest.mark.parametrize("gain", [8, 1000])
@pytest.mark.parametrize("kind", KINDS)
def test_real_clipping_is_not_taken_for_a_wrong_type(said, kind, gain, stored):
    samples, link = sound(kind, antennas=1)
    assert_blames_only(said(gain * samples, link, stored), "lower the gain")


@pytest.mark.parametrize("kind", PACKETS)
def test_swapped_i_and_q_are_named(said, kind):
    samples, link = sound(kind)
    swapped = samples.imag + 1j * samples.real
    assert_blames_only(said(swapped, link), "--invert")
    assert said(swapped, link, invert=True) == ""
    assert "leave out --invert" in said(samples, link, invert=True)


@pytest.mark.parametrize(
    ("kind", "hertz"),
    [("slotted", 1400), ("slotted", -9000), ("slotted", 60_000), ("unslotted", 8000),
     ("unslotted", -40_000), ("free-running", 6900)],
)  # fmt: skip
def test_a_far_carrier_is_named_with_a_limit_that_cures_it(said, kind, hertz):
    samples, link = sound(kind)
    text = said(turned(samples, hertz), link)
    assert_blames_only(text, "max_offset_hz")
    cured = link.replace(max_offset_hz=float(re.search(r"max_offset_hz to (\d+)", text)[1]))
    assert said(turned(samples, hertz), cured) == ""
    assert all(user["sinr_db"] > 8 for user in said.report["users"])


@pytest.mark.parametrize("given", [2.4e6 * 1.001, 200e6 / 83, 2.048e6])
@pytest.mark.parametrize("kind", KINDS)
def test_a_wrong_sample_rate_is_named(said, kind, given):
    text = said(*sound(kind), rate=given)
    assert_blames_only(text, "--rate")
    assert float(re.search(r"is about (\d+)", text)[1]) == pytest.approx(RATE, rel=2e-4)


@pytest.mark.parametrize("hertz", [(0, 500, -300), (0, 0, 20_000)])
@pytest.mark.parametrize("kind", KINDS)
def test_antennas_on_separate_oscillators_are_named(said, kind, hertz):
    samples, link = sound(kind)
    assert_blames_only(said(turned(samples, np.array(hertz)), link), "oscillator")


@pytest.mark.parametrize("lags", [(0, 3000, 7001), (5000, 0, 150)])
@pytest.mark.parametrize("kind", KINDS)
def test_antennas_that_start_apart_are_lined_up(said, kind, lags):
    samples, link = sound(kind)
    said(samples, link)
    expected = said.report
    padded = np.vstack([samples, samples[:1] * np.zeros((max(lags), 1))])
    skewed = np.stack([np.roll(column, lag) for column, lag in zip(padded.T, lags)], axis=1)
    assert_blames_only(said(skewed, link), "lined up")
    assert said.report["packets"] == expected["packets"]
    for got, wanted in zip(said.report["users"], expected["users"]):
        assert got["sinr_db"] > wanted["sinr_db"] - 2


@pytest.mark.parametrize("lag", [20_000, 50_000, 100_000])
def test_a_long_skew_under_a_tone_that_never_stops_is_lined_up(said, lag):
    scenario = glrds.Scenario(users=4, antennas=2, packet_symbols=600)
    link = scenario.make_link(2).replace(chip_rate=CHIP_RATE)
    samples = np.vstack(list(BurstSource(scenario, 2, link=link).chunks(20, 600, lambda _: None)))
    skewed = np.stack([samples[lag:, 0], samples[:-lag, 1]], axis=1)
    assert f"by 0, {lag} samples; they are lined up" in said(skewed, link)


@pytest.mark.parametrize("kind", PACKETS)
def test_parts_of_one_recording_given_as_antennas_are_named(said, kind):
    samples, link = sound(kind, antennas=1)
    assert_blames_only(said(samples[: len(samples) // 2 * 2].reshape(2, -1).T, link), "--parts")


def test_separate_radios_on_a_slotted_link_are_named(said):
    samples, link = sound("unslotted")
    assert_blames_only(said(samples, link.replace(access="slotted")), "access")
