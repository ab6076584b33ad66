"""The commands, the shipped studies and the shipped example, as a user meets them."""

import csv
from pathlib import Path

import numpy as np
import pytest
from gnuradio import glrds
from gnuradio.glrds.cli.main import main
from gnuradio.glrds.experiments.custom import load_receivers
from gnuradio.glrds.experiments.description import SHIPPED, read_description
from gnuradio.glrds.experiments.study import plan_study
from gnuradio.glrds.receivers import RECEIVERS
from study_helpers import EXAMPLE, SMALL_FLAGS, small_study

FORMATS = Path(__file__).parents[1] / "formats"


def read_csv(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("name", "swept"),
    [
        ("snr", ("snr_db",)),
        ("users", ("users",)),
        ("jammer", ("jammer_db",)),
        ("training", ("training_symbols",)),
        ("doppler", ("doppler",)),
        ("code-length", ("chips",)),
        ("defaults", ()),
    ],
)
def test_each_shipped_study_is_valid_and_has_every_receiver(name, swept):
    study = plan_study(read_description(SHIPPED / f"{name}.toml"))
    assert study.swept == swept
    assert set(study.names.values()) == {*RECEIVERS, "bound"}


def test_flags_override_a_shipped_study(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    flags = "--receiver glrds,rls --sweep snr_db=0:6:6 --set rls.forget=0.9 --runs 3 --workers 1"
    assert main(["compare", "snr", *flags.split(), *SMALL_FLAGS]) == 0
    expected = small_study(sweep={"snr_db": [0, 6]}, settings={"rls.forget": 0.9})
    rows = read_csv(tmp_path / "snr-results" / "results.csv")
    assert [float(row["mse_db"]) for row in rows] == [row["mse_db"] for row in expected.rows]
    printed = capsys.readouterr()
    assert f"{expected.rows[0]['mse_db']:.2f}" in printed.out
    assert "6/6" in printed.err


def test_setting_a_swept_key_ends_its_sweep():
    rows = small_study("snr", scenario={"snr_db": 5}).rows
    assert rows == small_study(scenario={"snr_db": 5}).rows


def test_a_shown_study_can_be_saved_and_read(tmp_path, capsys):
    assert main(["compare", "doppler", "--show"]) == 0
    (tmp_path / "mine.toml").write_text(capsys.readouterr().out)
    assert read_description(tmp_path / "mine.toml") == read_description(SHIPPED / "doppler.toml")


def test_a_misspelt_study_gets_the_nearest_name(capsys):
    assert main(["compare", "dopler"]) == 2
    assert capsys.readouterr().err.endswith("'dopler'; did you mean 'doppler'?\n")


def test_the_first_formats_are_still_read_and_written(tmp_path, monkeypatch):
    monkeypatch.setattr("gnuradio.glrds.experiments.plots.save", lambda *_: None)
    store = tmp_path / "runs.sqlite"
    store.write_bytes((FORMATS / "study-runs-1.sqlite").read_bytes())
    glrds.compare(FORMATS / "study-1.toml", out=tmp_path, workers=1, progress=False)
    old, new = read_csv(FORMATS / "study-results-1.csv"), read_csv(tmp_path / "results.csv")
    assert set(old[0]) <= set(new[0])
    for column in ("case", "snr_db", "receiver", "from_symbol", "to_symbol", "bits", "format"):
        assert [row[column] for row in old] == [row[column] for row in new]


def test_paper_draws_published_genie_aided_and_tuned_settings(tmp_path):
    assert main(["paper", "--runs", "1", "--workers", "1", "--out", str(tmp_path)]) == 0
    assert all((tmp_path / f"{n}.png").stat().st_size for n in ("mse-vs-rank", "ber-vs-symbols"))
    mse = {
        (row["case"], row["receiver"], int(row["rank"])): float(row["above_bound_db"])
        for row in read_csv(tmp_path / "mse-vs-rank.csv")
    }
    assert mse["Published settings, 8 users", "glrds, published basis", 4] > 8
    assert mse["Published settings, 8 users", "rals, as published", 4] > 8
    assert mse["Published settings, 8 users", "jidf, 3 taps", 4] > 8
    assert mse["Tuned settings, 8 users", "glrds, code basis", 8] < 3
    assert mse["Tuned settings, one user", "glrds, published rule (genie-aided)", 8] < 0
    assert max(int(row["to_symbol"]) for row in read_csv(tmp_path / "ber-vs-symbols.csv")) == 1500


@pytest.mark.filterwarnings("ignore:user . was not heard")
@pytest.mark.parametrize("name", ["rank-published", "ber-published"])
def test_the_published_settings_give_the_papers_loading_of_100(name):
    study = plan_study(read_description(SHIPPED / "paper" / f"{name}.toml"))
    for job in study.jobs:
        draws = [glrds.simulate(job.scenario, seed, symbols=200) for seed in range(9)]
        for entrant in {e.name: e for e in reversed(job.entrants.values())}.values():
            if entrant.name == "rals":
                continue  # It takes the paper's P[0] itself.
            deltas = []
            for draw in draws:
                receiver = entrant.receiver(draw.link, 3, **entrant.settings)
                receiver.process(draw.snapshots)
                deltas.append(receiver.internals()["delta"])
            assert 60 < np.median(deltas) < 160, entrant.label


def test_the_example_receiver_gives_the_same_in_a_study_and_in_a_flowgraph():
    gr = pytest.importorskip("gnuradio.gr")
    from flowgraphs import SMALL, Recorder, play

    (receiver,) = load_receivers(EXAMPLE)
    draw, top = glrds.simulate(SMALL, 0), gr.top_block()
    block = glrds.custom_receiver(draw.link, SMALL.antennas, receiver, order=3)
    top.connect(play(draw.snapshots), block)
    soft = Recorder(top, block, SMALL.users)
    top.run()
    entry = {"name": receiver, "order": 3}
    row = glrds.compare(scenario=SMALL, receivers=[entry], runs=1, progress=False).rows[0]
    total = glrds.Score(draw.link).add(soft.items, draw.sent).total
    assert row["mse_db"] == pytest.approx(total.mse_db)
    assert row["mse_db"] < -5
