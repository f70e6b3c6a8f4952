"""Read machines and governors from a table with a row for each generator or bus."""

import re
from dataclasses import replace
from pathlib import Path
from typing import cast, get_args

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError, some, suggest
from itoagc_gym.readers.grids.machine_data import GovernorKind, Record
from itoagc_gym.readers.tables.table import Rows, Table, is_blank, name_key, open_table

_HEADINGS = {
    "bus": ("bus", "bus number", "bus no", "bus id"),
    "id": ("id", "machine id", "generator id", "gen id", "unit id"),
    "base_mva": ("base_mva", "mbase", "mva base", "mva"),
    "inertia_s": ("inertia_s", "inertia", "h", "h_s"),
    "droop": ("droop", "droop_pu", "r", "droop_percent", "droop_pct"),
    "governor_lag_s": ("governor_lag_s", "governor lag", "tg"),
    "turbine_lag_s": ("turbine_lag_s", "turbine lag", "tt"),
}
# With the headings of RTS-GMLC's gen.csv. There is no "X'd", since a match ignores the prime.
_WHOLE_HEADINGS = _HEADINGS | {
    "inertia_s": (*_HEADINGS["inertia_s"], "inertia mj/mw"),
    "transient_reactance_pu": (
        "transient_reactance_pu",
        "transient reactance",
        "xdp",
        "unit x p.u.",
    ),
    "transformer_reactance_pu": ("transformer_reactance_pu", "transformer x p.u."),
    "governor_kind": ("governor_kind",),
}
_KEYS = (
    "inertia_s",
    "droop",
    "governor_lag_s",
    "turbine_lag_s",
    "transient_reactance_pu",
    "governor_kind",
)
_PER_UNIT = {"": 1.0, "-": 1.0, "pu": 1.0, "%": 0.01, "percent": 0.01}
_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3}
_UNITS = {
    "base_mva": {"": 1.0, "-": 1.0, "mva": 1.0},
    "inertia_s": _SECONDS | {"mws/mva": 1.0, "mj/mva": 1.0, "mj/mw": 1.0},
    "droop": _PER_UNIT,
    "transient_reactance_pu": _PER_UNIT,
    "transformer_reactance_pu": _PER_UNIT,
    "governor_lag_s": _SECONDS,
    "turbine_lag_s": _SECONDS,
}
_NO_GOVERNOR = ("inf", "off", "none")


def read_machine_table(path: Path, *, reduced: bool = False) -> tuple[list[Record], list[str]]:
    table = open_table(path)
    headings = _HEADINGS if reduced else _WHOLE_HEADINGS
    found = {key: table.match(*names) for key, names in headings.items()}
    columns = {key: column for key, column in found.items() if column is not None}
    if "bus" not in columns or not columns.keys() & _KEYS:
        raise InputError(
            f"{path} needs a column 'bus' and one or more of {', '.join(_KEYS)}. "
            f"Its columns: {some(table.names, 20)}. A PSS/E file's name must end in .dyr."
        )
    # The bus tells a row of data from a footer, since any other cell may be empty.
    table = replace(table, layout=replace(table.layout, anchor=columns["bus"]))
    rows = table.read(columns.values())
    buses = rows.numbers(columns["bus"])
    is_whole = (buses >= 0) & (buses < 1e15) & (np.floor(buses) == buses)
    for row in np.flatnonzero(~is_whole).tolist():
        raise InputError(f"{rows.place(row, columns['bus'])} is not a bus number. Give one.")
    values = {key: _values(rows, key, columns[key]) for key in _UNITS if key in columns}
    base_mva = values.pop("base_mva", np.full(len(rows), np.nan))
    step_up = np.nan_to_num(values.pop("transformer_reactance_pu", 0.0))
    if "transient_reactance_pu" in values:
        values["transient_reactance_pu"] += step_up
    else:
        columns.pop("transformer_reactance_pu", None)
    # An inertia in MJ/MW is on the rating, whatever base the row gives for its other values.
    is_per_mw = "inertia_s" in columns and "mjmw" in name_key(table.names[columns["inertia_s"]])
    ids = rows.texts(columns["id"]) if "id" in columns else [""] * len(rows)
    records = []
    for row in range(len(rows)):
        given = {key: column[row] for key, column in values.items() if column[row] >= 0}
        record = Record(
            int(rows.lines[row]), "Rows", int(buses[row]), _machine_id(ids[row]), {}, None
        )
        if is_per_mw and "inertia_s" in given:
            records.append(replace(record, values={"inertia_s": given.pop("inertia_s")}))
        kind = _kind(rows, row, columns["governor_kind"]) if "governor_kind" in columns else None
        base = base_mva[row] if base_mva[row] > 0 else None
        records.append(replace(record, values=given, base_mva=base, governor_kind=kind))
    others = [name for i, name in enumerate(table.names) if i not in columns.values()]
    skipped = [f"{count} ({reason})" for reason, count in rows.skipped.items()]
    notes = (("Columns", others), ("Lines", skipped))
    return records, [f"{what} of {path.name} not read: {', '.join(x)}." for what, x in notes if x]


def _machine_id(cell: str) -> str | None:
    # A spreadsheet may have written the id 1 as 1.0.
    return None if is_blank(cell) else re.sub(r"[.,]0+$", "", cell.strip("' ").upper())


def _kind(rows: Rows, row: int, column: int) -> GovernorKind | None:
    cell, kinds = rows.texts(column)[row], get_args(GovernorKind)
    if is_blank(cell):
        return None
    if cell.lower() not in kinds:
        raise InputError(
            f"{rows.place(row, column)} is no kind of governor. {suggest(cell, kinds)}"
        )
    return cast(GovernorKind, cell.lower())


def _values(rows: Rows, key: str, column: int) -> Floats:
    """A column in seconds, per unit or MVA, and NaN where it is blank."""
    scale = np.full(len(rows), _scale(rows.table, key, column))
    cells = rows.texts(column)
    is_off = np.zeros(len(rows), dtype=bool)
    if key == "droop":
        is_off[:] = [cell.lower() in _NO_GOVERNOR for cell in cells]
        scale[[cell.endswith("%") for cell in cells]] = 0.01
        cells = ["" if off else x.rstrip("% ") for x, off in zip(cells, is_off, strict=True)]
    values = scale * replace(rows, cells={column: cells}).numbers(column)

    is_wrong = (values < 0) | np.isinf(values)
    wanted = "Give a number from zero up, or leave it empty."
    if key == "droop":
        is_wrong |= (values == 0) | (values >= 1) & (scale == 1)
        wanted = "Write a droop of five percent as 0.05 or 5%, and no governor as 'off'."
    for row in np.flatnonzero(is_wrong).tolist():
        raise InputError(f"{rows.place(row, column)} is out of range. {wanted}")
    return np.where(is_off, np.inf, values)


def _scale(table: Table, key: str, column: int) -> float:
    name = table.names[column].lower()
    stated = re.search(r"[\[(](.*)[\])]\s*$", name)
    unit = re.sub(r"[\s.·\[\]()]", "", stated[1] if stated else table.unit(column).lower())
    if not unit and re.search(r"%|percent|pct", name):
        unit = "%"
    if unit not in _UNITS[key]:
        raise InputError(
            f"In {table.path}, the column '{table.names[column]}' is in '{unit}'. Convert it to "
            f"one of: {', '.join(filter(None, _UNITS[key]))}."
        )
    return _UNITS[key][unit]
