"""The jammer canceller as a class, a command and a block, judged by a weak known signal."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, glrds, gr
from gnuradio.glrds.recordings import write_sigmf
from gnuradio.glrds.sync.front_end.spectral import convolve
from jamming import (
    acquired_by_gnss_sdr,
    arriving,
    cleaned,
    correlator_snr_db,
    gps_array,
    noise,
    pulses,
    sweep,
    tone,
    wide_jammers,
)
from scipy import signal

LENGTH = 90_000


def scene(antennas, length=LENGTH):
    """Noise, and 15 dB below it a wanted wave that reaches antenna 0 alone."""
    rng = np.random.default_rng(antennas)
    samples, wanted = noise(rng, length, antennas), noise(rng, length)
    samples[:, 0] += 0.18 * wanted
    return rng, samples, wanted


def snr_db(output, wanted):
    return 10 * np.log10(abs(np.vdot(wanted, output)) ** 2 / np.vdot(output, output).real)


@pytest.mark.parametrize(("filters", "antennas"), [(1, 1), (1, 3), (4, 2)])
def test_fast_convolution_equals_its_definition(filters, antennas):
    rng = np.random.default_rng(0)
    samples, taps = noise(rng, 230, antennas), noise(rng, filters, 2, antennas, 7)
    padded = np.pad(samples, ((7, 7), (0, 0)))
    expected = [
        np.einsum("ijt,tj->i", taps[min(n // 50, filters - 1)], padded[n + 9 - np.arange(7)])
        for n in range(230)
    ]
    np.testing.assert_allclose(convolve(samples, taps, 2, 50), expected, atol=1e-5)


JAMMERS = {
    "tone": lambda rng, antennas: arriving(rng, tone(LENGTH, 0.11), antennas, 40),
    "sweep": lambda rng, antennas: arriving(rng, sweep(LENGTH, 4001), antennas, 40),
    "pulses": lambda rng, antennas: arriving(rng, pulses(rng, LENGTH, 2000), antennas, 40),
}


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("kind", JAMMERS)
def test_a_jammer_beyond_the_wide_ones_is_cut_out(kind, antennas):
    rng, samples, wanted = scene(antennas)
    wide = samples + wide_jammers(rng, LENGTH, antennas, antennas - 1, 30, 4)
    without = snr_db(cleaned(wide), wanted)
    assert without > snr_db(samples[:, 0], wanted) - 6  # The best fixed null costs 4.3 dB.
    assert snr_db(cleaned(wide + JAMMERS[kind](rng, antennas)), wanted) > without - 2


def test_three_jammers_with_echoes_leave_antenna_0s_timing_and_phase():
    rng, samples, wanted = scene(4)
    output = cleaned(samples + wide_jammers(rng, LENGTH, 4, 3, 50, 6))
    assert snr_db(output, wanted) > snr_db(samples[:, 0], wanted) - 9
    assert abs(signal.correlate(output, wanted)).argmax() == LENGTH - 1
    by_part = (output * wanted.conj()).reshape(3, -1).sum(axis=1)
    assert abs(np.angle(by_part)).max() < 0.2


def test_a_jammer_that_appears_and_turns_is_followed():
    rng, samples, wanted = scene(3, 200_000)
    time = np.arange(len(samples))[:, None]
    steering = np.exp(1j * np.pi * np.arange(3) * np.sin(0.3 + 4e-6 * time))
    jammer = 100 * noise(rng, len(samples), 1) * steering * (time > 80_000)
    assert snr_db(cleaned(samples + jammer), wanted) > snr_db(samples[:, 0], wanted) - 2.5


def test_with_no_jammer_antenna_0_passes_whatever_the_radios_filter():
    _, samples, _ = scene(3)
    narrow = signal.lfilter(signal.firwin(63, 0.2), 1, samples, axis=0) + 0.03 * samples[::-1]
    for each in (samples, narrow.astype(np.complex64), samples[:20], samples[:0], 0 * samples):
        np.testing.assert_array_equal(cleaned(each), each[:, 0])


def test_a_strong_wanted_signal_is_cancelled_as_the_manual_says():
    rng, samples, _ = scene(4)
    strong = noise(rng, LENGTH)
    output = cleaned(samples + arriving(rng, strong, 4, 20))
    assert abs(np.vdot(strong, output) / LENGTH) ** 2 < 0.1 * output.var()


def test_any_chunking_and_gain_give_one_result():
    rng, samples, _ = scene(2, 170_000)
    samples += wide_jammers(rng, len(samples), 2, 1, 30, 4)
    whole = cleaned(samples)
    np.testing.assert_array_equal(cleaned(samples, 7001), whole)
    for gain in (2.0**-30, 2.0**20):
        np.testing.assert_allclose(cleaned(samples * gain) / gain, whole, atol=0.01)


def test_faults_cost_little_and_are_named():
    rng, samples, wanted = scene(4)
    clear = snr_db(samples[:, 0], wanted)
    samples += wide_jammers(rng, LENGTH, 4, 1, 40, 4)
    samples[:, 2], samples[:, 3], samples[20_000:30_000] = samples[:, 0], 0, 0
    samples[50_000, 1] = np.nan
    with pytest.warns(glrds.GlrdsWarning) as said:
        assert snr_db(cleaned(samples), wanted) > clear - 6
    assert ["NaN" in str(said[0].message), "0 and 2" in str(said[1].message)] == [True, True]
    with pytest.warns(glrds.GlrdsWarning, match="antenna 0 is silent"):
        cleaned(samples[:10_000, ::-1])
    with pytest.raises(glrds.InputError, match=r"shape \(n, 2\)"):
        glrds.JammerCanceller(2).feed(samples)


def test_the_command_and_the_block_give_what_the_class_gives(tmp_path, glrds_command):
    rng, samples, _ = scene(2, 30_000)
    samples += wide_jammers(rng, len(samples), 2, 1, 30, 4)
    expected, meta = cleaned(samples), write_sigmf(tmp_path / "in", [samples], 2e6, 2)
    assert "dB weaker" in glrds_command("clean", meta, "--out", "out.sigmf-meta", status=0).stdout
    capture = glrds.open_capture(tmp_path / "out.sigmf-meta")
    assert (capture.rate, capture.antennas) == (2e6, 1)
    np.testing.assert_array_equal(next(capture.chunks())[:, 0], expected)
    glrds_command("clean", meta, "--out", meta, status=2)

    document = json.loads(meta.read_text())
    document["captures"].append({"core:sample_start": 12_000, "core:global_index": 12_345})
    meta.write_text(json.dumps(document))
    assert "345 samples" in glrds_command("clean", meta, "--out", "gap.sigmf-meta").stderr
    capture = glrds.open_capture(tmp_path / "gap.sigmf-meta")
    assert (capture.samples, capture.gaps) == (30_000, {12_000: 345})
    words = [sys.executable, "-m", "gnuradio.glrds", "clean", meta, "--out", "-"]
    piped = subprocess.run(words, capture_output=True, check=True).stdout
    assert piped == (tmp_path / "gap.sigmf-data").read_bytes()

    graph, block, sink = gr.top_block(), glrds.jammer_canceller(2), blocks.vector_sink_c()
    tag = gr.tag_utils.python_to_tag((777, pmt.intern("mark"), pmt.PMT_T, pmt.PMT_F))
    for port in range(2):
        graph.connect(blocks.vector_source_c(samples[:, port], False, 1, [tag]), (block, port))
    graph.connect(block, sink)
    graph.run()
    np.testing.assert_array_equal(sink.data(), expected)
    assert [each.offset for each in sink.tags()] == [777]


@pytest.fixture(scope="module")
def real_array(recordings):
    samples, rate, link = gps_array(recordings, 4)
    jammed = samples + wide_jammers(np.random.default_rng(0), len(samples), 4, 2, 40, 8)
    return samples, jammed, cleaned(jammed), rate, link


def test_real_satellites_come_through_two_jammers(real_array):
    samples, jammed, output, rate, link = real_array
    streams = samples[:, 0], cleaned(samples), output, jammed[:, 0]
    clear, *others = correlator_snr_db(streams, link, rate)
    unjammed, cancelled, untreated = np.median(clear - others, axis=1)
    assert unjammed < 1 and cancelled < 6 and untreated > 15


def test_gnss_sdr_acquires_satellites_only_after_cleaning(real_array, tmp_path):
    if not shutil.which("gnss-sdr"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("gnss-sdr is not installed")
    _, jammed, output, _, _ = real_array
    in_the_sky = {2, 4, 8, 9, 16, 18, 26, 27, 28, 31, 32}
    assert len(acquired_by_gnss_sdr(output, tmp_path) & in_the_sky) >= 2
    assert not acquired_by_gnss_sdr(jammed[:, 0], tmp_path) & in_the_sky
