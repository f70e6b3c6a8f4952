"""A new case's [grid]: what the user's files say, and what is assumed where they do not."""

from pathlib import Path
from typing import Any

import numpy as np

from itoagc_gym import Case
from itoagc_gym.case.governors import is_at_a_stop
from itoagc_gym.common.arrays import BASE_MVA
from itoagc_gym.readers.grids.dynamics import read_dynamics
from itoagc_gym.readers.grids.machine_data import no_dynamics
from itoagc_gym.readers.grids.network import Network

ASSUMED_HZ = 60.0


def grid_section(
    source: str | Path, network: Network, dynamics: Path | None, frequency_hz: float | None
) -> tuple[dict[str, Any], list[str]]:
    """The files, and typical values only for what they leave out."""
    grid: dict[str, Any] = {"network": str(source)}
    assumptions = []
    read = no_dynamics(len(network.generator_bus))
    if dynamics is not None:
        grid["dynamics"], read = str(dynamics), read_dynamics(dynamics, network)
    grid["frequency_hz"] = frequency_hz or network.frequency_hz or ASSUMED_HZ
    if not (frequency_hz or network.frequency_hz):
        assumptions.append(
            f"The network states no frequency, so {ASSUMED_HZ:g} Hz is assumed. For another, give "
            "--frequency-hz."
        )
    grid["losses"] = True
    if len(np.unique(network.bus_area)) > 1:
        grid["areas"] = "network"
    if lacking := int(np.isnan(read.inertia_s).sum()):
        grid["inertia_s"] = 4
        assumptions.append(
            f"No inertia is given for {lacking} of {len(read.inertia_s)} generators, so H = 4 s "
            "is assumed."
        )
        if dynamics is not None and read.inertia_s.size < 2 * lacking:
            assumptions[-1] += " Check that the dynamics belong to this network."
    if np.any(np.isnan(read.transient_reactance_pu) & (read.inertia_s != 0)):
        grid["transient_reactance_pu"] = 0.3
    if read.governors or np.isfinite(read.droop).any():
        grid["governor_mw_per_hz"] = 0
    else:
        grid |= {"droop": 0.05, "governor_kind": "reheat"}
        assumptions.append("No governor is given, so reheat steam with a droop of 5% is assumed.")
    if read.governors:
        grid["output_mw"] = "dynamics"
    return grid | {"damping_mw_per_hz": 0}, assumptions


def stopped_share(case: Case) -> float:
    """Of the response, in the direction in which more of it is lost."""
    fleet = case.fleet
    lost = fleet.governor @ is_at_a_stop(case.network, BASE_MVA * fleet.output)
    return float(lost.max() / (fleet.governor + fleet.damping).sum())
