"""The episodes and rewards that an agent trains on."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from itoagc_agents.rl.gusts import varied_forecasts
from itoagc_agents.rl.settings import Settings
from itoagc_agents.rl.vec_env import ItoAGCVecEnv
from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Floats, Floats32
from itoagc_gym.simulation.seeds import episode_seeds, generators


class TrainingEnv(ItoAGCVecEnv):
    """Draws its wind from the training stream, and gives neighbouring twins the same wind.

    The reward is −(objective + multiplier · [the episode's first violation]) / `reward_unit`,
    so an episode's return is the Lagrangian of the limit on the share that violate.
    """

    def __init__(self, case: Case, settings: Settings, envs: int, reward_unit: float) -> None:
        super().__init__(envs, case, settings.action, settings.observation)
        self._settings, self._reward_unit = settings, reward_unit
        self._has_violated = np.zeros(envs, bool)
        self.multiplier = 0.0
        """The price of an episode that violates, in units of the objective."""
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
        return self._simulator.reset(generators(seeds.repeat(twins)), forecasts_mw)

    def _rewards(self) -> Floats:
        simulator = self._simulator
        is_first = simulator.violated.any(axis=1) & ~self._has_violated
        self._has_violated |= is_first
        return np.asarray(-(simulator.objective + self.multiplier * is_first) / self._reward_unit)

    def _infos(self) -> list[dict[str, Any]]:
        # Nothing reads them in training, and they would cost more than the simulation.
        return [{} for _ in range(self.num_envs)]
