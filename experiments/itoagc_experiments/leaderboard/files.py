"""What `--out` writes. The data comes first, so that trouble with a picture cannot cost it."""

import warnings
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from itoagc_experiments.leaderboard import charts, page, spreadsheet
from itoagc_experiments.leaderboard.markdown import markdown
from itoagc_experiments.leaderboard.scoring import Document
from itoagc_experiments.leaderboard.traces import Trace
from itoagc_experiments.terminal import plain, to_json
from itoagc_gym.common.output import replacing, write_text


def write_leaderboard(folder: Path, document: Document, traces: dict[str, Trace]) -> Path:
    """Returns the page."""
    write_text(folder / "leaderboard.json", to_json(document))
    write_text(folder / "leaderboard.csv", spreadsheet.leaderboard_csv(document))
    write_text(folder / "leaderboard.md", markdown([document]))
    write_text(folder / "leaderboard.html", page.leaderboard_page(document, traces))
    return folder / "leaderboard.html"


def write_sweep(folder: Path, document: Document) -> Path:
    """Returns the page."""
    write_text(folder / "sweep.json", to_json(document))
    write_text(folder / "sweep.csv", spreadsheet.sweep_csv(document))
    write_text(folder / "sweep.md", markdown(document["tables"]))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name may be in any script
        write_text(folder / "sweep.html", page.sweep_page(document))
        with replacing(folder / "sweep.png") as scratch:
            _sweep_picture(document).savefig(scratch, dpi=150)
    return folder / "sweep.html"


def _sweep_picture(document: Document) -> Figure:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    for axes, score in zip(figure.subplots(1, 2), ("objective", "violation"), strict=True):
        charts.draw_sweep(axes, document, score)
    lines = {
        plain(name): Line2D([], [], color=style.color, marker=style.marker)
        for name, style in charts.sweep_styles(document).items()
    }
    lines["lower bound"] = Line2D([], [], color=charts.INK, linestyle="--")
    # The names are set afterwards: a legend hides one that starts with an underscore.
    blanks = [" "] * len(lines)
    legend = figure.legend(lines.values(), blanks, loc="outside right center", frameon=False)
    for text, name in zip(legend.get_texts(), lines, strict=True):
        text.set(text=name, parse_math=False)
    return figure
