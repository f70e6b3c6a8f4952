"""The controllers that the commands know by name."""

from collections.abc import Callable
from functools import partial

from itoagc_agents import AGC, DC, LQR, MPC, PI, SBSP, SMPC, Estimated, LinearPolicy, Policy, SCPOpt
from itoagc_agents.rl.shipped import NAMES, load_shipped, shipped_names
from itoagc_gym import Case


def _estimated(build: Callable[[Case], Policy], case: Case) -> Policy:
    return Estimated(build(case))


CONTROLLERS: dict[str, Callable[[Case], Policy]] = {
    "none": partial(LinearPolicy, observation="operator"),
    "pi": PI,
    "agc": AGC,
    "dc": DC,
    "mpc": MPC,
    "scp-opt": SCPOpt,
    "scp-opt-1": partial(SCPOpt, order=1),
    "sbsp-10": partial(SBSP, scenarios=10),
    "sbsp-100": partial(SBSP, scenarios=100),
    "lqr": LQR,
    "lqg": partial(_estimated, LQR),
    "smpc": SMPC,
    "smpc-kf": partial(_estimated, SMPC),
    **{name: partial(load_shipped, name) for name in NAMES},
}
# The other planners say nothing that scp-opt does not, and mpc's window is too short for a ramp.
_CONTROL_ROOM = ("none", "pi", "agc", "scp-opt", "lqg", "smpc", "smpc-kf")


def default_names(case: Case) -> list[str]:
    """The controllers that suit the case, and the agents trained for this very one."""
    if case.units.are_rationed or case.settings.telemetry.is_on:
        return [*_CONTROL_ROOM, *shipped_names(case)]
    return [name for name in CONTROLLERS if name not in (*NAMES, "agc")] + shipped_names(case)
