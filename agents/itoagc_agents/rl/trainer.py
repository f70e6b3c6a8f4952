"""Train in rounds. A round follows from the state before it alone, so a run resumes exactly."""

import io
import math
from functools import lru_cache
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.utils import set_random_seed

from itoagc_agents.rl.algorithms import build_model
from itoagc_agents.rl.export import layers_of
from itoagc_agents.rl.gusts import varied_forecasts
from itoagc_agents.rl.network import NetworkPolicy
from itoagc_agents.rl.scaling import whiten
from itoagc_agents.rl.settings import Settings
from itoagc_agents.rl.training_env import TrainingEnv
from itoagc_agents.rl.twins import TwinPPO
from itoagc_gym.case.case import Case
from itoagc_gym.common.threads import one_thread
from itoagc_gym.scoring.evaluation import evaluate
from itoagc_gym.simulation.seeds import episode_seeds

_AIM = 0.6
"""The multiplier aims at this part of the risk, since a run ends on either side of its aim."""
_MULTIPLIER_PACE = 0.25
_VIOLATIONS, _MOST_EPISODES = 10, 5000  # each move rests on episodes enough to expect this many
_REPLAY_ARRAYS = ("observations", "next_observations", "actions", "rewards", "dones")


class Trainer:
    def __init__(self, case: Case, settings: Settings) -> None:
        torch.set_num_threads(1)  # the networks are too small to share
        recipe = settings.recipe
        self.settings, self.rounds = settings, 0
        self._idle_objective = _idle_objective(case)
        envs = 8 * max(1, round(recipe.episode_batch_steps / case.steps / 8))
        self.env = TrainingEnv(case, settings, envs, self._idle_objective / case.steps / 4)
        if settings.risk is not None:
            self.env.multiplier = 0.02 * self._idle_objective
        self.model = build_model(settings, self.env)

        batch_steps = envs * case.steps
        self.total_steps = math.ceil(settings.steps / batch_steps) * batch_steps
        self._round_steps = max(1, round(recipe.round_steps / batch_steps)) * batch_steps
        self.model.lr_schedule = lambda _: recipe.learning_rate * self._share_left(batch_steps)

    @property
    def steps(self) -> int:
        return self.model.num_timesteps

    def _share_left(self, batch_steps: int) -> float:
        return 1 - self.steps / (self.total_steps + batch_steps)

    def train_round(self) -> None:
        rng = np.random.default_rng([self.settings.seed, self.rounds])
        set_random_seed(int(rng.integers(2**32)))
        self.env.start_round(rng)
        self.model.set_env(self.env, force_reset=True)
        steps = min(self._round_steps, self.total_steps - self.steps)
        with one_thread():
            if isinstance(self.model, TwinPPO):
                self._prepare_ppo(self.model)
            self.model.learn(steps, reset_num_timesteps=False)
        self.rounds += 1
        if self.settings.risk is not None:
            self._move_multiplier(self.settings.risk, rng)

    def _prepare_ppo(self, model: TwinPPO) -> None:
        recipe = self.settings.recipe
        model.shrink_noise(recipe.last_exploration ** (self.steps / self.total_steps))
        if recipe.is_scaled and not self.steps:
            whiten(model, model.sample_inputs(self.env), recipe.least_variance)

    def policy(self) -> NetworkPolicy:
        """As it will run: with no noise."""
        env, modes = self.env, (self.settings.action, self.settings.observation)
        return NetworkPolicy(env.case, layers_of(self.model), *modes, None, env.memory, env.base)

    def state(self) -> bytes:
        """Everything that the next round depends on."""
        model: Any = self.model
        state = {
            "parameters": model.get_parameters(),
            "tensors": self._loose_tensors(),
            "counts": (self.rounds, model.num_timesteps, model._n_updates),
            "multiplier": self.env.multiplier,
        }
        file = io.BytesIO()
        torch.save(state, file)
        return file.getvalue()

    def restore(self, content: bytes) -> None:
        model: Any = self.model
        state = torch.load(io.BytesIO(content), weights_only=True)
        model.set_parameters(state["parameters"])
        for name, tensor in self._loose_tensors().items():
            tensor.copy_(state["tensors"][name])
        self.rounds, model.num_timesteps, model._n_updates = state["counts"]
        self.env.multiplier = state["multiplier"]
        if replay := getattr(model, "replay_buffer", None):
            laps, replay.pos = divmod(self.steps // self.env.num_envs, replay.buffer_size)
            replay.full = laps > 0

    def _loose_tensors(self) -> dict[str, torch.Tensor]:
        """Views of what a model learns outside its parameters."""
        model: Any = self.model
        tensors = {}
        if replay := getattr(model, "replay_buffer", None):
            tensors = {name: torch.from_numpy(getattr(replay, name)) for name in _REPLAY_ARRAYS}
        if hasattr(model, "log_ent_coef"):
            tensors["log_ent_coef"] = model.log_ent_coef.detach()
        return tensors

    def _move_multiplier(self, risk: float, rng: np.random.Generator) -> None:
        """Dual ascent, on the logarithm so that one pace suits any case and risk.

        It measures the policy as it will run, since the exploring one violates more often.
        """
        case, episodes = self.env.case, min(math.ceil(_VIOLATIONS / risk), _MOST_EPISODES)
        varies = self.settings.vary_forecast
        result = evaluate(
            self.policy(),
            seeds=episode_seeds(int(rng.integers(2**63)), episodes, "training"),
            forecasts_mw=varied_forecasts(case, rng, episodes) if varies else None,
        )
        excess = result.violation / (_AIM * risk) - 1
        moved = self.env.multiplier * math.exp(_MULTIPLIER_PACE * min(excess, 2.0))
        # A risk that no policy can meet would drive it up until the objective is lost from sight.
        self.env.multiplier = min(moved, 50 * self._idle_objective)


@lru_cache(maxsize=4)
def _idle_objective(case: Case) -> float:
    """The objective with no control, which sets the scale of rewards."""
    areas, seeds = len(case.areas), episode_seeds(0, 64, "training")
    idle = evaluate(
        lambda seen: np.zeros((len(seen), areas)), case, seeds=seeds, action="areas", check=False
    )
    return idle.objective or 1.0
