"""A small case, and the simulator as the oracle of an assessment."""

import numpy as np

from itoagc_agents import LinearPolicy
from itoagc_gym import assess, evaluate, load_case
from itoagc_gym.case.actions import action_columns
from itoagc_gym.case.observation import observation_layout

OUTPUTS = ("frequency_hz", "ace_mw", "wind_mw", "setpoint_mw", "generation_mw", "flow_mw")
LAWS = {
    "gaussian": {"name": "gaussian", "std": 0.07},
    "laplace": {"name": "laplace", "scale": 0.05},
    "beta": {"name": "beta", "a": 1.5, "b": 3},
    "gamma": {"name": "gamma", "shape": 2, "rate": 20},
    "weibull": {"name": "scipy", "distribution": "weibull_min", "c": 2, "scale": 0.15},
    "humps": {"name": "table", "z": [0, 0.1, 0.2, 0.3, 0.4], "density": [0, 3, 1, 2, 0]},
}

_SMALL = {
    "base": "ieee118",
    "grid": {
        "network": "ieee14",
        "areas": {"north": [1, 2, 3, 4, 5], "south": [6, 7, 8, 9, 10, 11, 12, 13, 14]},
    },
    "wind": {
        "buses": [3, 4, 14],
        "rating_mw": [40, 30, 50],
        "correlation_time_s": [1, 2, 1.5],
        "forecast_mw": [[0, 0], [3, 4], [7, -2]],
    },
    # So wide that no action is clipped, which an assessment leaves out.
    "limits": {"frequency_hz": 5, "generator_mw": 200, "line_mw": 500},
    "time": {"horizon_s": 10},
}


def small_case(law="laplace", **sections):
    wind = {"law": LAWS[law] if isinstance(law, str) else law} | sections.pop("wind", {})
    return load_case(_SMALL, wind=wind, **sections)


def dense_policy(case, action="generators", observation="state"):
    """A weak gain on every entry of the observation, and an offset that moves."""
    rng, actions = np.random.default_rng(1), action_columns(case, action)[1]
    gain = rng.normal(0, 0.001, (actions, observation_layout(case, observation).size))
    offset = rng.normal(0, 0.005, (case.steps, actions))
    return LinearPolicy(case, gain, offset, action=action, observation=observation)


def simulate(case, policy, episodes=8000):
    result = evaluate(policy, case, episodes, trajectories=True)
    assert not result.clipped_steps.any()
    return result


def standard_errors(samples, expected, floor=1e-12):
    """The most that a mean over episodes is off. `floor` is the error of what has no noise."""
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    return (np.abs(samples.mean(axis=0) - expected) / (error + floor)).max(initial=0.0)


def assert_matches_simulation(case, policy, episodes=8000):
    """Five standard errors where there are hundreds of comparisons, and four where few."""
    assessment, result = assess(case, policy), simulate(case, policy, episodes)
    np.testing.assert_allclose(assessment.time_s, result.trajectories.time_s)
    for output in OUTPUTS:
        samples, mean = getattr(result.trajectories, output), assessment.mean(output)
        scatter, variance = (samples - mean) ** 2, assessment.std(output) ** 2
        assert mean.shape == variance.shape == samples.shape[1:]
        float32 = 1e-6 * np.abs(mean).max(initial=0.0) + 1e-12
        assert standard_errors(samples, mean, float32) < 5, f"mean of {output}"
        assert standard_errors(scatter, variance, float32**2) < 5, f"variance of {output}"
        # Over the whole horizon the test sees an error of a few percent.
        pooled = standard_errors(scatter.mean(axis=1), variance.mean(axis=0), float32**2)
        assert pooled < 4, f"mean variance of {output}"
    assert standard_errors(result.objectives, assessment.objective, 1e-6 * result.objective) < 4
    return assessment
