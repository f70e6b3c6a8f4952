"""Call any kind of policy as its owner's loop would, and keep its memory through an episode."""

import inspect
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from itoagc_gym.common.arrays import Ints
from itoagc_gym.common.errors import InputError, InputWarning
from itoagc_gym.scoring.reports import listening, merged, report

_METHODS = ("act_and_report", "predict", "__call__")
_PREDICT_OPTIONS = ("state", "episode_start", "deterministic")


@dataclass(eq=False)
class Tally:
    """What a policy's decisions have come to, for each episode that it is playing."""

    relaxed_steps: Ints
    unfinished_steps: Ints
    policy_s: float = 0.0


class Caller:
    """Call `start`, and then `decide` at each step."""

    def __init__(self, policy: Any) -> None:
        self._policy, self._method = policy, method_of(policy)
        self._options = _options_of(policy.predict) if self._method == "predict" else ()
        torch = sys.modules.get("torch")
        is_module = torch and self._method == "__call__" and isinstance(policy, torch.nn.Module)
        self._call = _TorchCall(policy) if is_module else getattr(policy, self._method)

    def start(self, episodes: int) -> Tally:
        """Clear the policy's memory, for episodes side by side. `decide` adds to the tally."""
        self._state: Any = None
        self._is_start = True
        self._tally = Tally(np.zeros(episodes, np.int64), np.zeros(episodes, np.int64))
        _reset(self._policy)
        return self._tally

    def decide(self, observation: Any) -> Any:
        """The action, in the policy's own shape and precision."""
        tally, episodes = self._tally, len(self._tally.relaxed_steps)
        started = time.perf_counter()
        with listening() as heard:
            if self._method == "predict":
                answer = self._predict(observation, episodes)
            elif self._method == "act_and_report":
                answer, relaxed = self._call(observation)
                report(np.broadcast_to(relaxed, episodes) != 0, np.zeros(episodes, bool))
            else:
                answer = self._call(observation)
        tally.policy_s += time.perf_counter() - started
        if heard:
            told = merged(heard, episodes)
            tally.relaxed_steps += told.relaxed
            tally.unfinished_steps += told.unfinished
        return answer.detach().cpu().numpy() if hasattr(answer, "detach") else answer

    def _predict(self, observation: Any, episodes: int) -> Any:
        given = {
            "state": self._state,
            "episode_start": np.full(episodes, self._is_start),
            "deterministic": True,
        }
        answer = self._call(observation, **{name: given[name] for name in self._options})
        self._is_start = False
        if "state" in self._options and isinstance(answer, tuple | list):
            answer, self._state = answer
        elif isinstance(answer, tuple) and len(answer) == 2 and answer[1] is None:
            answer = answer[0]
        return answer


def _reset(policy: Any) -> None:
    method = getattr(policy.__self__ if inspect.ismethod(policy) else policy, "reset", None)
    if not callable(method):
        return
    if _needs_no_arguments(method):
        method()
    else:
        warnings.warn(
            "The policy's reset() wants arguments, so it is not called between episodes. Give them "
            "defaults.",
            InputWarning,
            stacklevel=2,
        )


def method_of(policy: Any) -> str:
    """The first of `_METHODS` that no subclass has gone past by writing another of them.

    What a wrapper only passes on through `__getattr__` would go round the wrapper.
    """
    is_policy = callable(policy) or hasattr(policy, "predict")
    if isinstance(policy, type) or not is_policy:
        raise InputError(
            f"A policy is a callable on observations or an object with predict(), not "
            f"{policy!r:.60}. If it is a class, build it first. Load a file with "
            "itoagc_agents.rl.load_policy. Of any other agent give the method, as agent.act."
        )
    authors = {name: author for name in _METHODS if (author := _author(policy, name))}
    if callable(policy) and "predict" in authors and not _options_of(policy.predict):
        del authors["predict"]  # another library's, or a model's forecast
    for name, author in authors.items():
        if author is policy:
            return name
    for name, author in authors.items():
        if not any(other is not author and issubclass(other, author) for other in authors.values()):
            return name
    if _author(policy, "act"):
        raise InputError(
            f"{type(policy).__name__} has its own act(), but its predict() is that of what it "
            "wraps. Give it a __call__, or score its act."
        )
    return "predict"


def is_known(policy: Any) -> bool:
    """Whether all of its code is ours or stable-baselines3's."""
    packages = ("itoagc_agents.", "itoagc_experiments.", "stable_baselines3.", "sb3_contrib.")
    is_patched = any(_author(policy, name) is policy for name in (*_METHODS, "act"))
    return str(getattr(policy, "__module__", "")).startswith(packages) and not is_patched


def _author(policy: Any, name: str) -> Any:
    """The class that defines this method, the policy if it was set on it, or None."""
    if name != "__call__" and name in getattr(policy, "__dict__", ()):
        return policy
    return next((each for each in type(policy).__mro__ if name in vars(each)), None)


def _options_of(predict: Callable[..., Any]) -> list[str]:
    try:
        parameters = inspect.signature(predict).parameters
    except (TypeError, ValueError):  # compiled code may not tell
        return list(_PREDICT_OPTIONS)
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    named = list(parameters)[1:]
    return [name for name in _PREDICT_OPTIONS if takes_any or name in named]


def _needs_no_arguments(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind()
    except TypeError:
        return False
    except ValueError:  # compiled code may not tell
        pass
    return True


class _TorchCall:
    """Runs a module as it is deployed: with no dropout, and no statistics of the batch."""

    def __init__(self, module: Any) -> None:
        self._module = module
        self._takes_tensors: bool | None = None

    def __call__(self, observation: Any) -> Any:
        training = [each for each in self._module.modules() if each.training]
        self._module.eval()
        try:
            with sys.modules["torch"].no_grad():
                return self._forward(observation)
        finally:
            for each in training:
                each.training = True

    def _forward(self, observation: Any) -> Any:
        if self._takes_tensors is not None:
            return self._module(self._tensor(observation) if self._takes_tensors else observation)
        try:
            action, self._takes_tensors = self._module(self._tensor(observation)), True
        except (TypeError, AttributeError):  # it may convert arrays itself
            action, self._takes_tensors = self._module(observation), False
        return action

    def _tensor(self, observation: Any) -> Any:
        tensor = sys.modules["torch"].as_tensor(observation)
        weights = (each for each in self._module.parameters() if each.is_floating_point())
        return tensor.to(next(weights, tensor))
