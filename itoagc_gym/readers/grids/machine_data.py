"""What a file of dynamics says about each generator, and the matching of its records to them."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.network import Network, numbered_on_bus

KEYS = ("inertia_s", "droop", "governor_lag_s", "turbine_lag_s")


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
    """What inertia and droop are per unit of: None is the generator's rating, 0 its MVA base."""

    @property
    def name(self) -> str:
        return machine_name(self.bus, self.machine_id)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """One value for each generator, on its rating, and NaN where the file is silent."""

    inertia_s: Floats
    droop: Floats
    """Per unit; infinite without a governor."""
    governor_lag_s: Floats
    turbine_lag_s: Floats
    notes: tuple[str, ...]


def machine_name(bus: object, machine_id: str | None) -> str:
    return f"{bus}" if machine_id is None else f"{bus} '{machine_id}'"


def assign(records: list[Record], network: Network, notes: list[str]) -> Dynamics:
    """Give each record's values to its generators. Notes name every one, however many."""
    ids = network.generator_id or numbered_on_bus(network.generator_bus)
    rating_mw, machine_mva = network.generator_rating_mw, network.generator_base_mva
    machine_mva = rating_mw if machine_mva is None else machine_mva
    values = {key: np.full(len(ids), np.nan) for key in KEYS}
    given_on: dict[tuple[str, int], int] = {}
    strays = defaultdict(list)
    for record in records:
        on_bus = np.flatnonzero(network.generator_bus == record.bus).tolist()
        generators = [i for i in on_bus if record.machine_id in (None, ids[i])]
        if not generators:
            strays[record.kind].append(record.name)
        for i in generators:
            base = rating_mw[i] if record.base_mva is None else record.base_mva or machine_mva[i]
            scale = {"inertia_s": base / rating_mw[i], "droop": rating_mw[i] / base}
            for key, value in record.values.items():
                if (earlier := given_on.setdefault((key, i), record.line)) != record.line:
                    raise InputError(
                        f"lines {earlier} and {record.line} both give {key} for the generator at "
                        f"bus {machine_name(record.bus, ids[i])}. Keep one, or give each its id."
                    )
                values[key][i] = value * scale.get(key, 1.0)
    if not given_on:
        raise InputError(
            "nothing gives inertia, droop or lags to a generator in service. Check that the "
            "file's bus numbers and machine ids are those of the network."
        )
    unused = [
        f"{kind} that match no rated generator in service are not used: bus {', '.join(names)}."
        for kind, names in strays.items()
    ]
    return Dynamics(**values, notes=(*notes, *unused, *_gaps(values, network, ids)))


def _gaps(values: dict[str, Floats], network: Network, ids: tuple[str, ...]) -> list[str]:
    keys_lacked_by = defaultdict(list)
    for key, column in values.items():
        keys_lacked_by[tuple(np.flatnonzero(np.isnan(column)))].append(key)
    notes = []
    for generators, keys in keys_lacked_by.items():
        names = ", ".join(machine_name(network.generator_bus[i], ids[i]) for i in generators)
        who = "every generator" if len(generators) == len(ids) else f"the generators at bus {names}"
        if generators:
            notes.append(
                f"The case's own values apply where the dynamics give no {' or '.join(keys)}: "
                f"for {who}."
            )
    return notes
