"""The fast solvers give the plans of `solver="cvxpy"`, where all kinds of limit bind."""

from functools import partial

import numpy as np
import pytest

from agents.small_cases import FEATURES, NO_FARM, WIDE, load_step, small
from itoagc_agents import DC, MPC, SBSP, SCPOpt
from itoagc_agents.optimisation import search
from itoagc_experiments import plain
from itoagc_gym import ItoAGCEnv, evaluate

ALL_KINDS = {"frequency", "generator", "line"}
CLOSE = 5e-5  # 5 kW, of set-points near 20 MW
each_feature = pytest.mark.parametrize("feature", FEATURES)


def binding(case, program):
    """The kinds of limit that a solved program reaches, in any scenario and with any margin."""
    kinds = np.array(["frequency"] + ["generator"] * len(case.fleet) + ["line"] * 6)
    slacks = [-each.expr.value for each in program.constraints if each.expr.value is not None]
    limits = [s for s in slacks if s.shape == (program.flow_mw.shape[0], len(kinds))]
    limits = [slack for slack in limits if slack.max() > 1e-4]  # not the dynamics
    return set(kinds[(np.vstack(limits) < 1e-5).any(axis=0)]) if limits else set()


def plainly(build, case):
    programs = []
    policy = build(case, solver="cvxpy", amend=programs.append)
    assert binding(case, programs[0]) == ALL_KINDS
    return policy


def assert_same(policy, expected, gain_tolerance):
    np.testing.assert_allclose(policy.U0, expected.U0, atol=CLOSE)
    np.testing.assert_allclose(policy.F1, expected.F1, atol=gain_tolerance)


@each_feature
def test_dc(feature):
    case = small(feature)
    assert_same(DC(case), plainly(DC, case), gain_tolerance=0)


@each_feature
def test_mpc_at_each_step_of_an_episode(feature):
    case, programs, kinds = small(feature), [], set()
    policy, env = MPC(case, horizon=6), ItoAGCEnv(case)
    expected = MPC(case, horizon=6, solver="cvxpy", amend=programs.append)
    observation, _ = env.reset(seed=1)
    for _ in range(case.steps):
        action, gave_way = policy.act_and_report(observation)
        wanted, had_to = expected.act_and_report(observation)
        assert gave_way == had_to
        difference = (action - wanted) * case.bounds.reserve
        np.testing.assert_allclose(difference, 0, atol=CLOSE * (20 if had_to else 1))
        kinds |= binding(case, programs[-1])
        observation = env.step(action)[0]
    assert kinds == ALL_KINDS


def test_mpc_follows_a_forecast_given_at_reset():
    case = small()
    usual, _ = ItoAGCEnv(case).reset(seed=0)
    changed, _ = ItoAGCEnv(case).reset(seed=0, options={"forecast_mw": [[0, 0], [2, 9]]})
    wanted = MPC(case, solver="cvxpy")([usual, changed])
    np.testing.assert_allclose(MPC(case)([usual, changed]), wanted, atol=1e-4)
    assert np.abs(wanted[0] - wanted[1]).max() > 0.01


@each_feature
def test_scp_opt(feature, monkeypatch):
    # The objective is flat along a cone, so gains agree only to the root of the limits' tolerance.
    case, build = small(feature), partial(SCPOpt, kappa=3)
    expected = plainly(build, case)
    assert_same(build(case), expected, gain_tolerance=0.015)
    monkeypatch.setattr(search, "_CURVED_FROM", 1)  # the steps that it takes among many cones
    assert_same(build(case), expected, gain_tolerance=0.015)


def test_scp_opt_at_first_order():
    build = partial(SCPOpt, order=1, gamma=0.99)
    policy = build(small())
    assert_same(policy, plainly(build, small()), gain_tolerance=0.015)
    assert np.abs(policy.U0 - SCPOpt(small(), gamma=0.99).U0).max() > 20 * CLOSE


@each_feature
def test_sbsp(feature):
    case, build = small(feature), partial(SBSP, scenarios=5, seed=2)
    assert_same(build(case), plainly(build, case), gain_tolerance=1e-3)


def test_sbsp_with_a_quadratic_policy():
    case, build = small("a law each"), partial(SBSP, scenarios=8, policy="quadratic")
    policy, expected = build(case), plainly(build, case)
    assert_same(policy, expected, gain_tolerance=1e-3)
    np.testing.assert_allclose(policy.F2, expected.F2, atol=0.02)
    assert np.abs(policy.F2).max() > 1


def test_scp_opt_with_a_quadratic_policy():
    case, build, programs = small("a law each"), partial(SCPOpt, policy="quadratic"), []
    best = plainly(build, case)
    assert_same(build(case), best, gain_tolerance=0.015)

    # The best F2 is too weak to tell a right statement from a wrong one, so one is imposed.
    def impose(program):
        program.constraints.append(program.gains[2:] == 10)
        programs.append(program)

    imposed = build(small(case, limits=WIDE), solver="cvxpy", amend=impose)
    assert programs[0].objective.value == pytest.approx(imposed.predicted_objective, rel=1e-6)
    assert imposed.predicted_objective > 1.01 * build(imposed.case).predicted_objective


@pytest.mark.parametrize("build", [DC, SCPOpt, partial(SBSP, scenarios=2)])
def test_a_case_with_no_farm(build):
    case = small(wind=NO_FARM, load=load_step(announced=True))
    assert_same(build(case), build(case, solver="cvxpy"), gain_tolerance=0)


@pytest.mark.parametrize("control", [0.1, 0.001])
@pytest.mark.parametrize("build", [DC, partial(SCPOpt, kappa=3)])
def test_cheap_control_is_not_taken_for_infeasible(build, control):
    case = small(objective={"control": control})
    np.testing.assert_allclose(build(case).U0, build(case, solver="cvxpy").U0, atol=2e-3)


@pytest.mark.parametrize("feature", ["lags", "delay within a step", "announced load", "start"])
def test_the_plain_statement_is_the_simulators_problem(feature):
    case = small(feature, wind={"law": {"name": "gaussian", "std": 1e-9}})
    result = evaluate(DC(case, solver="cvxpy"), case, 1)
    assert result.objective == pytest.approx(plain.dc(case)[1], rel=2e-4)
    assert result.violation == 0


def test_the_benchs_plain_step_is_mpcs():
    case = small()
    observation, _ = ItoAGCEnv(case).reset(seed=0)
    wanted = MPC(case)(observation) * case.bounds.reserve
    np.testing.assert_allclose(plain.mpc_step(case, observation), wanted, atol=CLOSE)
