"""The paper's two result figures, and the wind's laws."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from itoagc_experiments.paper.accuracy import Accuracy
from itoagc_experiments.paper.laws import LawSample
from itoagc_experiments.paper.trials import LABELS
from itoagc_gym import Case, Trajectories
from itoagc_gym.common.arrays import BASE_MVA, Floats
from itoagc_gym.wind.moments import Order

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_BLUE, _RED, _GREEN, _PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
_INK, _PALE = "#333333", "#c8c8c8"
_ORDERS: dict[Order, tuple[str, str, str]] = {
    0: ("Order 0", _GREEN, ":"),
    1: ("Order 1", _RED, "--"),
    "exact": ("Exact", _BLUE, "-"),
}
EPISODE_COLOURS = {"dc": _RED, "pi": _PURPLE, "mpc": _GREEN, "scp-opt": _BLUE}
_PER_HZ2 = 1e3


def draw_accuracy(accuracy: Accuracy) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    variances = {order: accuracy.variance(order) for order in _ORDERS}
    _against_band(left, accuracy.time_s, accuracy.sampled_square, accuracy.square)
    _against_band(right, accuracy.time_s, accuracy.sampled_variance, variances)
    # On a linear scale the gust would hide the gap between the orders.
    left.set(yscale="log", ylim=(variances[1][0] * _PER_HZ2, None))
    left.yaxis.set_major_formatter("{x:g}")
    _finish(left, "(a) Mean square of Δf under PI", ylabel="E Δf² (10⁻³ Hz²)", xlabel="Time (s)")
    _finish(right, "(b) Its variance alone", ylabel="var Δf (10⁻³ Hz²)", xlabel="Time (s)")
    _legend(figure, left)
    return figure


def draw_episode(case: Case, runs: Mapping[str, Trajectories]) -> Figure:
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    wind, frequency, control = figure.subplots(3, 1, sharex=True, height_ratios=[2, 3, 3])
    forecast_mw = case.schedule.injection[: case.steps, : len(case.farms)].sum(axis=1) * BASE_MVA
    blown = runs["dc"]
    wind.plot(blown.time_s, blown.wind_mw[0].sum(axis=1), color=_INK, lw=1.1, label="Actual")
    wind.plot(blown.time_s, forecast_mw, "--", color="#888888", label="Forecast")
    wind.legend(frameon=False, ncols=2, loc="upper right")
    for name, colour in EPISODE_COLOURS.items():
        run, width = runs[name], 1.7 if name == "scp-opt" else 1.1
        frequency.plot(run.time_s, run.frequency_hz[0], color=colour, lw=width, label=LABELS[name])
        total_mw = run.setpoint_mw[0].sum(axis=1)
        control.plot(run.time_s, total_mw, color=colour, lw=width)
    for limit_hz in case.bounds.frequency[0]:
        label = "Frequency limit" if limit_hz > 0 else None
        frequency.axhline(limit_hz, color=_INK, lw=0.8, ls="--", label=label)
    _finish(wind, "(a) Wind, all farms", ylabel="Power (MW)")
    _finish(frequency, "(b) Frequency deviation", ylabel="Δf (Hz)")
    _finish(control, "(c) Set-points, all generators", ylabel="Power (MW)", xlabel="Time (s)")
    control.set_xlim(0, blown.time_s[-1])
    _legend(figure, frequency)
    return figure


def draw_laws(samples: Sequence[LawSample]) -> Figure:
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    for axes, sample in zip(figure.subplots(2, 3).flat, samples, strict=True):
        least, most = np.quantile(sample.z, [0.0005, 0.9995])
        edges = np.linspace(least, most, 52)
        heights = np.histogram(sample.z, edges)[0] / (len(sample.z) * np.diff(edges))
        z = np.linspace(edges[0], edges[-1], 600)
        axes.stairs(heights, edges, fill=True, color=_PALE, label="Simulated wind")
        axes.plot(z, sample.law.distribution().pdf(z), color=_BLUE, label="The law's density")
        note = f"KS distance\n{sample.distance:.3f}"
        axes.text(0.97, 0.98, note, transform=axes.transAxes, ha="right", va="top", fontsize=9)
        _finish(axes, sample.label)
        axes.set_xlim(edges[0], edges[-1])
    figure.supxlabel("Z, per unit of the farm's rating", fontsize=10)
    figure.supylabel("Density", fontsize=10)
    _legend(figure, figure.axes[0])
    return figure


def _against_band(axes: Axes, time_s: Floats, band: Floats, curves: Mapping[Order, Floats]) -> None:
    mean, lower, upper = band * _PER_HZ2
    axes.fill_between(time_s, lower, upper, color=_PALE, lw=0, label="Monte Carlo, 95% band")
    axes.plot(time_s, mean, ".", color=_INK, markersize=3, label="Monte Carlo, mean", zorder=3)
    for order, (label, colour, style) in _ORDERS.items():
        axes.plot(time_s, curves[order] * _PER_HZ2, style, color=colour, lw=1.4, label=label)
    axes.set_xlim(0, time_s[-1])


def _finish(axes: Axes, title: str, **labels: str) -> None:
    axes.set_title(title, loc="left", fontsize=10.5)
    axes.set(**labels)
    axes.spines[["top", "right"]].set_visible(False)


def _legend(figure: Figure, source: Axes) -> None:
    handles, labels = source.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
