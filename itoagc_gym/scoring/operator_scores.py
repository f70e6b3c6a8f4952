"""The scores that operators know: episode-length proxies for BAL-001 and BAL-002, not compliance.

With B an area's bias in MW/0.1 Hz (negative) and means over each whole minute,

    CF = mean(ACE / (−10 B)) · mean(Δf)        CPS1 = (2 − mean CF / ε²) · 100%
    BAAL = −10 B (3ε)² / mean(Δf)

ACE is beyond BAAL when it has Δf's sign and is larger, which is when CF > (3ε)².
"""

import numpy as np

from itoagc_gym.common.arrays import Floats

RECOVERY_PERIOD_S = 900
_BEFORE_S = 16
_FALL_S = 30  # a trip takes some seconds to show in full, and ACE may swing until then


def minute_means(series: Floats, sample_s: float) -> Floats:
    """Means over each whole minute of (episodes, samples, ...). Each sample fills its interval."""
    samples = series.shape[1]
    minutes = int(samples * sample_s / 60 + 1e-9)
    edges = np.arange(minutes + 1) * 60 / sample_s
    whole = np.minimum(edges.astype(int), samples - 1)
    part = (edges - whole).reshape(-1, *[1] * (series.ndim - 2))
    running = np.cumsum(series, axis=1)[:, whole] - (1 - part) * series[:, whole]
    return np.asarray(np.diff(running, axis=1) * sample_s / 60)


def compliance_factors(
    ace_mw: Floats, frequency_hz: Floats, bias_mw_per_hz: Floats, sample_s: float
) -> Floats:
    """CF in Hz², as (episodes, minutes, areas). The bias is −10 B; without one, CF is NaN."""
    bias = np.where(bias_mw_per_hz > 0, bias_mw_per_hz, np.nan)
    return minute_means(ace_mw, sample_s) / bias * minute_means(frequency_hz, sample_s)[..., None]


def cps1_percent(factors: Floats, epsilon_hz: float) -> Floats:
    """(episodes, areas); NaN for an episode shorter than a minute."""
    if factors.shape[1] == 0:
        return np.full(factors.shape[::2], np.nan)
    return np.asarray((2 - factors.mean(axis=1) / epsilon_hz**2) * 100)


def baal_minutes(factors: Floats, epsilon_hz: float) -> Floats:
    """(episodes, areas)."""
    beyond = np.where(np.isnan(factors), np.nan, factors > (3 * epsilon_hz) ** 2)
    return np.asarray(beyond.sum(axis=1))


def recovery_s(ace_mw: Floats, time_s: Floats, trip_s: float) -> float:
    """From a trip until its area's ACE, past its low point, is back at zero, or at its mean before
    the trip if that was lower. It is infinite if the episode ends first."""
    since_s = np.round(time_s - trip_s, 6)
    before = ace_mw[(since_s > -_BEFORE_S) & (since_s <= 0)]
    target_mw = min(before.mean(), 0.0) if len(before) else 0.0
    ace_mw, since_s = ace_mw[since_s > 0], since_s[since_s > 0]
    lowest = int(ace_mw[since_s <= max(_FALL_S, since_s[0])].argmin())
    if ace_mw[lowest] >= target_mw:
        return 0.0
    return float(since_s[lowest:][ace_mw[lowest:] >= target_mw].min(initial=np.inf))
