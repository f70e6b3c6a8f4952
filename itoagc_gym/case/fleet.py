"""Each generator's constants, from the case and its file of dynamics."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from itoagc_gym.case.areas import require_generators
from itoagc_gym.case.diagram import Diagram, plain_diagram
from itoagc_gym.case.governors import linearise_governors, named_governors, stops_notes
from itoagc_gym.case.settings import Grid
from itoagc_gym.common.arrays import BASE_MVA, Floats, Ints
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.common.values import Band, numbers_for_each
from itoagc_gym.readers.grids.machine_data import Dynamics, no_dynamics
from itoagc_gym.readers.grids.network import Network


@dataclass(frozen=True, eq=False)
class Fleet:
    """One value for each generator: per unit on 100 MVA, hertz and seconds."""

    inertia: Floats
    """M = 2 H S / f0, which is zero for an inverter."""
    governor: Floats
    """1/R: the governor's response in the end."""
    diagrams: tuple[Diagram, ...]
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
    has_hidden_response: bool = False
    """Whether the governors' gains differ from one episode to the next."""

    def __len__(self) -> int:
        return len(self.inertia)

    @property
    def generator_of_lag(self) -> Ints:
        """Whose each state of the governors is: the valves, the turbines, then the other blocks."""
        blocks = np.repeat(np.arange(len(self)), [diagram.states for diagram in self.diagrams])
        lags = map(np.flatnonzero, (self.governor_lag_s, self.turbine_lag_s))
        return np.concatenate([*lags, blocks])

    @property
    def is_linear(self) -> bool:
        has_dead_band = np.any(self.dead_band_hz * self.governor > 0)
        has_stops = np.isfinite(self.ramp_per_s).any() or np.isfinite(self.output).any()
        return not (has_dead_band or has_stops or self.has_hidden_response)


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

    def own_or(own: Floats, of_case: Floats) -> Floats:
        return np.where(np.isnan(own), of_case, own)

    def require(values: Floats, keys: str) -> None:
        lacking = np.flatnonzero(np.isnan(values))
        if len(lacking):
            names = some(map(network.generator_name, lacking), 3)
            raise InputError(f"grid.{keys} is missing for {names}. Add it to [grid].")

    read = _read(grid, network)
    inertia_s = own_or(read.inertia_s, each("inertia_s"))
    require(inertia_s, "inertia_s")
    if not inertia_s.any():
        raise InputError("No generator has inertia, so there is no frequency. Give grid.inertia_s.")

    def covered(key: str) -> Floats:
        """The ratings to which a key applies: one number is not meant for the inverters."""
        return rating if isinstance(getattr(grid, key), tuple) else rating * (inertia_s > 0)

    key = "governor_mw_per_hz" if grid.droop is None else "droop"
    responding = covered(key) * _has_governor(grid, network)
    of_case = (
        shared(key, responding) if grid.droop is None else responding / (each(key) * nominal_hz)
    )
    governor = own_or(rating / (read.droop * nominal_hz), np.where(responding > 0, of_case, 0.0))
    governor[list(read.governors)] = 0.0  # until their diagrams give it
    require(governor, "governor_mw_per_hz or droop")
    damping = shared("damping_mw_per_hz", covered("damping_mw_per_hz"))
    damping += np.nan_to_num(read.damping_pu) * rating / nominal_hz
    governor_lag_s = own_or(read.governor_lag_s, each("governor_lag_s"))
    turbine_lag_s = own_or(read.turbine_lag_s, each("turbine_lag_s"))

    with np.errstate(divide="ignore"):
        named, unused = named_governors(grid, network, read, rating / (governor * nominal_hz))
    whole, room_mw, caveats = linearise_governors(
        read.governors | named, network, inertia_s, nominal_hz
    )
    if grid.output_mw != "dynamics":
        caveats += stops_notes(network, room_mw) if grid.output_mw is None else ()
        room_mw = each("output_mw", Band(-np.inf, np.inf))
    elif not read.governors:
        raise InputError(
            'grid.output_mw = "dynamics" takes the stops of whole governors, and no .dyr file '
            "gives one. Give the stops in MW, or leave the key out."
        )
    diagrams = [plain_diagram(response) for response in governor]
    for i, linear in whole.items():
        diagrams[i], governor[i] = linear.diagram, linear.response
        governor_lag_s[i], turbine_lag_s[i] = linear.valve_lag_s, linear.turbine_lag_s
        damping[i] += linear.damping

    reactance_pu = own_or(read.transient_reactance_pu, each("transient_reactance_pu"))
    fleet = Fleet(
        inertia=2 * inertia_s * rating / nominal_hz,
        governor=governor,
        diagrams=tuple(diagrams),
        damping=damping,
        governor_lag_s=governor_lag_s,
        turbine_lag_s=turbine_lag_s,
        transient_reactance=reactance_pu / rating,
        dead_band_hz=each("dead_band_hz"),
        ramp_per_s=each("ramp_mw_per_s", np.inf) / BASE_MVA,
        output=room_mw / BASE_MVA,
        nominal_hz=nominal_hz,
        notes=(*notes, *read.notes, *unused, *caveats),
    )
    if not np.any(fleet.governor + fleet.damping > 0):
        raise InputError(
            "With no governor and no damping the frequency drifts without bound. Give "
            "grid.governor_mw_per_hz or grid.damping_mw_per_hz a value above zero."
        )
    return fleet


def _read(grid: Grid, network: Network) -> Dynamics:
    if grid.dynamics is None:
        return no_dynamics(len(network.generator_bus))
    # Imported late, since most cases have no such file.
    from itoagc_gym.readers.grids.dynamics import read_dynamics

    return read_dynamics(Path(grid.dynamics), network, reduced=grid.reduced_dynamics)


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
    require_generators(network, grid.governor_buses, "grid.governor_buses")
    return np.isin(network.generator_bus, grid.governor_buses).astype(float)
