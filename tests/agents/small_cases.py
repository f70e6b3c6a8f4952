"""A small, lopsided grid on which a gust drives a generator, a line and Δf to their limits."""

from functools import cache

import numpy as np

from itoagc_gym import Case, load_case

_LINES = [(1, 4, 0.2), (2, 4, 0.35), (2, 5, 0.25), (4, 5, 0.5), (3, 5, 0.3), (1, 2, 0.6)]
_SMALL = {
    "grid": {
        "network": {
            "generators": [
                {"bus": bus, "rating_mw": mw} for bus, mw in ((1, 300), (2, 500), (3, 200))
            ],
            "lines": [{"from": a, "to": b, "reactance_pu": x} for a, b, x in _LINES],
        },
        "frequency_hz": 50,
        "inertia_s": 5,
        "governor_mw_per_hz": 40,
        "damping_mw_per_hz": 60,
        "areas": {"west": [1, 4], "east": [2, 3, 5]},
    },
    "wind": {
        "buses": [4, 5],
        "rating_mw": [30, 20],
        "law": {"name": "laplace", "scale": 0.03},
        "correlation_time_s": [1, 2],
        "forecast_mw": [[[0, 0], [3, 0], [7, 24], [11, 0]], [[0, 0], [4, 0], [7, 14], [12, -6]]],
    },
    "limits": {
        "frequency_hz": 0.1,
        "generator_mw": [8, 40, 30],
        "line_mw": [60, 60, 60, 60, 6, 60],
    },
    "objective": {"ace": 1000, "control": 9000, "terminal_ace": 5000},
    "time": {"step_s": 1, "horizon_s": 14},
}
SKEWED = {"name": "gamma", "shape": 2, "rate": 35}
NO_FARM = {"buses": [], "rating_mw": 1, "correlation_time_s": 1, "forecast_mw": 0}
WIDE = {"frequency_hz": 5, "generator_mw": 500, "line_mw": 900}


def load_step(*, announced: bool) -> dict:
    return {"steps": [{"bus": 2, "time_s": 9, "mw": 4, "announced": announced}]}


FEATURES = {
    "plain": {},
    "lags": {"grid": {"governor_lag_s": [0.2, 0, 0.1], "turbine_lag_s": [0.4, 0.3, 0]}},
    "delay": {"grid": {"delay_s": 2}},
    "samples": {"time": {"sample_s": 0.5}},
    "delay within a step": {"grid": {"delay_s": 0.5}, "time": {"sample_s": 0.5}},
    "half-second step": {"time": {"step_s": 0.5, "horizon_s": 10}},
    "announced load": {"load": load_step(announced=True)},
    "unannounced load": {"load": load_step(announced=False)},
    "start": {"start": {"frequency_hz": -0.04, "wind_mw": [3, -2]}},
    "each generator": {
        "grid": {
            "inertia_s": [3, 6, 4],
            "governor_mw_per_hz": [25, 15, 0],
            "damping_mw_per_hz": [10, 30, 20],
            "transient_reactance_pu": [0.3, 0.2, 0],
            "bias_mw_per_hz": {"west": 50, "east": 45},
        }
    },
    "one-sided": {
        "limits": {
            "frequency_hz": [-0.3, 0.1],
            "generator_mw": [[-8, 3], [-40, 6], [-30, 50]],
            "line_mw": [60, 60, 60, 60, [-6, 40], 60],
        }
    },
    "scipy law": {
        "wind": {"law": {"name": "scipy", "distribution": "weibull_min", "c": 2, "scale": 0.09}}
    },
    "a law each": {"wind": {"law": [SKEWED, {"name": "beta", "a": 20, "b": 60}]}},
    "correlated": {"wind": {"law": {"name": "gaussian", "std": 0.04}, "correlation": 0.6}},
}


@cache
def _with_feature(feature: str) -> Case:
    return load_case(_SMALL, **FEATURES[feature])


def small(base: str | Case = "plain", **overrides: dict) -> Case:
    return load_case(_with_feature(base) if isinstance(base, str) else base, **overrides)


def agrees(samples: np.ndarray, mean: float) -> bool:
    """Within four standard errors, since the tests ask this some hundred times."""
    error = samples.std(ddof=1) / np.sqrt(len(samples))
    return bool(abs(samples.mean() - mean) <= 4 * error + 1e-5 * abs(mean))
