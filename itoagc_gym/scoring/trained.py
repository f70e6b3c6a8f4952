"""Hold a stable-baselines3 model to the env that it was trained in, without importing it."""

import warnings
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from gymnasium import Wrapper
from gymnasium.spaces import Box
from gymnasium.wrappers import FrameStackObservation, TransformObservation

from itoagc_gym.case.case import Case
from itoagc_gym.common.errors import InputError, InputWarning
from itoagc_gym.scoring.player import Env, Player, Wrap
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
    env, own, is_wrapped = _spaces(player), model.observation_space, player.wrap is not None
    if player.observation_bound is None and not _is_same(own, env.observation_space, is_wrapped):
        bounded = replace(player, observation_bound=_bound_of(model, player.case))
        if _is_same(own, (its_env := _spaces(bounded)).observation_space, is_wrapped):
            player, env = bounded, its_env
    _require_spaces(model, env, player.case, is_wrapped)
    normaliser = normaliser_of(model, player.case)
    frame = normaliser.observation_space if normaliser else getattr(model, "frame_space", own)
    if frame.shape != own.shape:
        wrap = partial(_normalise_each_frame, player.wrap, normaliser or model, frame.shape)
        bare = model.policy if normaliser else model.without_statistics()
        return replace(player, policy=bare, wrap=wrap)
    if is_sent:  # without its env and its replay buffer
        model = getattr(model, "policy", model)
    return replace(player, policy=_Normalised(model, normaliser) if normaliser else model)


def _normalise_each_frame(wrap: Wrap | None, normaliser: Any, shape: Any, env: Env) -> Env:
    """`VecFrameStack(VecNormalize(...))`: the statistics go right under the stack."""
    env = layer = wrap(env) if wrap else env
    while isinstance(layer, Wrapper) and not isinstance(layer, FrameStackObservation):
        layer = layer.env
    if not isinstance(layer, Wrapper) or layer.env.observation_space.shape != shape:
        raise InputError(
            f"The model's statistics are for observations of shape {shape}, but it takes "
            f"{env.observation_space.shape}, and no FrameStackObservation stacks such frames. "
            "Apply them in a wrapper of your own, and load its .zip with 'none' as its statistics."
        )
    # Gymnasium deep-copies the function, which a loaded VecNormalize's own method cannot bear.
    layer.env = TransformObservation(layer.env, lambda seen: normaliser.normalize_obs(seen), None)
    return env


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
        if (
            not isinstance(own, Box)
            or not isinstance(given, Box)
            or _is_same(own, given, is_wrapped)
        ):
            continue
        apart = np.argmin(np.isclose(own.low, given.low) & np.isclose(own.high, given.high))
        found = (
            f"In entry {apart}, the model's {kind}s range {_range(own, apart)}, but the env's "
            f"range {_range(given, apart)}"
        )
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


def _is_same(one: Any, other: Any, in_any_order: bool) -> bool:
    """`VecFrameStack` declares its bounds in another order than it stacks the frames."""
    if not isinstance(one, Box) or not isinstance(other, Box) or one.shape != other.shape:
        return bool(one == other)
    bounds = np.reshape([[one.low, one.high], [other.low, other.high]], (2, 2, -1))
    return bool(np.allclose(*(np.sort(bounds) if in_any_order else bounds)))


def _range(box: "Box[Any]", entry: np.intp) -> str:
    return f"from {box.low.flat[entry]:g} to {box.high.flat[entry]:g}"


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
    # Under a frame stack the raw one is a single frame. Older ones may be padding.
    clock, earlier = float(seen[0].ravel()[-raw[0].size :][0]), float(raw.flat[0])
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
