"""Simulated wind against its density: the four laws of Table I, and two by Proposition 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from itoagc_agents import LinearPolicy
from itoagc_experiments.paper.sampling import sample_output
from itoagc_gym import Case, load_case
from itoagc_gym.common.arrays import BASE_MVA, Floats, Ints
from itoagc_gym.wind.laws import Law

_Z = np.linspace(0.0, 0.5, 51)
_HUMPS = stats.norm.pdf(_Z, 0.16, 0.045) + 0.7 * stats.norm.pdf(_Z, 0.33, 0.05)
_LAWS: dict[str, dict[str, Any]] = {
    "Gaussian, std 0.07": {"name": "gaussian", "std": 0.07},
    "Laplace, scale 0.05": {"name": "laplace", "scale": 0.05},
    "Beta(2, 8)": {"name": "beta", "a": 2, "b": 8},
    "Gamma(2, 20)": {"name": "gamma", "shape": 2, "rate": 20},
    "Weibull(2, 0.15)": {"name": "scipy", "distribution": "weibull_min", "c": 2, "scale": 0.15},
    "Two humps, tabulated": {"name": "table", "z": _Z.tolist(), "density": _HUMPS.tolist()},
}
_MOST_EPISODES = 100
_SETTLING_TIMES = 5  # the wind starts at its mean, and takes some correlation times to spread


@dataclass(frozen=True, eq=False)
class LawSample:
    label: str
    law: Law
    z: Floats
    """Per unit of the farm's rating."""

    @property
    def distance(self) -> float:
        """Kolmogorov and Smirnov's."""
        return float(stats.kstest(self.z, self.law.distribution().cdf).statistic)


def sample_laws(case: Case, seeds: Ints) -> list[LawSample]:
    return [
        LawSample(label, *_sample(case, law, seeds[:_MOST_EPISODES]))
        for label, law in _LAWS.items()
    ]


def _sample(case: Case, law: dict[str, Any], seeds: Ints) -> tuple[Law, Floats]:
    """Give every farm this law, and record what the simulator blows."""
    case = load_case(case, wind={"law": law, "forecast_mw": [[0, 0]]})
    farms, wind_mw = case.farms, sample_output(LinearPolicy(case), seeds, "wind_mw")
    settling_s = _SETTLING_TIMES * farms.correlation_time_s.max()
    settled = wind_mw[:, round(settling_s / case.settings.time.sample_interval_s) :]
    return farms.laws[0], farms.laws[0].mean + (settled / (farms.rating * BASE_MVA)).ravel()
