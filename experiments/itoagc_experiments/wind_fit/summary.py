"""A fit as a JSON document, and as lines for a person."""

from typing import Any

from itoagc_gym.wind.fit.fit import WindFit

FORMAT = 1


def fit_document(fit: WindFit, step_s: float) -> dict[str, Any]:
    series = fit.deviation.series
    settings = series.settings
    return {
        "format": FORMAT,
        "file": settings.file,
        "column": settings.column[0],
        "time": list(settings.time),
        "unit": settings.unit,
        "forecast": next(iter(settings.forecast), None),
        "window_s": settings.window_s,
        "rows_used": len(series),
        "rows_dropped": series.dropped,
        "gaps": int(series.gaps.sum()),
        "interval_s": series.interval_s,
        "rating_mw": _short(fit.rating_mw),
        "std_mw": _short(fit.std_mw),
        "correlation_time_s": _short(fit.correlation.time_s),
        "law": fit.law.model_dump(mode="json"),
        "distances": {name: round(distance, 4) for name, distance in fit.distances.items()},
        "warnings": [*series.notes, *fit.cautions(step_s)],
    }


def fit_lines(fit: WindFit) -> list[str]:
    series, law = fit.deviation.series, fit.law.model_dump()
    settings, name = series.settings, law.pop("name")
    numbers = ", ".join(f"{key} = {value:g}" for key, value in law.items() if name != "table")
    forecast = "".join(settings.forecast) or f"moving mean over {settings.window_s:g} s"
    facts = {
        "Power": series.reading,
        "Time": (" and " if len(settings.time) == 2 else ", ").join(settings.time),
        "Forecast": forecast,
        "Rows used": f"{len(series):,}, {series.interval_s:g} s apart, gaps: {series.gaps.sum():,}",
        "Rows left out": series.account,
        "Rating": f"{fit.rating_mw:.6g} MW",
        "Spread": f"{fit.std_mw:.4g} MW (standard deviation)",
        "Correlation time": f"{fit.correlation.time_s:.4g} s",
        "Law": f"{name} ({numbers or 'the density of the data'}, per unit of the rating)",
        "Distance to data": ", ".join(f"{key} {gap:.3f}" for key, gap in fit.distances.items()),
    }
    return [f"{label:<18}{fact}" for label, fact in facts.items()]


def _short(value: float) -> float:
    return float(f"{value:.6g}")
