"""What a file of dynamics says about each generator, and the matching of its records to them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.network import Network, numbered_on_bus

GovernorKind = Literal["reheat", "hydro", "gas", "lags"]

# Each value, and the power of (the record's base / the rating) that puts it on the rating.
_BASE_POWERS = {
    "inertia_s": 1,
    "droop": -1,
    "governor_lag_s": 0,
    "turbine_lag_s": 0,
    "transient_reactance_pu": -1,
    "damping_pu": 1,
}
_GOVERNOR_KEYS = ("droop", "governor_lag_s", "turbine_lag_s")


class Governor(NamedTuple):
    """A standard model, such as 'TGOV1', with its constants per unit on `base_mva`."""

    model: str
    constants: dict[str, float]
    base_mva: float
    second: int | None = None
    """The other generator of a cross-compound unit."""


@dataclass(frozen=True)
class Record:
    line: int
    kind: str
    """A plural for notes, such as 'GENROU records'."""
    bus: int
    machine_id: str | None
    """None stands for every generator on the bus."""
    values: dict[str, float]
    base_mva: float | None
    """What the values are per unit of: None is the generator's rating, 0 its MVA base."""
    governor_kind: GovernorKind | None = None
    governor: tuple[str, dict[str, float]] | None = None
    """A whole governor's model and constants."""
    second: tuple[int, str] | None = None
    """The bus and id of a second machine that it drives."""
    is_classical: bool = False
    """Whether its X′d is the network's source reactance."""


@dataclass(frozen=True, eq=False)
class Dynamics:
    """One value for each generator, on its rating, and NaN where the file is silent."""

    inertia_s: Floats
    """Zero for an inverter."""
    droop: Floats
    """Per unit; infinite without a governor."""
    governor_lag_s: Floats
    turbine_lag_s: Floats
    transient_reactance_pu: Floats
    damping_pu: Floats
    governors: dict[int, Governor] = field(default_factory=dict)
    """By generator. Each takes the place of the droop and the lags."""
    governor_kinds: dict[int, GovernorKind] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def no_dynamics(generators: int) -> Dynamics:
    return Dynamics(*np.full((len(_BASE_POWERS), generators), np.nan))


def machine_name(bus: object, machine_id: str | None) -> str:
    return f"{bus}" if machine_id is None else f"{bus} '{machine_id}'"


def generator_names(network: Network, generators: Sequence[int]) -> str:
    """For a note: every one, however many, and their share of the fleet."""
    ids, rating_mw = _ids(network), network.generator_rating_mw
    if len(generators) == len(ids):
        return "every generator"
    names = ", ".join(machine_name(network.generator_bus[i], ids[i]) for i in generators)
    percent = 100 * rating_mw[list(generators)].sum() / rating_mw.sum()
    return f"{percent:.3g}% of the fleet's rating, at bus {names}"


def _ids(network: Network) -> tuple[str, ...]:
    return network.generator_id or numbered_on_bus(network.generator_bus)


def assign(records: list[Record], network: Network, notes: list[str]) -> Dynamics:
    """Give each record's values to its generators."""
    ids, rating_mw = _ids(network), network.generator_rating_mw
    machine_mva = rating_mw if network.generator_base_mva is None else network.generator_base_mva
    values = {key: np.full(len(ids), np.nan) for key in _BASE_POWERS}
    governors, kinds = {}, {}
    given_on: dict[tuple[str, int], int] = {}
    strays: dict[str, dict[str, None]] = defaultdict(dict)

    def find(bus: int, machine_id: str | None) -> list[int]:
        on_bus = np.flatnonzero(network.generator_bus == bus).tolist()
        return [i for i in on_bus if machine_id in (None, ids[i])]

    def claim(key: str, i: int, line: int) -> None:
        if (earlier := given_on.setdefault((key, i), line)) != line:
            raise InputError(
                f"lines {earlier} and {line} both give {key} for the generator at bus "
                f"{machine_name(network.generator_bus[i], ids[i])}. Keep one, or give each its id."
            )

    for record in records:
        generators = find(record.bus, record.machine_id)
        if not generators:
            strays[record.kind][machine_name(record.bus, record.machine_id)] = None
        for i in generators:
            base = rating_mw[i] if record.base_mva is None else record.base_mva or machine_mva[i]
            own = dict(record.values)
            if record.is_classical and network.generator_reactance_pu is not None:
                own["transient_reactance_pu"] = network.generator_reactance_pu[i]
            for key, value in own.items():
                claim(key, i, record.line)
                values[key][i] = value * (base / rating_mw[i]) ** _BASE_POWERS[key]
            if record.governor_kind is not None:
                claim("governor_kind", i, record.line)
                kinds[i] = record.governor_kind
            if record.governor is not None:
                claim("droop", i, record.line)
                seconds = [j for j in find(*record.second) if j != i] if record.second else []
                governors[i] = Governor(*record.governor, base, next(iter(seconds), None))
    if not given_on:
        raise InputError(
            "nothing gives inertia, droop or lags to a generator in service. Check that the "
            "file's bus numbers and machine ids are those of the network."
        )
    for second in (governor.second for governor in governors.values()):
        if second is not None and np.isnan(values["droop"][second]):
            values["droop"][second] = np.inf  # the first machine's governor drives it
    unused = [
        f"{kind} that match no rated generator in service are not used: bus {', '.join(names)}."
        for kind, names in strays.items()
    ]
    gaps = _gaps(values, network, list(governors), [i for i in kinds if kinds[i] != "lags"])
    return Dynamics(
        **values, governors=governors, governor_kinds=kinds, notes=(*notes, *unused, *gaps)
    )


def _gaps(
    values: dict[str, Floats], network: Network, whole: list[int], named: list[int]
) -> list[str]:
    """Notes on what the file does not give. `whole` and `named` have governors of those sorts."""
    is_inverter = values["inertia_s"] == 0
    lacks = {key: np.isnan(values[key]) & ~is_inverter for key in ("inertia_s", *_GOVERNOR_KEYS)}
    for key in _GOVERNOR_KEYS:
        lacks[key][whole if key == "droop" else whole + named] = False
    if not np.isnan(values["transient_reactance_pu"]).all():
        lacks["transient_reactance_pu"] = np.isnan(values["transient_reactance_pu"]) & ~is_inverter
    keys_lacked_by = defaultdict(list)
    for key, is_lacking in lacks.items():
        keys_lacked_by[tuple(np.flatnonzero(is_lacking).tolist())].append(key)
    notes = [
        f"The case's own values apply where the dynamics give no {' or '.join(keys)}: "
        f"for {generator_names(network, generators)}."
        for generators, keys in keys_lacked_by.items()
        if generators
    ]
    inverters = generator_names(network, np.flatnonzero(is_inverter).tolist())
    return notes + [f"Inverters have no inertia: for {inverters}."] * bool(is_inverter.any())
