"""What an evaluation found. Every score derives from the episodes' own figures."""

import math
from dataclasses import dataclass, field

import numpy as np

from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.case import Case
from itoagc_gym.case.limits import KINDS
from itoagc_gym.case.observation import ObservationMode
from itoagc_gym.common.arrays import Bools, Floats, Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.scoring.operator_scores import RECOVERY_PERIOD_S
from itoagc_gym.scoring.statistics import (
    Interval,
    mean_interval,
    paired_share_interval,
    share_interval,
    upper_tail_mean,
)


def _none() -> Floats:
    return np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Arrays of (episodes, samples, ...), each sample taken at `time_s`."""

    time_s: Floats
    frequency_hz: Floats
    ace_mw: Floats
    wind_mw: Floats
    setpoint_mw: Floats
    generation_mw: Floats
    flow_mw: Floats
    area_frequency_hz: Floats = field(default_factory=_none)
    """Each area's own mean Δf."""
    battery_mw: Floats = field(default_factory=_none)
    """Positive while a battery discharges. Like `charge`, it is empty in a case with none."""
    charge: Floats = field(default_factory=_none)


@dataclass(frozen=True)
class Comparison:
    """One result less another, episode by episode, with 95% intervals."""

    objective: float
    objective_ci: Interval
    violation: float
    violation_ci: Interval


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Arrays have one row for each episode. Shares are fractions and intervals are 95%."""

    case: Case
    seeds: Ints
    """`env.reset(seed=int(seeds[i]))` replays episode i."""
    objectives: Floats
    violated: Bools
    """(episodes, 3): whether a frequency, a generator or a line limit was broken."""
    peak_frequency_hz: Floats
    """The largest |Δf|."""
    relaxed_steps: Ints
    """Steps at which the policy reported that it could not plan within the limits."""
    clipped_steps: Ints
    cps1_percent: Floats
    """(episodes, areas), as are the next two."""
    baal_minutes: Floats
    mileage_mw: Floats
    step_s: float
    """The policy's time for one decision, as its share of a batch's."""
    forecast_key: str = ""
    """Tells apart evaluations whose episodes had forecasts of their own."""
    trajectories: Trajectories | None = None
    unfinished_steps: Ints = field(default_factory=lambda: np.zeros(1, np.int64))
    """Steps at which the policy's solver reached its bound on work, and it took its fallback."""
    observation: ObservationMode = "state"
    action: ActionMode = "generators"
    doubt: str | None = None
    """Why the score may not be that of a plain loop over the env. `evaluate` also warns of it."""
    recovery_times_s: Floats = field(default_factory=_none)
    """How long ACE took to recover from the episode's trip: NaN with none, infinite if never."""
    battery_mwh: Floats = field(default_factory=_none)
    """(episodes, batteries): the energy that each took in and gave out."""

    @property
    def episodes(self) -> int:
        return len(self.seeds)

    @property
    def objective(self) -> float:
        return float(self.objectives.mean())

    @property
    def objective_ci(self) -> Interval:
        return mean_interval(self.objectives)

    @property
    def cvar(self) -> float:
        """The mean objective of the worst 5% of episodes."""
        return upper_tail_mean(self.objectives, 0.95)

    @property
    def violation(self) -> float:
        """The share of episodes that broke any limit."""
        return float(self.violated.any(axis=1).mean())

    @property
    def violation_ci(self) -> Interval:
        return share_interval(int(self.violated.any(axis=1).sum()), self.episodes)

    @property
    def violations(self) -> dict[str, float]:
        """The share of episodes that broke each kind of limit."""
        return dict(zip(KINDS, self.violated.mean(axis=0).tolist(), strict=True))

    @property
    def worst_frequency_hz(self) -> float:
        return float(self.peak_frequency_hz.max())

    @property
    def relaxed(self) -> float:
        """The share of steps at which the policy could not plan within the limits."""
        return float(self.relaxed_steps.mean() / self.case.steps)

    @property
    def unfinished(self) -> float:
        """The share of steps at which the policy took its fallback for want of time."""
        return float(self.unfinished_steps.mean() / self.case.steps)

    @property
    def throughput_mwh(self) -> float:
        """What all batteries took in and gave out in an episode. NaN in a case with none."""
        return float(self.battery_mwh.sum(axis=1).mean()) if self.battery_mwh.size else math.nan

    @property
    def trips(self) -> int:
        """How many episodes had one."""
        return len(self._recoveries_s)

    @property
    def recovery_s(self) -> float:
        """The median over trips, which counts those that never recover as the slowest."""
        return float(np.median(self._recoveries_s)) if self.trips else math.nan

    @property
    def recovered(self) -> float:
        """The share of trips from which ACE recovered within 15 minutes."""
        return float(np.mean(self._recoveries_s <= RECOVERY_PERIOD_S)) if self.trips else math.nan

    @property
    def _recoveries_s(self) -> Floats:
        return self.recovery_times_s[~np.isnan(self.recovery_times_s)]

    def compare(self, other: "Result") -> Comparison:
        """This result less `other`. Pairing the episodes removes most of the wind's noise."""
        if self.case != other.case or self.forecast_key != other.forecast_key:
            raise InputError(
                f"These results come from different cases or forecasts ('{self.case.name}' and "
                f"'{other.case.name}'). Evaluate both policies on one case."
            )
        if not np.array_equal(self.seeds, other.seeds):
            raise InputError(
                "These results come from different seeds, so their episodes cannot be paired. "
                "Evaluate both policies with the same seed and episodes."
            )
        objective = self.objectives - other.objectives
        violation = self.violated.any(axis=1).astype(float) - other.violated.any(axis=1)
        return Comparison(
            objective=float(objective.mean()),
            objective_ci=mean_interval(objective),
            violation=float(violation.mean()),
            violation_ci=paired_share_interval(violation),
        )

    def __repr__(self) -> str:
        return (
            f"<Result on {self.case.name!r}: objective {self.objective:,.1f}, "
            f"violation {self.violation:.1%}, {self.episodes:,} episodes>"
        )
