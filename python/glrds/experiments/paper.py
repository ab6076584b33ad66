"""The two figures of the GLRDS paper (arXiv:1304.1932), as published and as tuned."""

from pathlib import Path
from typing import Any

from ..outputs import PathLike
from .description import SHIPPED, overlay, read_description
from .entrants import BOUND
from .report import write_csv, write_settings
from .results import Row, grouped, mse_text, panels, sweep_table
from .runner import run_studies
from .study import plan_study

FILES = ("mse-vs-rank.png", "ber-vs-symbols.png", "mse-vs-rank.csv", "ber-vs-symbols.csv")
SETTINGS = "settings.json"

_RANK_STUDIES = [
    "rank-published",
    *(f"rank-tuned{p}" for p in ("-code", "-window", "", "-one-user")),
]
_BER_STUDIES = ("ber-published", "ber-tuned")


def redraw_paper(out: PathLike, *, runs: int, seed: int | None = None, **options: Any) -> str:
    """Write the figures and their CSV files in `out`, and return the tables."""
    changes = {"runs": runs, "seed": seed}
    studies = [
        plan_study(overlay(read_description(SHIPPED / "paper" / f"{name}.toml"), changes))
        for name in (*_RANK_STUDIES, *_BER_STUDIES)
    ]
    results = run_studies(studies, out, (*FILES, SETTINGS), **options)
    names = {label: name for study in reversed(studies) for label, name in study.names.items()}
    by_rank = [row for result in results[: len(_RANK_STUDIES)] for row in result.rows]
    # Several studies share a panel, and each holds the bound.
    by_rank = list({(r["case"], r["receiver"], r["rank"]): r for r in by_rank}.values())
    cases = list(grouped(by_rank, lambda row: row["case"]))
    by_rank.sort(key=lambda row: (cases.index(row["case"]), row["receiver"] == BOUND, row["rank"]))
    by_symbol = [row for result in results[len(_RANK_STUDIES) :] for row in result.curves]

    rank_plot, ber_plot, rank_csv, ber_csv = (Path(out) / name for name in FILES)
    write_csv(rank_csv, by_rank)
    write_csv(ber_csv, by_symbol)
    write_settings(Path(out) / SETTINGS, studies)
    _draw(rank_plot, "MSE against rank, symbols 200-500", by_rank, "rank", names, runs)
    _draw(ber_plot, "BER against symbols, 200 of them training", by_symbol, None, names, runs)
    tables = [
        f"MSE, dB; {title}\n{sweep_table('rank', rows, mse_text)}"
        for title, rows in panels(by_rank, ()).items()
    ]
    return "\n\n".join([*tables, *map(str, results[len(_RANK_STUDIES) :])])


def _draw(
    path: Path, title: str, rows: list[Row], key: str | None, names: dict[str, str], runs: int
) -> None:
    from matplotlib.figure import Figure

    from . import plots

    cases = grouped(rows, lambda row: row["case"])
    figure = Figure(figsize=(10, 7.6), layout="constrained")
    styles = plots.styles_for(names)
    grid = figure.subplots(2, 2, sharey=True).ravel()
    for axes, (case, own) in zip(grid, cases.items(), strict=True):
        plots.draw_lines(axes, own, key, "mse_db" if key else "ber", styles)
        axes.set_title(case, fontsize=10)
    if not key:
        grid[0].set_ylim(3e-5, 1)
    plots.add_legend(figure, styles, plots.caption(title, runs))
    plots.save(figure, path)
