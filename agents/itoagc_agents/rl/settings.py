"""What a training run is asked to do, and the tuned recipes that it does it with."""

from dataclasses import dataclass, replace
from typing import Literal

from itoagc_gym.observation import ActionMode, ObservationMode

Algorithm = Literal["ppo", "sac", "td3"]


@dataclass(frozen=True)
class Recipe:
    """Hyperparameters. Those not named here keep stable-baselines3's defaults."""

    steps: int
    """The default length of a run."""
    round_steps: int
    """About this many steps lie between two checkpoints."""
    episode_batch_steps: int
    """As many episodes run side by side as make about this many steps."""
    twins: int
    """How many of those episodes share each wind."""
    layers: tuple[int, ...]
    learning_rate: float
    """At the start. It falls in a straight line to zero."""
    gamma: float
    exploration: float
    """The first noise on an action, as a share of the action that offsets a usual disturbance."""
    batch_size: int
    passes: int
    """Epochs over each batch of episodes (PPO), or gradient steps after each step (SAC, TD3)."""
    gae_lambda: float = 0.8
    replay_steps: int = 300_000


@dataclass(frozen=True)
class Settings:
    """With the case, these decide a run."""

    algorithm: Algorithm
    action: ActionMode
    observation: ObservationMode
    steps: int
    seed: int
    risk: float | None
    """The share of episodes that may violate a limit."""
    vary_forecast: bool
    recipe: Recipe


_PPO = Recipe(
    steps=4_000_000,
    round_steps=128_000,
    episode_batch_steps=12_800,
    twins=2,
    layers=(64, 64),
    learning_rate=1e-3,
    gamma=0.97,
    exploration=0.6,
    batch_size=1600,
    passes=2,
)
_OFF_POLICY = Recipe(
    steps=600_000,
    round_steps=25_600,
    episode_batch_steps=6400,
    twins=1,
    layers=(64, 64),
    learning_rate=2e-3,
    gamma=0.9,
    exploration=1.0,
    batch_size=512,
    passes=2,
)


def tuned_recipe(algorithm: Algorithm, action: ActionMode, has_risk: bool) -> Recipe:
    if algorithm != "ppo":
        return _OFF_POLICY
    return replace(_PPO)
