import importlib
import sys

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

from itoagc_gym import InputError
from itoagc_gym.multiagent import parallel_env


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("action", ["generators", "areas"])
def test_pettingzoo_accepts_it(action):
    parallel_api_test(parallel_env(action=action), num_cycles=150)
    parallel_seed_test(lambda: parallel_env(action=action))


@pytest.mark.parametrize("preset", ["ieee118-3area", "ieee118-realistic"])
def test_the_agents_rewards_add_up_to_the_single_envs(preset):
    team, single = parallel_env(preset), gym.make("ItoAGC-v0", case=preset)
    team.reset(seed=7), single.reset(seed=7)
    rng, owner = np.random.default_rng(0), team.case.areas.of_generator
    while team.agents:
        action = rng.uniform(-1, 1, 54)
        seen, rewards, *_ = team.step({a: action[owner == i] for i, a in enumerate(team.agents)})
        observation, reward, *_ = single.step(action)
        assert sum(rewards.values()) == pytest.approx(reward, rel=1e-10)
    np.testing.assert_array_equal(team.state(), observation)
    # r2 has the last two farms.
    np.testing.assert_array_equal(seen["r2"], observation[[0, 1, 3, 6, 12, 13, *range(15, 44, 3)]])


def test_an_agent_pays_for_its_own_area():
    team = parallel_env("two-area", action="areas")
    team.reset()
    _, rewards, *_, infos = team.step({"area1": [0.5], "area2": [0.0]})
    for agent, setpoint in (("area1", 2.0), ("area2", 0.0)):
        objective = 1000 * (infos[agent]["ace_mw"] / 100) ** 2 + setpoint**2
        assert rewards[agent] == pytest.approx(-objective / 1000)
    with pytest.raises(InputError, match="one action for each"):
        team.step({"area1": [0.5]})


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    monkeypatch.delitem(sys.modules, "itoagc_gym.multiagent")
    with pytest.raises(ImportError, match=r"pip install .*\[multiagent\]"):
        importlib.import_module("itoagc_gym.multiagent")
