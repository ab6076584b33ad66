"""glrds simulate writes what the NumPy API gives, laid out like a recording."""

import json

import numpy as np
import pytest
from gnuradio.glrds import Link, Scenario, Traffic, open_capture, simulate, simulate_traffic
from gnuradio.glrds.channel.bursts import simulate_bursts
from gnuradio.glrds.cli.main import main
from gnuradio.glrds.recordings import write_sigmf


def run(folder, words=""):
    return main(["simulate", "--out", str(folder), *words.split()])


def read(folder):
    capture = open_capture([folder / "capture.sigmf-meta"])
    samples = np.concatenate(list(capture.chunks(1 << 16)))
    return capture.rate, samples, Link.load(folder / "link.toml"), np.load(folder / "reference.npy")


@pytest.mark.parametrize(("packets", "shape"), [(1, (1500, 3)), (4, (4, 1500, 3))])
def test_an_aligned_capture(packets, shape, tmp_path):
    assert (
        run(tmp_path / "a", f"--set Users=3 --set jammer=sweep --seed 5 --packets {packets}") == 0
    )
    rate, samples, link, sent = read(tmp_path / "a")
    draw = simulate(Scenario(users=3, jammer="sweep"), 5, symbols=packets * 1500)
    assert link == draw.link.replace(chip_rate=rate)
    np.testing.assert_array_equal(samples, draw.chips)
    np.testing.assert_array_equal(sent, draw.sent.reshape(shape))


def test_a_radio_like_capture_replaces_an_earlier_simulation(tmp_path):
    assert run(tmp_path) == 0
    assert run(tmp_path, "--rate 3M --clock-ppm 15 --offset-hz 1500 --gap 40") == 0
    rate, samples, link, sent = read(tmp_path)
    options = {"samples_per_chip": 2.5, "clock_ppm": 15, "gap_symbols": 40}
    bursts = simulate_bursts(Scenario(max_offset=0.02), **options)
    assert (rate, link.chip_rate, link.max_offset_hz) == (3e6, 1.2e6, 1500)
    np.testing.assert_array_equal(samples, bursts.samples)
    np.testing.assert_array_equal(sent, bursts.sent)


def test_a_link_of_ones_own(tmp_path):
    link = Link("bpsk", {"family": "gps", "prns": [7]}, 5, chip_rate=1.023e6, pulse="rect")
    link.save(tmp_path / "gps.toml")
    assert run(tmp_path, f"--link {tmp_path / 'gps.toml'} --symbols 4 --set antennas=1") == 0
    rate, samples, written, sent = read(tmp_path)
    assert (rate, samples.shape, written, sent.shape) == (1.023e6, (4096, 1), link, (4, 1))


def test_other_peoples_files_are_never_replaced(tmp_path, capsys):
    (tmp_path / "capture.sigmf-data").write_text("a real capture")
    assert run(tmp_path) == 2
    assert "not from glrds simulate" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a real capture"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--set snr=3", "did you mean 'snr_db'"),
        ("--set users", "KEY=VALUE"),
        ("--rate 1e6", "below the chip rate"),
        ("--packets 0", "--packets must be from 1"),
        ("--packets 1000000000000", "GB is free"),
        ("--seed -1", "seed must be from 0"),
        ("--load 2", "give --seconds or --packets"),
        ("--load 9 --seconds 1", "of the 8 radios"),
        ("--load 2 --seconds 1e9", "GB is free"),
        ("--set linewidth_hz=5", "needs --unslotted"),
        ("--mix a.sigmf-meta", "--mix needs --link"),
        ("--symbols 5", "endless packet"),
        ("--link a.toml --set users=2", "users comes from a.toml"),
    ],
)
def test_bad_input_leaves_nothing_behind(words, message, tmp_path, capsys):
    assert run(tmp_path / "a", words) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_separate_radios_with_the_list_of_their_payloads(tmp_path, capsys):
    assert run(tmp_path, "--set access=unslotted --set users=3 --offset-hz 5k --rate 3M") == 0
    assert "9 packets of 3 radios" in capsys.readouterr().out
    rate, samples, link, sent = read(tmp_path)
    capture = simulate_traffic(Traffic(users=3, max_offset_hz=5000), rate=3e6)
    assert (rate, link, link.max_offset_hz) == (3e6, capture.link, 5500)
    np.testing.assert_array_equal(samples, capture.samples)
    np.testing.assert_array_equal(sent[..., 0], [packet.symbols for packet in capture.packets])
    listed = map(json.loads, (tmp_path / "payloads.jsonl").read_text().splitlines())
    assert [(row["user"], row["sequence"], row["sample"], row["hex"]) for row in listed] == [
        (p.user, p.sequence, round(p.sample, 2), p.payload.hex()) for p in capture.packets
    ]


def test_an_earlier_list_of_payloads_goes_but_a_receivers_stays(tmp_path):
    assert run(tmp_path, "--load 1 --seconds 0.001") == run(tmp_path) == 0
    assert not (tmp_path / "payloads.jsonl").exists()
    (tmp_path / "payloads.jsonl").write_text("received")
    assert (run(tmp_path, "--unslotted"), run(tmp_path)) == (2, 0)
    assert (tmp_path / "payloads.jsonl").read_text() == "received"


@pytest.mark.parametrize("access", ["slotted", "unslotted"])
def test_mixed_recordings_arrive_at_their_powers_whatever_their_levels(access, tmp_path, capsys):
    Traffic(packet_symbols=100).make_link().replace(access=access).save(tmp_path / "link.toml")
    for name, level, frequency in [("a", 1e-3, 0.1), ("b", 50, -0.2)]:
        tone = level * np.exp(2j * np.pi * frequency * np.arange(20000))
        write_sigmf(tmp_path / name, [np.r_[tone, np.zeros(9000)][:, None]], 2.4e6, 1)
    words = f"--mix {tmp_path}/a.sigmf-meta {tmp_path}/b.sigmf-meta --link {tmp_path}/link.toml"
    changes = "powers_db=[0,10] path_powers_db=0 fading=none snr_db=90 jammer.frequency=0"
    assert run(tmp_path, " --set ".join([words, *changes.split()])) == 0
    samples = np.concatenate(list(open_capture(tmp_path / "capture.sigmf-meta").chunks()))
    spectrum = abs(np.fft.fft(samples[7000:23000, 2])) ** 2 / 16000**2
    powers = [np.roll(spectrum, 400 - at)[:800].sum() * 16 for at in (1600, -3200, 0)]
    np.testing.assert_allclose(powers, [1, 10, 100], rtol=0.02)

    write_sigmf(tmp_path / "b", [np.zeros((99, 1))], 2.4e6, 1)
    assert run(tmp_path, words) == 2 and "b.sigmf-meta is silent" in capsys.readouterr().err
    write_sigmf(tmp_path / "b", [np.ones((99, 1))], 2e6, 1)
    assert run(tmp_path, words) == 2 and "has 2e+06 samples/s, but" in capsys.readouterr().err
