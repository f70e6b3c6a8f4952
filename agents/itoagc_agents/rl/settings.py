"""What a training run is asked to do, and the tuned recipes that it does it with."""

from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from itoagc_agents.rl.bases import require_base
from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.case import Case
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
    stretch_steps: int | None = None
    """PPO learns after each stretch of about this many steps. By default, after an episode."""
    replay_steps: int = 200_000
    is_mirrored: bool = False
    """Whether a pair of twins explores with opposite noise."""
    is_scaled: bool = False
    """Whether PPO learns on whitened inputs, and in units of the usual action."""
    action_unit: float = 1.5
    """Those units, as a share of the usual action."""
    ramped_unit: float = 1.0
    """On a base, the usual action of a unit with a ramp, as a share of the others'."""
    ramped_persistence: float = 0.0
    """The correlation of such a unit's noise between steps, as it hardly follows white noise."""
    least_variance: float = 0.01
    """Added to the inputs' in each direction, so that whitening does not blow up a still one."""
    soft_cost: float | None = None
    """Beyond this many units of reward, a step's cost counts only by its logarithm."""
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
    base: str | None = None
    """The controller to whose action the network's output is added."""

    def __post_init__(self) -> None:
        for name, kind in (
            ("algorithm", Algorithm),
            ("action", ActionMode),
            ("observation", ObservationMode),
        ):
            if (given := getattr(self, name)) not in get_args(kind):
                raise InputError(f"There is no {name} {given!r}. {suggest(given, get_args(kind))}")
        if self.base is not None:
            require_base(self.base)
        if self.base and (self.algorithm, self.action) != ("ppo", "generators"):
            raise InputError(
                f"Only ppo with the action generators can correct a base, not {self.algorithm} "
                f"with {self.action}."
            )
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
# The grid answers within a step or two, so what comes later is mostly noise to an action's credit.
_PPO_LONG_STEPS = replace(
    _PPO, steps=1_280_000, gamma=0.9, gae_lambda=0.7, exploration=0.6, last_exploration=0.3
)
# Much of what is seen changes over minutes, so an update needs many episodes more than long ones.
_PPO_RAMPS = replace(
    _PPO,
    steps=9_216_000,
    round_steps=921_600,
    episode_batch_steps=115_200,
    stretch_steps=30,
    layers=(64, 64),
    learning_rate=8e-4,
    gamma=0.93,
    exploration=0.8,
    last_exploration=0.6,
    batch_size=960,
    gae_lambda=0.95,
    action_unit=2.0,
    ramped_unit=0.15,
    ramped_persistence=0.9,
    least_variance=0.03,
    soft_cost=0.4,
    remembered=("frequency", "ace", "wind", "setpoints"),
    memory_steps=(1.0, 4.0),
)
# AGC never evens out an area's generators, so corrections to them add up and must be tiny. Any
# error in the critic's slope would drive them apart, so returns are summed and not bootstrapped.
_PPO_ON_AGC = replace(
    _PPO_RAMPS,
    steps=18_432_000,
    stretch_steps=75,
    batch_size=2400,
    learning_rate=1.5e-3,
    gae_lambda=1.0,
    exploration=0.5,
    ramped_unit=0.015,
    ramped_persistence=0.0,
    least_variance=0.005,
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


def tuned_recipe(
    algorithm: Algorithm, has_risk: bool, case: Case | None, base: str | None
) -> Recipe:
    if algorithm == "td3":
        return _OFF_POLICY
    if algorithm == "sac":
        return replace(_OFF_POLICY, learning_rate=4e-3)
    recipe = _PPO
    if base and _has_ramps(case):
        recipe = _PPO_ON_AGC if base == "agc" else _PPO_RAMPS
    elif case and case.settings.time.step_s > 2:
        recipe = _PPO_LONG_STEPS
    # The multiplier moves once in a round, and needs some thirty moves to settle.
    return replace(recipe, steps=30 * recipe.round_steps) if has_risk else recipe


def _has_ramps(case: Case | None) -> bool:
    return case is not None and bool(case.units.is_ramped.any())


def choose_settings(
    algorithm: Any,
    action: Any = None,
    observation: Any = "operator",
    steps: int | None = None,
    seed: int = 0,
    risk: float | None = None,
    vary_forecast: bool = False,
    memory: bool | None = None,
    base: str | None = None,
    recipe: Recipe | None = None,
    case: Case | None = None,
) -> Settings:
    """Check a user's choices, and add the recipe that suits them and the case."""
    if base is None and algorithm == "ppo" and action in (None, "generators") and _has_ramps(case):
        base = "hold"
    if action is None:
        action = "generators" if base else "areas"
    recipe = recipe or tuned_recipe(algorithm, risk is not None, case, base)
    if memory is None:  # elsewhere, a policy stays one that takes its steps in any order
        memory = observation == "operator" and (action == "dispatch" or base is not None)
    steps = recipe.steps if steps is None else steps
    return Settings(
        algorithm, action, observation, steps, seed, risk, vary_forecast, recipe, memory, base
    )
