"""The reader against files written by the `sigmf` package, and the writer against its validator."""

import io
import json
import tarfile
import warnings

import numpy as np
import pytest
import sigmf
from gnuradio.glrds import GlrdsWarning, InputError, open_capture
from gnuradio.glrds.cli.main import main
from gnuradio.glrds.recordings import capture_writer, write_sigmf

NUMBERS = ["f32", "f64", "i32", "i16", "u32", "u16"]
TYPES = [f"{n}_{order}" for n in NUMBERS for order in ("le", "be")] + ["i8", "u8"]


def noise(samples=500, antennas=3, seed=0):
    values = np.random.default_rng(seed).normal(0, 0.1, (samples, 2 * antennas))
    return values.astype(np.float32).view(np.complex64)


def read(*paths, size=77, **options):
    return np.concatenate(list(open_capture(paths, **options).chunks(size)))


def recording(stem, stored, datatype="cf32_le", channels=1):
    stored.tofile(f"{stem}.sigmf-data")
    fields = {"core:datatype": datatype, "core:sample_rate": 1e6, "core:num_channels": channels}
    result = sigmf.SigMFFile(data_file=f"{stem}.sigmf-data", global_info=fields)
    result.add_capture(0)
    result.tofile(f"{stem}.sigmf-meta")
    return result


def described(folder, data, captures=(), **fields):
    fields = {"core:datatype": "cf32_le"} | {f"core:{key}": value for key, value in fields.items()}
    segments = [{f"core:{key}": value for key, value in each.items()} for each in captures]
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": fields, "captures": segments}))
    (folder / "a.sigmf-data").write_bytes(data)
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize("kind", "cr")
@pytest.mark.parametrize("number", TYPES)
def test_every_sample_type(tmp_path, kind, number):
    bits = int(number[1:].split("_")[0])
    dtype = f"{'>' if number.endswith('be') else '<'}{number[0]}{bits // 8}"
    values = np.random.default_rng(0).integers(-100, 100, (300, 4))
    stored = values + (2 ** (bits - 1) if number[0] == "u" else 0)
    recording(tmp_path / "a", stored.astype(dtype), kind + number, 2 if kind == "c" else 4)
    expected = values / (1 if number[0] == "f" else 2 ** (bits - 1))
    got = read(tmp_path / "a.sigmf-meta")
    assert got.dtype == np.complex64
    np.testing.assert_array_equal(got, expected.view(complex) if kind == "c" else expected)


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data", "a", "."])
def test_a_pair_opens_by_any_of_its_names(tmp_path, name):
    recording(tmp_path / "a", noise(), channels=3)
    capture = open_capture(tmp_path / name)
    assert (capture.rate, capture.antennas, capture.samples) == (1e6, 3, 500)
    assert {path.name for path in capture.files} == {"a.sigmf-meta", "a.sigmf-data"}


@pytest.mark.parametrize("suffix", ["", ".gz", ".xz", ".zip"])
def test_archives_are_read_in_place(tmp_path, suffix):
    recording(tmp_path / "a", noise(), channels=3).tofile(tmp_path / f"b.sigmf{suffix}")
    before = set(tmp_path.rglob("*"))
    np.testing.assert_array_equal(read(tmp_path / f"b.sigmf{suffix}"), noise())
    assert set(tmp_path.rglob("*")) == before


def test_a_collection_orders_the_antennas_on_disk_and_in_an_archive(tmp_path):
    for name, column in zip("zab", noise().T, strict=True):
        recording(tmp_path / name, column)
    metas = [f"{name}.sigmf-meta" for name in "zab"]
    sigmf.SigMFCollection(metas, base_path=tmp_path).tofile(tmp_path / "all.sigmf-collection")
    np.testing.assert_array_equal(read(tmp_path / "all.sigmf-collection"), noise())
    files = list(tmp_path.iterdir())
    with tarfile.open(tmp_path / "all.sigmf", "w") as tar:
        for path in files:
            tar.add(path, path.name if path.stem == "all" else f"{path.stem}/{path.name}")
    np.testing.assert_array_equal(read(tmp_path / "all.sigmf"), noise())


def test_an_archive_cannot_point_outside_itself(tmp_path):
    meta = described(tmp_path, noise().tobytes())
    link = tarfile.TarInfo("a.sigmf-data")
    link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path / "a.sigmf-data")
    with tarfile.open(tmp_path / "b.sigmf", "w") as tar:
        tar.add(meta, meta.name)
        tar.addfile(link, io.BytesIO())
    with pytest.raises(InputError, match=r"no regular file a\.sigmf-data"):
        open_capture(tmp_path / "b.sigmf")


def test_a_cut_archive_is_named(tmp_path):
    recording(tmp_path / "a", noise(5000), channels=3).tofile(tmp_path / "b.sigmf")
    (tmp_path / "c.sigmf").write_bytes((tmp_path / "b.sigmf").read_bytes()[:50000])
    with pytest.raises(InputError, match="cut short"):
        open_capture(tmp_path / "c.sigmf")


def test_headers_trailers_and_lost_samples(tmp_path):
    samples = noise(100, 1)
    data = b"head" + samples[:40].tobytes() + b"mid" + samples[40:].tobytes() + b"tail!"
    captures = [
        {"sample_start": 1000, "header_bytes": 4, "global_index": 7000},
        {"sample_start": 1040, "header_bytes": 3, "global_index": 7050},
    ]
    capture = open_capture(described(tmp_path, data, captures, trailing_bytes=5, offset=1000))
    assert capture.gaps == {40: 10}
    np.testing.assert_array_equal(np.concatenate(list(capture.chunks(33))), samples)
    filled = np.concatenate(list(capture.chunks(7, fill_gaps=True)))
    np.testing.assert_array_equal(filled, np.insert(samples, [40] * 10, 0, axis=0))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_in_other_encodings(tmp_path, encoding):
    meta = described(tmp_path, noise(9, 1).tobytes(), description="X")
    meta.write_text(meta.read_text().replace("X", "50 µs"), encoding=encoding)
    np.testing.assert_array_equal(read(meta), noise(9, 1))


def test_raw_files_one_per_antenna_or_interleaved(tmp_path):
    noise().tofile(tmp_path / "all.bin")
    for antenna in range(3):
        noise()[:, antenna].tofile(tmp_path / f"{antenna}.bin")
    separate = read(*(tmp_path / f"{antenna}.bin" for antenna in range(3)), format="cf32")
    np.testing.assert_array_equal(separate, noise())
    np.testing.assert_array_equal(read(tmp_path / "all.bin", format="CF32", channels=3), noise())


def test_intermediate_frequency_and_inversion(tmp_path):
    carrier = np.exp(2j * np.pi * 0.1234 * np.arange(500))[:, None]
    (noise(500, 1).conj() * carrier).astype(np.complex64).tofile(tmp_path / "a")
    got = read(tmp_path / "a", format="cf32", rate=1e4, intermediate_hz=1234, invert=True)
    np.testing.assert_allclose(got, noise(500, 1), atol=1e-6)


def test_a_file_cut_mid_sample_is_read_up_to_the_cut(tmp_path):
    with pytest.warns(GlrdsWarning, match="cut mid-sample"):
        got = read(described(tmp_path, noise().tobytes()[:-3], num_channels=3))
    np.testing.assert_array_equal(got, noise()[:-1])


def test_antenna_files_of_different_lengths(tmp_path):
    noise(100, 1).tofile(tmp_path / "a")
    noise(90, 1).tofile(tmp_path / "b")
    with pytest.raises(InputError, match=r"different lengths: .*b has 90 samples.*a has 100"):
        open_capture([tmp_path / "a", tmp_path / "b"], format="cf32")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"datatype": "ci12"}, "unsupported sample type 'ci12'"),
        ({"num_channels": 0}, "core:num_channels must be from 1"),
        ({"num_channels": 10**9}, "core:num_channels must be from 1"),
        ({"sample_rate": -1}, "core:sample_rate must be a positive"),
        ({"dataset": "../a.sigmf-data"}, "outside"),
        ({"dataset": "gone.bin"}, "gone.bin: no such file"),
        ({"metadata_only": True}, "no samples"),
        ({"trailing_bytes": 10**6}, "no samples"),
    ],
)
def test_bad_metadata_names_its_cause(tmp_path, fields, cause):
    with pytest.raises(InputError, match=cause):
        open_capture(described(tmp_path, noise().tobytes(), **fields))


@pytest.mark.parametrize(
    ("format", "dtype", "scale", "limit"),
    [("ci8", "i1", 60, 127), ("ci16", "<i2", 1000, 2047), ("cf32", "<f4", 0.5, 1)],
)
def test_clipping_is_reported_at_any_level(tmp_path, format, dtype, scale, limit):
    values = np.random.default_rng(0).normal(0, scale, 40000)
    np.clip(values, -limit, limit).astype(dtype).tofile(tmp_path / "a")
    capture = open_capture(tmp_path / "a", format=format)
    with pytest.warns(GlrdsWarning, match="clipping"):
        list(capture.chunks())
    assert capture.clipped_fraction == pytest.approx(np.mean(abs(values) >= limit), rel=0.02)


def test_two_bit_samples_and_strong_tones_are_not_clipping(tmp_path):
    rng = np.random.default_rng(0)
    rng.choice([-3, -1, 1, 3], 40000).astype("i1").tofile(tmp_path / "a")
    np.rint(100 * np.cos(np.arange(40000)) + rng.normal(size=40000)).astype("i1").tofile(
        tmp_path / "b"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(read(tmp_path / "a", tmp_path / "b", format="ci8", size=10**6)) == 20000


@pytest.mark.parametrize("users", [1, 5])
def test_a_transmitters_own_waveform_is_not_clipping(tmp_path, users):
    link, sent, meta = (str(tmp_path / name) for name in ("link.toml", "sent", "a.sigmf-meta"))
    (tmp_path / "sent").write_bytes(np.random.default_rng(0).bytes(1500))
    main(["link", "--out", link, "--users", str(users)])
    main(["send", sent, "--link", link, "--user", str(users - 1), "--out", meta])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert list(open_capture(meta).chunks())


@pytest.mark.parametrize(("datatype", "error"), [("cf32_le", 0), ("ci16", 3e-5), ("cu8", 6e-3)])
def test_written_files_validate_and_read_back_in_the_sigmf_package(tmp_path, datatype, error):
    meta = write_sigmf(tmp_path / "a", np.split(noise(), 5), 2e6, 3, datatype=datatype)
    theirs = sigmf.fromfile(meta)
    theirs.validate()
    np.testing.assert_allclose(theirs.read_samples(), noise(), atol=error, rtol=0)


def test_a_failed_write_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match="shape"):
        write_sigmf(tmp_path / "a", [noise(), noise(antennas=2)], 1e6, 3)
    assert not list(tmp_path.iterdir())


def test_the_writer_marks_gaps_and_spares_its_inputs(tmp_path):
    with capture_writer(tmp_path / "a.sigmf-meta", 1e6, 3) as writer:
        for chunk, lost in zip(np.split(noise(), 2), (7, 9), strict=True):
            writer.write(chunk[:100])
            writer.mark_gap(lost)
            writer.write(chunk[100:])
    sigmf.fromfile(tmp_path / "a.sigmf-meta").validate()
    capture = open_capture(tmp_path / "a")
    assert capture.gaps == {100: 7, 350: 9}
    with pytest.raises(InputError, match="one of the inputs"):
        capture_writer(tmp_path / "a.sigmf-data", 1e6, inputs=capture.files).__enter__()


def test_raw_output_follows_its_suffix_or_goes_to_standard_output(tmp_path, capfdbinary):
    for target in (tmp_path / "a.cs8", "-"):
        with capture_writer(target, None) as writer:
            writer.write(np.array([0.5 - 0.25j]))
    assert np.fromfile(tmp_path / "a.cs8", "i1").tolist() == [64, -32]
    assert np.frombuffer(capfdbinary.readouterr().out, "<f4").tolist() == [0.5, -0.25]
