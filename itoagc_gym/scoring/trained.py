"""Hold a stable-baselines3 model to the env that it was trained in, without importing it."""

import warnings
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box

from itoagc_gym.case.case import Case
from itoagc_gym.common.errors import InputError, InputWarning
from itoagc_gym.scoring.scales import older_model_hint

_WRAP = "wrap= (--wrap on the command line)"


def is_model(policy: Any) -> bool:
    """Whether its spaces tell what its `predict` takes and gives."""
    home = str(getattr(getattr(type(policy), "predict", None), "__module__", ""))
    packages = ("stable_baselines3.", "sb3_contrib.", "itoagc_agents.rl.saved_model")
    return home.startswith(packages) and "predict" not in vars(policy)


def require_spaces(model: Any, env: gym.Env[Any, Any], case: Case, is_wrapped: bool) -> None:
    for kind in ("action", "observation"):
        own, given = (getattr(each, f"{kind}_space") for each in (model, env))
        if own.shape != given.shape:
            raise InputError(
                f"The model's {kind} has shape {own.shape}, but the env's has {given.shape}. Give "
                f"the case and the {kind} mode that it was trained with, and its wrappers, such as "
                f"a frame stack, as {_WRAP}.{older_model_hint(case)}"
            )
        if not isinstance(own, Box) or not isinstance(given, Box) or _same_bounds(own, given):
            continue
        found = f"The model's {kind}s range {_range(own)}, but the env's range {_range(given)}"
        if kind == "action":
            raise InputError(
                f"{found}. It was trained behind a wrapper, such as RescaleAction. Give that as "
                f"{_WRAP}."
            )
        message = (
            f"{found}. Give the observation_bound that it was trained with, and its wrappers as "
            f"{_WRAP}."
        )
        if not is_wrapped:
            raise InputError(message)
        # A wrapper may do the right thing and declare nothing.
        warnings.warn(message, InputWarning, stacklevel=4)


def _same_bounds(one: "Box[Any]", other: "Box[Any]") -> bool:
    return bool(np.allclose([one.low, one.high], [other.low, other.high]))


def _range(box: "Box[Any]") -> str:
    return f"from {box.low.min():g} to {box.high.max():g}"


def normaliser_of(model: Any, case: Case) -> Any:
    """The `VecNormalize` through which a model sees, or None. One that has lost it is refused."""
    if not hasattr(model, "get_vec_normalize_env"):
        return None
    if (normaliser := model.get_vec_normalize_env()) is not None:
        return normaliser if normaliser.norm_obs else None
    # A model forgets its last observation when it is given an env other than the one it was in.
    is_at_home = model.get_env() is not None and vars(model).get("_last_obs") is not None
    if not is_at_home and saw_normalised(vars(model), case):
        raise InputError(
            "The model was trained behind VecNormalize, and has lost its statistics. Load it with "
            "them: itoagc_agents.rl.load_policy(path, case, normalize='vecnormalize.pkl')."
        )
    return None


def saw_normalised(data: dict[str, Any], case: Case) -> bool:
    """Whether a model's attributes, which its `.zip` also holds, show normalised observations.

    They keep the last observation that it saw, and under `VecNormalize` a raw one too. But an
    off-policy model always keeps both, and `VecNormalize` may scale only rewards. So the clock,
    an observation's first entry, decides: a raw one stands at a whole step.
    """
    seen, raw = data.get("_last_obs"), data.get("_last_original_obs")
    if raw is None:
        return False
    is_off_policy = "buffer_size" in data
    if not isinstance(seen, np.ndarray):
        return not is_off_policy
    clock, raw_clock = float(seen.flat[0]), float(raw.flat[0])
    if clock in (0, raw_clock):
        return False
    # Off policy, the raw one is a step older, which tells the steps of the case that it trained on.
    steps = 1 / (clock - raw_clock) if is_off_policy else case.steps
    done = clock * round(steps)
    is_whole = abs(steps - round(steps)) < 1e-3 * steps and abs(done - round(done)) < 1e-3
    return not (0 < clock <= 1 and is_whole)


class Normalised:
    """A model behind its `VecNormalize`, whose statistics stay as they are."""

    def __init__(self, model: Any, normaliser: Any) -> None:
        self._model, self._normaliser = model, normaliser

    def predict(self, observation: Any, **options: Any) -> Any:
        return self._model.predict(self._normaliser.normalize_obs(observation), **options)
