"""Automatic generation control under non-Gaussian wind. Importing this registers the env ids."""

import gymnasium

from itoagc_gym.case.case import Case
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.common.errors import InfeasibleError, InputError, InputWarning, ItoAGCError
from itoagc_gym.envs.env import ItoAGCEnv
from itoagc_gym.envs.vector_env import ItoAGCVectorEnv
from itoagc_gym.linear.assessment import Assessment, Quadratic, assess
from itoagc_gym.linear.named import LinearModel, linear_model
from itoagc_gym.scoring.evaluation import evaluate
from itoagc_gym.scoring.result import Comparison, Result, Trajectories
from itoagc_gym.simulation.seeds import episode_seeds

__all__ = [
    "Assessment",
    "Case",
    "CaseSource",
    "Comparison",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "ItoAGCEnv",
    "ItoAGCError",
    "ItoAGCVectorEnv",
    "LinearModel",
    "Quadratic",
    "Result",
    "Trajectories",
    "assess",
    "episode_seeds",
    "evaluate",
    "linear_model",
    "load_case",
]

# No max_episode_steps: the horizon is part of the task, so an episode is never truncated.
for _id, _options in {
    "ItoAGC-v0": {"case": "ieee118"},
    "ItoAGC-3Area-v0": {"case": "ieee118-3area"},
    "ItoAGC-Realistic-v0": {"case": "ieee118-realistic"},
    "ItoAGC-ControlRoom-v0": {"case": "ieee118-control-room", "observation": "operator"},
}.items():
    gymnasium.register(
        _id,
        entry_point="itoagc_gym:ItoAGCEnv",
        vector_entry_point="itoagc_gym:ItoAGCVectorEnv",
        kwargs=_options,
    )
