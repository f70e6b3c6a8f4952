"""What a training run is asked to do, and the tuned recipes that it does it with."""

from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.observation import ObservationMode
from itoagc_gym.common.errors import InputError, suggest
from itoagc_gym.simulation.seeds import require_count

Algorithm = Literal["ppo", "sac", "td3"]


@dataclass(frozen=True)
class Recipe:
    """Hyperparameters. Those not named here keep stable-baselines3's defaults.

    A field's default is what a run gets that was stored without it, so it must never change.
    """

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
    is_scaled: bool = False
    """Whether PPO learns on whitened inputs, and in units of the usual action."""
    last_exploration: float = 1.0
    """PPO's noise at the end, as a share of the first."""
    margin: float = 0.0
    """Under a risk, the last share of each limit in which a step has a price. At zero, only an
    episode's first violation has one."""
    remembered: tuple[str, ...] = ("action",)
    """With a memory, the policy sees running means of these: its action, or observed parts."""
    memory_steps: tuple[float, ...] = (1.0, 3.0)
    """How many steps each of those means spans."""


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
    memory: bool = False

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
    steps=1_920_000,
    round_steps=128_000,
    episode_batch_steps=12_800,
    twins=2,
    layers=(32, 32),
    learning_rate=5e-3,
    gamma=0.95,
    exploration=1.0,
    batch_size=1600,
    passes=2,
    gae_lambda=0.9,
    is_mirrored=True,
    is_scaled=True,
    last_exploration=0.2,
    margin=0.25,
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
    if has_risk:  # the multiplier moves once in a round, and needs some thirty to settle
        return replace(_PPO, steps=3_840_000)
    return _PPO


def choose_settings(
    algorithm: Any,
    action: Any = "areas",
    observation: Any = "operator",
    steps: int | None = None,
    seed: int = 0,
    risk: float | None = None,
    vary_forecast: bool = False,
    memory: bool | None = None,
    recipe: Recipe | None = None,
) -> Settings:
    """Check a user's choices, and add the recipe that suits them."""
    recipe = recipe or tuned_recipe(algorithm, risk is not None)
    if memory is None:  # the older modes go on giving a policy that takes steps in any order
        memory = (action, observation) == ("dispatch", "operator")
    steps = recipe.steps if steps is None else steps
    return Settings(
        algorithm, action, observation, steps, seed, risk, vary_forecast, recipe, memory
    )
