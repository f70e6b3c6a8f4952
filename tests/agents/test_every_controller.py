"""What holds for every controller, on every feature of a case."""

import pickle
from functools import cache, partial

import numpy as np
import pytest

from agents.small_cases import FEATURES, NO_FARM, SKEWED, WIDE, agrees, small
from itoagc_agents import DC, LQR, MPC, PI, SBSP, SMPC, LinearPolicy, SCPOpt
from itoagc_gym import InputError, ItoAGCEnv, ItoAGCVectorEnv, evaluate, load_case

CONTROLLERS = {
    "pi": partial(PI, kp=0.3, ki=0.05),
    "dc": DC,
    "mpc": MPC,
    "scp-opt": SCPOpt,
    "sbsp": partial(SBSP, scenarios=20),
    "lqr": LQR,
    "smpc": SMPC,
}
ODD_GRIDS = {
    "no damper": {"grid": {"damper_per_s": 0}},
    "no farm": {"wind": NO_FARM},
    "one generator": {
        "grid": {"network": {"generators": [{"bus": 1, "rating_mw": 1000}]}, "areas": None},
        "wind": {"buses": [1, 1]},
        "load": {"steps": []},
        "limits": WIDE,
    },
    "one step": {"time": {"horizon_s": 1}},
    "random load": {"load": {"random": {"mean_interval_s": 5, "std_mw": 2}}},
}
each_controller = pytest.mark.parametrize("name", CONTROLLERS)


@cache
def built(name):
    return CONTROLLERS[name](small("lags"))


@cache
def observations():
    """Forty episodes in the gust, where limits bind, and then the same a step later."""
    envs = ItoAGCVectorEnv(40, small("lags"))
    seen = [envs.reset(seed=0)[0]]
    for _ in range(6):
        seen.append(envs.step(built("mpc")(seen[-1]))[0])
    return np.vstack(seen[-2:])


@pytest.mark.parametrize("feature", [*FEATURES, *ODD_GRIDS])
@pytest.mark.filterwarnings("ignore:The load step at")
def test_with_wide_limits_predictions_hold_and_none_beats_lqr(feature):
    base = small("announced load", **ODD_GRIDS[feature]) if feature in ODD_GRIDS else small(feature)
    case = small(base, limits=WIDE)
    best = evaluate(LQR(case), case, 250)
    for name, build in CONTROLLERS.items():
        policy = build(case)
        result = evaluate(policy, case, 250)
        if hasattr(policy, "predicted_objective"):
            assert agrees(result.objectives, policy.predicted_objective), name
        extra = result.objectives - best.objectives
        assert extra.mean() > 0 or agrees(extra + best.objective, best.objective), name


@pytest.mark.parametrize("feature", [name for name in FEATURES if name != "unannounced load"])
def test_margins_make_violations_rare(feature):
    case = small(feature)
    for plain, guarded in ((DC, SCPOpt), (MPC, SMPC)):
        risky, safe = (evaluate(build(case), case, 30) for build in (plain, guarded))
        assert safe.violation_ci[1] < risky.violation_ci[0]


def test_a_quadratic_policy_under_skewed_wind():
    case = small(wind={"law": SKEWED})
    affine, quadratic = SCPOpt(case), SCPOpt(case, policy="quadratic")
    assert quadratic.F2.any()
    assert quadratic.predicted_objective <= affine.predicted_objective * (1 + 1e-5)
    assert agrees(evaluate(quadratic, case, 8000).objectives, quadratic.predicted_objective)


def test_a_large_quadratic_term_is_predicted():
    case = small(wind={"law": SKEWED}, limits=WIDE)
    policy = SCPOpt(case, policy="quadratic")
    policy.F2 = np.full_like(policy.F2, 20.0)
    result = evaluate(policy, case, 8000)
    assert agrees(result.objectives, policy.predicted_objective)
    assert not agrees(result.objectives, SCPOpt(case).predicted_objective)


@each_controller
def test_a_batch_gives_what_each_observation_gives(name):
    policy, batch = built(name), observations()
    actions = policy(batch)
    assert actions.dtype == np.float32
    assert actions.shape == (80, 3)
    np.testing.assert_allclose(actions, [policy(each) for each in batch], atol=2e-6)
    np.testing.assert_array_equal(policy(np.asfortranarray(batch)), actions)
    np.testing.assert_array_equal(policy(batch.reshape(2, 40, -1)), actions.reshape(2, 40, 3))


@each_controller
def test_it_pickles_after_use_and_has_predict(name):
    actions = built(name)(observations())
    copy = pickle.loads(pickle.dumps(built(name)))
    predicted, state = copy.predict(observations(), state=None, episode_start=None)
    np.testing.assert_allclose(predicted, actions, atol=1e-7)
    assert state is None


@each_controller
def test_bad_observations_are_refused(name):
    spoilt = observations()[0].copy()
    spoilt[2] = np.nan
    with pytest.raises(InputError, match="NaN"):
        built(name)(spoilt)
    with pytest.raises(InputError, match="needs observations of"):
        built(name)(np.zeros(3))


@pytest.mark.parametrize(("build", "limits"), [(LQR, WIDE), (MPC, {}), (SMPC, {})])
def test_feedback_follows_a_forecast_given_at_reset(build, limits):
    # The observation shows ten steps of forecast, so here it shows all that differs.
    case = small(limits=limits, time={"horizon_s": 10})
    forecast = [[0, 0], [3, 0], [6, -15], [9, 5]]
    told, untold = build(small(case, wind={"forecast_mw": forecast})), build(case)
    envs = ItoAGCEnv(told.case), ItoAGCEnv(case)
    own, other = (
        envs[0].reset(seed=3)[0],
        envs[1].reset(seed=3, options={"forecast_mw": forecast})[0],
    )
    for _ in range(case.steps):
        action = told(own)
        np.testing.assert_allclose(untold(other), action, atol=1e-5)
        own, other = (env.step(action)[0] for env in envs)


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (PI, {"kp": "high"}, "kp must be"),
        (PI, {"kp": 1, "ki": float("nan")}, "ki must be"),
        (PI, {"action": "area"}, "Did you mean 'areas'"),
        (MPC, {"horizon": 0}, "horizon must be"),
        (MPC, {"horizon": 2.5}, "horizon must be"),
        (SMPC, {"kappa": -1}, "kappa must be"),
        (SCPOpt, {"gamma": 1}, "gamma is a probability"),
        (SCPOpt, {"gamma": "high"}, "gamma is a probability"),
        (SCPOpt, {"kappa": "chebyshev"}, "cantelli"),
        (SCPOpt, {"order": 2}, "kink"),
        (SCPOpt, {"order": "first"}, "order must be"),
        (SCPOpt, {"policy": "quadratc"}, "Did you mean 'quadratic'"),
        (SCPOpt, {"policy": "quadratic", "order": 1}, 'needs order="exact"'),
        (SBSP, {"scenarios": 0}, "scenarios must be"),
        (SBSP, {"scenarios": 10**9}, "room for"),
        (SBSP, {"seed": -1}, "seed must be"),
        (LinearPolicy, {"gain": np.ones((2, 2))}, "must have shape"),
        (LinearPolicy, {"offset": np.nan}, "finite"),
    ],
)
def test_bad_arguments_are_refused(build, options, message):
    with pytest.raises(InputError, match=message):
        build(small(), **options)


@pytest.mark.parametrize("build", [SCPOpt, SBSP])
def test_too_many_gains_are_refused_before_any_work(build, monkeypatch):
    case = load_case("ieee118", wind={"buses": list(range(1, 113)), "rating_mw": 1})
    monkeypatch.delattr(f"{build.__module__}.design_model")
    with pytest.raises(InputError, match="the limit is 12,000"):
        build(case, policy="quadratic")
