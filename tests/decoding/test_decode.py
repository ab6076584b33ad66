"""`decode` and its command on simulated captures: layout, options, reports and bad input."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import glrds
from gnuradio.glrds import GlrdsWarning, decode
from gnuradio.glrds.cli.main import main
from gnuradio.glrds.decoding.spool import Spool
from gnuradio.glrds.recordings import write_sigmf
from sky import User, sky

SYMBOLS, CHIPS = 300, 16
ALIGNED = ["a.sigmf-meta", "--link", "link.toml", "--aligned"]


@pytest.fixture(scope="module")
def draw():
    scenario = glrds.Scenario(users=4, packet_symbols=SYMBOLS, training_symbols=100)
    return glrds.simulate(scenario, 0, symbols=3 * SYMBOLS)


@pytest.fixture
def command(draw, tmp_path, monkeypatch, capsys):
    """Runs `glrds decode` beside a capture, its link and its sent symbols."""
    monkeypatch.chdir(tmp_path)
    write_sigmf("a", [draw.chips], 1e6, 3)
    draw.link.save("link.toml")
    np.save("sent.npy", draw.sent.reshape(3, SYMBOLS, 4))

    def run(*words, status=0):
        code = main(["decode", *words])
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed

    return run


def decode_chips(folder, chips, link, **options):
    return decode(write_sigmf(folder / "b", [chips], 1e6, 3), link, **options)


def test_the_command_writes_what_the_receiver_gives(draw, command):
    printed = command(*ALIGNED, "--receiver", "rls", "--set", "forget=0.99", "--out", "soft.npy")
    expected = glrds.RLS(draw.link, 3, forget=0.99).process(draw.snapshots)
    soft = np.load("soft.npy")
    assert soft.dtype == np.complex64
    np.testing.assert_array_equal(soft, expected.reshape(3, SYMBOLS, 4))
    assert printed.out.startswith("3 packets of 300 symbols, 3 antennas, receiver rls")
    assert printed.err == ""


def test_json_holds_ber_and_mse_of_the_data(draw, command):
    report = json.loads(
        command(*ALIGNED, "--json", "--reference", "sent.npy", "--out", "s.npy").out
    )
    soft, sent = np.load("s.npy")[:, 100:], np.load("sent.npy")[:, 100:]
    errors = (soft.real * sent.real < 0).sum() + (soft.imag * sent.imag < 0).sum()
    assert (report["total"]["errors"], report["total"]["bits"]) == (errors, 3 * 200 * 4 * 2)
    mse_db = 10 * np.log10(np.mean(abs(soft - sent) ** 2, axis=(0, 1)))
    np.testing.assert_allclose([user["mse_db"] for user in report["users"]], mse_db, atol=1e-3)

    sample = json.loads((Path(__file__).parents[1] / "formats" / "decode-1.json").read_text())
    assert sample["format"] == report["format"]
    assert sample.keys() <= report.keys()
    assert sample["users"][0].keys() <= report["users"][0].keys()


def test_raw_files_give_the_same_numbers(draw, command):
    command(*ALIGNED, "--out", "sigmf.npy")
    for antenna in range(3):
        draw.chips[:, antenna].conj().tofile(f"{antenna}.bin")
    raw = ["--format", "cf32", "--rate", "1e6", "--invert", "--out", "raw.npy"]
    command("0.bin", "1.bin", "2.bin", *ALIGNED[1:], *raw)
    np.testing.assert_array_equal(np.load("raw.npy"), np.load("sigmf.npy"))


def test_a_negative_intermediate_frequency(draw, command):
    carrier = np.exp(-0.4j * np.pi * np.arange(len(draw.chips)))
    write_sigmf("a", [draw.chips * carrier[:, None]], 1e6, 3)
    printed = command(*ALIGNED, "--intermediate-hz", "-200k", "--json", "--reference", "sent.npy")
    assert json.loads(printed.out)["total"]["ber"] < 0.02


def test_the_plot_is_drawn(command):
    command(*ALIGNED, "--plot", "page.png")
    assert Path("page.png").read_bytes().startswith(b"\x89PNG")


def test_a_last_packet_that_lacks_only_its_tail_is_whole(draw, tmp_path):
    result = decode_chips(tmp_path, draw.chips[: 3 * SYMBOLS * CHIPS], draw.link, aligned=True)
    assert result.soft.shape == (3, SYMBOLS, 4)
    assert np.isfinite(result.soft).all()


def test_a_capture_cut_mid_sample_decodes_up_to_the_cut(draw, command):
    command(*ALIGNED, "--out", "whole.npy")
    data = Path("a.sigmf-data")
    data.write_bytes(data.read_bytes()[: (450 * CHIPS + 9) * 24 + 5])
    printed = command(*ALIGNED, "--out", "cut.npy", "--reference", "sent.npy")
    assert "cut mid-sample" in printed.err
    assert "packet 1 is incomplete: the capture ends after 150 of 300" in printed.err
    whole, cut = np.load("whole.npy").reshape(-1, 4), np.load("cut.npy").reshape(-1, 4)
    np.testing.assert_array_equal(cut[:450], whole[:450])
    assert len(cut) == 600
    assert np.isnan(cut[450:]).all()


@pytest.mark.parametrize("mode", [["--aligned"], []])
def test_lost_samples_cost_only_their_packet(draw, command, mode):
    lost = slice(500 * CHIPS, 520 * CHIPS + 3)
    meta = write_sigmf("a", [np.delete(draw.chips, lost, axis=0)], 1e6, 3)
    document = json.loads(meta.read_text())
    document["captures"].append({"core:sample_start": lost.start, "core:global_index": lost.stop})
    meta.write_text(json.dumps(document))
    printed = command(*ALIGNED[:3], *mode, "--json", "--out", "soft.npy")
    assert "323 samples were lost" in printed.err
    assert "packet 1 is incomplete" in printed.err
    assert json.loads(printed.out)["incomplete_packets"] == 1
    error = (np.load("soft.npy") - np.load("sent.npy"))[[0, 2], 100:]
    assert np.mean(abs(error) ** 2, axis=(1, 2)).max() < 0.15


def test_a_missed_packet_does_not_shift_the_reference(draw, tmp_path):
    with pytest.warns(GlrdsWarning, match="holds 3 packets, and 2 were decoded"):
        result = decode_chips(
            tmp_path, draw.chips[(SYMBOLS - 50) * CHIPS :], draw.link, reference=draw.sent
        )
    assert result.report["total"]["ber"] < 0.02
    assert result.report["packet_list"][0]["sample"] == pytest.approx(50 * CHIPS, abs=10)


def test_clipping_is_reported(draw, command):
    with pytest.warns(GlrdsWarning, match="clipped"):
        write_sigmf("a", [draw.chips * 0.4], 1e6, 3, datatype="ci16")
    printed = command(*ALIGNED, "--json")
    assert "clipping" in printed.err
    expected = np.mean(abs(draw.chips.view(np.float32)) >= 2.5)
    assert json.loads(printed.out)["clipped_fraction"] == pytest.approx(expected, rel=0.01)


def test_no_packet_exits_1_and_keeps_an_earlier_output(command):
    write_sigmf("a", [np.random.default_rng(0).normal(size=(30000, 6)).view(complex)], 1e6, 3)
    Path("soft.npy").write_text("earlier")
    assert "no packet found" in command(*ALIGNED[:3], "--out", "soft.npy", status=1).err
    assert Path("soft.npy").read_text() == "earlier"
    assert not list(Path().glob(".partial*"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["gone.sigmf-meta", *ALIGNED[1:]], "gone.sigmf-meta: no such file"),
        ([*ALIGNED, "--link", "gone.toml"], "gone.toml"),
        ([*ALIGNED, "--receiver", "glrd"], "did you mean 'glrds'"),
        ([*ALIGNED, "--set", "froget=0.9"], "did you mean 'forget'"),
        ([*ALIGNED, "--set", "link=1"], "unknown glrds setting"),
        ([*ALIGNED, "--set", "forget"], "KEY=VALUE"),
        ([*ALIGNED, "--set", "rank=9999"], "rank"),
        ([*ALIGNED, "--out", "a.sigmf-data"], "one of the inputs"),
        ([*ALIGNED, "--reference", "sent.npy", "--out", "sent.npy"], "one of the inputs"),
        ([*ALIGNED, "--out", "x.png", "--plot", "x.png"], "both name"),
        ([*ALIGNED, "--reference", "wrong.npy"], "transposed"),
        ([*ALIGNED, "--false-alarm-rate", "0.1"], "no use with --aligned"),
        ([*ALIGNED, "--format", "ci8"], "contradicts"),
        (["a.sigmf-meta", "--link", "fast.toml"], "below the chip rate"),
        (["a.sigmf-meta", "--link", "slow.toml", "--aligned"], "one sample per chip"),
        (["raw.bin", *ALIGNED[1:]], "give --format"),
        (["raw.bin", "--link", "link.toml", "--format", "ci8"], "give --rate"),
        (["sent.npy", *ALIGNED[1:]], "must be samples x antennas"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(draw, command, words, cause):
    draw.link.replace(chip_rate=2e6).save("fast.toml")
    draw.link.replace(chip_rate=5e5).save("slow.toml")
    np.save("wrong.npy", draw.sent.T)
    Path("raw.bin").write_bytes(bytes(800))
    printed = command(*words, status=2)
    assert cause in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)


def test_free_running_qpsk_on_two_antennas_with_one_code_absent(tmp_path):
    codes = {"family": "gold", "users": 3, "chips": 127}
    link = glrds.Link("qpsk", codes, 5, chip_rate=1e6, max_offset_hz=3000)
    users = [User(0, 15, 3, 2000, 30), User(2, 14, 99.6, -1000)]
    samples, sent = sky(link, users, 500, 2.4e6, antennas=2)
    with pytest.warns(GlrdsWarning, match="user 1 not found"):
        result = decode(
            write_sigmf(tmp_path / "a", [samples], 2.4e6, 2), link, reference=sent[:, [0, 0, 1]]
        )
    assert result.soft.shape == (1, 499, 3)
    assert np.isnan(result.soft[0]).mean(axis=0).tolist() == [0, 1, 0]
    assert [user["found"] for user in result.report["users"]] == [True, False, True]
    assert (result.report["total"]["errors"], result.report["total"]["bits"]) == (0, 4 * 499)


@pytest.mark.parametrize(("lengths", "width"), [([5, 2, 0, 7, 7], 7), ([3, 9, 4], None)])
def test_the_spool_fills_short_packets_with_nan(tmp_path, lengths, width):
    expected = np.full((len(lengths), max(lengths), 2), np.nan, np.complex64)
    with open(tmp_path / "a.npy", "w+b") as file:
        spool = Spool(file, 2, width)
        spool.block_rows = 2
        for packet, length in zip(expected, lengths):
            packet[:length] = np.random.default_rng(length).normal(size=(length, 2))
            spool.start_packet()
            spool.add(packet[:length])
        spool.finish()
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), expected)
