"""Files and datagrams as payloads, and what a name from the air may do to a folder."""

import io
import json
import os
from pathlib import Path

import pytest
from flowgraphs import SMALL
from gnuradio.glrds.transmit.datagrams import DatagramJoiner, DatagramSplitter
from gnuradio.glrds.transmit.files import FileSorter, split_file
from gnuradio.glrds.transmit.folder import save
from hypothesis import given
from hypothesis import strategies as st

SPLITTER = DatagramSplitter(SMALL.make_link())
SAMPLE = Path(__file__).parents[1] / "formats" / "payloads-1.json"


def content(file):
    output = io.BytesIO(bytes(file.size))
    file.write_to(output)
    return output.getvalue()


def sort(pieces, size=20):
    sorter = FileSorter(size)
    return [file for piece in pieces for file in sorter.add(1, piece)], sorter


@given(
    st.dictionaries(st.text(max_size=30), st.binary(max_size=60), max_size=4),
    st.integers(1, 20),
    st.randoms(use_true_random=False),
)
def test_named_files_come_once_from_pieces_in_any_order(files, size, random):
    sent = [split_file(data, size, name) for name, data in files.items()]
    for pieces in sent:
        random.shuffle(pieces)
    done, sorter = sort([piece for pieces in sent * 2 for piece in pieces], size)
    assert sorted((file.name, content(file)) for file in done) == sorted(files.items())
    assert not sorter.unfinished() and not sorter.foreign


@given(st.binary(max_size=60), st.integers(1, 20), st.randoms(use_true_random=False))
def test_a_file_without_a_name_is_whole_only_when_all_its_pieces_are_there(data, size, random):
    first, *rest = random.sample(pieces := split_file(data, size), len(pieces))
    done, sorter = sort([*rest, *rest, b"", b"no piece of any file" * 2], size)
    assert not done and [file.lost for file in sorter.unfinished()] == [1] * bool(rest)
    sorter.add(1, first)
    (file,) = sorter.unfinished()
    assert (file.name, file.is_whole, content(file), sorter.foreign) == (None, True, data, 2)


def test_a_wrong_piece_fails_the_crc_until_a_repeat_mends_it():
    name, first, second = split_file(bytes(range(40)), 20, "a")
    done, sorter = sort([name, first, second[:-1] + b"!"])
    assert not done and not sorter.unfinished()[0].is_whole
    assert sorter.add(1, second)[0].is_whole


def test_the_formats_on_the_air_never_change():
    sample = json.loads(SAMPLE.read_text())
    data = sample["text"].encode()
    assert [piece.hex() for piece in split_file(data, 20, sample["name"])] == sample["file"]
    assert [piece.hex() for piece in SPLITTER.split(data)] == sample["datagram"]


def received(name, data=b"new"):
    return sort(split_file(data, 20, name))[0][0]


@pytest.mark.parametrize(
    ("name", "saved"),
    [
        ("Größe (1).tar.gz", "Größe (1).tar.gz"),
        ("../outside", "outside"),
        ("..\\..\\outside", "outside"),
        ("sub/", "user1.bin"),
        ("..", "user1.bin"),
        (".profile", "_profile"),
        ("-rf", "_rf"),
        ("a\0b\n\x1b[2J\u202e", "a_b__[2J_"),
        ("x" * 300, "x" * 255),
    ],
)
def test_a_name_is_only_text(name, saved, tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    assert save(received(name), folder) == folder / saved
    assert {*tmp_path.rglob("*")} == {folder, folder / saved}


def test_nothing_is_overwritten_or_followed_and_a_copy_is_not_made_twice(tmp_path):
    (tmp_path / "a.txt").write_text("old")
    (tmp_path / "a.1.txt").symlink_to(tmp_path / "target")
    (tmp_path / "a.2.txt").mkdir()
    os.mkfifo(tmp_path / "a.3.txt")
    assert [save(received("a.txt"), tmp_path).name for _ in range(2)] == ["a.4.txt"] * 2
    assert (tmp_path / "a.txt").read_text() == "old" and not (tmp_path / "target").exists()
    names = [save(received("é" * 127, data), tmp_path).name for data in (b"1", b"2")]
    assert names == ["é" * 127, "é" * 126 + ".1"]


@given(st.lists(st.binary(max_size=200), max_size=5), st.integers(0, 30))
def test_a_lost_fragment_costs_its_datagram_and_no_other(datagrams, lost):
    datagrams = [bytes([index]) + datagram for index, datagram in enumerate(datagrams)]
    sent = [(datagram, part) for datagram in datagrams for part in SPLITTER.split(datagram)]
    victim = sent.pop(lost)[0] if lost < len(sent) else None
    joiner = DatagramJoiner()
    joined = [whole for _, part in sent if (whole := joiner.add(part)) is not None]
    assert joined == [datagram for datagram in datagrams if datagram != victim]


def test_a_datagram_with_a_wrong_fragment_is_dropped():
    first, second = SPLITTER.split(bytes(20))
    joiner = DatagramJoiner()
    assert [joiner.add(part) for part in (b"", first, second[:-1] + b"!")] == [None] * 3
    assert joiner.incomplete == 1
