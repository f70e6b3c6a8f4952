"""The leaderboard's charts, each drawn on axes that it is given."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from itoagc_experiments.leaderboard.rows import SAFE_VIOLATION, Row, scored
from itoagc_experiments.leaderboard.scoring import Document
from itoagc_experiments.leaderboard.sweep import value_text
from itoagc_experiments.leaderboard.traces import Trace
from itoagc_experiments.terminal import plain

INK, BAND, COSTLIEST, WIDEST, LIMIT = "#333333", "#b9d7ea", "#0b4f7c", "#e08a00", "#c0392b"
_COLORS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6f4aa8", "#8c6d31"),
    "#666666",
)
_MARKERS = {"o": "●", "s": "■", "^": "▲", "D": "◆", "v": "▼"}
_MOST_BAND_POINTS = 500
_WIDE_RANGE = 3.0


class Style(NamedTuple):
    color: str
    marker: str

    @property
    def glyph(self) -> str:
        return _MARKERS[self.marker]


def styles(names: Iterable[str]) -> dict[str, Style]:
    markers = list(_MARKERS)
    return {
        name: Style(_COLORS[index % len(_COLORS)], markers[index % len(markers)])
        for index, name in enumerate(dict.fromkeys(names))
    }


def sweep_styles(document: Document) -> dict[str, Style]:
    return styles(row["name"] for table in document["tables"] for row in scored(table["rows"]))


def draw_trade_off(
    axes: Axes, rows: Sequence[Row], bound: float | None, style: dict[str, Style]
) -> None:
    for row in rows:
        axes.errorbar(
            row["violation"],
            row["objective"],
            xerr=_arms([row], "violation"),
            yerr=_arms([row], "objective"),
            clip_on=False,
            **_marks(style[row["name"]]),
        )
    if bound is not None:
        axes.axhline(bound, color=INK, linestyle="--", linewidth=1)
    axes.axvspan(0, SAFE_VIOLATION, color="#009e73", alpha=0.08, linewidth=0)
    _share_axis(axes, "x")
    _objective_axis(axes, [row["objective"] for row in rows])


def draw_trace(axes: Axes, trace: Trace, reach_hz: float) -> None:
    thin = slice(None, None, -(-len(trace.time_s) // _MOST_BAND_POINTS))
    lower_hz, upper_hz = trace.band_hz[:, thin]
    axes.fill_between(trace.time_s[thin], lower_hz, upper_hz, color=BAND, linewidth=0)
    axes.plot(trace.time_s, trace.widest_hz, color=WIDEST, linewidth=1)
    axes.plot(trace.time_s, trace.costliest_hz, color=COSTLIEST, linewidth=1)
    for limit_hz in trace.limits_hz:
        axes.axhline(limit_hz, color=LIMIT, linestyle="--", linewidth=1)
    axes.set(xlabel="Time (s)", ylabel="Δf (Hz)", xlim=(0, trace.time_s[-1]))
    axes.set_ylim(-1.08 * reach_hz, 1.08 * reach_hz)
    _quiet(axes)


def draw_sweep(axes: Axes, document: Document, score: str) -> None:
    """Each controller's "objective" or its "violation"."""
    values, tables = document["sweep"]["values"], document["tables"]
    are_numbers = all(type(value) in (int, float) for value in values)
    places = np.array(values if are_numbers else range(len(values)), dtype=float)
    line = "-" if are_numbers else ""
    points = sorted(zip(places, tables, strict=True), key=lambda point: point[0])
    marks = sweep_styles(document)
    # Nothing lies between values that are not numbers, so their marks stand side by side.
    shifts = np.linspace(-1, 1, len(marks) + 2)[1:-1] * (0 if are_numbers else 0.35)
    for (name, style), shift in zip(marks.items(), shifts, strict=True):
        found = [(x, row) for x, t in points for row in scored(t["rows"]) if row["name"] == name]
        xs, rows = zip(*found, strict=True)
        ys, arms = [row[score] for row in rows], _arms(rows, score)
        axes.errorbar(np.add(xs, shift), ys, arms, clip_on=False, **_marks(style, line))
    if score == "violation":
        _share_axis(axes, "y")
    else:
        bounds = np.array([table["lower_bound"] for _, table in points], dtype=float)
        axes.plot(np.sort(places), bounds, f"{2 * line}_", color=INK, linewidth=1, zorder=3)
        _objective_axis(axes, [row[score] for t in tables for row in scored(t["rows"])])
    if not are_numbers:
        labels = [plain(value_text(value))[-24:] for value in values]
        axes.set_xticks(places, labels, parse_math=False, rotation=20, ha="right")
    elif places.min() > 0 and places.max() > 30 * places.min():
        axes.set_xscale("log")
    axes.set_xlabel(plain(document["sweep"]["key"]), parse_math=False)


def _marks(style: Style, line: str = "") -> dict[str, Any]:
    return style._asdict() | {"linestyle": line, "markersize": 5.5, "linewidth": 1}


def _arms(rows: Sequence[Row], score: str) -> Any:
    """(2, rows): how far each interval reaches below and above its estimate."""
    ends = np.array([row[f"{score}_ci"] or [row[score]] * 2 for row in rows])
    return np.abs(ends.T - [row[score] for row in rows])


def _share_axis(axes: Axes, which: str) -> None:
    """Linear up to the share that counts as safe, so that zero has a place, then logarithmic."""
    getattr(axes, f"set_{which}scale")("symlog", linthresh=SAFE_VIOLATION, linscale=0.7)
    ticks = [0, 0.01, 0.03, 0.1, 0.3, 1]
    getattr(axes, f"set_{which}ticks")(ticks, [f"{tick:.0%}" for tick in ticks])
    axes.set(**{f"{which}lim": (0, 1), f"{which}label": "Episodes that violate a limit"})
    _quiet(axes)


def _objective_axis(axes: Axes, objectives: Sequence[float]) -> None:
    if objectives and max(objectives) > _WIDE_RANGE * min(objectives) > 0:
        axes.set_yscale("log")
        if max(objectives) < 100 * min(objectives):
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.set_ylabel("Objective")
    _quiet(axes)


def _quiet(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8e8e8", linewidth=0.6)
    axes.set_axisbelow(True)
