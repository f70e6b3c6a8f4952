"""The manual's example with stock stable-baselines3, cut to one batch of episodes."""

import re
from pathlib import Path

from stable_baselines3 import PPO

PAGE = Path(__file__).parents[3] / "docs/training.md"


def test_the_example_trains_and_scores(monkeypatch, capsys):
    (example,) = re.findall(r'title="first.py"\n(.*?)```', PAGE.read_text("utf-8"), re.DOTALL)
    learn = PPO.learn
    monkeypatch.setattr(PPO, "learn", lambda model, steps: learn(model, 1))
    names = {}
    exec(example, names)
    assert names["model"].num_timesteps == 3200
    assert "objective" in capsys.readouterr().out.lower()
