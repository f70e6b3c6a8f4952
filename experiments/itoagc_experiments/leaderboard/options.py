"""The command's options, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from itoagc_gym import InputError
from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.observation import ObservationMode
from itoagc_gym.common.errors import suggest
from itoagc_gym.envs.spaces import observation_box
from itoagc_gym.scoring.evaluation import MAX_EPISODES
from itoagc_gym.simulation.seeds import require_count


@dataclass(frozen=True)
class PolicyOptions:
    """What is said of every `--policy`."""

    action: str | None = None
    observation: str | None = None
    observation_bound: float | None = None
    wrap: str | None = None
    normalize: str | None = None
    batched: bool | None = None

    def __post_init__(self) -> None:
        for option, mode, modes in (
            ("--action", self.action, get_args(ActionMode)),
            ("--observation", self.observation, get_args(ObservationMode)),
        ):
            if mode is not None and mode not in modes:
                raise InputError(f"{option} has no mode '{mode}'. {suggest(mode, modes)}")
        observation_box(1, self.observation_bound)  # it refuses a bad bound


@dataclass(frozen=True)
class Options:
    case: str
    design_case: str | None
    controllers: str | None
    policies: Sequence[str]
    of_policies: PolicyOptions
    check: bool
    against: str | None
    episodes: int
    seed: int
    out: Path | None
    sweep: str | None
    robustness: bool
    reuse_mine: bool
    workers: int
    cluster: str | None
    as_json: bool

    def __post_init__(self) -> None:
        require_count("--episodes", self.episodes)
        require_count("--seed", self.seed, least=0)
        if self.episodes > MAX_EPISODES:
            raise InputError(f"--episodes can be at most {MAX_EPISODES:,}, not {self.episodes:,}.")
        said = [name for name, value in vars(self.of_policies).items() if value is not None]
        if said and not self.policies:
            raise InputError(
                f"Options such as --{said[0].replace('_', '-')} describe a --policy. Give one, or "
                "drop them."
            )
        zips = sum(spec.lower().endswith(".zip") for spec in set(self.policies))
        statistics = self.of_policies.normalize
        if statistics is not None and (zips == 0 or (zips > 1 and statistics != "none")):
            raise InputError(
                f"--normalize gives the statistics of one .zip, and {zips} are given. For several, "
                "put model_vecnormalize.pkl beside each model.zip."
            )
        if self.robustness and self.sweep is not None:
            raise InputError("Give --robustness or --sweep, not both.")
        if self.reuse_mine and (self.kind == "leaderboard" or self.out is None):
            raise InputError("--reuse-mine is for --robustness or a --sweep, with --out.")

    @property
    def kind(self) -> str:
        """What the run makes, which names its files."""
        return "robustness" if self.robustness else "leaderboard" if self.sweep is None else "sweep"
