"""Parse a grid file's text with powerio, and lay the result out as tables."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from pypower.idx_bus import BS, BUS_I, BUS_TYPE, GS, NONE, PD, QD

from itoagc_gym.common.errors import InputError, import_extra
from itoagc_gym.readers.grids.tables import Tables, bus_list, check, from_ppc


def parse(text: str, kind: str) -> Any:
    """powerio's module: the network is its `value`."""
    powerio = import_extra("powerio", "grids")
    try:
        return powerio.parse(io.StringIO(text), format=kind)
    except powerio.PowerIOError as error:
        reason = str(error).removeprefix(f"{getattr(error, 'code', '')}: ")
        raise InputError(
            f"{reason[:300]} (the parser counts from 0). Correct that, or export the case again."
        ) from None


def to_tables(network: Any) -> Tables:
    """All but three-winding transformers and switches, which only PSS/E has."""
    dc_lines = [[x["from"], x["to"], x["in_service"], x["pf"], x["pt"]] for x in network.hvdc]
    tables = from_ppc(network.to_ppc() | {"dcline": np.array(dc_lines, dtype=float)})
    check(tables)
    # to_ppc adds up the loads and shunts that are out of service as well.
    bus, notes = tables.bus.copy(), []
    isolated = set(bus[bus[:, BUS_TYPE] == NONE, BUS_I])  # these are left out whole, later
    for kind, elements, keys, columns in (
        ("Loads", network.loads, "pq", [PD, QD]),
        ("Shunts", network.shunts, "gb", [GS, BS]),
    ):
        off = [
            element
            for element in elements
            if not element["in_service"] and element["bus"] not in isolated
        ]
        buses = np.array([element["bus"] for element in off], dtype=float)
        for row, element in zip(tables.rows(buses), off, strict=True):
            bus[row, columns] -= [element[key] for key in keys]
        if off:
            notes.append(
                f"{kind} out of service are left out ({len(off)}): at bus {bus_list(buses)}."
            )
    # It also shares a line's shunts evenly between its ends, and drops their conductance.
    for line, rows in zip(network.branches, tables.ends, strict=True):
        for row, end in zip(rows, ("fr", "to"), strict=True):
            uneven = np.array([line[f"g_{end}"], line[f"b_{end}"] - line["b"] / 2])
            bus[row, [GS, BS]] += tables.base_mva * uneven * line["in_service"]
    if idle := sum(not line["in_service"] for line in network.hvdc):
        notes.append(f"DC lines out of service are left out ({idle}).")
    return replace(tables, bus=bus).noting(*notes)
