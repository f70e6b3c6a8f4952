"""The optimisers where only some units take set-points, with ramps, costly moves and batteries."""

from functools import partial

import numpy as np
import pytest

from agents.small_cases import WIDE, small
from itoagc_agents import DC, MPC, SBSP, SCPOpt
from itoagc_agents.optimisation import rounds
from itoagc_gym import InfeasibleError, InputError, ItoAGCEnv, evaluate

UNITS = [{"bus": 2, "ramp_mw_per_min": 10, "move": 20_000}, {"bus": 1, "move": 5_000}]
BATTERY = {"bus": 4, "power_mw": 20, "energy_mwh": 0.002, "start_charge": [0.4, 0.6]}
CALM = {"law": {"name": "gaussian", "std": 1e-9}}
PLANNERS = [DC, SCPOpt, partial(SBSP, scenarios=4)]


def ramped(**more):
    return small(limits=WIDE, regulation={"units": UNITS}, **more)


@pytest.mark.parametrize("build", PLANNERS)
def test_both_solvers_plan_alike_for_ramps_and_moves(build):
    case = ramped(hidden={"delivery": [0.7, 0.9]})
    policy, expected = build(case), build(case, solver="cvxpy")
    np.testing.assert_allclose(policy.U0, expected.U0, atol=5e-5)
    np.testing.assert_allclose(policy.F1, expected.F1, atol=0.005)
    assert policy.effort.binding > 0


def test_a_limit_of_the_grid_that_breaks_only_once_the_ramps_hold_is_held_too():
    slow = small(limits=WIDE, regulation={"units": [u | {"ramp_mw_per_min": 8} for u in UNITS]})
    case = small(slow, limits={"frequency_hz": 0.27})
    policy = SCPOpt(case)
    np.testing.assert_allclose(policy.U0, SCPOpt(case, solver="cvxpy").U0, atol=5e-6)
    assert np.abs(policy.U0 - SCPOpt(slow).U0).max() > 1e-4


@pytest.mark.parametrize("few", [0, 999])
def test_both_solvers_move_alike_in_mpc(few, monkeypatch):
    monkeypatch.setattr(rounds, "_FEW_LIMITS", (few, few))
    limits, telemetry = WIDE | {"frequency_hz": 0.05}, {"power_noise_mw": 1}
    case = small(limits=limits, regulation={"units": UNITS}, telemetry=telemetry)
    policy, expected = MPC(case, 4), MPC(case, 4, solver="cvxpy")
    env = ItoAGCEnv(case, observation="state")
    observation, _ = env.reset(seed=0)
    for step in range(8):
        action, relaxed = policy.act_and_report(observation)
        if step > 4:
            wanted, had_to = expected.act_and_report(observation)
            assert relaxed == had_to
            np.testing.assert_allclose(action, wanted, atol=1e-4)
        observation = env.step(action)[0]


def test_a_plan_for_ramps_and_moves_costs_what_the_simulator_says():
    programs, case = [], ramped(wind=CALM)
    policy = DC(case, solver="cvxpy", amend=programs.append)
    simulated = evaluate(policy, case, 1).objective
    assert simulated == pytest.approx(programs[0].objective.value, rel=1e-4)


@pytest.mark.parametrize("build", PLANNERS)
def test_a_plan_draws_no_more_than_a_battery_is_sure_to_have_room_for(build):
    case = small(limits=WIDE, wind=CALM, regulation={"batteries": [BATTERY]})
    taken_mwh = -np.cumsum(build(case).U0[:, -1]) * 100 / 3600
    assert taken_mwh.max() == pytest.approx(0.4 * 0.002, rel=1e-3)


@pytest.mark.parametrize("build", PLANNERS)
def test_both_solvers_plan_alike_for_a_battery(build):
    regulation = {"units": UNITS, "batteries": [BATTERY]}
    case = small(limits=WIDE, regulation=regulation, hidden={"delivery": [0.5, 0.7]})
    policy, expected = build(case), build(case, solver="cvxpy")
    np.testing.assert_allclose(policy.U0, expected.U0, atol=5e-5)
    np.testing.assert_allclose(policy.F1, expected.F1, atol=0.005)


def test_a_plan_that_needs_more_energy_names_the_battery():
    weak = [{"bus": bus, "range_mw": 0.1} for bus in (1, 2)]
    regulation = {"units": weak, "batteries": [BATTERY | {"power_mw": 90}]}
    case = small(limits=WIDE | {"frequency_hz": 0.1}, regulation=regulation)
    with pytest.raises(InfeasibleError, match=r"0.0008 MWh that battery 1 .* able to take"):
        DC(case)


@pytest.mark.parametrize("solver", ["fast", "cvxpy"])
def test_what_cannot_hold_a_batterys_energy_refuses_it(solver):
    with pytest.raises(InputError, match="Use SMPC"):
        MPC(small(regulation={"batteries": [BATTERY]}), solver=solver)
    with pytest.raises(InputError, match="either empty or full"):
        DC(small(regulation={"batteries": [BATTERY | {"start_charge": [0, 1]}]}), solver=solver)
