"""A row of the leaderboard, as it stands in the JSON document."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from itoagc_experiments.leaderboard.reference import Reference
from itoagc_gym import Result
from itoagc_gym.scoring.statistics import excess_share

Row = dict[str, Any]

SAFE_VIOLATION = 0.01
"""Rows that violate in at most this share of episodes rank first."""
AREA_SCORES = ("cps1_percent", "baal_minutes", "mileage_mw")
_SCORES = (
    *("objective", "objective_ci", "violation", "violation_ci", "violations", "gap", "gap_ci"),
    *("cvar", "worst_frequency_hz", "relaxed", "worst_seed", "worst_frequency_seed", "areas"),
    *("design_s", "step_s", "observation", "action", "unfinished", "doubt"),
    *("difference", "difference_ci", "trips", "recovery_s", "recovered", "throughput_mwh"),
)


class Entry(NamedTuple):
    row: Row
    objectives: list[float]
    """Of each episode."""


def scored_row(name: str, result: Result, design_s: float, reference: Reference) -> Row:
    if not math.isfinite(result.objective):
        return failed_row(name, "The objective is not finite: the plant diverged.")
    gap, gap_ci = reference.gap(result)
    areas = {
        area: {score: float(getattr(result, score)[:, index].mean()) for score in AREA_SCORES}
        for index, area in enumerate(result.case.areas.names)
    }
    derived = {
        "gap": gap,
        "gap_ci": gap_ci,
        "worst_seed": int(result.seeds[result.objectives.argmax()]),
        "worst_frequency_seed": int(result.seeds[result.peak_frequency_hz.argmax()]),
        "areas": areas,
        "design_s": design_s,
        "difference": None,
        "difference_ci": None,
    }
    scores = {key: derived[key] if key in derived else getattr(result, key) for key in _SCORES}
    return {"name": name, **_finite(scores), "error": None}


def failed_row(name: str, error: str) -> Row:
    return {"name": name, **dict.fromkeys(_SCORES), "error": error}


def compared(entries: Sequence[Entry], against: str | None) -> list[Row]:
    """The rows, each with its difference from the one named, if that has a positive objective."""
    rows = {entry.row["name"]: entry.row for entry in entries}
    objectives = {row["name"]: np.array(each) for row, each in entries if not row["error"]}
    if against in objectives and rows[against]["objective"] > 0:
        for name, own in objectives.items():
            difference, interval = excess_share(own, objectives[against])
            rows[name] = rows[name] | _finite({"difference": difference, "difference_ci": interval})
    return list(rows.values())


def is_safe(row: Row) -> bool:
    return not row["error"] and row["violation"] <= SAFE_VIOLATION


def scored(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if not row["error"]]


def ranked(rows: Iterable[Row]) -> list[Row]:
    return sorted(
        rows, key=lambda row: (bool(row["error"]), not is_safe(row), row["objective"] or 0)
    )


def _finite(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return list(value) if all(map(math.isfinite, value)) else None
    return None if isinstance(value, float) and not math.isfinite(value) else value
