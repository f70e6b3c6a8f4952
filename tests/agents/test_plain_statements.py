"""Each optimiser gives the answer of the plain cvxpy statement, where all kinds of limit bind."""

import numpy as np
import pytest

from agents import oracles
from agents.small_cases import FEATURES, small
from itoagc_agents import DC, MPC, SBSP, SCPOpt
from itoagc_agents.optimisation import planner
from itoagc_agents.sbsp import scenario_kicks
from itoagc_experiments import plain
from itoagc_gym import InfeasibleError, ItoAGCEnv, evaluate

ALL_KINDS = {"frequency", "generator", "line"}
CLOSE = 5e-5  # 5 kW, of set-points near 20 MW: plans keep a hair inside each limit
each_feature = pytest.mark.parametrize("feature", FEATURES)


def assert_same(policy, solution, gain_tolerance):
    assert solution.binding == ALL_KINDS
    np.testing.assert_allclose(policy.U0, solution.U0, atol=CLOSE)
    np.testing.assert_allclose(policy.F1, solution.gains, atol=gain_tolerance)


@each_feature
def test_dc(feature):
    case = small(feature)
    setpoints, _ = plain.dc(case)
    outputs = oracles.limited_outputs(case, plain.Start.of_episode(case), setpoints)
    assert oracles.binding(case, outputs, outputs) == ALL_KINDS
    np.testing.assert_allclose(DC(case).U0, setpoints, atol=CLOSE)


@each_feature
def test_mpc_at_each_step_of_an_episode(feature):
    case = small(feature)
    policy, env, binding = MPC(case, horizon=6), ItoAGCEnv(case), set()
    observation, _ = env.reset(seed=1)
    for step in range(case.steps):
        action, gave_way = policy.act_and_report(observation)
        start = plain.Start.observed(case, observation)
        try:
            setpoints, _ = plain.plan(case, start, min(6, case.steps - step))
        except InfeasibleError:
            assert gave_way
        else:
            assert not gave_way
            np.testing.assert_allclose(action * case.bounds.reserve, setpoints[0], atol=CLOSE)
            outputs = oracles.limited_outputs(case, start, setpoints)
            binding |= oracles.binding(case, outputs, outputs)
        observation = env.step(action)[0]
    assert binding == ALL_KINDS


@each_feature
def test_scp_opt(feature):
    # The objective is flat along a cone, so gains agree only to the root of the limits' tolerance.
    case = small(feature)
    assert_same(SCPOpt(case, kappa=3), oracles.scp_opt(case, 3), gain_tolerance=0.015)


@each_feature
def test_scp_opt_with_the_steps_that_it_takes_among_many_cones(feature, monkeypatch):
    monkeypatch.setattr(planner, "_CURVED_FROM", 1)
    case = small(feature)
    assert_same(SCPOpt(case, kappa=3), oracles.scp_opt(case, 3), gain_tolerance=0.015)


def test_scp_opt_at_first_order():
    policy = SCPOpt(small(), order=1, gamma=0.99)
    assert_same(policy, oracles.scp_opt(small(), 2.3263, order=1), gain_tolerance=0.015)
    assert np.abs(policy.U0 - SCPOpt(small(), gamma=0.99).U0).max() > 20 * CLOSE


@each_feature
def test_sbsp(feature):
    case = small(feature)
    solution = oracles.sbsp(case, scenario_kicks(case, 5, seed=2))
    assert_same(SBSP(case, 5, seed=2), solution, gain_tolerance=1e-3)


def test_sbsp_with_a_quadratic_policy():
    case = small("a law each")
    solution = oracles.sbsp(case, scenario_kicks(case, 8, seed=0), quadratic=True)
    policy = SBSP(case, 8, policy="quadratic")
    np.testing.assert_allclose(policy.U0, solution.U0, atol=CLOSE)
    np.testing.assert_allclose(np.vstack([policy.F1, policy.F2]), solution.gains, atol=0.02)
    assert np.abs(policy.F2).max() > 1


@pytest.mark.parametrize("control", [0.1, 0.001])
def test_cheap_control_is_not_taken_for_infeasible(control):
    case = small(objective={"control": control})
    solution = oracles.scp_opt(case, 3)
    np.testing.assert_allclose(SCPOpt(case, kappa=3).U0, solution.U0, atol=2e-3)
    np.testing.assert_allclose(DC(case).U0, plain.dc(case)[0], atol=2e-3)


@pytest.mark.parametrize("feature", ["lags", "delay within a step", "announced load", "start"])
def test_the_plain_statement_is_the_simulators_problem(feature):
    case = small(feature, wind={"law": {"name": "gaussian", "std": 1e-9}})
    result = evaluate(DC(case), case, 1)
    assert result.objective == pytest.approx(plain.dc(case)[1], rel=2e-4)
    assert result.violation == 0
