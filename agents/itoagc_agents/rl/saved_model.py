"""A user's own stable-baselines3 `.zip`. Loading one runs the code that is in it."""

import io
from typing import Any

from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.save_util import load_from_zip_file

from itoagc_agents.rl.modes import modes_for
from itoagc_gym.case.case import Case
from itoagc_gym.common.errors import InputError


class SavedModel:
    """Runs the policy of any algorithm's file, and leaves the algorithm itself unbuilt."""

    def __init__(self, content: bytes, case: Case) -> None:
        self.case, self._content = case, content
        try:
            self._policy = _rebuild(content)
        except Exception as error:  # unpickling can raise anything
            raise InputError(
                f"It is damaged, or is not a model that this stable-baselines3 can load ({error}). "
                "Save it again with model.save()."
            ) from error
        self.action_mode, self.observation_mode = modes_for(case, self._policy)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        return self._policy.predict(observation, state, episode_start, deterministic)

    def __call__(self, observation: Any) -> Any:
        return self.predict(observation)[0]

    def __reduce__(self) -> tuple[Any, ...]:
        # The policy may hold a class from the user's script, which only the file can restore.
        return SavedModel, (self._content, self.case)


def _rebuild(content: bytes) -> BasePolicy:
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
    return policy
