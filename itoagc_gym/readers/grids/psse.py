"""Read a PSS/E power flow case."""

from dataclasses import replace
from typing import Any

import numpy as np
from pypower.idx_brch import BR_R, BR_STATUS, BR_X, F_BUS, RATE_A, SHIFT, T_BUS, TAP
from pypower.idx_bus import BS, BUS_AREA, BUS_I, BUS_TYPE, GS, PQ, VA, VM
from pypower.idx_gen import GEN_BUS, MBASE, PMAX, VG

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.grids.parsed import parse, to_tables
from itoagc_gym.readers.grids.psse_text import Raw, split_fields, split_raw
from itoagc_gym.readers.grids.tables import (
    BRANCH_WIDTH,
    BUS_WIDTH,
    TIE_REACTANCE_PU,
    Tables,
    bus_list,
)

_DEFAULT_PT_MW = 9999
_NOT_MODELLED = (
    *("VSC DC LINE", "IMPEDANCE CORRECTION", "MULTI-TERMINAL DC", "FACTS DEVICE", "GNE"),
    *("INDUCTION MACHINE", "SUBSTATION"),
)


def read_psse(text: str) -> Tables:
    raw = split_raw(text)
    network = parse(raw.text, "psse").value
    _require_all_read(raw, network)
    tables = _with_machines(to_tables(network), raw)
    switches = [
        _branch(x["from_id"], x["to_id"], 0j, x["thermal_rating"] or 0.0, x["closed"])
        for x in network.switches
    ]
    tables = replace(
        tables,
        branch=np.vstack([tables.branch, *switches]),
        frequency_hz=network.base_frequency if _states_frequency(raw) else None,
    )
    unread = [name.lower() for name in _NOT_MODELLED if raw.sections.get(name)]
    if unread:
        tables = tables.noting(f"These sections are not in the model: {', '.join(unread)} data.")
    return _with_stars(tables, network.transformers_3w)


def _states_frequency(raw: Raw) -> bool:
    return len(raw.header) > 5 and raw.header[5].strip("0.") != ""


def _require_all_read(raw: Raw, network: Any) -> None:
    for name, count in (("BUS", network.n_buses), ("GENERATOR", network.n_generators)):
        if (given := len(raw.sections.get(name, ()))) != count:
            raise InputError(
                f"{count} of the {given} lines of {name.lower()} data could be read. "
                "Export the case again."
            )
    for line in raw.sections.get("BRANCH", ()):
        if not "".join(split_fields(line)[0][4:5]):
            raise InputError(f"the branch '{line.strip():.40}' has no reactance X. Add it.")


def _with_machines(tables: Tables, raw: Raw) -> Tables:
    """Add the machines' ids, and give a rating to those that only have PSS/E's default."""
    records = [split_fields(line)[0] for line in raw.sections.get("GENERATOR", ())]
    ids = tuple("".join(fields[1:2]).upper() or "1" for fields in records)
    zx, pt = (11, 17) if raw.header[2] == "35" else (10, 16)
    reactance = np.array([_number("".join(fields[zx : zx + 1])) for fields in records])
    gen = tables.gen.copy()
    is_absent = np.array([not "".join(fields[pt : pt + 1]) for fields in records], dtype=bool)
    unrated = is_absent | (gen[:, PMAX] == _DEFAULT_PT_MW)
    gen[unrated, PMAX] = gen[unrated, MBASE]
    if not tables.is_flat:
        # VS may be the set-point of a remote bus, or out of the machine's reach.
        gen[:, VG] = tables.bus[tables.rows(gen[:, GEN_BUS]), VM]
    tables = replace(tables, gen=gen, generator_id=ids, generator_reactance_pu=reactance)
    note = (
        f"Generators whose PT is absent or the default {_DEFAULT_PT_MW} MW are rated at their "
        f"MBASE ({unrated.sum()}): at bus {bus_list(gen[unrated, GEN_BUS])}."
    )
    return tables.noting(note) if unrated.any() else tables


def _number(field: str) -> float:
    try:
        return float(field)
    except ValueError:
        return np.nan


def _with_stars(tables: Tables, transformers: list[dict[str, Any]]) -> Tables:
    """Each three-winding transformer becomes three branches to a new bus, its star point."""
    if not transformers:
        return tables
    first = int(tables.bus[:, BUS_I].max()) + 1
    stars = [_star(tables, each, first + i) for i, each in enumerate(transformers)]
    names = (f"{first + i} for {_terminals(each)}" for i, each in enumerate(transformers))
    return replace(
        tables,
        bus=np.vstack([tables.bus, *(bus for bus, _ in stars)]),
        branch=np.vstack([tables.branch, *(legs for _, legs in stars)]),
    ).noting(
        f"Three-winding transformers each get a new bus as their star point ({len(stars)}): "
        f"{some(names, 20)}."
    )


def _terminals(transformer: dict[str, Any]) -> str:
    return "-".join(str(winding["bus"]) for winding in transformer["windings"])


def _star(tables: Tables, transformer: dict[str, Any], number: int) -> tuple[Floats, Floats]:
    z12, z23, z31 = (complex(float(z["r"]), float(z["x"])) for z in transformer["z"])
    if not np.isfinite([z12, z23, z31]).all():
        raise InputError(
            f"the transformer {_terminals(transformer)} has no finite impedance. "
            "Check its second line and its MVA bases."
        )
    impedances = np.array([z12 + z31 - z23, z12 + z23 - z31, z23 + z31 - z12]) / 2
    closed = np.array(transformer["extras"].get("winding_in_service", [True] * 3))
    closed &= transformer["in_service"]
    legs = np.array(
        [
            _branch(x["bus"], number, z, x["rate_a"], on, tap=x["tap"] or 1.0, shift=x["shift"])
            for x, z, on in zip(transformer["windings"], impedances, closed, strict=True)
        ]
    )
    terminals = tables.bus[tables.rows(legs[:, F_BUS])]
    bus = np.zeros(BUS_WIDTH)
    bus[[BUS_I, BUS_TYPE, BUS_AREA]] = number, PQ, terminals[0, BUS_AREA]
    bus[[GS, BS]] = tables.base_mva * np.array([transformer["mag_g"], transformer["mag_b"]])
    bus[[VM, VA]] = 1.0, terminals[0, VA]
    # Files often leave the star's voltage at its default, so it comes from Kirchhoff's law.
    admittance = closed / np.where(np.abs(impedances) < 1e-9, 1j * TIE_REACTANCE_PU, impedances)
    if not tables.is_flat and admittance.sum() != 0:
        angle = np.radians(terminals[:, VA] - legs[:, SHIFT])
        inner = terminals[:, VM] / legs[:, TAP] * np.exp(1j * angle)
        voltage = admittance @ inner / admittance.sum()
        bus[[VM, VA]] = abs(voltage), np.degrees(np.angle(voltage))
    return bus, legs


def _branch(
    start: int, end: int, z: complex, rating: float, closed: bool, tap: float = 1, shift: float = 0
) -> Floats:
    row = np.zeros(BRANCH_WIDTH)
    row[[F_BUS, T_BUS, BR_R, BR_X]] = start, end, z.real, z.imag
    row[[RATE_A, BR_STATUS, TAP, SHIFT]] = rating, closed, tap, shift
    return row
