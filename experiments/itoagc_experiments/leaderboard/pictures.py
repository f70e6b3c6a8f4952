"""The sweep as a picture of its own."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from itoagc_experiments.leaderboard import charts
from itoagc_experiments.leaderboard.scoring import Document
from itoagc_experiments.terminal import plain
from itoagc_gym.common.output import replacing


@contextmanager
def in_any_script() -> Iterator[None]:
    """A user's names may hold letters that matplotlib's font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def write_sweep(path: Path, document: Document) -> None:
    with replacing(path) as scratch:
        _sweep_picture(document).savefig(scratch, dpi=150)


def _sweep_picture(document: Document) -> Figure:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    for axes, score in zip(figure.subplots(1, 2), ("objective", "violation"), strict=True):
        charts.draw_sweep(axes, document, score)
    lines = {
        plain(name): Line2D([], [], color=style.color, marker=style.marker)
        for name, style in charts.sweep_styles(document).items()
    }
    if any(table["lower_bound"] is not None for table in document["tables"]):
        lines["lower bound"] = Line2D([], [], color=charts.INK, linestyle="--")
    # The names are set afterwards: a legend hides one that starts with an underscore.
    blanks = [" "] * len(lines)
    legend = figure.legend(lines.values(), blanks, loc="outside right center", frameon=False)
    for text, name in zip(legend.get_texts(), lines, strict=True):
        text.set(text=name, parse_math=False)
    return figure
