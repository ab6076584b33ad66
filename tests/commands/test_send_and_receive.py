"""`glrds link`, `send` and `receive`, through files and pipes."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import glrds
from gnuradio.glrds.cli.main import main
from gnuradio.glrds.recordings import write_sigmf
from gnuradio.glrds.transmit.files import piece_bytes, split_file
from gnuradio.glrds.transmit.sender import bursts

COMMAND = [sys.executable, "-m", "gnuradio.glrds"]
FILES = {"notes.txt": b"notes\n" * 50, "ünï côde.bin": bytes(range(256)), "empty": b""}
SEND = "send notes.txt --link link.toml --user 0"
FORMATS = Path(__file__).parents[1] / "formats"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, beside the files and an unslotted link of 2 users."""
    monkeypatch.chdir(tmp_path)
    for name, data in FILES.items():
        Path(name).write_bytes(data)

    def run(line, *more, status=0):
        code = main([*line.split(), *map(str, more)])
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed

    run("link --out link.toml --users 2")
    return run


def received(folder="got"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_two_senders_a_jammer_and_every_file_back(run):
    run(f"{SEND} --out alice.sigmf-meta")
    run("send --link link.toml --user 1 --out bob.sigmf-meta", "ünï côde.bin", "empty")
    run("simulate --mix alice.sigmf-meta bob.sigmf-meta --link link.toml --out air")
    said = run("receive air --link link.toml --out got --payloads got.jsonl --plot got.png")
    assert received() == FILES and not said.err and Path("got.png").stat().st_size
    lines = [json.loads(line) for line in Path("got.jsonl").read_text().splitlines()]
    assert {*lines[0]} == {"user", "sequence", "sample", "offset_hz", "sinr_db", "hex"}
    assert said.out.count(" payload ") == len(lines)
    assert f"{len(lines)} payloads delivered, 0 failed, 3 whole files" in said.out


@pytest.mark.parametrize(
    "flags",
    [
        "--access slotted",
        "--access slotted --modulation bpsk --codes gold --chips 31",
        "--modulation bpsk --payload-bytes 30",
        "--chips 63 --codes kasami --ppm 2 --freq 433M --payload-bytes 60",
    ],
)
@pytest.mark.parametrize("rate", ["1.2M", "2409638.55"])
def test_one_sender_straight_into_the_receiver_gets_no_warning(run, flags, rate):
    run(f"link --out link.toml --force --users 3 {flags}")
    run(f"{SEND} --rate {rate} --out a.sigmf-meta")
    said = run("receive a.sigmf-meta --link link.toml --out got")
    assert received() == {"notes.txt": FILES["notes.txt"]}
    assert not said.err and " 0 failed" in said.out


@pytest.mark.parametrize("access", ["slotted", "unslotted"])
def test_long_codes(run, access):
    link = glrds.Link.load("link.toml")
    codes = {"family": "random", "users": 2, "chips": 16 * 300}
    link.replace(codes=codes, spreading=16, access=access).save("long.toml")
    Path("long.toml").replace("link.toml")
    run(f"{SEND} --out a.sigmf-meta")
    run("simulate --mix a.sigmf-meta --link link.toml --out air --set snr_db=20")
    run("receive air --link link.toml --out got")
    assert received() == {"notes.txt": FILES["notes.txt"]}


@pytest.mark.parametrize("sample_type", ["ci8", "cu8"])
def test_through_a_pipe_as_between_a_hackrf_and_an_rtl_sdr(run, sample_type):
    flags = ["--link", "link.toml", "--format", sample_type, "--rate", "2.4M"]
    send = [*COMMAND, "send", "notes.txt", "--user", "1", "--out", "-", *flags]
    with subprocess.Popen(send, stdout=subprocess.PIPE) as sender:
        receive = [*COMMAND, "receive", "-", "--out", "got", "--payloads", "-", *flags]
        printed = subprocess.check_output(receive, stdin=sender.stdout, timeout=120)
    assert received() == {"notes.txt": FILES["notes.txt"]}
    assert all(json.loads(line)["user"] == 1 for line in printed.splitlines())


def test_ctrl_c_on_a_pipe_that_stays_open_loses_nothing(run):
    run(f"{SEND} --out a.cf32")
    flags = "receive - --format cf32 --rate 2.4M --link link.toml --out got"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, *flags.split()], **pipes) as receiver:
        receiver.stdin.write(Path("a.cf32").read_bytes())
        receiver.stdin.flush()
        assert b"payload" in receiver.stdout.readline()
        receiver.send_signal(signal.SIGINT)
        assert b"1 whole file" in receiver.stdout.read()
    assert receiver.returncode == 130 and received() == {"notes.txt": FILES["notes.txt"]}


@pytest.mark.parametrize("name", ["../notes.txt", "/tmp/x", "a/../../b", "..", "taken", "a\0b\n"])
def test_a_received_name_stays_in_the_folder_and_overwrites_nothing(run, tmp_path, name):
    link = glrds.Link.load("link.toml")
    payloads = split_file(b"other", piece_bytes(link), name)
    write_sigmf("a", [burst[:, None] for burst in bursts(link, 0, payloads, 2, 50)], 2.4e6, 1)
    Path("got").mkdir()
    Path("got/taken").write_bytes(b"mine")
    before = sorted(tmp_path.iterdir())
    run("receive a.sigmf-meta --link link.toml --out got")
    assert sorted(received().values()) == [b"mine", b"other"] and received()["taken"] == b"mine"
    assert sorted(tmp_path.iterdir()) == before
    assert Path("notes.txt").read_bytes() == FILES["notes.txt"]


def test_repeats_mend_a_loss(run):
    for repeats, names in (1, {"notes.txt.incomplete"}), (2, {"notes.txt"}):
        run(f"{SEND} --out a.cf32 --repeats {repeats}")
        samples = np.fromfile("a.cf32", np.complex64)
        samples[75_000:105_000] = 0
        samples.tofile("a.cf32")
        run(f"receive a.cf32 --rate 2.4M --link link.toml --out got{repeats}")
        assert set(received(f"got{repeats}")) == names


def test_noise_gives_status_1_and_keeps_an_earlier_log(run):
    np.random.default_rng(0).normal(size=100_000).astype(np.float32).tofile("a.cf32")
    Path("got.jsonl").write_text("earlier")
    said = run("receive a.cf32 --rate 2.4M --link link.toml --payloads got.jsonl", status=1)
    assert "no packet found" in said.err and Path("got.jsonl").read_text() == "earlier"


def test_receive_names_the_true_cause_too(run):
    run(f"{SEND} --out a.cf32")
    said = run("receive a.cf32 --rate 2.4M --link link.toml --invert", status=1)
    assert "leave out --invert" in said.err


def test_the_uplink_recording(run, recordings):
    folder = recordings / "uplink-unslotted"
    run("receive --payloads got.jsonl --quiet", folder, "--link", folder / "link.toml")
    got, sent = (
        [(entry["user"], entry["hex"]) for entry in map(json.loads, path.read_text().splitlines())]
        for path in (Path("got.jsonl"), folder / "payloads.jsonl")
    )
    assert len(got) == len(set(got)) >= 142 and set(got) <= set(sent)


def test_decode_on_an_unslotted_link(run):
    run("simulate --out cell --unslotted --set users=6 --set payloads=false")
    flags = "--link cell/link.toml --reference cell/reference.npy --out soft.npy --plot p.png"
    report = json.loads(run(f"decode cell {flags} --json").out)
    assert np.load("soft.npy").shape == (18, 600, 1) and report["total"]["ber"] < 0.01
    sent = [json.loads(line) for line in Path("cell/payloads.jsonl").read_text().splitlines()]
    assert [each["user"] for each in report["packet_list"]] == [each["user"] for each in sent]
    sample = json.loads((FORMATS / "decode-unslotted-1.json").read_text())
    assert set(sample) <= set(report)
    assert set(sample["packet_list"][0]) <= set(report["packet_list"][0])


def test_the_stored_capture_of_named_files_still_gives_them(run):
    link = FORMATS / "link_1_unslotted.toml"
    run(
        "receive --out got --payloads got.jsonl",
        FORMATS / "sent-files-1.sigmf-meta",
        "--link",
        link,
    )
    assert received() == {"hello.txt": b"Hello, world\n"}
    got, stored = (
        [json.loads(line) for line in path.read_text().splitlines()]
        for path in (Path("got.jsonl"), FORMATS / "payloads-1.jsonl")
    )
    assert [each["hex"] for each in got] == [each["hex"] for each in stored]
    assert set(stored[0]) <= set(got[0])


def test_link_says_what_a_link_carries(run):
    facts = json.loads(run("link link.toml --json").out)
    assert facts["payload_bytes"] == 100 and facts["max_offset_hz"] == 5000
    assert facts["bandwidth_hz"] == pytest.approx(1.35 * 1.2e6)
    assert facts["payload_bit_rate"] == pytest.approx(800 / (1048 * 16 / 1.2e6))
    assert set(json.loads((FORMATS / "link-facts-1.json").read_text())) <= set(facts)
    assert "5.46 ppm" in run("link link.toml").out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("link --out link.toml --users 3", "--force"),
        ("link --ppm 2", "--freq"),
        ("link --codes walsh", "--access slotted"),
        (SEND, "--out CAPTURE or --device"),
        (f"{SEND} --out notes.txt", "notes.txt"),
        (f"{SEND} --out a.cf32 --rate 1M", "chip rate"),
        ("send notes.txt --link link.toml --out a.cf32", "--user"),
        ("send notes.txt --link link.toml --user 2 --out a.cf32", "--user"),
        ("send nothing* --link link.toml --user 0 --out a.cf32", "nothing*"),
        ("receive --link link.toml", "CAPTURE or --device"),
        ("receive --link link.toml --device rtlsdr", "--freq"),
        ("receive notes.txt --format cu8 --link link.toml", "--rate"),
        ("receive notes.txt --format cu8 --rate 2M --link link.toml --payloads link.toml", "link"),
        ("receive notes.txt --format cu8 --rate 2M --link link.toml --receiver rls", "slotted"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(run, tmp_path, line, cause):
    before = received(tmp_path)
    assert cause in run(line, status=2).err
    assert received(tmp_path) == before
