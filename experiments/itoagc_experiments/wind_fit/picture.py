"""Data against model: the density on a log scale, and the autocorrelation."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from itoagc_experiments.terminal import plain
from itoagc_gym.common.output import replacing
from itoagc_gym.wind.fit import shapes
from itoagc_gym.wind.fit.fit import WindFit

_DATA, _MODEL, _REFERENCE = "#333333", "#0072b2", "#999999"


def draw_fit(fit: WindFit) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    _density(left, fit)
    _autocorrelation(right, fit)
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
    settings = fit.deviation.series.settings
    figure.suptitle(plain(f"{settings.column[0]} in {Path(settings.file).name}"), parse_math=False)
    return figure


def save_picture(fit: WindFit, path: Path) -> None:
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a column's name may be in any script
        draw_fit(fit).savefig(scratch, dpi=150)


def _density(axes: Axes, fit: WindFit) -> None:
    values, rating_mw = fit.deviation.per_unit[:, 0], fit.rating_mw
    bins = int(np.clip(np.sqrt(len(values)), 10, 80))
    heights, edges = np.histogram(values * rating_mw, bins, density=True)
    seen = heights > 0
    axes.plot(((edges[1:] + edges[:-1]) / 2)[seen], heights[seen], ".", color=_DATA, label="data")
    z = np.linspace(values.min(), values.max(), 600)
    curves = [(fit.law, f"model ({fit.law.name})", _MODEL, "-")]
    if fit.law.name != "gaussian":
        curves.append((shapes.gaussian(shapes.Sample(values)), "Gaussian", _REFERENCE, "--"))
    for law, label, color, style in curves:
        density = law.distribution().pdf(z + law.mean) / rating_mw
        axes.plot(z * rating_mw, density, style, color=color, label=label)
    axes.set(
        yscale="log",
        ylim=(heights[seen].min() / 3, heights.max() * 3),
        xlabel="Deviation from the forecast (MW)",
        ylabel="Density (1/MW)",
    )


def _autocorrelation(axes: Axes, fit: WindFit) -> None:
    found = fit.correlation
    lags_s = np.linspace(0, found.lags_s[-1], 300)
    label = f"model (τ = {found.time_s:.4g} s)"
    axes.axhline(0, color=_REFERENCE, linewidth=0.5)
    axes.plot(found.lags_s, found.values, "o", markersize=4, color=_DATA, label="data")
    axes.plot(lags_s, np.exp(-lags_s / found.time_s), color=_MODEL, label=label)
    axes.set(xlabel="Lag (s)", ylabel="Autocorrelation")
