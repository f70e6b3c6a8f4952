"""Read a PSS/E power flow case."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pypower.idx_brch import BR_R, BR_STATUS, BR_X, F_BUS, RATE_A, SHIFT, T_BUS, TAP
from pypower.idx_bus import BS, BUS_AREA, BUS_I, BUS_TYPE, GS, PQ, VA, VM
from pypower.idx_gen import GEN_BUS, PMAX, VG

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.grids.parsed import Row, parse, to_tables
from itoagc_gym.readers.grids.psse_sections import Raw, split_raw
from itoagc_gym.readers.grids.psse_text import Line
from itoagc_gym.readers.grids.ratings import rated_at_base
from itoagc_gym.readers.grids.tables import (
    BRANCH_WIDTH,
    BUS_WIDTH,
    TIE_REACTANCE_PU,
    Tables,
)

_DEFAULT_PT_MW = 9999
# How many of a record's first fields name buses.
_BUS_FIELDS = {"BRANCH": 2, "SYSTEM SWITCHING DEVICE": 2, "AREA": 0, "ZONE": 0, "OWNER": 0}


def read_psse(text: str) -> Tables:
    raw = split_raw(text)
    _require_whole_records(raw)
    network = parse(raw.text, "psse", _rows(raw))
    _require_all_read(raw, network)
    tables = _with_machines(to_tables(network), raw)
    switches = [
        _branch(x["from_id"], x["to_id"], 0j, x["thermal_rating"] or 0.0, x["closed"])
        for x in network.switches
    ]
    tables = replace(
        tables,
        branch=np.vstack([tables.branch, *switches]),
        frequency_hz=network.base_frequency if raw.header.value(5) > 0 else None,
    )
    return _with_stars(tables.noting(*raw.notes), network.transformers_3w)


def _require_whole_records(raw: Raw) -> None:
    for line in raw.sections.get("BRANCH", ()):
        if not line.field(4):
            raise InputError(
                f"line {line.number}, the branch '{line.text.strip():.40}', has no reactance X. "
                "Add it."
            )
    _transformers(raw)


def _transformers(raw: Raw) -> list[Line]:
    """The first line of each. Three more follow it, or four if it names a third bus."""
    lines, firsts, at = raw.sections.get("TRANSFORMER", []), [], 0
    while at < len(lines):
        firsts.append(lines[at])
        length = 5 if abs(lines[at].value(2)) > 0 else 4
        at += length
        if at > len(lines) or (at < len(lines) and not lines[at].field(0).lstrip("0").isdigit()):
            raise InputError(
                f"the transformer that starts on line {firsts[-1].number} does not have its "
                f"{length} lines. Mend it, or export the case again."
            )
    return firsts


def _rows(raw: Raw) -> Iterator[Row]:
    transformers = set(_transformers(raw))
    for name, lines in raw.sections.items():
        for line in lines:
            buses = (
                3 * (line in transformers) if name == "TRANSFORMER" else _BUS_FIELDS.get(name, 1)
            )
            yield Row(line.number, name.lower(), line.fields, line.fields[:buses])


def _require_all_read(raw: Raw, network: Any) -> None:
    for name, count in (("BUS", network.n_buses), ("GENERATOR", network.n_generators)):
        if (given := len(raw.sections.get(name, ()))) != count:
            raise InputError(
                f"{count} of the {given} lines of {name.lower()} data could be read. "
                "Export the case again."
            )


def _with_machines(tables: Tables, raw: Raw) -> Tables:
    """Add the machines' ids and reactances, and rate those that only have PSS/E's default."""
    lines = raw.sections.get("GENERATOR", [])
    zx, pt = (11, 17) if raw.revision == 35 else (10, 16)
    gen = tables.gen.copy()
    if not tables.is_flat:
        # VS may be the set-point of a remote bus, or out of the machine's reach.
        gen[:, VG] = tables.bus[tables.rows(gen[:, GEN_BUS]), VM]
    tables = replace(
        tables,
        gen=gen,
        generator_id=tuple(line.field(1).upper() or "1" for line in lines),
        generator_reactance_pu=np.array([line.value(zx) for line in lines]),
    )
    is_absent = np.array([not line.field(pt) for line in lines], dtype=bool)
    is_unrated = is_absent | (gen[:, PMAX] == _DEFAULT_PT_MW)
    return rated_at_base(tables, is_unrated, f"PT is absent or the default {_DEFAULT_PT_MW} MW")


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
