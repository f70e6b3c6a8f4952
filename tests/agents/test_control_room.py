"""The controllers under each ingredient of a control room, alone and together."""

import pickle
from functools import cache

import cvxpy as cp
import numpy as np
import pytest

from agents.small_cases import NO_FARM, WIDE, agrees, small
from itoagc_agents import AGC, DC, LQR, PI, SMPC, ControlLoop, Estimated, LinearPolicy, SCPOpt
from itoagc_agents.regulator import Prices
from itoagc_gym import (
    InputError,
    ItoAGCEnv,
    ItoAGCVectorEnv,
    assess,
    evaluate,
    linear_model,
    load_case,
)

BATTERY = {"bus": 4, "power_mw": 10, "energy_mwh": 0.05, "start_charge": [0.3, 0.7], "move": 50}
RAMPED = [{"bus": bus, "range_mw": 40, "ramp_mw_per_min": 40, "move": 500} for bus in (1, 2)]
INGREDIENTS = {
    "units": {"regulation": {"units": [{"bus": 1}, {"bus": 3}]}},
    "moves": {"regulation": {"units": [{"bus": 1, "move": 3e4}, {"bus": 2, "move": 1e4}]}},
    "ramps": {"regulation": {"units": RAMPED}},
    "battery": {"regulation": {"batteries": [BATTERY]}},
    "forecast": {"wind": {"random_forecast": {"interval_s": 8, "std_mw": 5}, "preview_s": 20}},
    "preview": {"wind": {"preview_s": 20}},
    "trips": {"trips": {"share": 0.5, "mw": [5, 10]}},
    "telemetry": {
        "telemetry": {"interchange_noise_mw": 0.5, "power_noise_mw": 0.2, "lost_scans": 0.1}
    },
    "hidden": {"hidden": {"response": [0.5, 1.2], "delivery": [0.6, 0.9]}},
}
EXACT = ("units", "moves", "preview")


def with_(name, **more):
    base = small("lags", limits=WIDE, objective={"control": 300}, time={"horizon_s": 30})
    return small(small(base, **INGREDIENTS[name]), **more)


@cache
def room():
    tables = {key: value for each in INGREDIENTS.values() for key, value in each.items()}
    tables |= INGREDIENTS["forecast"] | {"regulation": {"units": RAMPED, "batteries": [BATTERY]}}
    tables["telemetry"] = tables["telemetry"] | {"ranges": {"frequency_hz": 0.5, "ace_mw": 60}}
    return small(with_("units", grid={"delay_s": 1}, time={"sample_s": 0.5}), **tables)


@pytest.mark.parametrize("name", INGREDIENTS)
def test_each_controller_helps_and_claims_only_what_is_exact(name):
    case = with_(name)
    lqr, smpc, pi = LQR(case), SMPC(case), PI(case, 0.3, 0.1)
    linear = [lqr, Estimated(lqr), DC(case), SCPOpt(case)]
    idle = evaluate(LinearPolicy(case), episodes=16).objective
    for policy in (*linear, smpc, Estimated(smpc)):
        assert evaluate(policy, episodes=16).objective < idle, type(policy).__name__
    assert (lqr.lower_bound is not None) == pi.prediction_is_exact == (name in EXACT)
    assert (assess(case, pi).why_approximate is None) == (name in EXACT)
    is_off = name in ("ramps", "battery", "forecast", "hidden")
    assert ("approximate" in repr(linear_model(case))) == is_off
    if name in EXACT:
        for policy in (*linear, pi):
            assert agrees(evaluate(policy, episodes=250).objectives, policy.predicted_objective)


def test_what_no_linear_model_holds_is_refused():
    with pytest.raises(InputError, match="ramps and batteries"):
        assess(room(), LQR(room()))
    with pytest.raises(InputError, match="for a gain to read"):
        assess(room(), LinearPolicy(room(), gain=0.1))


def test_the_model_has_the_mean_of_a_hidden_parameter():
    hidden = {"response": 0.6, "delivery": 0.8}
    case = with_("moves", hidden=hidden, wind=NO_FARM, start={"frequency_hz": 0.05})
    policy = PI(case, 0.5, 0.1)
    assert evaluate(policy, episodes=1).objective == pytest.approx(policy.predicted_objective, 5e-3)


def test_the_filter_knows_its_meters_noise_and_skips_a_lost_scan():
    case = with_("telemetry", wind={"law": {"name": "gaussian", "std": 0.04}})
    policy, envs = Estimated(LQR(case)), ItoAGCVectorEnv(500, case)
    observation, squares, was_lost = envs.reset(seed=0)[0], [], np.ones(500, bool)
    for _ in range(case.steps):
        action, is_lost = policy(observation), policy.read(observation, "lost")[:, 0] > 0
        assert not policy.innovations[is_lost].any()
        squares.append(policy.innovations[~is_lost & ~was_lost] ** 2)
        observation, was_lost = envs.step(action)[0], is_lost
    predicted = np.diag(policy.filter.innovation_covariance)
    np.testing.assert_allclose(np.vstack(squares[5:]).mean(axis=0), predicted, rtol=0.08)


def test_smpc_finds_the_best_plan_within_ramps_and_energy():
    """With a move for each step and no noise, it should cost what the plain program does."""
    load = {"steps": [{"bus": 4, "time_s": 0, "mw": 20, "announced": False}]}
    battery = BATTERY | {"energy_mwh": 0.02, "start_charge": 0.5}
    regulation = {"units": RAMPED, "batteries": [battery]}
    case = with_("ramps", wind=NO_FARM, load=load, regulation=regulation)
    m, steps = linear_model(case), case.steps
    s, u = cp.Variable((steps + 1, len(m.F))), cp.Variable((steps, 3))
    y = s[:-1] @ m.C.T + u @ m.D.T + m.mean_drive @ m.H.T
    weights = np.array([m.weights(last_step=step == steps - 1) for step in range(steps)])
    constraints = [
        s[0] == 0,
        s[1:] == s[:-1] @ m.F.T + u @ m.G.T + m.mean_drive @ m.E.T,
        u[0] == 0,  # the load is not yet seen
        cp.abs(cp.diff(u[:, :2])) <= 0.4 / 60,
        cp.abs(u[:, 2]) <= 0.1,
        cp.abs(cp.cumsum(u[:, 2])) <= 0.5 * 0.02 * 3600 / 100,
    ]
    best = cp.Problem(cp.Minimize(cp.sum(cp.multiply(weights, y**2))), constraints).solve(
        "CLARABEL"
    )
    free = Prices(0, 0, 1e-6)
    smpc, lqr = (
        evaluate(each, episodes=1).objective for each in (SMPC(case, 30, prices=free), LQR(case))
    )
    assert best * (1 - 1e-4) < smpc < best * 1.02  # it does not know that the episode ends
    assert lqr > best * 1.05


def test_smpc_holds_the_grids_limits_under_ramps():
    case = with_(
        "ramps", limits={"generator_mw": [2.5, 500, 500]}, regulation={"batteries": [BATTERY]}
    )
    risky, safe = (evaluate(build(case), episodes=32) for build in (LQR, SMPC))
    assert safe.violation_ci[1] < risky.violation_ci[0]


def test_agc_puts_a_step_on_the_battery_and_then_hands_it_to_the_generators():
    load = {"steps": [{"bus": 4, "time_s": 0, "mw": 9}]}
    battery = BATTERY | {"energy_mwh": 0.1, "start_charge": 0.5}
    regulation = {"units": RAMPED, "batteries": [battery]}
    case = with_("ramps", wind=NO_FARM, load=load, regulation=regulation, time={"horizon_s": 300})
    policy, env = AGC(case, kp=0.3, ki=0.3, dead_band_mw=0, recharge_s=30), ItoAGCEnv(case)
    observation, asked = env.reset(seed=0)[0], []
    for _ in range(case.steps):
        asked.append(policy.setpoints(action := policy(observation)) * 100)
        observation, *_, info = env.step(action)
    assert np.abs(np.diff(asked, axis=0))[:, :2].max() == pytest.approx(40 / 60, rel=1e-4)
    assert asked[5][2] > asked[5][0] > 0
    np.testing.assert_allclose(asked[-1], [9, 0, 0], atol=0.01)
    np.testing.assert_allclose(info["ace_mw"], 0, atol=0.01)
    assert policy.read(observation[None], "charge") == pytest.approx(0.5, abs=1e-3)


def test_agc_tunes_itself_and_keeps_its_memory_in_order():
    tuned, untuned = AGC(room()), evaluate(AGC(room(), kp=0.3), episodes=100)
    assert evaluate(tuned, episodes=100).compare(untuned).objective_ci[1] < 0
    env = ItoAGCEnv(room())
    first = env.reset(seed=0)[0]
    second = env.step(tuned(first))[0]
    action = tuned(second)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(tuned))(second), action)
    env.step(action)
    with pytest.raises(InputError, match="step 3 after step 1"):
        tuned(env.step(action)[0])
    for settings, message in (({"kq": 1}, "no setting"), ({"kp": [1, 2, 3]}, "each of 2 areas")):
        with pytest.raises(InputError, match=message):
            AGC(room(), **settings)


def test_the_presets_agc_is_sound_and_smpc_beats_it_from_the_same_meters():
    preset = "ieee118-control-room"
    agc, guessed, smpc_kf = (
        evaluate(policy, episodes=16)
        for policy in (AGC(preset), AGC(preset, kp=0.3, ki=0.03), Estimated(SMPC(preset)))
    )
    assert agc.cps1_percent.mean(axis=0).min() > 100
    assert agc.compare(guessed).objective_ci[1] < 0
    assert smpc_kf.observation == agc.observation == "operator"
    assert smpc_kf.objective < 0.85 * agc.objective
    assert smpc_kf.violation <= agc.violation


def test_the_presets_tuning_is_not_taken_for_another_grid():
    shorter = load_case("ieee118-control-room", time={"horizon_s": 60})
    assert np.ptp(AGC(shorter).tuning.ki) > 0
    assert np.ptp(AGC(load_case(shorter, grid={"delay_s": 6}), kp=0.3).tuning.ki) == 0


@pytest.mark.parametrize(
    "build",
    [
        lambda case: AGC(case, kp=0.3),
        lambda case: PI(case, 0.3, 0.1),
        lambda case: Estimated(LQR(case)),
        lambda case: Estimated(SMPC(case)),
    ],
)
def test_a_control_loop_sends_what_the_env_does(build):
    forecast = [[0, 0], [20, 9], [60, -5]]
    policy, env = build(room()), ItoAGCEnv(room())
    loop = ControlLoop(policy, forecast)
    observation = env.reset(seed=2, options={"forecast_mw": forecast})[0]
    for step in range(room().steps):
        read = {name: policy.read(observation[None], name)[0] for name in policy.layout.slices}
        sent_mw = loop.step(
            frequency_hz=read["frequency"],
            ace_mw=read["ace"] * 100,
            wind_mw=read["wind"] * 100 + np.interp(max(step - 1, 0), *np.transpose(forecast)),
            power_mw=read["power"] * 100,
            charge=read["charge"],
            lost=read["lost"][0] > 0,
        )
        observation = env.step(policy(observation))[0]
        in_env = policy.read(observation[None], "setpoints")[0] * 100
        np.testing.assert_allclose(sent_mw, in_env, atol=1e-3)


def test_a_control_loop_sums_scans_within_the_meters_range():
    policy, rest = PI(room(), 0.0, 0.01), {"wind_mw": [0, 0], "power_mw": [0] * 3, "charge": 0.5}
    sent_mw = []
    for ace_mw in ([60, 0], [500, 0], [[-9, 3], [60, 0]]):
        loop = ControlLoop(policy)
        loop.step(frequency_hz=0, ace_mw=[0, 0], **rest)
        sent_mw.append(loop.step(frequency_hz=0, ace_mw=ace_mw, **rest).sum())
    np.testing.assert_allclose(sent_mw, -0.01 * 60, rtol=1e-5)
