"""No result depends on the number of threads."""

import numpy as np
import pytest
from deliveries import received
from gnuradio import glrds
from gnuradio.glrds.parallel import thread_count


def with_threads(monkeypatch, work):
    results = []
    for threads in "1", "5":
        monkeypatch.setenv("GLRDS_THREADS", threads)
        results.append(work())
    return results


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("uplink-bursts", {"receiver": "glrds"}),
        ("uplink-bursts", {"receiver": "parametric"}),
        ("uplink-bursts", {"receiver": "mswf"}),
        ("uplink-bursts", {"settings": {"keep_state": True}}),
        ("gps-sky", {}),
    ],
)
def test_decode(recordings, monkeypatch, name, options):
    folder = recordings / name
    one, many = with_threads(
        monkeypatch, lambda: glrds.decode(folder, folder / "link.toml", **options)
    )
    np.testing.assert_array_equal(one.soft, many.soft)
    assert one.report == many.report


def test_the_unslotted_receiver(monkeypatch):
    draw = glrds.simulate_traffic(glrds.Traffic(users=6, packets=2), 0)
    one, many = with_threads(monkeypatch, lambda: [p.soft.tobytes() for p in received(draw)])
    assert len(one) == 12 and one == many


@pytest.mark.parametrize("text", ["0", "two", "-1", "1.5"])
def test_a_bad_count_is_named(monkeypatch, text):
    monkeypatch.setenv("GLRDS_THREADS", text)
    with pytest.raises(glrds.InputError, match="GLRDS_THREADS"):
        thread_count()
