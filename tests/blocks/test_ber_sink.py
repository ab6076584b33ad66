import csv
import json
import warnings

import numpy as np
import pytest
from flowgraphs import ROOT, SMALL, Recorder, play, run_in_chunks, stored_messages
from gnuradio import blocks, glrds, gr

LINK = SMALL.replace(pilot_every=10).make_link()
SENT = glrds.simulate(SMALL, symbols=1200, link=LINK).sent
STARTS = [0, 300, 600, 900]
BITS_PER_PACKET = 216 * 3 * 2


def with_errors(*places):
    """The sent symbols with the real bit of each (symbol, user) flipped."""
    soft = SENT.copy()
    for place in places:
        soft[place] = -soft[place].conj()
    return soft


def score(softs, sent=SENT, link=LINK, starts=(), sent_starts=(), most=10**7, **options):
    top, sink = gr.top_block(), glrds.ber_sink(link, list(softs), **options)
    top.connect(play(sent, sent_starts), sink)
    for port, soft in enumerate(softs.values(), 1):
        top.connect(play(soft, starts), (sink, port))
    run_in_chunks(top, sink, most)
    return sink.results()["receivers"]


def two_receivers(**options):
    # Symbol 5 is training and 70 a pilot; 371 has the same index as 71.
    flawed = with_errors((5, 0), (70, 0), (71, 1), (371, 2), (1199, 2))
    return score({"clean": 0.9 * SENT, "=flawed": flawed}, **options)


@pytest.mark.parametrize("most", [7, 10**7])
def test_counts_per_receiver_user_and_index(most, capsys):
    clean, flawed = two_receivers(most=most)
    bits = 4 * BITS_PER_PACKET
    assert (flawed["errors"], flawed["bits"], flawed["ber"]) == (3, bits, 3 / bits)
    assert flawed["ber_low"] < flawed["ber"] < flawed["ber_high"]
    assert flawed["per_user"]["errors"] == [0, 1, 2]
    assert {i: n for i, n in enumerate(flawed["per_index"]["errors"]) if n} == {71: 2, 299: 1}
    assert clean["mse_db"] == pytest.approx(-20, abs=1e-3)
    assert clean["ber_high"] == pytest.approx(1 - 0.025 ** (1 / bits))
    assert clean["ber_text"] == "<7.1e-04"
    assert "<7.1e-04" in capsys.readouterr().out


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_files_keep_their_format(suffix, tmp_path):
    path = tmp_path / f"results.{suffix}"
    sent = SENT[:64]
    score({"clean": 0.9 * sent, "=flawed": with_errors((61, 1))[:64]}, sent, path=path)
    sample = ROOT / "tests" / "formats" / f"ber_sink_1.{suffix}"
    if suffix == "json":
        ours, kept = (json.loads(p.read_text(), parse_float=round_text) for p in (path, sample))
        assert ours == kept
        return
    ours, kept = (list(csv.reader(p.read_text().splitlines())) for p in (path, sample))
    assert [list(map(round_text, row)) for row in ours] == [
        list(map(round_text, row)) for row in kept
    ]
    assert {row[1] for row in ours[1:]} == {"clean", "'=flawed"}


def round_text(text):
    try:
        return f"{float(text):.4g}"
    except ValueError:
        return text


def test_it_publishes_as_it_runs():
    top, sink, store = gr.top_block(), glrds.ber_sink(LINK, "a, b"), blocks.message_debug()
    for port, stream in enumerate([SENT, SENT, with_errors((71, 1))]):
        top.connect(play(stream), (sink, port))
    clean, flawed = (Recorder(top, (sink, port), kind="f") for port in range(2))
    top.msg_connect(sink, "report", store, "store")
    run_in_chunks(top, sink, 100)
    reports = [message["receivers"][1] for message in stored_messages(store)[:4]]
    assert [report["bits"] for report in reports] == [BITS_PER_PACKET * n for n in (1, 2, 3, 4)]
    assert (reports[0]["receiver"], reports[0]["per_user"]["errors"].tolist()) == ("b", [0, 1, 0])
    assert flawed.items[-1] == pytest.approx(1 / (4 * BITS_PER_PACKET))
    assert clean.items[-1] == pytest.approx(7.1e-4, rel=0.01)


def test_it_stops_an_endless_flowgraph_when_every_receiver_has_enough_errors():
    top, sink = gr.top_block(), glrds.ber_sink(LINK, "few, many", stop_errors=5)
    streams = [SENT, with_errors((71, 0)), with_errors((71, 0), (72, 0), (73, 0))]
    for port, stream in enumerate(streams):
        source = blocks.vector_source_c(stream[:300].ravel(), True, 3)
        top.connect(source, (sink, port))
    top.connect(source, blocks.null_sink(24))  # A branch that would run for ever.
    top.run()
    assert [score.total.errors for score in sink.scores.values()] == [5, 15]


NO_TRAINING = glrds.Link("qpsk", LINK.codes, 10)
DATA = glrds.simulate(SMALL, symbols=1200, link=NO_TRAINING).sent


@pytest.mark.parametrize(
    ("soft", "options", "cause"),
    [
        (np.roll(SENT, 1, 0), {}, "1 behind"),
        (np.roll(SENT, -40, 0), {}, "40 ahead"),
        (np.roll(SENT, 300, 0), {}, "another packet"),
        (SENT, {"sent": np.roll(SENT, 2, 0)}, "training"),
        (np.roll(SENT, 150, 0), {"starts": [150, 450, 750, 1050], "sent_starts": STARTS}, "150"),
        (np.roll(DATA, 3, 0), {"sent": DATA, "link": NO_TRAINING}, "3 behind"),
        (np.roll(SENT, 100, 0), {}, "100 behind"),
        (np.roll(DATA, -700, 0), {"sent": DATA, "link": NO_TRAINING}, "500 behind"),
        (np.roll(SENT, -200, 0), {}, "200 ahead"),
    ],
)
def test_streams_out_of_line_are_flagged_and_not_scored(soft, options, cause):
    with pytest.warns(glrds.GlrdsWarning, match=f"late does not line up.*{cause}"):
        (late,) = score({"late": soft}, **options)
    assert (late["bits"], late["misaligned_symbols"], late["ber"]) == (0, 1200, None)


@pytest.mark.parametrize("delay", [100, 280])
@pytest.mark.parametrize("most", [37, 10**7])
def test_late_sent_symbols_are_not_scored_even_in_the_last_packet(delay, most):
    """At 280, too little of a packet overlaps to match, and only the tags can tell."""
    sent = np.vstack([np.zeros((delay, 3)), SENT])[:1200]
    tags = {"starts": STARTS, "sent_starts": np.add(STARTS, delay).tolist()}
    with pytest.warns(glrds.GlrdsWarning, match=f"starts {delay} symbols before"):
        (result,) = score({"a": SENT}, sent, most=most, **tags)
    assert (result["bits"], result["misaligned_symbols"]) == (0, 1200 - delay)


def test_one_stream_out_of_line_does_not_cost_the_others():
    with pytest.warns(glrds.GlrdsWarning, match="late"):
        late, good = score({"late": np.roll(SENT, 1, 0), "good": SENT})
    assert (late["bits"], good["bits"]) == (0, 4 * BITS_PER_PACKET)


@pytest.mark.parametrize("users", [1, 3])
def test_a_failing_receiver_is_scored(users):
    link = SMALL.replace(users=users, modulation="bpsk").make_link()
    sent = glrds.simulate(SMALL, symbols=9000, link=link).sent
    guesses = np.random.default_rng(0).choice([-1.0, 1.0], sent.shape)
    softs = {"guesses": guesses, "inverted": -sent, "silent": 0 * sent, "nan": np.nan * sent}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        results = score(softs, sent, link)
    assert [round(result["ber"], 1) for result in results] == [0.5, 1, 0.5, 1]
    assert {result["bits"] for result in results} == {30 * 240 * users}


def test_users_who_leave_after_the_training_are_not_out_of_line():
    sent = SENT[:300].copy()
    sent[62:] = 0
    soft = np.vstack([SENT[:61], -SENT[61:62], SENT[62:300]])
    (result,) = score({"a": soft}, sent)
    assert (result["errors"], result["misaligned_symbols"]) == (6, 0)


def test_an_endless_packet_is_scored_to_its_last_symbol():
    link = LINK.replace(packet_symbols=None)
    sent = glrds.simulate(SMALL, symbols=5000, link=link).sent
    (result,) = score({"a": sent}, sent, link, most=999)
    assert result["bits"] == 6 * link.is_data(np.arange(5000)).sum()


def test_a_tag_starts_a_packet_early():
    sent = np.vstack([SENT[:100], SENT[300:600]])
    (result,) = score({"a": sent}, sent, starts=[0, 100])
    assert result["bits"] == 36 * 6 + BITS_PER_PACKET


def test_bad_arguments_are_refused_before_the_run(tmp_path):
    codes = tmp_path / "codes.csv"
    np.savetxt(codes, np.sign(LINK.codes), delimiter=",")
    link = glrds.Link("qpsk", codes, 10)
    for options, said in [
        ({"labels": "a, a"}, "label of its own"),
        ({"labels": []}, "number of labels"),
        ({"stop_errors": -1}, "stop_errors"),
        ({"path": tmp_path / "r.xls"}, ".csv or .json"),
        ({"path": tmp_path / "no" / "r.csv"}, "does not exist"),
        ({"path": codes}, "one of the inputs"),
    ]:
        with pytest.raises(glrds.InputError, match=said):
            glrds.ber_sink(link, **options)
