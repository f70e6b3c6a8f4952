"""The series of Theorem 1 against Monte Carlo: α = 0 and β = Δf², under PI."""

from dataclasses import dataclass

import numpy as np

from itoagc_agents.policy import Policy
from itoagc_experiments.paper.estimates import Estimate, mean_of
from itoagc_experiments.paper.sampling import sample_output
from itoagc_gym import Quadratic, assess
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.scoring.statistics import mean_interval
from itoagc_gym.wind.moments import Order

ORDERS: tuple[Order, ...] = (0, 1, "exact")


@dataclass(frozen=True, eq=False)
class Accuracy:
    """In Hz², at each `time_s`."""

    time_s: Floats
    square: dict[Order, Floats]
    """E Δf² at each order."""
    sampled_square: Floats
    """(3, samples): Monte Carlo's mean, and the two ends of its interval."""
    sampled_variance: Floats
    """As above, about Monte Carlo's own mean."""
    mean_variance: Estimate
    """Monte Carlo's variance, averaged over the horizon."""
    diffusion_share: float
    """σ²(E Z) / E σ²(Z) in the long run: the part of the wind's noise that order 1 sees."""

    def variance(self, order: Order) -> Floats:
        return self.square[order] - self.square[0]


def measure_accuracy(pi: Policy, seeds: Ints) -> Accuracy:
    assessments = {order: assess(pi.case, pi, order) for order in ORDERS}
    beta, law = Quadratic("frequency_hz"), pi.case.farms.laws[0]
    frequency_hz = sample_output(pi, seeds, "frequency_hz")
    scatter = (frequency_hz - frequency_hz.mean(axis=0)) ** 2 * len(seeds) / (len(seeds) - 1)
    return Accuracy(
        time_s=assessments[0].time_s,
        square={order: each.expected(beta=beta) for order, each in assessments.items()},
        sampled_square=_band(frequency_hz**2),
        sampled_variance=_band(scatter),
        mean_variance=mean_of(scatter.mean(axis=1)[None]),
        diffusion_share=float(law.diffusion(np.array([law.mean]))[0] / (2 * law.variance)),
    )


def _band(values: Floats) -> Floats:
    return np.transpose([(column.mean(), *mean_interval(column)) for column in values.T])
