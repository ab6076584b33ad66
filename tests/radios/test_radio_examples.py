"""The live examples, run between mock radios, over ZeroMQ, and with UDP on loopback."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import mock_uhd
import numpy as np
import pytest
import yaml
from flowgraphs import ROOT, grc_generate, grc_platform
from scipy.signal import resample_poly

EXAMPLES = ROOT / "examples"
CHAIN = {"link", "samp_rate", "antennas", "finder", "framer", "receiver", "decoder", "collector"}


def parts(name, wanted):
    graph = yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())
    settings = {
        b["name"]: (b["id"], b["parameters"]) for b in graph["blocks"] if b["name"] in wanted
    }
    assert set(settings) == wanted
    return settings, sorted(c for c in graph["connections"] if {c[0], c[2]} <= wanted)


@pytest.mark.parametrize("name", ["receive_usrp", "receive_soapy"])
def test_the_radios_use_the_chain_that_is_tested(name):
    assert parts(name, CHAIN) == parts("receive_zeromq", CHAIN)


@pytest.mark.parametrize("name", ["transmit_usrp", "send_zeromq"])
def test_both_ends_agree_on_the_link(name):
    assert parts(name, {"link", "samp_rate"}) == parts("receive_zeromq", {"link", "samp_rate"})


def test_no_example_connects_a_jammer_to_a_radio():
    transmitting = 0
    for path in EXAMPLES.glob("*.grc"):
        kinds = {block["id"] for block in yaml.safe_load(path.read_text())["blocks"]}
        if any(kind.startswith(("uhd_", "soapy_")) and "sink" in kind for kind in kinds):
            transmitting += 1
            assert not kinds & {"glrds_array_channel", "glrds_cdma_source"}, path.name
            assert not any(kind.startswith("analog_") for kind in kinds), path.name
    assert transmitting


def script(name):
    graph = grc_platform().make_flow_graph(str(EXAMPLES / f"{name}.grc"))
    return [sys.executable, "-u", mock_uhd.__file__, grc_generate(graph, ".")]


@contextmanager
def running(*words):
    """An example that waits for Enter. It must end well."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, words)), **pipes) as example:
        watchdog = threading.Timer(120, example.kill)
        watchdog.start()
        try:
            yield example
            printed = example.communicate("\n")[0]
        finally:
            watchdog.cancel()
            example.kill()
    assert example.returncode == 0, printed


@pytest.fixture
def files(tmp_path):
    """More files than the examples' link has users. They take five packets."""
    contents = {f"{n}.sent": np.random.default_rng(n).bytes(240 - 30 * n) for n in range(5)}
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    return contents


def check_arrival(receiver, files, folder):
    """Even the last packet must be decoded while it runs."""
    assert any("packet 4 at sample" in line and "whole" in line for line in receiver.stdout)
    while len(list(folder.glob("*.sent"))) < len(files) or not all(
        path.stat().st_size for path in folder.glob("*.sent")
    ):
        assert receiver.poll() is None
        time.sleep(0.02)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == files


def test_files_cross_between_two_processes(files, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = ["--address", f"tcp://127.0.0.1:{unused.getsockname()[1]}"]
    with running(*script("receive_zeromq"), *address) as receiver:
        assert receiver.stdout.read(len("Press Enter")) == "Press Enter"
        subprocess.run([*script("send_zeromq"), *address, "--send", "*.sent"], check=True)
        check_arrival(receiver, files, tmp_path / "received")


def test_radios_with_different_rates_exchange_files(files, soapy, tmp_path):
    """An X310 sends at 200 MHz / 83. A B210, an X310 and a radio at 125 MHz / 52 receive."""
    words = ["--send", "*.sent", "--device", "type=x300,file=sent.cf32"]
    subprocess.run([*script("transmit_usrp"), *words], check=True)
    sent, notes = (
        np.fromfile("sent.cf32", np.complex64),
        json.loads((tmp_path / "sent.json").read_text()),
    )
    assert notes["rate"] == 200e6 / 83 and len(notes["tx_sob"]) == 5
    assert notes["tx_sob"] == [0, *(end + 1 for end in notes["tx_eob"][:-1])]
    assert notes["tx_eob"][-1] == len(sent) - 1

    for example, radio, ratio in [
        ("receive_usrp", ["--device", "type=b200,file=air.cf32"], (249, 250)),
        ("receive_usrp", ["--device", "type=x300,file=air.cf32"], (1, 1)),
        ("receive_soapy", ["--driver", "file,file=air.cf32,channels=2,clock=125e6"], (415, 416)),
    ]:
        air = np.outer(np.pad(resample_poly(sent, *ratio), 100_000), [0.5, 0.3j])
        air += np.random.default_rng(0).normal(0, 0.01, (len(air), 4)).view(complex)
        air.astype(np.complex64).tofile("air.cf32")
        folder = tmp_path / f"at-{ratio[0]}"
        with running(*script(example), *radio, "--out", folder) as receiver:
            check_arrival(receiver, files, folder)


def test_a_pattern_that_matches_nothing_gives_one_line():
    done = subprocess.run(
        [*script("eight_files"), "--send", "*.no"], capture_output=True, text=True
    )
    assert done.stderr == "glrds: error: there are no files to send: nothing matches '*.no'\n"
    assert done.returncode == 1


def udp_ports(sockets):
    """Three sockets on neighbouring ports of loopback."""
    for first in range(40_000 + os.getpid() % 10_000, 60_000, 3):
        three = [sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(3)]
        with suppress(OSError):
            for port, each in enumerate(three, first):
                each.bind(("127.0.0.1", port))
                each.settimeout(60)
            return first, three
    raise AssertionError("no free ports")


def test_udp_datagrams_cross_whole_and_none_waits_for_the_next():
    rng = np.random.default_rng(0)
    with ExitStack() as sockets:
        out_port, listeners = udp_ports(sockets)
        with ExitStack() as reserved:
            in_port, _ = udp_ports(reserved)
        sender = sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        with running(
            *script("udp_datagrams"), "--in-port", in_port, "--out-port", out_port
        ) as link:
            assert link.stdout.read(len("Press Enter")) == "Press Enter"
            for sizes in [{0: 200}, {2: 1}, {0: 1500, 1: 1499, 2: 700}]:
                datagrams = {user: rng.bytes(size) for user, size in sizes.items()}
                for user, datagram in datagrams.items():
                    sender.sendto(datagram, ("127.0.0.1", in_port + user))
                assert {user: listeners[user].recv(2000) for user in sizes} == datagrams
