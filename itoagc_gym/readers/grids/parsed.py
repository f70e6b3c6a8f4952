"""Parse a grid file's text with powerio, and lay the result out as tables."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pypower.idx_bus import BS, BUS_I, BUS_TYPE, GS, NONE, PD, QD

from itoagc_gym.common.errors import InputError, import_extra
from itoagc_gym.readers.grids.tables import Tables, bus_list, check, from_ppc


class Row(NamedTuple):
    """A line of the user's file, to say where the parser stopped."""

    line: int
    table: str
    fields: list[str]
    buses: list[str]
    """The fields that name buses."""


def parse(text: str, kind: str, rows: Iterable[Row]) -> Any:
    """powerio's network. `rows` are read only if it refuses the text."""
    powerio = import_extra("powerio", "grids")
    try:
        return powerio.parse(io.StringIO(text), format=kind).value
    except powerio.PowerIOError as error:
        reason = str(error).removeprefix(f"{getattr(error, 'code', '')}: ")
        unknown = f"{reason[:300]} (the parser counts from 0). Correct that, or export it again."
        raise InputError(next(_explanations(reason, rows), unknown)) from None


def _explanations(reason: str, rows: Iterable[Row]) -> Iterator[str]:
    """Each row that has the fault. powerio names a value, but not the line that holds it."""
    not_number = re.search(r'field (\d+) "(.*)" is not|value `(.*)` as f64', reason)
    unknown = re.search(r"unknown bus (\d+)", reason)
    too_few = re.search(r"`(\w+)` row \d+: expected at least (\d+) columns", reason)
    first_line: dict[str, int] = {}
    for line, table, fields, buses in rows:
        where = f"line {line}, in the {table} data,"
        if not_number:
            column, value = not_number[1], not_number[2] or not_number[3]
            if value in (fields[int(column) :][:1] if column else fields):
                yield (
                    f"{where} has '{value:.40}' where a number belongs. Correct it, or look for "
                    "a missing comma or quote before it."
                )
        elif too_few and table == too_few[1]:
            yield f"{where} has {len(fields)} values where {too_few[2]} are needed. Add the rest."
        elif unknown and unknown[1] in buses:
            yield (
                f"{where} names bus {unknown[1]}, which is not among the buses. Add the bus or "
                "correct the number."
            )
        elif "numeric id" in reason and table == "bus" and not fields[0].isdigit():
            yield f"{where} does not start with a bus's number. Correct or delete it."
        elif "duplicate bus" in reason and table == "bus":
            earlier = first_line.setdefault(fields[0], line)
            if earlier != line:
                yield f"lines {earlier} and {line} both give bus {fields[0]}. Keep one."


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
