"""Codes that span many symbols, from the link to the decoded bits."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import wcdma_cells
from gnuradio import glrds
from gnuradio.glrds.channel.bursts import BurstSource
from gnuradio.glrds.recordings import write_sigmf

ROOT = Path(__file__).parents[2]
LONG = glrds.Scenario(users=4, code_symbols=100, packet_symbols=500, snr_db=15)


def test_symbol_i_takes_the_next_chips_and_the_code_starts_again_with_each_packet():
    scenario = LONG.replace(
        users=1, antennas=1, code_symbols=7, packet_symbols=20, training_symbols=10,
        channel_chips=1, path_powers_db=(0,), fading="none", jammer="none", snr_db=200,
    )  # fmt: skip
    draw = glrds.simulate(scenario, 0, symbols=40)
    pieces = draw.link.codes[0].reshape(7, 16)[np.tile(np.arange(20) % 7, 2)]
    gains = np.array(draw.chips)[:640, 0] / (draw.sent * pieces).ravel()
    np.testing.assert_allclose(gains, gains[0], rtol=1e-4)


@pytest.mark.parametrize("name", ["glrds", "rls", "mswf", "eig"])
def test_receivers_despread_by_themselves_in_any_chunks(name):
    draw = glrds.simulate(LONG, 1)
    soft = glrds.make_receiver(name, draw.link, 3).process(draw.snapshots)
    assert 10 * np.log10(np.mean(abs(soft - draw.sent)[200:] ** 2)) < -8
    receiver = glrds.make_receiver(name, draw.link, 3)
    pieces = [receiver.process(rows) for rows in np.array_split(draw.snapshots, 7)]
    np.testing.assert_array_equal(np.vstack(pieces), soft)


def test_slotted_packets_are_found(tmp_path):
    link = LONG.make_link(2).replace(chip_rate=1.2e6)
    source, sent = BurstSource(LONG.replace(max_offset=0.005), 2, link=link, clock_ppm=30), []
    path = write_sigmf(tmp_path / "a", source.chunks(3, 500, sent.append), 2.4e6, 3)
    report = glrds.decode(path, link, reference=np.vstack(sent).reshape(3, 500, 4)).report
    assert report["packets"] == 3 and report["total"]["ber"] < 0.01


def test_the_wcdma_family_follows_the_standard():
    link = glrds.Link("qpsk", {"family": "wcdma", "cells": [0, 511]}, 8)
    assert link.chips == 256 and link.code_symbols == 150
    is_sent = np.repeat(np.arange(150) % 10 > 0, 256)
    for code, cell in zip(link.codes, (0, 511)):
        wanted = wcdma_cells.scrambling_code(cell) * np.tile(wcdma_cells.channel_code(1, 256), 150)
        np.testing.assert_allclose(code / abs(code).max(), wanted * is_sent, atol=1e-6)


def test_the_broadcast_channels_of_simulated_cells_pass_their_crc(tmp_path):
    cells = {366: 0, 17: -3, 204: -6}
    path = write_sigmf(tmp_path / "a", [wcdma_cells.downlinks(cells, 4)], wcdma_cells.RATE, 1)
    link = glrds.Link.load(ROOT / "examples" / "wcdma.toml")
    link = link.replace(codes={"family": "wcdma", "cells": [*cells, 495]})
    with pytest.warns(glrds.GlrdsWarning, match="user 3 not found"):
        soft = glrds.decode(path, link).soft[0]
    right_blocks = runpy.run_path(ROOT / "examples" / "wcdma_broadcast.py")["right_blocks"]
    assert [len(list(right_blocks(column))) >= 2 for column in soft.T] == [True] * 3 + [False]


@pytest.mark.parametrize(("prn", "octal"), [(33, "1745"), (37, "1713"), (120, "0671")])
def test_the_first_ten_chips_of_later_prns(prn, octal):
    code = glrds.Link("bpsk", {"family": "gps", "prns": [prn]}, 1).codes[0].real
    assert int("".join("01"[bool(chip < 0)] for chip in code[:10]), 2) == int(octal, 8)


def test_the_stored_link_reads_as_it_did():
    link = glrds.Link.load(ROOT / "tests" / "formats" / "link_1_long_codes.toml")
    assert (link.chips, link.code_symbols, link.access) == (16, 64, "unslotted")


@pytest.mark.parametrize("spreading", [0, 7, 64, 1.5])
def test_a_spreading_that_does_not_divide_the_code_is_refused(spreading):
    with pytest.raises(glrds.InputError, match="spreading"):
        glrds.Link("bpsk", {"family": "random", "users": 2, "chips": 32}, 1, spreading=spreading)
