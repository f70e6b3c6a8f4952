"""Learned controllers. Running one needs NumPy alone; training one needs the `rl` extra."""

import importlib
from typing import TYPE_CHECKING, Any

from itoagc_agents.rl.loading import load_policy
from itoagc_agents.rl.shipped import load_shipped
from itoagc_gym.common.errors import import_extra

if TYPE_CHECKING:
    from itoagc_agents.rl.export import export_policy
    from itoagc_agents.rl.vec_env import ItoAGCVecEnv

__all__ = ["ItoAGCVecEnv", "export_policy", "load_policy", "load_shipped"]

_NEED_THE_EXTRA = {"ItoAGCVecEnv": "vec_env", "export_policy": "export"}


def __getattr__(name: str) -> Any:
    if name not in _NEED_THE_EXTRA:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import_extra("stable_baselines3", "rl")
    return getattr(importlib.import_module(f"{__name__}.{_NEED_THE_EXTRA[name]}"), name)
