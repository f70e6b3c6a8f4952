"""A ControlLoop sends what its policy sends in the env."""

from functools import cache

import numpy as np
import pytest

from agents.small_cases import small
from itoagc_agents import LQR, PI, SMPC, ControlLoop, Estimated, LinearPolicy, SCPOpt
from itoagc_gym import InputError, ItoAGCEnv, evaluate

POLICIES = {
    "pi": lambda case: PI(case, 0.3, 0.1),
    "pi by areas": lambda case: PI(case, 0.3, 0.1, action="areas"),
    "pi by dispatch": lambda case: PI(case, 0.3, 0.1, action="dispatch"),
    "scp-opt": SCPOpt,
    "lqg": lambda case: Estimated(LQR(case)),
    "smpc-kf": lambda case: Estimated(SMPC(case)),
}
CALM = {"frequency_hz": 0.01, "ace_mw": [1, -2], "wind_mw": [0.5, 1]}


def setpoints_from_info(policy, case, **options):
    """What the loop and the policy in the env send, when the loop reads only the env's info."""
    env, loop = ItoAGCEnv(case, action=policy.action_mode), ControlLoop(policy, **options)
    (observation, info), sent = env.reset(seed=1, options=options), []
    for _ in range(case.steps):
        action = policy(observation)
        own = loop.step(**{name: info[name] for name in CALM})
        sent.append((own, policy.setpoints(action) * 100))
        observation, *_, info = env.step(action)
    return np.swapaxes(sent, 0, 1)


@pytest.mark.parametrize("name", POLICIES)
def test_it_sends_what_the_env_would(name):
    case = small("start", grid={"delay_s": 1}, wind={"forecast_mw": [[0, 2], [5, 8], [9, 0]]})
    own, in_env = setpoints_from_info(POLICIES[name](case), case, forecast_mw=[[0, 1], [9, -6]])
    assert np.abs(in_env).max() > 1
    np.testing.assert_allclose(own, in_env, atol=1e-4)


@pytest.mark.parametrize("action", ["generators", "areas", "dispatch"])
def test_an_actions_set_points_are_the_simulators(action):
    case = small("one-sided")
    size = LinearPolicy(case, action=action).action_size
    actions = np.linspace(-1.2, 1.2, case.steps * size).reshape(case.steps, size)
    policy = LinearPolicy(case, offset=actions, action=action)
    sent_mw = evaluate(policy, episodes=1, trajectories=True).trajectories.setpoint_mw[0]
    np.testing.assert_allclose(policy.setpoints(actions) * 100, sent_mw, atol=1e-5)


def test_the_filter_needs_no_samples_within_a_step():
    case = small("delay within a step")
    np.testing.assert_allclose(*setpoints_from_info(Estimated(LQR(case)), case), atol=1e-4)


@pytest.mark.parametrize("given", ["samples", "integral", "neither"])
def test_pi_needs_the_samples_or_their_integral_to_be_exact(given):
    case = small("samples")
    policy = PI(case, 0.3, 0.1)
    run = evaluate(policy, seeds=[1], trajectories=True).trajectories
    loop = ControlLoop(policy)
    sent = [loop.step(frequency_hz=0, ace_mw=[0, 0], wind_mw=[0, 0])]
    for end in range(2, 2 * case.steps, 2):
        ace = run.ace_mw[0, :end]
        forms = {
            "samples": {"ace_mw": ace[-2:]},
            "integral": {"ace_mw": ace[-1], "ace_integral_mw_s": 0.5 * ace.sum(axis=0)},
            "neither": {"ace_mw": ace[-1]},
        }
        now = {"frequency_hz": run.frequency_hz[0, end - 1], "wind_mw": run.wind_mw[0, end - 1]}
        sent.append(loop.step(**now, **forms[given]))
    error_mw = np.abs(sent - run.setpoint_mw[0, ::2]).max()
    assert 1e-4 < error_mw < 0.5 if given == "neither" else error_mw < 1e-4


@cache
def lqg():
    return Estimated(LQR(small()))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"frequency_hz": np.nan}, "frequency_hz holds NaN"),
        ({"frequency_hz": 50.01}, "give 0.01"),
        ({"ace_mw": [1, np.inf]}, "ace_mw holds NaN"),
        ({"ace_mw": [1, None]}, "ace_mw holds NaN"),
        ({"ace_mw": [1, 1e300]}, "NaN or infinity"),
        ({"ace_mw": 1}, r"shape \(2,\) or \(samples, 2\)"),
        ({"lost": True}, "has no telemetry"),
        ({"lost": "no"}, "True or False"),
        ({"wind_mw": "calm"}, "must be numbers"),
        ({"ace_integral_mw_s": [np.nan, 0]}, "ace_integral_mw_s holds NaN"),
    ],
)
def test_a_refused_call_changes_nothing(wrong, message):
    for policy in (lqg(), PI(small(), 0.3, 0.1)):
        loop, undisturbed = ControlLoop(policy), ControlLoop(policy)
        for _ in range(3):
            with pytest.raises(InputError, match=message):
                loop.step(**CALM | wrong)
            np.testing.assert_array_equal(loop.step(**CALM), undisturbed.step(**CALM))


def test_it_ends_with_the_horizon_and_starts_again():
    loop = ControlLoop(lqg())
    sent = [loop.step(**CALM) for _ in range(small().steps + 1)]
    with pytest.raises(InputError, match="horizon of 14 s is over"):
        loop.step(**CALM)
    loop.reset()
    np.testing.assert_array_equal([loop.step(**CALM) for _ in range(2)], sent[:2])
    assert loop.time_s == 2


def test_a_policy_that_reads_the_state_is_refused():
    with pytest.raises(InputError, match="Estimated"):
        ControlLoop(LQR(small()))
