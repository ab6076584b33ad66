"""WAV, File Meta Sink, NumPy, MATLAB and packed files, as other programs write and damage them."""

import contextlib
import io
import struct
import wave

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.glrds import GlrdsWarning, InputError, open_capture
from gnuradio.glrds.errors import ignoring_warnings
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat, wavfile

pytestmark = pytest.mark.filterwarnings("error::gnuradio.glrds.GlrdsWarning")
SIZES = st.integers(1, 300)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("formats")


def counts(samples, columns):
    return np.random.default_rng(samples).integers(-100, 100, (samples, columns))


def noise(samples=200, antennas=2):
    return (counts(samples, 2 * antennas) / 128).view(complex).astype(np.complex64)


def read(path, size=77, **options):
    return np.concatenate(list(open_capture(path, **options).chunks(size)))


def wav_bytes(columns, rate=2_400_000):
    file = io.BytesIO()
    wavfile.write(file, rate, columns)
    return file.getvalue()


@given(SIZES, st.integers(1, 6), st.sampled_from(["u1", "i2", "i4", "f4", "f8"]), SIZES)
def test_wav_channels_pair_up_as_i_and_q(folder, samples, columns, dtype, size):
    stored = (counts(samples, columns) + 128 * (dtype == "u1")).astype(dtype)
    (folder / "a.wav").write_bytes(wav_bytes(stored))
    expected = counts(samples, columns) / {"u1": 2**7, "i2": 2**15, "i4": 2**31}.get(dtype, 1)
    assert open_capture(folder / "a.wav").rate == 2.4e6
    got = read(folder / "a.wav", size)
    np.testing.assert_array_equal(got, expected if columns % 2 else expected.view(complex))


def test_a_24_bit_wav_and_one_of_two_real_antennas(folder):
    values = counts(50, 2) * 70001
    with wave.open(str(folder / "a.wav"), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(b"".join(int(v).to_bytes(3, "little", signed=True) for v in values.flat))
    np.testing.assert_array_equal(read(folder / "a.wav"), (values / 2**23).view(complex))
    np.testing.assert_array_equal(read(folder / "a.wav", format="ri24"), values / 2**23)


def test_rf64_with_an_extensible_format_and_other_chunks(folder):
    data = noise().tobytes()
    layout = struct.pack("<HHIIHHHHII12x", 0xFFFE, 4, 10**7, 16 * 10**7, 16, 32, 22, 32, 0, 3)
    chunks = [(b"ds64", struct.pack("<QQQI", 0, len(data), 200, 0)), (b"auxi", b"odd")]
    header = b"".join(
        name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)
        for name, body in [*chunks, (b"fmt ", layout)]
    )
    unknown = b"\xff" * 4
    trailer = b"LIST" + struct.pack("<I", 40) + bytes(40)
    (folder / "b").write_bytes(
        b"RF64" + unknown + b"WAVE" + header + b"data" + unknown + data + trailer
    )
    np.testing.assert_array_equal(read(folder / "b"), noise())


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_a_wav_whose_recorder_never_wrote_its_length(folder, size):
    head, _, rest = wav_bytes(noise().view("f4")).partition(b"data")
    (folder / "a.wav").write_bytes(head + b"data" + struct.pack("<I", size) + rest[4:])
    np.testing.assert_array_equal(read(folder / "a.wav"), noise())


def test_a_wav_that_was_cut_short_says_so(folder):
    (folder / "a.wav").write_bytes(wav_bytes(noise().view("f4"))[:-160])
    with pytest.warns(GlrdsWarning, match="shorter than its header says"):
        np.testing.assert_array_equal(read(folder / "a.wav"), noise()[:-10])


def record(path, samples, *, segment=64, detached=False, tags=(), relative_rate=1):
    antennas, top = samples.shape[1], gr.top_block()
    tags = [
        gr.python_to_tag({"offset": at, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F})
        for at, key, value in tags
    ]
    options = blocks.GR_FILE_FLOAT, True, segment, pmt.make_dict(), detached
    sink = blocks.file_meta_sink(8 * antennas, str(path), 1e3, relative_rate, *options)
    top.connect(blocks.vector_source_c(samples.ravel(), False, antennas, tags), sink)
    top.run()
    sink.close()
    return path


def time_tag(at, seconds, fraction):
    return at, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


@settings(max_examples=20)
@given(SIZES, st.integers(1, 3), st.integers(7, 300), st.booleans(), SIZES)
def test_what_the_file_meta_sink_writes(folder, samples, antennas, segment, detached, size):
    sent = noise(samples, antennas)
    path = record(folder / f"{detached}.dat", sent, segment=segment, detached=detached)
    capture = open_capture(path)
    assert (capture.rate, capture.gaps) == (1e3, {})
    np.testing.assert_array_equal(read(path, size), sent)
    if detached:
        np.testing.assert_array_equal(read(f"{path}.hdr", size), sent)


@pytest.mark.parametrize("detached", [False, True])
def test_only_a_radios_own_time_stamps_show_a_loss(tmp_path, detached):
    other = (70, "burst", pmt.to_pmt([1.5, "any"]))  # The sink's own times are stale after it.
    tags = [time_tag(0, 1700000000, 0.9), other, time_tag(150, 1700000001, 0.087)]
    path = record(tmp_path / "a", noise(300), detached=detached, tags=tags)
    assert open_capture(path).gaps == {150: 37}
    np.testing.assert_array_equal(read(path), noise(300))


def test_a_relative_rate_is_no_loss(tmp_path):
    capture = open_capture(record(tmp_path / "a", noise(), relative_rate=0.25))
    assert (capture.rate, capture.gaps) == (250, {})


def test_a_killed_flowgraph_leaves_its_last_segment_without_a_length(tmp_path):
    head, key, rest = record(tmp_path / "a", noise()).read_bytes().rpartition(b"bytes\x0b")
    (tmp_path / "b").write_bytes(head + key + bytes(8) + rest[8:])
    np.testing.assert_array_equal(read(tmp_path / "b"), noise())


@given(
    st.integers(7, 300),
    st.integers(1, 4),
    st.sampled_from(["<c8", ">c8", "<c16", "<f4", ">i2"]),
    st.sampled_from(["npy", "mat", "zipped.mat"]),
    st.booleans(),
    st.sampled_from("CF"),
)
def test_arrays_in_any_layout(folder, samples, antennas, dtype, suffix, transposed, order):
    sent = noise(samples, antennas)
    pairs = counts(samples, 2 * antennas).reshape(samples, antennas, 2)
    stored = (sent if "c" in dtype else pairs).astype(dtype)
    stored = np.array(stored.swapaxes(0, 1) if transposed else stored, order=order).squeeze()
    if suffix == "npy":
        np.save(folder / "a.npy", stored)
    else:
        variables = {"note": "text", "iq": stored, "Fs": 2e6, "gain": 3}
        savemat(folder / f"a.{suffix}", variables, do_compression=suffix != "mat")
    assert open_capture(folder / f"a.{suffix}").rate == (None if suffix == "npy" else 2e6)
    scale = {"<f4": 128, ">i2": 1 / 256}.get(dtype, 1)
    np.testing.assert_array_equal(read(folder / f"a.{suffix}"), sent * scale)


LEVELS = {"i2": [1, 3, -3, -1], "u2": [-3, -1, 1, 3], "m2": [1, 3, -1, -3], "u1": [-1, 1]}
LEVELS |= {"i1": [1, -1], "i4": [*range(1, 16, 2), *range(-15, 0, 2)], "u4": range(-15, 16, 2)}


@given(
    st.sampled_from("cr"),
    st.sampled_from(list(LEVELS)),
    st.booleans(),
    st.integers(1, 3),
    st.integers(0, 30),
    SIZES,
)
def test_packed_samples(folder, kind, number, low_first, channels, skip, size):
    bits, width = int(number[1]), channels * (1 + (kind == "c"))
    codes = counts(80, width) % 2**bits
    groups = codes.reshape(-1, 8 // bits)[:, :: -1 if low_first else 1]
    data = bytes(int("".join(f"{code:0{bits}b}" for code in group), 2) for group in groups)
    (folder / "packed").write_bytes(data)
    expected = np.array(LEVELS[number])[codes[skip:]] / 2**bits
    name = kind + number + "_lsb" * low_first
    got = read(folder / "packed", size, format=name, channels=channels, rate=1, skip=skip)
    np.testing.assert_array_equal(got, expected.view(complex) if kind == "c" else expected)


@pytest.fixture(scope="module")
def sound_files(folder):
    np.save(folder / "sound.npy", noise())
    savemat(folder / "sound.mat", {"iq": noise(), "fs": 1e6})
    savemat(folder / "zipped.mat", {"iq": noise(), "fs": 1e6}, do_compression=True)
    (folder / "sound.wav").write_bytes(wav_bytes(noise().view("f4")))
    record(folder / "sound.dat", noise(), segment=4)
    return folder


@pytest.mark.parametrize("name", ["sound.wav", "sound.dat", "sound.npy", "sound.mat", "zipped.mat"])
@settings(max_examples=60)
@given(
    st.dictionaries(st.integers(4, 220), st.binary(min_size=1, max_size=4), max_size=3),
    st.none() | st.integers(0, 400),
)
def test_a_damaged_header_is_refused_or_gives_no_more_than_the_file_holds(
    sound_files, name, changes, cut
):
    data = bytearray((sound_files / name).read_bytes())
    for at, damage in changes.items():
        data[at : at + len(damage)] = damage
    path = sound_files / f"damaged.{name}"
    path.write_bytes(data[:cut])
    with contextlib.suppress(InputError), ignoring_warnings():
        assert read(path).size <= len(data)


def npy_claiming(shape):
    file = io.BytesIO()
    fields = {"descr": "<c8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, fields)
    return file.getvalue() + bytes(64)


def mat_bytes(**variables):
    file = io.BytesIO()
    savemat(file, variables)
    return file.getvalue()


WAV = wav_bytes(counts(9, 2).astype("i2"))
MAT = mat_bytes(iq=noise())


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (WAV[:30], "damaged WAV file"),
        (WAV[:16] + b"\xff\xff\xff\x7f" + WAV[20:], "claims a part of 2147483647 bytes"),
        (WAV[:12] + b"JUNK\0\0\0\0" * 999, "no samples come in its first 256 parts"),
        (WAV[:20] + b"\x55\0" + WAV[22:], "coding 85"),
        (WAV[:22] + b"\xff\xff" + WAV[24:], "65535 channels"),
        (b"\x09\x07\x02\x00\x04strt\x0c\xff\xff\xff\xff" + bytes(200), "damaged File Meta Sink"),
        (npy_claiming((10**15, 3)), "damaged or cut short"),
        (npy_claiming((2, 2, 2)), "must be samples x antennas"),
        (MAT[:160] + struct.pack("<ii", 2**30, 60) + MAT[168:], "damaged MATLAB file"),
        (MAT[:124] + b"\0\2IM" + bytes(999), "MATLAB 7.3 file; save it with '-v7'"),
        (MAT[:-99], "damaged MATLAB file"),
        (mat_bytes(a=noise(), b=noise(90)), r"several large arrays \(a, b\)"),
        (mat_bytes(s={"iq": noise()}), "within a struct"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_header_names_its_cause(folder, data, cause):
    (folder / "bad").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        open_capture(folder / "bad")
