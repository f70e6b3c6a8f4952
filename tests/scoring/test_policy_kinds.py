"""What the evaluator refuses, what it warns of, and what it leaves as it was."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers

from itoagc_agents import LQR, MPC
from itoagc_gym import InputError, InputWarning, evaluate, load_case
from itoagc_gym.multiagent import joint_policy, parallel_env
from itoagc_gym.scoring import evaluation
from itoagc_gym.scoring.reports import report
from itoagc_gym.scoring.statistics import excess_share
from scoring import kinds
from scoring.kinds import ACE

pytestmark = pytest.mark.filterwarnings("error::itoagc_gym.InputWarning")


@pytest.fixture(autouse=True)
def _batches_of_two(monkeypatch):
    monkeypatch.setattr(evaluation, "_BATCH_EPISODES", 2)


def mixing(seen):
    return -0.5 * seen[..., ACE] / np.abs(seen[..., 1:]).max().clip(0.1)


class Leaking:
    total = 0.0

    def __call__(self, seen):
        self.total = self.total + seen[:, ACE]
        return -0.02 * self.total


def test_a_function_that_mixes_episodes_is_named_with_its_own_score(small):
    alone = evaluate(mixing, small, 4, batched=False)
    with pytest.warns(InputWarning, match="mix a batch's episodes.*batched=False") as caught:
        mixed = evaluate(mixing, small, 4)
    assert mixed.doubt == str(caught[0].message)
    assert any(f"{each:,.6g} when it ran alone" in mixed.doubt for each in alone.objectives)
    assert alone.doubt is evaluate(mixing, small, 4, check=False).doubt is None


def test_a_memory_that_nothing_clears_is_named_where_it_leaks(small):
    with pytest.warns(InputWarning, match=r"no reset\(\) clears"):
        evaluate(Leaking(), small, 4)
    with ThreadPoolExecutor(2) as pool:
        copied = evaluate(Leaking(), small, 4, executor=pool)
    assert copied.objective == pytest.approx(evaluate(kinds.Integral(small), small, 4).objective)


def test_a_wrapper_that_learns_across_episodes_is_named(small):
    with pytest.warns(InputWarning, match="NormalizeObservation"):
        evaluate(kinds.batched, small, 2, wrap=wrappers.NormalizeObservation)


@pytest.mark.parametrize("draw", ["own", "fresh", "torch", "rejection"])
def test_the_check_is_quiet_for_a_random_policy(small, draw):
    rng = np.random.default_rng(0)
    policies = {
        "own": lambda seen: rng.uniform(-1, 1, (len(seen), 5)),
        "fresh": lambda seen: np.random.default_rng().uniform(-1, 1, (len(seen), 5)),
        "torch": lambda seen: torch.rand(len(seen), 5, requires_grad=True),
        # How many numbers it draws depends on what it sees.
        "rejection": lambda seen: rng.beta(0.5 + np.abs(seen[:, ACE]), 2) - 0.3,
    }
    assert evaluate(policies[draw], small, 4).doubt is None


@pytest.mark.parametrize("draw", ["own", "torch"])
@pytest.mark.parametrize("fault", ["mixing", "leaking"])
def test_noise_hides_no_fault_from_the_check(small, draw, fault):
    rng, policy = np.random.default_rng(0), mixing if fault == "mixing" else Leaking()

    def sampling(seen):
        noise = rng.random((len(seen), 5)) if draw == "own" else torch.rand(len(seen), 5).numpy()
        return policy(np.atleast_2d(seen)) + 0.05 * noise

    torch.manual_seed(0)
    with pytest.warns(InputWarning, match="on the same random numbers"):
        evaluate(sampling, small, 4)


def test_a_methods_object_is_reset(small):
    agent = kinds.Integral(small)
    assert evaluate(agent.__call__, small, 4).objective == evaluate(agent, small, 4).objective


def test_the_very_object_is_called_and_the_check_leaves_it_alone(small):
    class Logging:
        def __init__(self):
            self.log = []

        def reset(self):
            self.log.append("reset")

        def __call__(self, seen):
            self.log.append(len(seen))
            return kinds.batched(seen)

    policy, method = Logging(), Logging.__call__
    evaluate(policy, small, 3)
    assert policy.log == ["reset", *[2] * small.steps, "reset", *[1] * small.steps]
    assert Logging.__call__ is method


def test_threads_take_turns_with_a_policy_that_cannot_be_copied(small):
    class Locked(kinds.Integral):
        def __call__(self, seen):
            time.sleep(1e-4)
            return super().__call__(seen)

    policy = Locked(small)
    policy.lock = threading.Lock()
    with ThreadPoolExecutor(3) as pool:
        shared = evaluate(policy, small, 6, executor=pool)
    assert np.array_equal(shared.objectives, evaluate(kinds.Integral(small), small, 6).objectives)


def test_a_module_keeps_its_mode_and_may_convert_arrays_itself(small):
    class Converting(kinds.Module):
        def forward(self, seen):
            return super().forward(torch.from_numpy(seen))

    module = Converting(small)
    wanted = evaluate(kinds.batched, small, 2).objective
    assert evaluate(module, small, 2).objective == pytest.approx(wanted)
    assert module.dropout.training


def test_another_librarys_predict_is_called_as_it_expects(small):
    class Regressor:
        def predict(self, rows):
            return kinds.batched(rows)

    class Forecasting(Regressor):
        def __call__(self, seen):
            return 0 * self.predict(seen)

    for policy, same in ((Regressor(), kinds.batched), (Forecasting(), lambda o: 0 * o[:, :5])):
        assert evaluate(policy, small, 2).objective == evaluate(same, small, 2).objective


@pytest.mark.parametrize("options", [{}, {"batched": False}])
def test_reports_pass_through_any_wrapper(small, options):
    tight = load_case(small, limits={"frequency_hz": 0.001, "generator_mw": 0.1})
    mpc = MPC(tight)

    def tiring(seen):
        is_late = np.atleast_1d(seen[..., 0] > 0.7)
        report(np.zeros_like(is_late), is_late)
        return mpc(seen)

    own, wrapped = evaluate(mpc, episodes=2), evaluate(tiring, tight, 2, **options)
    assert wrapped.relaxed == own.relaxed > 0
    assert (own.unfinished, wrapped.unfinished) == (0, 3 / 12)


def test_a_users_own_act_and_report_is_heard(small):
    class Own(MPC):
        def act_and_report(self, observation):
            return kinds.batched(observation), observation[:, 0] < 0.5

    result = evaluate(Own(small), episodes=2)
    assert (result.objective, result.relaxed) == (evaluate(kinds.batched, small, 2).objective, 0.5)


def test_wrappers_change_none_of_the_other_figures(small):
    other = load_case(small, limits={"generator_mw": 0.3, "frequency_hz": 0.03})
    options = {"episodes": 3, "trajectories": True, "forecasts_mw": [0, 3, -3]}
    bare, wrapped = (
        evaluate(LQR(small), other, wrap=wrap, **options)
        for wrap in (None, wrappers.NormalizeReward)
    )
    for name in ("objectives", "violated", "clipped_steps", "mileage_mw"):
        np.testing.assert_allclose(getattr(wrapped, name), getattr(bare, name), rtol=1e-5)
    for name, series in vars(bare.trajectories).items():
        np.testing.assert_allclose(getattr(wrapped.trajectories, name), series, atol=1e-5)
    assert bare.trajectories.area_frequency_hz.shape == (3, 12, 2)


class Reseeding(gym.Wrapper):
    def reset(self, seed=None, options=None):
        return self.env.reset(seed=7)


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda env: wrappers.TimeLimit(env, 5), "after 5 of its 12 steps"),
        (Reseeding, "changed the episodes"),
        (lambda env: gym.make("ItoAGC-v0"), "the env that it is given"),
        (lambda env: None, "the env that it is given"),
        ([wrappers.ClipAction], "wrap is a function"),
    ],
)
def test_wrappers_that_change_the_task_are_refused(small, wrap, message):
    with pytest.raises(InputError, match=message):
        evaluate(kinds.batched, small, 2, wrap=wrap)


def test_a_wrapper_whose_own_act_would_be_passed_by_is_refused(small):
    class Wrapper:
        def __getattr__(self, name):
            return getattr(kinds.Recurrent(small), name)

        def act(self, seen):
            return 0 * seen

    with pytest.raises(InputError, match="its own act"):
        evaluate(Wrapper(), small, 2)


def test_a_joint_policy_scores_what_its_agents_pay_in_the_parallel_env(small):
    agents = {"a": lambda seen: -0.2 * seen[..., 2:3], "b": lambda seen: -0.1 * seen[..., 4:5]}
    result, team = (
        evaluate(joint_policy(agents, small, "areas"), episodes=1),
        parallel_env(small, "areas"),
    )
    (seen, _), total = team.reset(seed=int(result.seeds[0])), 0.0
    while team.agents:
        seen, *_, infos = team.step({name: agents[name](own) for name, own in seen.items()})
        total += sum(info["objective"] for info in infos.values())
    assert result.objective == pytest.approx(total)
    with pytest.raises(InputError, match="an agent for each of a, b, not a"):
        joint_policy({"a": agents["a"]}, small)
    with pytest.raises(InputError, match=r"agent of 'a' returned shape \(2, 1\)"):
        evaluate(joint_policy(agents, small), episodes=2)


def test_the_interval_of_an_excess_covers_the_true_ratio():
    rng, draws = np.random.default_rng(0), 400
    others = rng.gamma(4, 1, (draws, 200))
    values = 3 * others + rng.gamma(4, 1, others.shape)  # the means are 16 and 4
    lower, upper = np.transpose(
        [excess_share(*pair)[1] for pair in zip(values, others, strict=True)]
    )
    assert np.mean((lower < 3) & (upper > 3)) == pytest.approx(0.95, abs=3 * (0.05 / draws) ** 0.5)
