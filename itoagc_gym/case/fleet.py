"""Each generator's constants, from the case and its file of dynamics."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from itoagc_gym.case.areas import require_buses
from itoagc_gym.case.settings import Grid
from itoagc_gym.common.arrays import BASE_MVA, Floats
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.common.values import Band, numbers_for_each
from itoagc_gym.readers.grids.network import Network


@dataclass(frozen=True, eq=False)
class Fleet:
    """One value for each generator: per unit on 100 MVA, hertz and seconds."""

    inertia: Floats
    """M = 2 H S / f0."""
    governor: Floats
    """1/R."""
    damping: Floats
    governor_lag_s: Floats
    turbine_lag_s: Floats
    transient_reactance: Floats
    dead_band_hz: Floats
    ramp_per_s: Floats
    output: Floats
    """(generators, 2): the range that the governor's valve allows."""
    nominal_hz: float
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.inertia)

    @property
    def is_linear(self) -> bool:
        has_dead_band = np.any(self.dead_band_hz * self.governor > 0)
        has_stops = np.isfinite(self.ramp_per_s).any() or np.isfinite(self.output).any()
        return not (has_dead_band or has_stops)


def build_fleet(grid: Grid, network: Network) -> Fleet:
    rating = network.generator_rating_mw / BASE_MVA
    nominal_hz, notes = _nominal_frequency(grid, network)

    def each(key: str, absent: float | Band = np.nan) -> Floats:
        value = getattr(grid, key)
        value = absent if value is None else value
        return numbers_for_each(value, len(rating), f"grid.{key}", "generators")

    def shared(key: str, among: Floats) -> Floats:
        """One number is the whole fleet's, and is shared by rating."""
        is_whole = not isinstance(getattr(grid, key), tuple)
        return each(key) / BASE_MVA * (among / (among.sum() or 1.0) if is_whole else among > 0)

    responding = rating * _has_governor(grid, network)
    given = {
        "inertia_s": each("inertia_s"),
        "governor": responding / (each("droop") * nominal_hz)
        if grid.droop is not None
        else shared("governor_mw_per_hz", responding),
        "governor_lag_s": each("governor_lag_s"),
        "turbine_lag_s": each("turbine_lag_s"),
    }
    if grid.dynamics is not None:
        from itoagc_gym.readers.grids.dynamics import (
            read_dynamics,  # late: most cases have no such file
        )

        read = read_dynamics(Path(grid.dynamics), network)
        notes += read.notes
        for key, value in given.items():
            own = rating / (read.droop * nominal_hz) if key == "governor" else getattr(read, key)
            given[key] = np.where(np.isnan(own), value, own)
    for key, wanted in (("inertia_s", "inertia_s"), ("governor", "governor_mw_per_hz or droop")):
        lacking = np.flatnonzero(np.isnan(given[key]))
        if len(lacking):
            names = some(map(network.generator_name, lacking), 3)
            raise InputError(f"grid.{wanted} is missing for {names}. Add it to [grid].")

    fleet = Fleet(
        inertia=2 * given["inertia_s"] * rating / nominal_hz,
        governor=given["governor"],
        damping=shared("damping_mw_per_hz", rating),
        governor_lag_s=given["governor_lag_s"],
        turbine_lag_s=given["turbine_lag_s"],
        transient_reactance=each("transient_reactance_pu") / rating,
        dead_band_hz=each("dead_band_hz"),
        ramp_per_s=each("ramp_mw_per_s", np.inf) / BASE_MVA,
        output=each("output_mw", Band(-np.inf, np.inf)) / BASE_MVA,
        nominal_hz=nominal_hz,
        notes=notes,
    )
    if not np.any(fleet.governor + fleet.damping > 0):
        raise InputError(
            "With no governor and no damping the frequency drifts without bound. Give "
            "grid.governor_mw_per_hz or grid.damping_mw_per_hz a value above zero."
        )
    return fleet


def _nominal_frequency(grid: Grid, network: Network) -> tuple[float, tuple[str, ...]]:
    nominal_hz = grid.frequency_hz or network.frequency_hz
    if nominal_hz is None:
        raise InputError("grid.frequency_hz is missing, and the network does not state it. Add it.")
    if network.frequency_hz in (None, nominal_hz):
        return nominal_hz, ()
    note = (
        f"The network states {network.frequency_hz:g} Hz, but the case's grid.frequency_hz = "
        f"{nominal_hz:g} is used."
    )
    return nominal_hz, (note,)


def _has_governor(grid: Grid, network: Network) -> Floats:
    if grid.governor_buses is None:
        return np.ones(len(network.generator_bus))
    require_buses(network, grid.governor_buses, "grid.governor_buses")
    bare = np.setdiff1d(grid.governor_buses, network.generator_bus)
    if len(bare):
        raise InputError(f"grid.governor_buses names bus {some(bare)}, which has no generator.")
    return np.isin(network.generator_bus, grid.governor_buses).astype(float)
