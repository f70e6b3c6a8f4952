"""The model that users get: its names and units against the env, and a controller built on it."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from agents.small_cases import FEATURES, NO_FARM, WIDE, small
from itoagc_agents import LQR, Policy
from itoagc_gym import InputError, ItoAGCEnv, evaluate, linear_model


@pytest.mark.parametrize("feature", FEATURES)
def test_every_row_and_column_has_a_name_of_its_own(feature):
    m = linear_model(small(feature))
    sizes = (*m.G.shape, *m.H.shape)
    for signals, size in zip((m.states, m.inputs, m.outputs, m.drives), sizes, strict=True):
        assert len(set(signals.names)) == len(signals.names) == len(signals.units) == size


def test_the_names_and_units_are_those_of_the_envs_numbers():
    steps = [
        {"bus": 2, "time_s": 1, "mw": 4, "announced": False},
        {"bus": 5, "time_s": 0, "mw": 3, "announced": True},
    ]
    time = {"sample_s": 0.5}
    case = small("lags", grid={"delay_s": 1.5}, time=time, wind=NO_FARM, load={"steps": steps})
    m, env = linear_model(case), ItoAGCEnv(case)
    observation = env.reset(seed=0)[0]
    for step in range(4):
        u, e = np.zeros(len(m.inputs)), np.zeros(len(m.drives))
        u[m.inputs["setpoint[generator 2 at bus 2]"]] = 0.01 * (step + 1)
        e[m.drives["announced[bus 5]"]], e[m.drives["load_step[bus 2]"]] = -0.03, 0.04 * (step == 1)
        s = m.state(observation)
        y, after = m.C @ s + m.D @ u + m.H @ e, m.F @ s + m.G @ u + m.E @ e
        observation, *_, info = env.step(m.action(u))
        np.testing.assert_allclose(after, m.state(observation), atol=1e-7)
        assert y[m.outputs["ace[east, 1 s]"]] * 100 == pytest.approx(info["ace_mw"][1], abs=1e-4)
        assert y[m.outputs["frequency"][-1]] == pytest.approx(info["frequency_hz"], abs=1e-7)
        assert m.weights(last_step=False) @ y**2 == pytest.approx(info["objective"], rel=1e-5)
    assert after[m.states["queue[generator 2 at bus 2, step -2]"]] == pytest.approx(0.03)
    assert after[m.states["load[bus 2]"]] == pytest.approx(0.04)
    assert [m.states.units[m.states[part][0]] for part in ("angles", "frequencies", "lags")] == [
        "rad",
        "Hz",
        "pu",
    ]


def test_a_controller_from_the_model_and_policy_alone_is_the_lqr():
    class Own(Policy):
        def __init__(self, case):
            super().__init__(case)
            m = self.model = linear_model(case)
            CW, DW = (each.T * m.weights(last_step=False) for each in (m.C, m.D))
            P = solve_discrete_are(m.F, m.G, CW @ m.C, DW @ m.D, s=CW @ m.D)
            self.gain = np.linalg.solve(DW @ m.D + m.G.T @ P @ m.G, DW @ m.C + m.G.T @ P @ m.F)

        def act(self, observations):
            return self.model.action(-self.model.state(observations) @ self.gain.T)

    case = small("lags", wind={"forecast_mw": 0}, limits=WIDE, time={"horizon_s": 60})
    own, ours = (
        evaluate(build(case), episodes=2, trajectories=True).trajectories.setpoint_mw[:, :20]
        for build in (Own, LQR)
    )
    np.testing.assert_allclose(own, ours, atol=1e-5)


def test_a_wrong_name_or_observation_is_refused():
    m = linear_model(small())
    with pytest.raises(InputError, match="Did you mean 'ace'"):
        m.outputs["ase"]
    with pytest.raises(InputError, match="Estimated"):
        m.state(ItoAGCEnv(small(), observation="operator").reset(seed=0)[0])
