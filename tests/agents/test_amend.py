"""A researcher's changes to the plain statements, and what `solver="cvxpy"` refuses."""

import subprocess
import sys
from functools import partial

import cvxpy as cp
import numpy as np
import pytest

from agents.small_cases import WIDE, small
from itoagc_agents import DC, MPC, SBSP, SCPOpt
from itoagc_gym import InfeasibleError, InputError, ItoAGCEnv, assess

PLANNERS = [DC, SCPOpt, partial(SBSP, scenarios=3)]


@pytest.mark.parametrize("build", PLANNERS)
def test_a_term_on_the_setpoints_is_a_larger_weight(build):
    def dearer(program):
        program.objective += 0.5 * cp.sum_squares(program.setpoint_mw)  # 5,000 per unit
        if program.gains is not None:
            program.constraints.append(program.gains == 0)

    def no_gains(program):
        if program.gains is not None:
            program.constraints.append(program.gains == 0)

    case = small(limits=WIDE)
    policy = build(case, solver="cvxpy", amend=dearer)
    expected = build(small(case, objective={"control": 14_000}), solver="cvxpy", amend=no_gains)
    np.testing.assert_allclose(policy.U0, expected.U0, atol=1e-6)
    np.testing.assert_allclose(policy.F1, 0, atol=1e-6)


@pytest.mark.parametrize("name", ["frequency_hz", "generation_mw", "flow_mw", "ace_mw"])
def test_a_constraint_on_an_output_holds_in_its_unit(name):
    case = small(limits=WIDE)
    most = 0.8 * np.abs(assess(case, DC(case)).mean(name)).max()

    def capped(program):
        program.constraints.append(cp.abs(getattr(program, name)) <= most)

    policy = DC(case, solver="cvxpy", amend=capped)
    assert np.abs(assess(case, policy).mean(name)).max() == pytest.approx(most, rel=1e-5)
    assert policy.effort.binding > 0


def test_mpc_keeps_an_added_constraint_when_it_must_break_the_limits():
    def first_unit_out(program):
        program.constraints.append(program.setpoint_mw[:, 0] == 0)

    case = small(limits={"generator_mw": 12, "frequency_hz": 0.02}, start={"frequency_hz": 0.3})
    observation, _ = ItoAGCEnv(case).reset(seed=0)
    action, relaxed = MPC(case, 4, solver="cvxpy", amend=first_unit_out).act_and_report(observation)
    assert relaxed
    assert abs(action[0]) < 1e-6 < abs(action[1])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"solver": "cvx"}, InputError, "mean 'cvxpy'"),
        ({"solver": "fast", "amend": print}, InputError, 'Add solver="cvxpy"'),
        ({"amend": []}, InputError, "must be a function"),
        ({"amend": lambda p: [p.flow_mw <= 1]}, InputError, "in place"),
        ({"amend": lambda p: setattr(p, "constraint", [])}, AttributeError, "constraint"),
        ({"amend": lambda p: p.constraints.append(p.ace_mw**2 >= 1)}, InputError, "convex"),
        ({"amend": lambda p: setattr(p, "objective", -p.objective)}, InputError, "convex"),
        ({"amend": lambda p: setattr(p, "objective", p.ace_mw**2)}, InputError, "scalar"),
        ({"amend": lambda p: setattr(p, "objective", cp.Minimize(0))}, InputError, "Minimize"),
        ({"amend": lambda p: setattr(p, "constraints", [p.ace_mw <= 1])}, InputError, "dynamics"),
        ({"amend": lambda p: p.constraints.append(p.gains == 0)}, InputError, "holds False"),
        ({"amend": lambda p: p.constraints.append(p.flow_mw >= 99)}, InfeasibleError, "Loosen"),
    ],
)
def test_a_change_that_would_be_lost_or_cannot_be_solved_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        DC(small(), **{"solver": "cvxpy"} | options)


@pytest.mark.parametrize("build", [SCPOpt, SBSP])
def test_a_size_that_clarabel_cannot_solve_is_refused(build):
    with pytest.raises(InputError, match=r"million coefficients.*fast solver"):
        build("ieee118", solver="cvxpy")


def test_cvxpy_is_imported_only_when_asked_for():
    code = "import sys, itoagc_agents as a; a.MPC('two-area'); sys.exit('cvxpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
