"""What a training run is asked to do, and the tuned recipes that it does it with."""

from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from itoagc_gym.case.observation import ActionMode, ObservationMode
from itoagc_gym.common.errors import InputError, suggest
from itoagc_gym.simulation.seeds import require_count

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
    """Epochs over each batch of episodes (PPO), or gradient steps for 64 steps (SAC, TD3)."""
    gae_lambda: float = 0.8
    replay_steps: int = 200_000
    is_mirrored: bool = False
    """Whether a pair of twins explores with opposite noise."""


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

    def __post_init__(self) -> None:
        for name, kind in (
            ("algorithm", Algorithm),
            ("action", ActionMode),
            ("observation", ObservationMode),
        ):
            if (given := getattr(self, name)) not in get_args(kind):
                raise InputError(f"There is no {name} {given!r}. {suggest(given, get_args(kind))}")
        require_count("steps", self.steps)
        require_count("seed", self.seed, least=0)
        if self.risk is not None and not 0 < self.risk < 1:
            raise InputError(
                f"risk is the share of episodes that may violate, between 0 and 1, not "
                f"{self.risk:g}. For 1%, give 0.01."
            )


_PPO = Recipe(
    steps=3_840_000,
    round_steps=128_000,
    episode_batch_steps=12_800,
    twins=2,
    layers=(32, 32),
    learning_rate=2e-3,
    gamma=0.97,
    exploration=0.6,
    batch_size=1600,
    passes=2,
)
_OFF_POLICY = Recipe(
    steps=640_000,
    round_steps=25_600,
    episode_batch_steps=6400,
    twins=1,
    layers=(32, 32),
    learning_rate=2e-3,
    gamma=0.95,
    exploration=1.5,
    batch_size=512,
    passes=1,
)


def tuned_recipe(algorithm: Algorithm, has_risk: bool) -> Recipe:
    if algorithm == "td3":
        return _OFF_POLICY
    if algorithm == "sac":
        return replace(_OFF_POLICY, learning_rate=4e-3)
    if has_risk:  # violations are rare, and the multiplier moves once in a round
        return replace(_PPO, round_steps=64_000)
    return _PPO


def choose_settings(
    algorithm: Any,
    action: Any = "areas",
    observation: Any = "operator",
    steps: int | None = None,
    seed: int = 0,
    risk: float | None = None,
    vary_forecast: bool = False,
) -> Settings:
    """Check a user's choices, and add the recipe that suits them."""
    recipe = tuned_recipe(algorithm, risk is not None)
    steps = recipe.steps if steps is None else steps
    return Settings(algorithm, action, observation, steps, seed, risk, vary_forecast, recipe)
