"""`glrds send --device` and `glrds receive --device`, on the mock UHD and the test driver."""

import json
from pathlib import Path

import mock_uhd
import numpy as np
import pytest
from gnuradio.glrds.cli.main import main
from scipy.signal import resample_poly

TEXT = b"over the air\n" * 20
RADIO = ["--link", "link.toml", "--freq", "915M", "--gain", "10"]


@pytest.fixture(params=["unslotted", "slotted"], autouse=True)
def link(request, no_real_radio):
    Path("notes.txt").write_bytes(TEXT)
    assert main(["link", "--out", "link.toml", "--users", "2", "--access", request.param]) == 0


def on_the_air(path, up, down, antennas):
    """What was sent, at another rate, on several antennas, in noise."""
    samples = resample_poly(np.trim_zeros(np.fromfile(path, np.complex64)), up, down)
    samples = np.pad(samples, 3000)[:, None] * np.exp(2j * np.arange(antennas))
    noise = np.random.default_rng(0).normal(0, 0.02, (len(samples), 2 * antennas)).view(complex)
    (samples + noise).astype(np.complex64).tofile("air.cf32")
    return len(samples)


def test_a_b210_sends_bursts_and_an_x310_receives_at_its_rounded_rate():
    assert main(["send", "notes.txt", "--user", "1", "--device", "type=b200,file=tx", *RADIO]) == 0
    mock_uhd.usrp_sink.made.pop().save()
    tags = json.loads(Path("tx.json").read_text())
    assert len(tags["tx_sob"]) == len(tags["tx_eob"]) >= 4
    on_the_air("tx", 250, 249, 2)
    device = ["--device", "type=x300,file=air.cf32", "--channels", "2"]
    assert main(["receive", *device, "--out", "got", *RADIO]) == 0
    assert Path("got/notes.txt").read_bytes() == TEXT


def test_soapysdr_at_both_ends(soapy, glrds_command):
    device = "driver=file,clock=200e6,file=tx"
    glrds_command("send", "notes.txt", "--user", 0, "--device", device, *RADIO, status=0)
    assert len(Path("tx.ends").read_text().split()) >= 5  # Four packets, and the closing silence.
    seconds = on_the_air("tx", 249, 250, 2) / 2.4e6
    device = ["--device", "driver=file,channels=2,file=air.cf32", "--channels", 2]
    glrds_command("receive", *device, "--duration", seconds, "--out", "got", *RADIO, status=0)
    assert Path("got/notes.txt").read_bytes() == TEXT


def test_a_radio_that_is_not_there_is_named(capsys):
    assert main(["receive", "--device", "type=b200", *RADIO]) == 2
    assert "type=b200" in capsys.readouterr().err
