from dataclasses import replace

import pytest

from itoagc_agents.rl import settings
from itoagc_gym import load_case

SMALL = """\
base = "ieee118"
[grid]
network = "ieee14"
[wind]
buses = [4, 9]
forecast_mw = [[0, 0], [3, 0], [5, 10], [7, 0]]
[limits]
generator_mw = 20
[time]
horizon_s = 10
"""


@pytest.fixture(scope="session")
def small_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("case") / "small.toml"
    path.write_text(SMALL)
    return path


@pytest.fixture(scope="session")
def small(small_file):
    return load_case(small_file)


@pytest.fixture
def quick_recipes(monkeypatch):
    """Three rounds of 160 steps, in which the replay buffer goes round more than once."""
    tuned = settings.tuned_recipe
    sizes = {"episode_batch_steps": 80, "batch_size": 40, "replay_steps": 200}
    monkeypatch.setattr(
        settings,
        "tuned_recipe",
        lambda *choice: replace(tuned(*choice), steps=480, round_steps=160, **sizes),
    )
