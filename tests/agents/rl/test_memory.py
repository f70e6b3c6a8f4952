"""A network that remembers, against a recurrence worked by hand."""

import json

import numpy as np
import pytest

from itoagc_agents.rl import load_policy
from itoagc_agents.rl.memory import Memory
from itoagc_agents.rl.network import Layer, NetworkPolicy
from itoagc_gym import InputError, ItoAGCEnv, evaluate, load_case
from itoagc_gym.case.observation import observation_layout

ACE = 2


@pytest.fixture
def policy(small):
    """action = −0.05 ace + 0.5 last action − 0.02 (a mean of ace over four steps)"""
    size = observation_layout(small, "operator").size
    weight = np.zeros((size + 2, 1), np.float32)
    weight[[ACE, size, size + 1], 0] = -0.05, 0.5, -0.02
    layers = [Layer(weight, np.zeros(1, np.float32), "clip")]
    return NetworkPolicy(small, layers, "areas", "operator", memory=Memory((size, ACE), (1, 4)))


def by_hand(case, seed, pace=np.inf):
    env = ItoAGCEnv(case, "areas", "operator")
    seen, _ = env.reset(seed=int(seed))
    action = mean = objective = 0.0
    for _ in range(case.steps):
        action += np.clip(-0.05 * seen[ACE] - 0.5 * action - 0.02 * mean, -pace, pace)
        mean = 0.75 * mean + 0.25 * seen[ACE]
        seen, *_, info = env.step(np.array([action]))
        objective += info["objective"]
    return objective


def test_its_file_scores_as_the_recurrence_does_in_the_same_megawatts(policy, small, tmp_path):
    policy.save(tmp_path / "policy.npz")
    for case in (small, load_case(small, limits={"generator_mw": 35})):
        result = evaluate(load_policy(tmp_path / "policy.npz", case), episodes=3)
        wanted = [by_hand(small, seed) for seed in result.seeds]
        np.testing.assert_allclose(result.objectives, wanted, rtol=1e-5)


def test_its_file_keeps_its_pace(policy, small, tmp_path):
    policy.memory = policy.memory.with_pace(np.array([0.01]), policy.layout.size)
    policy.save(tmp_path / "policy.npz")
    result = evaluate(load_policy(tmp_path / "policy.npz", small), episodes=1)
    assert result.objective == pytest.approx(by_hand(small, result.seeds[0], 0.01), rel=1e-5)
    assert result.objective != pytest.approx(by_hand(small, result.seeds[0]), rel=1e-3)


def test_it_starts_anew_at_time_zero_and_refuses_a_skipped_step(policy, small):
    steps = np.ones((4, policy.layout.size))
    steps[:, 0] = np.arange(4) / small.steps
    first = [policy(step) for step in steps]
    assert first[0] != first[1]
    assert [policy(step) for step in steps[[0, 1, 1, 2]]] == [first[at] for at in (0, 1, 1, 2)]
    policy(steps[0])
    with pytest.raises(InputError, match="step 2 after step 0"):
        policy(steps[2])


@pytest.mark.parametrize(
    "change",
    [
        *({"sources": [0, 999]}, {"steps": [1, 0]}, {"steps": [1]}, {"steps": 4}, {"x": []}),
        *({"pace": [0]}, {"pace": [1, 1]}, {"pace": [1], "steps": [2, 4]}),
    ],
)
def test_a_damaged_memory_is_refused(policy, small, tmp_path, change):
    policy.save(path := tmp_path / "policy.npz")
    arrays = dict(np.load(path))
    header = json.loads(str(arrays.pop("header")))
    header["memory"] |= change
    np.savez(path, header=json.dumps(header), **arrays)
    with pytest.raises(InputError, match="damaged"):
        load_policy(path, small)
