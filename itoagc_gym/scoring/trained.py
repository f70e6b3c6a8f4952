"""Hold a stable-baselines3 model to the env that it was trained in, without importing it."""

import warnings
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from itoagc_gym.case.case import Case
from itoagc_gym.common.errors import InputError, InputWarning
from itoagc_gym.scoring.player import Env, Player
from itoagc_gym.scoring.scales import older_model_hint

_WRAP = "wrap= (--wrap on the command line)"


def is_model(policy: Any) -> bool:
    """Whether its spaces tell what its `predict` takes and gives."""
    home = str(getattr(getattr(type(policy), "predict", None), "__module__", ""))
    packages = ("stable_baselines3.", "sb3_contrib.", "itoagc_agents.rl.saved_model")
    return home.startswith(packages) and "predict" not in vars(policy)


def fitted(player: Player, is_sent: bool) -> Player:
    """With its model's bound and statistics. A model that does not fit the env is refused."""
    model = player.policy
    env = _spaces(player)
    if player.observation_bound is None and model.observation_space != env.observation_space:
        bounded = replace(player, observation_bound=_bound_of(model, player.case))
        if (its_env := _spaces(bounded)).observation_space == model.observation_space:
            player, env = bounded, its_env
    _require_spaces(model, env, player.case, is_wrapped=player.wrap is not None)
    normaliser = normaliser_of(model, player.case)
    if is_sent:  # without its env and its replay buffer
        model = getattr(model, "policy", model)
    return replace(player, policy=_Normalised(model, normaliser) if normaliser else model)


def _spaces(player: Player) -> Env:
    with closing(player.make_env()[0]) as env:
        return env


def _bound_of(model: Any, case: Case) -> float | None:
    """The `observation_bound` that a model's space shows, unless a wrapper may have set it."""
    space = model.observation_space
    if not isinstance(space, Box):
        return None
    bound, clock = float(space.high.max()), getattr(model, "raw_clock", raw_clock(vars(model)))
    if bound <= 1:  # as after RescaleObservation
        return None
    is_raw = np.isfinite(bound) if clock is None else _is_a_step(clock, case.steps)
    return bound if is_raw else None


def _require_spaces(model: Any, env: Env, case: Case, is_wrapped: bool) -> None:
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
            f"{found}. Give the observation_bound and the design_case that it was trained with, "
            f"and its wrappers as {_WRAP}."
        )
        if not is_wrapped:
            raise InputError(message)
        # A wrapper may do the right thing and declare nothing.
        warnings.warn(message, InputWarning, stacklevel=5)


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
    clock, earlier = float(seen.flat[0]), float(raw.flat[0])
    if clock in (0, earlier):
        return False
    # Off policy, the raw one is a step older, which tells the steps of the case that it trained on.
    return not _is_a_step(clock, 1 / (clock - earlier) if is_off_policy else case.steps)


def raw_clock(data: dict[str, Any]) -> float | None:
    """The first entry of the last observation that a model's env gave it."""
    kept = (data.get("_last_original_obs"), data.get("_last_obs"))
    return next((float(each.flat[0]) for each in kept if isinstance(each, np.ndarray)), None)


def _is_a_step(clock: float, steps: float) -> bool:
    """Whether the clock could be that of an episode of so many steps."""
    done = clock * round(steps)
    is_whole = abs(steps - round(steps)) < 1e-3 * steps and abs(done - round(done)) < 1e-3
    return 0 <= clock <= 1 and is_whole


class _Normalised:
    """A model behind its `VecNormalize`, whose statistics stay as they are."""

    def __init__(self, model: Any, normaliser: Any) -> None:
        self._model, self._normaliser = model, normaliser

    def predict(self, observation: Any, **options: Any) -> Any:
        return self._model.predict(self._normaliser.normalize_obs(observation), **options)
