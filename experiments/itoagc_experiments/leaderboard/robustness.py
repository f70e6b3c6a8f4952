"""`--robustness`: the same controllers, not retuned, on a case that is changed in five ways."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from itoagc_experiments.leaderboard.scoring import Document
from itoagc_experiments.leaderboard.sweep import Sweep
from itoagc_gym import Case, InputError, load_case

Overrides = dict[str, dict[str, Any]]

_DEGREES_OF_FREEDOM = 3
"""The fewest whole ones with which the wind has a variance."""
_MORE_DELAY_STEPS = 2
_FREEZES = {"mean_interval_s": 1800, "duration_s": 180}


@dataclass(frozen=True)
class Robustness(Sweep):
    """A sweep whose values are the names of changes."""

    changed: list[Case] = field(default_factory=list)
    changes: dict[str, str] = field(default_factory=dict)
    """What each name stands for, or why the case cannot be changed so."""

    def cases(self, base: Case) -> list[Case]:
        return self.changed

    def document(self, base: Case, tables: Sequence[Document]) -> Document:
        return super().document(base, tables) | {"robustness": self.changes}


def plan_robustness(base: Case) -> Robustness:
    cases, changes = {"Base": base}, {}
    for name, (meaning, overrides_for) in _CHANGES.items():
        try:
            case = load_case(base, **overrides_for(base))
            if case == base:
                raise InputError("it changes nothing in this case")
            cases[name], changes[name] = replace(case, name=f"{base.name}, {meaning}"), meaning
        except InputError as error:
            changes[name] = f"left out, as {str(error).rstrip('.')}"
    return Robustness("change", list(cases), list(cases.values()), changes)


def _half_the_inertia(case: Case) -> Overrides:
    grid = case.settings.grid
    if grid.dynamics is not None or grid.inertia_s is None:
        raise InputError("the inertia comes from grid.dynamics")
    return {"grid": {"inertia_s": np.multiply(grid.inertia_s, 0.5).tolist()}}


def _twice_the_wind(case: Case) -> Overrides:
    return {"wind": {"rating_mw": np.multiply(case.settings.wind.rating_mw, 2).tolist()}}


def _heavier_tails(case: Case) -> Overrides:
    """The usual wind stays. At the same variance it would be calmer, and the case easier."""
    from scipy import stats  # late: it is slow to import

    if case.farms.recording or not len(case.farms):
        raise InputError("the wind does not follow a law")
    student = {"name": "scipy", "distribution": "t", "df": _DEGREES_OF_FREEDOM}
    unit_spread = _between_quartiles(stats.t(_DEGREES_OF_FREEDOM))
    laws = [
        student | {"loc": law.mean, "scale": _between_quartiles(law.distribution()) / unit_spread}
        for law in case.farms.laws
    ]
    return {"wind": {"law": laws[0] if laws == laws[:1] * len(laws) else laws}}


def _between_quartiles(distribution: Any) -> float:
    return float(distribution.ppf(0.75) - distribution.ppf(0.25))


def _longer_delay(case: Case) -> Overrides:
    settings = case.settings
    return {"grid": {"delay_s": settings.grid.delay_s + _MORE_DELAY_STEPS * settings.time.step_s}}


def _frozen_meters(case: Case) -> Overrides:
    if not case.settings.telemetry.is_on:
        raise InputError("the case has no telemetry")
    return {"telemetry": {"freezes": _FREEZES}}


_CHANGES: dict[str, tuple[str, Callable[[Case], Overrides]]] = {
    "Inertia": ("half the inertia", _half_the_inertia),
    "Wind": ("twice the farms' ratings", _twice_the_wind),
    "Tails": ("Student's t for the wind, with its quartiles as far apart", _heavier_tails),
    "Delay": (f"{_MORE_DELAY_STEPS} more steps of delay", _longer_delay),
    "Frozen": ("meters that freeze for 3 minutes in 30", _frozen_meters),
}
