"""The episodes and rewards that an agent trains on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from itoagc_agents.pacing import action_pace
from itoagc_agents.rl.bases import tuned_base
from itoagc_agents.rl.gusts import varied_forecasts
from itoagc_agents.rl.memory import Memory
from itoagc_agents.rl.settings import Settings
from itoagc_agents.rl.vec_env import ItoAGCVecEnv
from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Floats, Floats32
from itoagc_gym.envs.spaces import as_action, observation_box
from itoagc_gym.simulation.seeds import episode_seeds, generators

_MOST_LOADING = 3.0  # beyond it the price stops growing, as a limit may be zero on one side


class TrainingEnv(ItoAGCVecEnv):
    """Draws its wind from the training stream, and gives neighbouring twins the same wind.

    The reward is −(objective + multiplier · danger) / `reward_unit`. With no margin in the recipe,
    the danger is 1 at an episode's first violation, so that a return is the Lagrangian of the limit
    on the share that violate. With one, it grows as a square from the margin to 1 at a limit, and
    on. That shows the way to safety even while every episode violates.
    """

    def __init__(self, case: Case, settings: Settings, envs: int, reward_unit: float) -> None:
        super().__init__(envs, case, settings.action, settings.observation)
        self._settings, self._reward_unit = settings, reward_unit
        recipe, simulator = settings.recipe, self._simulator
        parts = recipe.remembered if settings.memory else ()
        memory = Memory.of(parts, recipe.memory_steps, simulator.layout, simulator.action_size)
        self.memory = memory.with_pace(action_pace(case, settings.action), simulator.layout.size)
        self.base = tuned_base(settings.base, case) if settings.base else None
        self._proposer = self.base and self.base.build(case)
        proposed = simulator.action_size if self.base else 0
        self.observation_space = observation_box(
            simulator.layout.size + proposed + len(self.memory)
        )
        self._has_violated = np.zeros(envs, bool)
        self.multiplier = 0.0
        """The price of danger, in units of the objective."""
        self.start_round(np.random.default_rng(settings.seed))

    def start_round(self, rng: np.random.Generator) -> None:
        """From the next reset, all episodes follow from `rng`."""
        self._rng = rng

    def _begin(self, forecasts_mw: Sequence[Any] | None) -> Floats32:
        twins, rng = self._settings.recipe.twins, self._rng
        winds = self.num_envs // twins
        seeds = episode_seeds(int(rng.integers(2**63)), winds, "training")
        if self._settings.vary_forecast:
            varied = varied_forecasts(self.case, rng, winds)
            forecasts_mw = [forecast for forecast in varied for _ in range(twins)]
        self._has_violated.fill(False)
        self._means = np.zeros((self.num_envs, len(self.memory)))
        return self._inputs(self._simulator.reset(generators(seeds.repeat(twins)), forecasts_mw))

    def step(self, actions: np.ndarray) -> VecEnvStepReturn:
        simulator = self._simulator
        actions = as_action(actions, (self.num_envs, simulator.action_size))
        if self.memory:
            actions = self.memory.paced(self._means, actions)
            self._means = self.memory.after(self._means, self._seen, actions)
        seen = simulator.step(sum(self._proposed, actions))
        rewards, is_over = self._rewards().astype(np.float32), simulator.is_over
        inputs = self._begin(None) if is_over else self._inputs(seen)
        # Nothing reads infos in training, and they would cost more than the simulation.
        infos: list[dict[str, Any]] = [{}] * self.num_envs
        return inputs, rewards, np.full(len(seen), is_over), infos

    def _inputs(self, observations: Floats32) -> Floats32:
        """What the first layer of a `NetworkPolicy` reads."""
        self._seen: Any = observations
        self._proposed: list[Any] = [self._proposer(observations)] if self._proposer else []
        return np.hstack([observations, *self._proposed, self._means], dtype=np.float32)

    def _rewards(self) -> Floats:
        price = self.multiplier * self._danger() if self.multiplier else 0.0
        costs = (self._simulator.objective + price) / self._reward_unit
        soft = self._settings.recipe.soft_cost
        return np.asarray(-soft * np.log1p(costs / soft) if soft else -costs)

    def _danger(self) -> Floats:
        if margin := self._settings.recipe.margin:
            loading = self._simulator.loading.clip(1 - margin, _MOST_LOADING)
            return np.asarray((((loading - 1) / margin + 1) ** 2).sum(axis=1))
        is_first = self._simulator.violated.any(axis=1) & ~self._has_violated
        self._has_violated |= is_first
        return np.asarray(is_first, float)
