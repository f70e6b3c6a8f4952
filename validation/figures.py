"""Our curves over ANDES'."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from itoagc_gym.common.arrays import Floats
from validation.loops import Loop
from validation.steps import Step


def draw_steps(steps: Sequence[Step]) -> Figure:
    """A row for each grid, which has two steps."""
    figure = Figure(figsize=(13, 1.05 * len(steps)), layout="constrained")
    panels = figure.subplots(len(steps) // 2, 4, sharex=True, squeeze=False).reshape(-1, 2)
    for step, (frequency, export) in zip(steps, panels, strict=True):
        title = f"{step.grid}, {step.mw:+g} MW at bus {step.bus}"
        _pair(frequency, step.time_s, 1e3 * step.frequency_hz, title, "Δf (mHz)")
        _pair(export, step.time_s, step.export_mw, "Its area's export", "MW")
    return _finished(figure)


def draw_loops(loops: Sequence[Loop]) -> Figure:
    figure = Figure(figsize=(13, 2.1 * len(loops)), layout="constrained")
    rows = figure.subplots(len(loops), 3, sharex=True, squeeze=False)
    for loop, (frequency, ace, setpoint) in zip(loops, rows, strict=True):
        title = f"{loop.grid} under {loop.controller}"
        _pair(frequency, loop.time_s, 1e3 * loop.frequency_hz, title, "Δf (mHz)")
        busiest = (loop.ace_mw[1] ** 2).sum(axis=0).argmax()
        _pair(ace, loop.time_s, loop.ace_mw[..., busiest], "The largest ACE", "MW")
        _pair(setpoint, loop.time_s, loop.setpoint_mw.sum(axis=2), "All set-points", "MW")
    return _finished(figure)


def _pair(axes: Axes, time_s: Floats, curves: Floats, title: str, unit: str) -> None:
    axes.plot(time_s, curves[1], color="#b0b0b0", lw=2.6, label="ANDES")
    axes.plot(time_s, curves[0], color="#0072b2", lw=0.9, label="ItoAGC")
    axes.set_title(title, loc="left", fontsize=10)
    axes.set_ylabel(unit)
    axes.spines[["top", "right"]].set_visible(False)


def _finished(figure: Figure) -> Figure:
    legend = figure.axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper right", ncols=2, frameon=False)
    figure.supxlabel("Time (s)", fontsize=10)
    return figure
