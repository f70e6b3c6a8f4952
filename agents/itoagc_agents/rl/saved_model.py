"""A user's own stable-baselines3 `.zip`. Loading one runs the code that is in it."""

import io
import pickle
from typing import Any

from gymnasium.spaces import flatdim
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecNormalize

from itoagc_agents.rl.modes import modes_for
from itoagc_gym.case.actions import ActionMode
from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import ObservationMode
from itoagc_gym.common.errors import InputError
from itoagc_gym.scoring.trained import raw_clock, saw_normalised


class SavedModel:
    """Runs the policy of any algorithm's file, and leaves the algorithm itself unbuilt."""

    def __init__(
        self,
        content: bytes,
        case: Case,
        action: ActionMode | None = None,
        observation: ObservationMode | None = None,
    ) -> None:
        self.case, self.content, self.statistics = case, content, b""
        self._normaliser: VecNormalize | None = None
        try:
            data, self._policy = _rebuild(content)
        except Exception as error:  # unpickling can raise anything
            raise InputError(
                f"It is damaged, or is not a model that this stable-baselines3 can load ({error}). "
                "Save it again with model.save()."
            ) from error
        self.observation_space, self.action_space = data["observation_space"], data["action_space"]
        self.frame_space = self.observation_space
        """What its statistics apply to: one frame, if they were stacked afterwards."""
        self.action_mode, self.observation_mode = modes_for(case, self, action, observation)
        self.saw_normalised, self.raw_clock = saw_normalised(data, case), raw_clock(data)

    def use_statistics(self, statistics: bytes) -> None:
        """See through the `VecNormalize` that saved these bytes."""
        try:
            normaliser = pickle.loads(statistics)
        except Exception:  # unpickling can raise anything
            normaliser = None
        if not isinstance(normaliser, VecNormalize):
            raise InputError(
                "Its statistics are damaged, or VecNormalize.save() did not write them."
            )
        frame = normaliser.observation_space
        if flatdim(self.observation_space) % flatdim(frame):
            raise InputError(
                f"Its statistics are for observations of shape {frame.shape}, but it takes "
                f"{self.observation_space.shape}. Give those that it was trained with."
            )
        self.statistics, self._normaliser, self.frame_space = statistics, normaliser, frame

    def without_statistics(self) -> "SavedModel":
        return SavedModel(self.content, self.case, self.action_mode, self.observation_mode)

    def normalize_obs(self, frame: Any) -> Any:
        return frame if self._normaliser is None else self._normaliser.normalize_obs(frame)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        if self.frame_space.shape != self.observation_space.shape:
            raise InputError(
                "This model's statistics apply to each frame, before the stack. Score it with "
                "evaluate(wrap=...), or apply them yourself and load it with normalize='none'."
            )
        return self._policy.predict(
            self.normalize_obs(observation), state, episode_start, deterministic
        )

    def __call__(self, observation: Any) -> Any:
        action, state = self.predict(observation)
        if state is not None:
            raise InputError("This model is recurrent. Call its predict(), and pass its state on.")
        return action

    def __reduce__(self) -> tuple[Any, ...]:
        # The policy may hold a class from the user's script, which only the file can restore.
        modes = self.action_mode, self.observation_mode
        return SavedModel, (self.content, self.case, *modes), self.statistics or None

    def __setstate__(self, statistics: bytes) -> None:
        self.use_statistics(statistics)


def _rebuild(content: bytes) -> tuple[dict[str, Any], BasePolicy]:
    data, parameters, _ = load_from_zip_file(io.BytesIO(content), device="cpu")
    if not data:
        raise ValueError("it holds no model")
    kind, options = data["policy_class"], dict(data["policy_kwargs"])
    if issubclass(kind, ActorCriticPolicy):
        options["use_sde"] = data["use_sde"]
    policy: BasePolicy = kind(
        data["observation_space"], data["action_space"], lambda _: 0.0, **options
    )
    weights: Any = parameters["policy"]
    policy.load_state_dict(weights)
    return data, policy
