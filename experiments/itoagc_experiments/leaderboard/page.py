"""The web pages: one file each, with no script and nothing to fetch."""

import io
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import jinja2
import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from itoagc_experiments.leaderboard import charts, tables
from itoagc_experiments.leaderboard.robustness_tables import robustness_tables
from itoagc_experiments.leaderboard.rows import SAFE_VIOLATION, scored
from itoagc_experiments.leaderboard.scoring import Document
from itoagc_experiments.leaderboard.traces import BAND, Trace
from itoagc_experiments.terminal import plain, to_json

_CLOSE_UP = 1.15
"""The second chart shows the rows within this factor of the least objective."""


def leaderboard_page(document: Document, traces: dict[str, Trace]) -> str:
    rows = scored(document["rows"])
    styles = charts.styles(row["name"] for row in rows)
    least = min((row["objective"] for row in rows), default=0.0)
    leaders = [row for row in rows if row["objective"] <= _CLOSE_UP * least]
    views = {"Every controller": rows} if rows else {}
    if 1 < len(leaders) < len(rows):
        views[f"Within {_CLOSE_UP - 1:.0%} of the least objective"] = leaders
    trade_off = partial(charts.draw_trade_off, bound=document["lower_bound"], style=styles)
    return _render(
        "leaderboard.html",
        document,
        styles=styles,
        figures={title: _svg(partial(trade_off, rows=shown)) for title, shown in views.items()},
        panels=_panels(document, traces),
    )


def sweep_page(document: Document) -> str:
    figures = {
        score.capitalize(): _svg(partial(charts.draw_sweep, document=document, score=score))
        for score in ("objective", "violation")
    }
    return _render("sweep.html", document, styles=charts.sweep_styles(document), figures=figures)


def _panels(document: Document, traces: dict[str, Trace]) -> list[dict[str, Any]]:
    """All on one scale, except for a controller that strays much further than most."""
    rows = [row for row in document["rows"] if row["name"] in traces]
    if not rows:
        return []
    limits_hz = traces[rows[0]["name"]].limits_hz
    peaks_hz = [row["worst_frequency_hz"] for row in rows]
    most_hz = 2 * np.median(peaks_hz)
    usual_hz = max(*np.abs(limits_hz), *(peak for peak in peaks_hz if peak <= most_hz))
    panels = []
    for row, peak_hz in zip(rows, peaks_hz, strict=True):
        trace, reach_hz = traces[row["name"]], max(usual_hz, peak_hz)
        draw = partial(charts.draw_trace, trace=trace, reach_hz=reach_hz)
        panels.append({"row": row, "episodes": trace.episodes, "svg": _svg(draw, (4.2, 2.5))})
    return panels


def _svg(draw: Callable[[Axes], None], size_in: tuple[float, float] = (4.8, 3.6)) -> Markup:
    """Text stays text, which matplotlib escapes, and is set in the page's own font."""
    text = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "itoagc"}):
        figure = Figure(figsize=size_in, layout="constrained")
        draw(figure.subplots())
        figure.savefig(text, format="svg")
    body = re.sub(r'<g id="[^"]*"', "<g", text.getvalue().partition("</metadata>")[2])
    width, height = (72 * side for side in size_in)
    return Markup(f'<svg role="img" viewBox="0 0 {width:g} {height:g}">{body}')


def _render(template: str, document: Document, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"plain": plain, "json": to_json, "tables": tables.tables}
    environment.filters |= {"heading": tables.heading, "ranking": tables.ranking}
    environment.filters["robustness"] = robustness_tables
    constants = {"charts": charts, "band": BAND, "safe": SAFE_VIOLATION}
    return environment.get_template(template).render(document=document, **constants, **values)
