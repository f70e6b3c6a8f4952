"""What a release promises, read from whichever ItoAGC is importable.

To pin a release, check it out and run `python tests/released/record.py tests/released/COMMIT`.
The tests read the same things from today's code. Never edit a pinned folder.
"""

import importlib
import inspect
import json
import sys
from itertools import product
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import gymnasium as gym
import numpy as np
import typer

from itoagc_agents.rl import ItoAGCVecEnv
from itoagc_experiments.cli import app
from itoagc_gym import load_case
from itoagc_gym.multiagent import parallel_env

PACKAGES = ("itoagc_gym", "itoagc_gym.multiagent", "itoagc_agents", "itoagc_agents.rl")
FROM_THE_DOCS = (
    "itoagc_agents.policy:Policy",
    "itoagc_experiments.bench.cases:grown",
    "itoagc_experiments.plain:dc",
    "itoagc_experiments.plain:mpc_step",
    "itoagc_gym.wind.laws:Law",
)
CASE_MEMBERS = ("fingerprint", "name", "notes", "settings", "steps", "to_dict")
IDS = {
    "ItoAGC-v0": "ieee118",
    "ItoAGC-3Area-v0": "ieee118-3area",
    "ItoAGC-Realistic-v0": "ieee118-realistic",
}
PRESETS = (*IDS.values(), "two-area")
REPLAY = Path(__file__).parents[1] / "stored/format-1/replay/case.toml"
SEED, ENVS, EPISODES = 7, 7, 3


def find(path):
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)


def arguments(function):
    """Each argument's name, kind and default."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """A class's own public members, with the arguments of its methods."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("itoagc")]
    found = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    result = {}
    for name in sorted(name for name in found if not name.startswith(("_", "model_"))):
        member = getattr(kind, name, None)
        result[name] = arguments(member) if inspect.isfunction(member) else None
    return result


def names():
    exported = [f"{p}:{name}" for p in PACKAGES for name in importlib.import_module(p).__all__]
    result = {}
    for path in (*exported, *FROM_THE_DOCS):
        thing = find(path)
        is_class = inspect.isclass(thing)
        is_made_by_us = thing.__name__ in ("Assessment", "Case", "Law")
        is_called = not (is_made_by_us or (is_class and issubclass(thing, Exception)))
        own = members(thing) if is_class else {}
        result[path] = {
            "arguments": arguments(thing) if is_called else None,
            "members": {n: own[n] for n in CASE_MEMBERS} if thing.__name__ == "Case" else own,
        }
    return result


def choices(annotation):
    own = get_args(annotation)
    return list(own) if get_origin(annotation) is Literal else [c for a in own for c in choices(a)]


def options(command):
    hints = get_type_hints(command.callback)
    return {
        each.name: {
            "spellings": [*each.opts, *each.secondary_opts],
            "default": repr(each.default),
            "required": each.required,
            "repeats": each.multiple,
            "choices": choices(hints.get(each.name)),
        }
        for each in command.params
    }


def commands():
    top = typer.main.get_command(app)
    return {"": options(top)} | {name: options(each) for name, each in top.commands.items()}


def fixed_actions(step, shape):
    """Slow waves, a little out of range at their crests, with no random generator."""
    entries = np.arange(np.prod(shape)).reshape(shape)
    return (1.05 * np.sin(0.11 * step + 2.4 * entries) ** 3).astype(np.float32)


def single_steps(source, action, observation):
    named = {"case": REPLAY if source == "replay" else source}
    env_id, case = (source, {}) if source in IDS else ("ItoAGC-v0", named)
    env = gym.make(env_id, action=action, observation=observation, **case)
    for episode in range(EPISODES):
        yield env.reset(seed=None if episode else SEED)[0], 0.0, 0.0
        for step in range(env.unwrapped.case.steps):
            seen, reward, _, _, info = env.step(fixed_actions(step, env.action_space.shape))
            yield seen, reward, info["cost"]


def vector_steps(env_id, action, observation):
    envs = gym.make_vec(env_id, ENVS, action=action, observation=observation)
    envs.reset(seed=SEED)
    for step in range(2 * envs.case.steps + 1):
        seen, rewards, _, _, info = envs.step(fixed_actions(step, envs.action_space.shape))
        yield seen[-1], rewards, info["cost"]


def sb3_steps(env_id, action, observation):
    envs = ItoAGCVecEnv(2, IDS[env_id], action, observation)
    envs.seed(SEED)
    envs.reset()
    for step in range(2 * envs.case.steps):
        seen, rewards, _, infos = envs.step(fixed_actions(step, (2, *envs.action_space.shape)))
        yield seen[-1], rewards, [info["cost"] for info in infos]


def parallel_steps(env_id, action, _):
    env = parallel_env(IDS[env_id], action)
    for episode in range(2):
        env.reset(seed=None if episode else SEED)
        for step in range(env.case.steps):
            sent = {name: fixed_actions(step, env.action_space(name).shape) for name in env.agents}
            seen, rewards, _, _, infos = env.step(sent)
            costs = [info["cost"] for info in infos.values()]
            yield np.concatenate(list(seen.values())), list(rewards.values()), costs


FORMS = {
    "single": single_steps,
    "vector": vector_steps,
    "sb3": sb3_steps,
    "parallel": parallel_steps,
}


def episode_keys():
    actions, both = ("generators", "areas"), ("state", "operator")
    keys = [
        *product(["single"], [*IDS, "two-area", "replay"], actions, both),
        *product(["vector", "sb3"], IDS, actions, both),
        *product(["parallel"], IDS, actions, ["operator"]),
    ]
    return [" ".join(key) for key in keys]


def episodes(key):
    """Every reward and cost, a weighted sum of every observation, and a few of them whole."""
    form, *settings = key.split()
    seen, rewards, costs = map(np.array, zip(*FORMS[form](*settings), strict=True))
    return {
        "observations": seen[:: len(seen) // 5],
        "observation_sums": (seen @ np.cos(np.arange(seen.shape[1]))).astype(np.float32),
        "rewards": rewards.astype(np.float32),
        "costs": costs.astype(bool),
    }


def spaces():
    result = {}
    for env_id, action, observation in product(IDS, ("generators", "areas"), ("state", "operator")):
        env = gym.make(env_id, action=action, observation=observation)
        result[f"{env_id} {action} {observation}"] = {
            "action": repr(env.action_space),
            "observation": repr(env.observation_space),
            "slices": repr(env.unwrapped.observation_slices),
            "info": list(env.reset(seed=0)[1]),
        }
    return result


def record(folder):
    folder.mkdir()
    fingerprints = {name: load_case(name).fingerprint for name in PRESETS}
    documents = {"names": names(), "commands": commands(), "spaces": spaces()}
    for name, document in (documents | {"fingerprints": fingerprints}).items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    arrays = {f"{key} {name}": a for key in episode_keys() for name, a in episodes(key).items()}
    np.savez_compressed(folder / "episodes.npz", **arrays)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
