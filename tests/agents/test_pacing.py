"""Controllers that cannot see the turbines do not outrun their ramp limits."""

import numpy as np
import pytest

from itoagc_agents import LQR, Estimated, Policy
from itoagc_agents.pacing import action_pace
from itoagc_agents.rl import load_shipped
from itoagc_gym import evaluate, load_case

REALISTIC = "ieee118-realistic"
# Validation episodes in which a gust drives the turbines to their ramp limits.
GUSTY = [49493116966681904, 51374849802158913, 45489875732448157]


@pytest.fixture(scope="module")
def slow():
    """Each turbine ramps 5 MW in a step, and has 100 or 50 MW of range."""
    return load_case(
        "two-area",
        grid={"ramp_mw_per_s": 5},
        limits={"generator_mw": [100, 50]},
        time={"step_s": 1, "horizon_s": 10},
    )


class Full(Policy):
    def act(self, observations):
        return np.ones((len(observations), self.action_size))


@pytest.mark.parametrize("action", ["generators", "areas", "dispatch"])
def test_the_pace_is_a_share_of_the_ramp(slow, action):
    np.testing.assert_allclose(action_pace(slow, action), [0.35 * 5 / 100, 0.35 * 5 / 50])
    assert np.isinf(action_pace(load_case("two-area"), action)).all()


def test_each_step_moves_once_and_a_new_episode_starts_from_zero(slow):
    policy = Estimated(Full(slow))
    seen = np.zeros((3, policy.layout.size))
    seen[:, 0] = np.arange(3) / slow.steps
    sent = [policy(seen[step]) for step in (0, 1, 1, 2, 0)]
    np.testing.assert_allclose(sent, np.outer([1, 2, 2, 3, 1], [0.0175, 0.035]), rtol=1e-6)
    assert (Estimated(Full(slow), paced=False)(seen[0]) == 1).all()


def test_a_gust_does_not_become_a_lasting_swing():
    lqr = LQR(REALISTIC)
    seeing = evaluate(lqr, seeds=GUSTY).objectives
    assert evaluate(Estimated(lqr, paced=False), seeds=GUSTY).objectives.max() > 100 * seeing.max()
    for policy in Estimated(lqr), load_shipped("ppo-dispatch", REALISTIC):
        assert (evaluate(policy, seeds=GUSTY).objectives < 2 * seeing).all()
