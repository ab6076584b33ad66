"""Samples that come through pipes, in whatever pieces the writer sends."""

import io
import os
import threading

import numpy as np
import pytest
from gnuradio import blocks, glrds, gr
from gnuradio.glrds import GlrdsWarning, InputError, open_capture
from gnuradio.glrds.recordings import pipes
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

pytestmark = pytest.mark.timeout(60)
COUNTS = np.random.default_rng(0).integers(-99, 99, (600, 4)).astype("<i2")
SAMPLES = (COUNTS / 2**15).view(complex)


def piped(folder, *contents, piece=1 << 20, then=lambda: None):
    """Named pipes that one writer fills one after the other, last first."""
    paths = [folder / f"pipe{index}" for index in range(len(contents))]
    for path in paths:
        os.mkfifo(path)

    def write():
        for path, data in reversed(list(zip(paths, contents))):
            with open(path, "wb", 0) as file:
                for first in range(0, len(data), piece):
                    file.write(data[first : first + piece])
                then()

    threading.Thread(target=write, daemon=True).start()
    return paths


def read(capture, size=100):
    return np.concatenate(list(capture.chunks(size)))


@settings(max_examples=15)
@given(
    st.sampled_from(["ci16", "ri24", "ri2", "cf64"]),
    st.integers(3, 999),
    st.integers(0, 20),
    st.integers(1, 99),
)
@pytest.mark.filterwarnings("ignore")
def test_a_pipe_gives_what_a_file_gives(tmp_path_factory, format, piece, skip, size):
    folder, data = tmp_path_factory.mktemp("pipe"), COUNTS.tobytes()[:-5]
    (folder / "file").write_bytes(data)
    options = {"format": format, "channels": 3, "rate": 1, "skip": skip, "select": [2, 0]}
    capture = open_capture(piped(folder, data, piece=piece), **options)
    expected = read(open_capture(folder / "file", **options))
    np.testing.assert_array_equal(read(capture, size), expected)
    assert (capture.samples, capture.samples_read) == (None, len(expected))


def test_a_wav_file_needs_no_flags(tmp_path):
    file = io.BytesIO()
    wavfile.write(file, 48000, COUNTS)
    capture = open_capture(piped(tmp_path, file.getvalue(), piece=7))
    assert capture.rate == 48000
    np.testing.assert_array_equal(read(capture), SAMPLES)


def test_one_pipe_for_each_antenna(tmp_path):
    counts = np.tile(COUNTS, (40, 1))  # More than a pipe holds by itself.
    capture = open_capture(
        piped(tmp_path, counts[:, :2].tobytes(), counts[:-9, 2:].tobytes()), format="ci16"
    )
    with pytest.warns(GlrdsWarning) as said:
        np.testing.assert_array_equal(read(capture, 5000), np.tile(SAMPLES, (40, 1))[:-9])
    assert "pipe1 ended before" in str(said[0].message)


def test_samples_come_out_while_the_writer_is_silent(tmp_path):
    done = threading.Event()
    capture = open_capture(
        piped(tmp_path, COUNTS.tobytes(), then=done.wait), format="ci16", channels=2
    )
    np.testing.assert_array_equal(next(capture.chunks(10**6)), SAMPLES)
    done.set()


def test_a_preview_takes_nothing_away_but_a_second_reading_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(pipes, "KEPT_BYTES", 1000)
    monkeypatch.setattr(pipes, "_BLOCK_BYTES", 100)
    capture = open_capture(piped(tmp_path, COUNTS.tobytes()), format="ci16", channels=2)
    np.testing.assert_array_equal(capture.preview(50), SAMPLES[:50])
    np.testing.assert_array_equal(read(capture), SAMPLES)
    np.testing.assert_array_equal(capture.preview(50), SAMPLES[:50])
    with pytest.raises(InputError, match="only once"):
        read(capture)


@pytest.mark.parametrize(
    ("data", "format", "cause"),
    [
        (b"", "ci8", "holds no samples"),
        (bytes(99), None, "give --format"),
        (b"RIFF" + bytes(99), "ci16", "is a WAV file, not raw samples"),
        (b"RIFF\0\0\0\0WAVEJUNK\xf0\xff\xff\xff", None, "claims a part"),
        (b"\x93NUMPY" + bytes(99), None, "name the file"),
    ],
)
def test_a_bad_pipe_names_its_cause(tmp_path, data, format, cause):
    with pytest.raises(InputError, match=cause):
        read(open_capture(piped(tmp_path, data), format=format))


def test_a_flowgraph_plays_a_pipe_and_stops_while_it_is_silent(tmp_path):
    done, top, sink = threading.Event(), gr.top_block(), blocks.vector_sink_c()
    paths = piped(tmp_path, COUNTS.tobytes(), then=done.wait)
    top.connect(glrds.capture_source(paths, 1, format="ci16", channels=2, select=[1]), sink)
    top.start()
    while len(sink.data()) < len(SAMPLES):
        done.wait(0.01)
    top.stop()
    top.wait()
    done.set()
    np.testing.assert_array_equal(sink.data(), SAMPLES[:, 1])
