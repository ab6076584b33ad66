"""Which samples are read: skipping, choosing antennas, joining parts, and lining recordings up."""

import json
import shutil

import numpy as np
import pytest
import sigmf
from gnuradio.glrds import GlrdsWarning, InputError, open_capture
from hypothesis import given
from hypothesis import strategies as st

pytestmark = pytest.mark.filterwarnings("error::gnuradio.glrds.GlrdsWarning")
SAMPLES = np.random.default_rng(0).normal(size=(300, 8)).astype("f4").view("c8")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("timeline")


def read(capture, size=70):
    return np.concatenate(list(capture.chunks(size)))


def recording(stem, samples, *segments, **fields):
    def in_core(table):
        return {f"core:{key}": value for key, value in table.items()}

    fields = {"datatype": "cf32_le", "sample_rate": 1e6, "num_channels": samples[0].size} | fields
    segments = [in_core({"sample_start": 0} | each) for each in segments or [{}]]
    document = {"global": in_core(fields), "captures": segments, "annotations": []}
    stem.with_suffix(".sigmf-meta").write_text(json.dumps(document))
    samples.tofile(stem.with_suffix(".sigmf-data"))
    return stem.with_suffix(".sigmf-meta")


@given(
    st.integers(0, 299), st.integers(1, 400), st.lists(st.integers(0, 3), min_size=1, unique=True)
)
def test_a_stretch_of_chosen_antennas(folder, skip, count, select):
    gap = {"sample_start": 100, "global_index": 107}
    files = [
        recording(folder / "a", SAMPLES[:, :3], {}, gap),
        recording(folder / "b", SAMPLES[:, 3], {}, gap),
    ]
    capture = open_capture(files, skip=skip / 1e6, duration=count / 1e6, select=select)
    np.testing.assert_array_equal(read(capture), SAMPLES[skip : skip + count, select])
    assert capture.gaps == ({100 - skip: 7} if skip < 100 < skip + count else {})


@given(
    st.lists(st.integers(-350, 350), min_size=3, max_size=3), st.integers(0, 99), st.integers(1, 99)
)
def test_antennas_shifted_in_time(folder, lags, skip, size):
    capture = open_capture(recording(folder / "a", SAMPLES), select=[3, 0, 1], skip=skip / 1e6)
    padded = np.pad(SAMPLES[:, [3, 0, 1]], ((350, 350), (0, 0)))
    expected = np.stack([padded[350 + lag :, j][skip:300] for j, lag in enumerate(lags)], axis=1)
    np.testing.assert_array_equal(read(capture.shifted(lags), size), expected)


@given(st.lists(st.integers(0, SAMPLES.nbytes), max_size=4), st.integers(0, 299))
def test_raw_parts_may_be_cut_at_any_byte(folder, cuts, skip):
    pieces = np.split(SAMPLES.view("u1").ravel(), sorted(cuts))
    paths = [folder / f"part{index}.cf32" for index in range(len(pieces))]
    for path, piece in zip(paths, pieces):
        piece.tofile(path)
    capture = open_capture(paths, channels=4, parts=True, rate=1, skip=skip)
    np.testing.assert_array_equal(read(capture), SAMPLES[skip:])
    assert list(capture.files) == paths


def test_parts_in_a_shells_order_are_warned_of(tmp_path):
    for number in (9, 10):
        SAMPLES.tofile(tmp_path / f"{number}.cf32")
    with pytest.warns(GlrdsWarning, match=r"puts .*10.cf32 before .*9.cf32"):
        open_capture(sorted(tmp_path.iterdir()), parts=True)


def test_parts_that_count_their_samples(tmp_path):
    a, b, c = (
        recording(tmp_path / name, SAMPLES[first : first + 100], {"global_index": index})
        for name, first, index in (("a", 0, 50), ("b", 100, 150), ("c", 200, 260))
    )
    capture = open_capture([a, b, c], parts=True, skip=120e-6)
    np.testing.assert_array_equal(read(capture), SAMPLES[120:])
    assert capture.gaps == {80: 10}
    with pytest.warns(GlrdsWarning, match="read as with --parts"):
        np.testing.assert_array_equal(read(open_capture([a, b])), SAMPLES[:200])
    with pytest.raises(InputError, match="different times.*--parts"):
        open_capture([a, c])
    with pytest.raises(InputError, match="give the parts in order"):
        open_capture([b, a], parts=True)


def test_antennas_that_start_apart_and_lose_different_samples_are_lined_up(tmp_path):
    a = recording(tmp_path / "a", SAMPLES[:280, 0], {"global_index": 1000})
    b = recording(
        tmp_path / "b",
        np.delete(SAMPLES[:, 1], [*range(30), *range(100, 105)]),
        {"global_index": 1030},
        {"sample_start": 70, "global_index": 1105},
    )
    with pytest.warns(GlrdsWarning, match="30 samples apart"):
        capture = open_capture([a, b])
    np.testing.assert_array_equal(read(capture), SAMPLES[np.r_[30:100, 105:280], :2])
    assert capture.gaps == {70: 5}


@pytest.mark.parametrize(
    ("times", "gaps"),
    [
        (["23:59:59.999950000Z", "23:59:60", "23:59:59.999999999Z"], {}),
        (["00:00:00Z", "00:00:00.000100Z", "00:00:00.000237Z"], {200: 37}),
        (["00:00:00.000000001Z", "01:00:00.000101001+01:00"], {100: 1}),
        (["00:00:00.000Z", "00:00:00.000Z", "00:00:00.001Z"], {}),  # Too coarse to tell.
        (["00:00:00.000000Z", "00:00:00.000088Z", "00:00:00.000210Z"], {}),  # A computer's jitter.
        (["00:00:05.000000Z", "00:00:00.000000Z"], {100: 0}),
    ],
)
def test_gaps_marked_only_by_time(tmp_path, times, gaps):
    segments = [
        {"sample_start": 100 * i, "datetime": f"2024-01-01T{t}"} for i, t in enumerate(times)
    ]
    assert open_capture(recording(tmp_path / "a", SAMPLES, *segments)).gaps == gaps


def test_a_collection_with_absolute_names_opens_after_a_move(tmp_path):
    (tmp_path / "old").mkdir()
    metas = [
        str(recording(tmp_path / "old" / name, SAMPLES[:, j], version="1.2.0"))
        for j, name in enumerate("ba")
    ]
    sigmf.SigMFCollection(metas).tofile(tmp_path / "old" / "all.sigmf-collection")
    assert str(tmp_path) in (tmp_path / "old" / "all.sigmf-collection").read_text()
    shutil.move(tmp_path / "old", tmp_path / "new")
    np.testing.assert_array_equal(read(open_capture(tmp_path / "new")), SAMPLES[:, :2])


def test_different_tunings_and_unknown_extensions_are_named(tmp_path):
    files = [
        recording(tmp_path / n, SAMPLES, {"frequency": hz}) for n, hz in (("a", 1e9), ("b", 2e9))
    ]
    with pytest.warns(GlrdsWarning, match="different frequencies.*1000000000 Hz.*2000000000 Hz"):
        open_capture(files)
    assert open_capture(files, select=[4, 5]).antennas == 2
    listed = [{"name": name, "optional": name == "b"} for name in ("antenna", "b", "squeeze")]
    with pytest.warns(GlrdsWarning, match="requires the SigMF extension") as said:
        open_capture(recording(tmp_path / "a", SAMPLES, extensions=listed))
    assert ["'squeeze'" in str(each.message) for each in said] == [True]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"skip": 1}, "lasts only 0.0003 s"),
        ({"skip": -1}, "skip must be from 0"),
        ({"duration": 0}, "duration must be above 0"),
        ({"select": [4]}, "which has 4, must be from 0 to 3"),
        ({"select": [1, 1]}, "antenna 1 is chosen twice"),
        ({"select": 2}, "must be a list"),
    ],
)
def test_a_bad_choice_names_its_cause(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        open_capture(recording(tmp_path / "a", SAMPLES), **options)
