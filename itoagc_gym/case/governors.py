"""The whole governors of a fleet: those of a `.dyr` file, and the typical ones given by name."""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from itoagc_gym.case.areas import require_generators
from itoagc_gym.case.diagram import Linearised, linearise
from itoagc_gym.case.governor_kinds import MODELS, power_at_stops, typical
from itoagc_gym.case.settings import Grid
from itoagc_gym.common.arrays import BASE_MVA, Bools, Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.common.values import for_each
from itoagc_gym.readers.grids.machine_data import Dynamics, Governor, GovernorKind, generator_names
from itoagc_gym.readers.grids.network import Network

_USUAL_LOADING = 0.8
"""Of a generator whose network gives no dispatch."""
_AT_A_STOP = 0.01
"""A generator is at a stop if it has less room than this share of its rating."""


def named_governors(
    grid: Grid, network: Network, read: Dynamics, droop: Floats
) -> tuple[dict[int, Governor], tuple[str, ...]]:
    """By generator. The file of dynamics comes before the case, as for every other value."""
    governors, idle = {}, []
    for i, of_case in enumerate(_kinds(grid, network)):
        has_lags = not np.isnan([read.governor_lag_s[i], read.turbine_lag_s[i]]).all()
        kind = read.governor_kinds.get(i, None if has_lags else of_case)
        if kind is None or kind == "lags" or i in read.governors:
            continue
        if np.isfinite(droop[i]):
            governors[i] = Governor(*typical(kind, droop[i]), network.generator_rating_mw[i])
        elif i in read.governor_kinds or not isinstance(grid.governor_kind, str):
            idle.append(i)
    note = "A kind of governor is not used where there is no droop"
    return governors, (f"{note}: for {generator_names(network, idle)}.",) * bool(idle)


def _kinds(grid: Grid, network: Network) -> list[GovernorKind | None]:
    count = len(network.generator_bus)
    if not isinstance(grid.governor_kind, dict):
        return for_each(grid.governor_kind, count, "grid.governor_kind", "generators")
    of_bus: dict[int, GovernorKind] = {}
    for kind, buses in grid.governor_kind.items():
        require_generators(network, buses, f"grid.governor_kind.{kind}")
        for bus in buses:
            if of_bus.setdefault(bus, kind) != kind:
                raise InputError(
                    f"grid.governor_kind has bus {bus} under both {of_bus[bus]} and {kind}. "
                    "Keep one."
                )
    return [of_bus.get(bus) for bus in network.generator_bus.tolist()]


def linearise_governors(
    governors: dict[int, Governor], network: Network, inertia_s: Floats, nominal_hz: float
) -> tuple[dict[int, Linearised], Floats, tuple[str, ...]]:
    """Each at its generator's dispatch, with notes on what the linear form leaves out.

    Between them are the MW by which each generator's record lets it go down and up.
    """
    rating_mw, output_mw = network.generator_rating_mw, network.generator_output_mw
    output_mw = _USUAL_LOADING * rating_mw if output_mw is None else np.maximum(output_mw, 0.0)
    result, remarks = {}, defaultdict(list)
    room_mw = np.tile([-np.inf, np.inf], (len(rating_mw), 1))
    for i, governor in governors.items():
        driven = [i] if governor.second is None else [i, governor.second]
        constants = SimpleNamespace(
            **governor.constants,
            P0=output_mw[driven].sum() / governor.base_mva,
            H=inertia_s[i] * rating_mw[i] / governor.base_mva,
        )
        table = MODELS[governor.model](constants)
        try:
            result[i] = linearise(table, governor.base_mva / BASE_MVA, nominal_hz, governor.second)
        except np.linalg.LinAlgError:
            raise InputError(
                f"The {governor.model} governor of {network.generator_name(i)} gives no power for "
                "a set-point. Check its gains and its turbine's fractions, or take only its droop "
                "with grid.reduced_dynamics = true."
            ) from None
        least, most = power_at_stops(constants, result[i].valve_gain)
        # A dispatch beyond a stop moves the stop, so that the grid starts at rest.
        room = min(least - constants.P0, 0.0), max(most - constants.P0, 0.0)
        room_mw[i] = governor.base_mva * np.array(room)
        caveats = {
            "have a lead without a lag, which is left out": any(
                block.b1 and not block.a1 for block in table.values()
            ),
            "give a part of their power to no machine, so it is left out": governor.second is None
            and any(table["second_power"].inputs.values() if "second_power" in table else ()),
        }
        for caveat in filter(caveats.get, caveats):
            remarks[f"{governor.model} governors {caveat}"].append(i)
    notes = (f"{remark}: for {generator_names(network, who)}." for remark, who in remarks.items())
    return result, room_mw, tuple(notes)


def is_at_a_stop(network: Network, room_mw: Floats) -> Bools:
    """(generators, 2): at the lower, and at the upper."""
    return np.abs(room_mw) < _AT_A_STOP * network.generator_rating_mw[:, None]


def stops_notes(network: Network, room_mw: Floats) -> tuple[str, ...]:
    """For a case that leaves the records' stops out."""
    return tuple(
        f"Governors that are dispatched at their {side} stop respond both ways, unless "
        f'grid.output_mw = "dynamics": for {generator_names(network, who)}.'
        for side, row in zip(("lower", "upper"), is_at_a_stop(network, room_mw).T, strict=True)
        if (who := np.flatnonzero(row).tolist())
    )
