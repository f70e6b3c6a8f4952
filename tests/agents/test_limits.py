"""Limits that cannot be held, that only just can, and problems too large to try."""

from functools import partial

import cvxpy as cp
import numpy as np
import pytest

from agents.small_cases import FEATURES, NO_FARM, WIDE, load_step, small
from itoagc_agents import DC, MPC, SBSP, SMPC, LinearPolicy, SCPOpt
from itoagc_agents.optimisation import qp, room
from itoagc_agents.optimisation.ceiling import cost_ceiling
from itoagc_agents.programs.path import Grid, Start, limits, path
from itoagc_agents.programs.program import solve
from itoagc_gym import InfeasibleError, InputError, ItoAGCEnv, assess, evaluate, load_case
from itoagc_gym.linear.model import step_model


@pytest.mark.parametrize("build", [DC, SCPOpt, partial(SBSP, scenarios=3)])
def test_a_planner_names_the_limit_and_the_time(build):
    # No set-point arrives before 2 s, and the load takes Δf past its limit in the second second.
    steps = [{"bus": 2, "time_s": 1, "mw": 150, "announced": True}]
    case = small("delay", load={"steps": steps}, limits=WIDE | {"frequency_hz": 0.2})
    with pytest.raises(InfeasibleError, match=r"lower frequency limit of -0\.2 Hz at t = 2 s"):
        build(case)
    with pytest.raises(InfeasibleError):
        build(case, solver="cvxpy")


def test_feasibility_ends_where_the_plain_statement_says():
    case = small(limits={"generator_mw": 10})
    setpoints, tightest = cp.Variable((case.steps, 3)), cp.Variable()
    loose = small(case, limits={"frequency_hz": 9})
    mean = path(Grid(loose), Start.of_episode(case), setpoints)
    held = [*limits(loose, mean), cp.abs(mean.limited[:, 0]) <= tightest]
    least_hz = solve(tightest, mean.dynamics + held)
    assert least_hz > 0.001
    DC(small(case, limits={"frequency_hz": 1.01 * least_hz}))
    with pytest.raises(InfeasibleError):
        DC(small(case, limits={"frequency_hz": 0.99 * least_hz}))


@pytest.mark.parametrize("build", [SCPOpt, SBSP])
def test_hopeless_limits_on_the_full_grid_end_before_the_qp_grows_large(build, monkeypatch):
    def hold_few(gram, *rest, hold_all=qp.hold_all):
        assert len(gram) < 1700
        return hold_all(gram, *rest)

    monkeypatch.setattr(qp, "hold_all", hold_few)
    with pytest.raises(InfeasibleError, match="20 MW on line 79"):
        build(load_case("ieee118", limits={"line_mw": 20}))


@pytest.mark.parametrize("feature", FEATURES)
def test_no_plan_within_the_limits_costs_more_than_the_ceiling(feature):
    case = small(feature, limits=WIDE)
    optimum = DC(case)
    ceiling = cost_ceiling(step_model(case), np.abs(optimum.U0).max(axis=0))
    for signs in ([1, 1, 1], [-1, -1, -1], [1, -1, -1]):
        action = np.array(signs) / 2
        extreme = assess(case, LinearPolicy(case, offset=action), 0).objective
        assert 0 < extreme - assess(case, optimum, 0).objective < ceiling


def test_an_output_at_rest_holds_a_limit_of_zero():
    case = small(
        "delay",
        wind=NO_FARM,
        load=load_step(announced=True),
        limits={"generator_mw": [[0, 8], [0, 40], [-30, 30]]},
    )
    for build in (DC, MPC):
        result = evaluate(build(case), case, 1)
        assert (result.violation, result.relaxed) == (0, 0)


@pytest.mark.parametrize("build", [MPC, SMPC])
def test_impossible_limits_are_reported_and_end_no_episode(build):
    case = small(limits={"generator_mw": 2})
    result = evaluate(build(case), case, 4)
    assert result.violation == 1
    assert 0 < result.relaxed < 1
    assert np.isfinite(result.objective)


@pytest.mark.parametrize("solver", ["fast", "cvxpy"])
def test_mpc_breaks_impossible_limits_least(solver):
    case = small(limits={"generator_mw": 12, "frequency_hz": 0.02}, start={"frequency_hz": 0.3})
    observation, _ = ItoAGCEnv(case).reset(seed=0)
    action, gave_way = MPC(case, horizon=6, solver=solver).act_and_report(observation)
    assert gave_way

    def least_excess(first=None):
        setpoints, reserve = cp.Variable((6, 3)), case.bounds.reserve
        mean = path(Grid(case), Start.observed(case, observation), setpoints)
        shares = cp.abs(mean.limited) @ np.diag(1 / case.bounds.stacked[:, 1])
        fixed = [] if first is None else [setpoints[0] == first * reserve]
        in_range = cp.abs(setpoints) <= reserve[None]
        return solve(cp.sum_squares(cp.pos(shares - 1)), [*mean.dynamics, in_range, *fixed])

    assert least_excess(action) == pytest.approx(least_excess(), rel=1e-3)
    assert least_excess(np.zeros(3)) > 1.1 * least_excess()


def test_tight_limits_on_the_full_grid_hold_in_simulation():
    case = load_case(
        "ieee118-3area",
        wind={"law": {"name": "gaussian", "std": 1e-9}},
        limits={"generator_mw": 1.8, "line_mw": 25},
    )
    policy = DC(case)
    assert policy.effort.binding > 20
    assert evaluate(policy, case, 1).violation == 0


@pytest.mark.parametrize("build", [DC, SCPOpt, lambda case: MPC(case, horizon=50_000)])
def test_a_design_too_large_for_memory_is_refused(build):
    with pytest.raises(InputError, match="GB, and the limit is 8 GB"):
        build(load_case("ieee118", time={"horizon_s": 50_000}))


def test_a_grid_that_rings_too_long_is_refused(monkeypatch):
    monkeypatch.setattr(room, "MAX_GB", 0.1)
    with pytest.raises(InputError, match="rings for over"):
        SCPOpt(
            small(
                grid={"damper_per_s": 0, "damping_mw_per_hz": 0, "governor_mw_per_hz": 1},
                time={"horizon_s": 2000},
            )
        )


def test_the_qp_takes_strided_and_read_only_arrays():
    rows = np.random.default_rng(0).normal(size=(6, 9))
    bounds = np.linspace(-1, 1, 12)[::2]
    bounds.flags.writeable = False
    x = cp.Variable(9)
    solve(cp.sum_squares(x), [rows @ x <= bounds])
    multipliers = qp.hold_all(np.asfortranarray(rows @ rows.T), bounds)
    np.testing.assert_allclose(-multipliers @ rows, x.value, atol=1e-6)


@pytest.mark.parametrize("bounds", [[-1.0, np.nan], [-1.0, 0.5]], ids=["NaN", "contradiction"])
def test_the_qp_reports_no_false_success(bounds):
    assert qp.hold_all(np.array([[1.0, -1.0], [-1.0, 1.0]]), np.array(bounds)) is None
