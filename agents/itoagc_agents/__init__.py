"""The controllers. Each is built from a case, is called on observations, and pickles."""

from itoagc_agents.agc import AGC
from itoagc_agents.control_loop import ControlLoop
from itoagc_agents.dc import DC
from itoagc_agents.estimated import Estimated
from itoagc_agents.linear import LinearPolicy
from itoagc_agents.lqr import LQR
from itoagc_agents.mpc import MPC
from itoagc_agents.pi import PI
from itoagc_agents.policy import Policy
from itoagc_agents.sbsp import SBSP
from itoagc_agents.scp_opt import SCPOpt
from itoagc_agents.smpc import SMPC

__all__ = [
    "AGC",
    "DC",
    "LQR",
    "MPC",
    "PI",
    "SBSP",
    "SMPC",
    "ControlLoop",
    "Estimated",
    "LinearPolicy",
    "Policy",
    "SCPOpt",
]
