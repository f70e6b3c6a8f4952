"""The model that users get: its names and units against the env, and a controller built on it."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from agents.small_cases import FEATURES, NO_FARM, WIDE, agrees, small
from itoagc_agents import LQR, Policy
from itoagc_gym import InputError, ItoAGCEnv, ItoAGCVectorEnv, evaluate, linear_model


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


def test_an_entrys_name_finds_it_at_every_sample():
    outputs = linear_model(small("samples")).outputs
    assert "ace[east]" in outputs
    found = [outputs.names[row] for row in outputs["ace[east]"]]
    assert found == ["ace[east, 0.5 s]", "ace[east, 1 s]"]


def test_the_covariance_is_that_of_what_the_matrices_leave_unexplained():
    load = {"random": {"mean_interval_s": 2, "std_mw": 2}}
    case = small(wind={"forecast_mw": 0}, load=load)
    m, envs = linear_model(case), ItoAGCVectorEnv(4000, case)
    state = m.state(envs.reset(seed=0)[0])
    for step in range(3):  # Laplace wind's kicks grow as it leaves its mean
        before, state = state, m.state(envs.step(np.zeros(envs.action_space.shape))[0])
        variances = np.diag(m.E @ m.covariance(step) @ m.E.T)
        assert all(map(agrees, (state - before @ m.F.T).T ** 2, variances))


def test_charging_is_what_a_step_does_to_a_battery_without_losses():
    battery = {"bus": 4, "power_mw": 10, "energy_mwh": 0.05, "round_trip": 1}
    case = small(regulation={"batteries": [battery]})
    m, env, u = linear_model(case), ItoAGCEnv(case), np.array([0.01, 0.02, 0.03, 0.04])
    before, after = env.reset(seed=0)[0], env.step(m.action(u))[0]
    change = (after - before)[env.observation_slices["charge"]]
    np.testing.assert_allclose(change, m.charging @ u, rtol=1e-5)


class Sends(Policy):
    def __init__(self, actions):
        super().__init__(small())
        self.actions = actions

    def act(self, observations):
        return self.actions


@pytest.mark.parametrize("actions", [np.zeros((3, 2)), np.zeros(6), np.zeros(3), None])
def test_actions_of_another_shape_are_refused_and_not_dealt_out(actions):
    observations = ItoAGCVectorEnv(2, small()).reset(seed=0)[0]
    with pytest.raises(InputError, match=r"Sends.act returned .* must return \(2, 3\)"):
        Sends(actions)(observations)


def test_one_observation_is_read_as_a_batch_of_one_is():
    policy, env = Sends(np.zeros(3)), ItoAGCEnv(small())
    observation, *_, info = env.step(policy(env.reset(seed=0, options={"forecast_mw": 5})[0]))
    assert policy.step_of(observation) == 1
    assert 100 * policy.read(observation, "ace") == pytest.approx(info["ace_mw"], rel=1e-5)
    m = linear_model(small())
    forecast = m.announced[1] + m.forecast_change(observation, 1, 1)[0, 0]
    assert 100 * forecast == pytest.approx([5, 5], rel=1e-5)


def test_a_wrong_name_or_observation_is_refused():
    m = linear_model(small())
    with pytest.raises(InputError, match="Did you mean 'ace'"):
        m.outputs["ase"]
    with pytest.raises(InputError, match="Did you mean 'ace'"):
        Sends(None).read(np.zeros((1, 1)), "ACE")
    with pytest.raises(InputError, match="u has 3 set-points"):
        m.action(np.zeros((3, 1)))
    with pytest.raises(InputError, match="steps from 0 to 13"):
        m.covariance(14)
    with pytest.raises(InputError, match="Estimated"):
        m.state(ItoAGCEnv(small(), observation="operator").reset(seed=0)[0])
