"""Choose a case's numbers from its grid.

The wind is as large as the fleet can follow, the weights make its cost of the order of one a
second, and the frequency limit is one that primary control alone breaks at times.
"""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from itoagc_agents import LinearPolicy
from itoagc_experiments.new_case.grid_section import grid_section, stopped_share
from itoagc_gym import Case, InputWarning, episode_seeds, evaluate, load_case
from itoagc_gym.case.areas import require_buses
from itoagc_gym.common.arrays import BASE_MVA, Floats
from itoagc_gym.readers.grids.network import Network
from itoagc_gym.readers.grids.sources import load_network

Sections = dict[str, dict[str, Any]]

STEPS = 60
MOST_FARMS = 6
LAPLACE_SCALE = 0.05
WIND_SHARE = 0.15
"""The most wind in an area, as a share of its generators' size."""
RAMP_SHARE = 0.2
"""How far the forecast moves, as a share of a farm's rating."""
RAMP_HZ = 0.05
"""The most that the forecast moves the frequency in the end, with no control."""
RESERVE_SHARE = 0.1
CONTROL_COST = 0.1
"""Of a megawatt that an area's generators share evenly, beside that of a megawatt of ACE."""
VIOLATING_SHARE = 0.3
STOPPED_SHARE = 0.05
"""A linear case may overstate the governors' response by this much, for those at a stop."""

_GUST_STDS = 3
_LARGE_GRID_MW = 20_000
_SIZING_EPISODES = 128


@dataclass(frozen=True)
class Draft:
    sections: Sections
    case: Case
    assumptions: list[str]
    """What was chosen for the user, and why."""


def draft_case(
    network_source: str | Path,
    dynamics: Path | None,
    wind_buses: list[int] | None,
    frequency_hz: float | None,
) -> Draft:
    network = load_network(network_source)
    require_buses(network, wind_buses or (), "--wind-buses")
    grid, assumptions = grid_section(network_source, network, dynamics, frequency_hz)
    step_s = 4 if _size_mw(network).sum() > _LARGE_GRID_MW else 2
    time = {"step_s": step_s, "sample_s": step_s // 2, "horizon_s": STEPS * step_s}

    # Each part is chosen on a case that holds the parts before it, and stand-ins for the rest.
    sections: Sections = {
        "grid": grid,
        "wind": {"buses": [], "rating_mw": 1, "law": _law(), "correlation_time_s": 1},
        "limits": {"frequency_hz": 1, "generator_mw": 1, "line_mw": 1},
        "objective": {"ace": 1, "control": 1, "terminal_ace": 1},
        "time": time,
    }
    calm = _load(sections)
    if (stopped := stopped_share(calm)) > STOPPED_SHARE:
        assumptions.append(
            f"Governors that give {stopped:.0%} of the response are dispatched at a stop, so the "
            'case has grid.output_mw = "dynamics". That makes it nonlinear, with no lower bound.'
        )
    else:
        grid.pop("output_mw", None)
    sections["wind"] = _wind(calm, wind_buses or _farm_buses(calm))
    windy = _load(sections)
    sections |= {"limits": _limits(windy), "objective": _objective(windy)}
    return Draft(sections, _load(sections), assumptions)


def _farm_buses(case: Case) -> list[int]:
    """Each next farm goes to the area with the most generation for it, at its largest load."""
    network, areas = case.network, case.areas
    size_mw = _size_mw(network) @ areas.generators
    by_load = np.argsort(-network.bus_load_mw, kind="stable")
    served = [row for row in by_load if size_mw[areas.of_bus[row]] > 0]
    free = [row for row in served if network.bus_load_mw[row] > 0] or served
    farms = np.zeros(len(areas))
    chosen: list[int] = []
    while free and len(chosen) < MOST_FARMS:
        row = max(free, key=lambda row: (size_mw / (farms + 1))[areas.of_bus[row]])
        free.remove(row)
        farms[areas.of_bus[row]] += 1
        chosen.append(int(network.buses[row]))
    return sorted(chosen)


def _wind(case: Case, buses: list[int]) -> dict[str, Any]:
    network, areas, step_s = case.network, case.areas, case.settings.time.step_s
    size_mw = _size_mw(network) @ areas.generators
    farms = np.bincount(areas.of_bus[network.index(np.array(buses))], minlength=len(areas))
    has_both = (farms > 0) & (size_mw > 0)
    response_mw_per_hz = BASE_MVA * (case.fleet.governor + case.fleet.damping).sum()
    rating_mw = _round(
        min(
            RAMP_HZ * response_mw_per_hz / (RAMP_SHARE * len(buses)),
            WIND_SHARE * size_mw.sum() / len(buses),
            *(WIND_SHARE * size_mw[has_both] / farms[has_both]),
        )
    )
    ramp_mw = _round(RAMP_SHARE * rating_mw)
    corners = ((0, 0), (10, 0), (22, 1), (30, 1), (48, -0.5), (STEPS, -0.5))
    return {
        "buses": buses,
        "rating_mw": rating_mw,
        "law": _law(),
        "correlation_time_s": 15 * step_s,
        "forecast_mw": [[step * step_s, share * ramp_mw] for step, share in corners],
    }


def _limits(case: Case) -> dict[str, Any]:
    seeds = episode_seeds(0, _SIZING_EPISODES, "tuning")
    peaks_hz = evaluate(LinearPolicy(case), seeds=seeds).peak_frequency_hz
    frequency_hz = _round(np.quantile(peaks_hz, 1 - VIOLATING_SHARE))
    # A megawatt costs the same anywhere, so the optimum asks as much of a small unit as of a large
    # one, and more of some.
    asked_mw = np.minimum(2 * _even_share_mw(case), _size_mw(case.network))
    generator_mw = [_round(each) for each in np.maximum(reserves_mw(case, frequency_hz), asked_mw)]
    return {
        "frequency_hz": frequency_hz,
        "generator_mw": generator_mw if len(set(generator_mw)) > 1 else generator_mw[0],
        "line_mw": _round(BASE_MVA * case.farms.rating.sum()),
    }


def reserves_mw(case: Case, frequency_hz: float) -> list[float]:
    """A limit holds a generator's whole power, so it leaves room for its governor's response."""
    response_mw = BASE_MVA * case.fleet.governor * frequency_hz
    reserve_mw = np.maximum(RESERVE_SHARE * _size_mw(case.network), 2 * response_mw)
    return [_round(each) for each in reserve_mw]


def _even_share_mw(case: Case) -> Floats:
    """Each generator's part of a strong gust in its area, on top of the forecast's ramp."""
    areas, farms = case.areas, case.farms
    in_area = np.eye(len(areas))[areas.of_bus[case.network.index(farms.bus)]]
    gust = RAMP_SHARE * farms.rating @ in_area + _GUST_STDS * np.sqrt(farms.std**2 @ in_area)
    sharing = np.bincount(areas.of_generator)[areas.of_generator]
    return np.asarray(BASE_MVA * gust[areas.of_generator] / sharing)


def _objective(case: Case) -> dict[str, Any]:
    ace = _round(1 / np.sum(case.farms.std**2))
    generators_in_an_area = len(case.fleet) / len(np.unique(case.areas.of_generator))
    return {
        "ace": ace,
        "control": _round(CONTROL_COST * ace * generators_in_an_area),
        "terminal_ace": _round(5 * ace),
    }


def _law() -> dict[str, Any]:
    return {"name": "laplace", "scale": LAPLACE_SCALE}


def _size_mw(network: Network) -> Floats:
    """An equivalent of many plants often gives more than the rating that its file states."""
    output_mw = network.generator_output_mw
    return np.maximum(network.generator_rating_mw, 0.0 if output_mw is None else output_mw)


def _round(value: float | np.floating) -> float:
    return float(f"{value:.2g}")


def _load(sections: Sections) -> Case:
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # they are `case.notes`
        return load_case(sections)
