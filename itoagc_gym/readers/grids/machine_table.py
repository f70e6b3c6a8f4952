"""Read inertia, droop and lags from a table with a row for each generator or bus."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.grids.machine_data import KEYS, Record
from itoagc_gym.readers.tables.table import Rows, Table, is_blank, open_table

_HEADINGS = {
    "bus": ("bus", "bus number", "bus no", "bus id"),
    "id": ("id", "machine id", "generator id", "gen id", "unit id"),
    "base_mva": ("base_mva", "mbase", "mva base", "mva"),
    "inertia_s": ("inertia_s", "inertia", "h", "h_s"),
    "droop": ("droop", "droop_pu", "r", "droop_percent", "droop_pct"),
    "governor_lag_s": ("governor_lag_s", "governor lag", "tg"),
    "turbine_lag_s": ("turbine_lag_s", "turbine lag", "tt"),
}
_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3}
_UNITS = {
    "base_mva": {"": 1.0, "mva": 1.0},
    "inertia_s": _SECONDS | {"mws/mva": 1.0},
    "droop": {"": 1.0, "-": 1.0, "pu": 1.0, "%": 0.01, "percent": 0.01},
    "governor_lag_s": _SECONDS,
    "turbine_lag_s": _SECONDS,
}
_NO_GOVERNOR = ("inf", "off", "none")


def read_machine_table(path: Path) -> tuple[list[Record], list[str]]:
    table = open_table(path)
    found = {key: table.match(*names) for key, names in _HEADINGS.items()}
    columns = {key: column for key, column in found.items() if column is not None}
    if "bus" not in columns or not columns.keys() & KEYS:
        raise InputError(
            f"{path} needs a column 'bus' and one or more of {', '.join(KEYS)}. "
            f"Its columns: {some(table.names, 20)}."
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
    ids = rows.texts(columns["id"]) if "id" in columns else [""] * len(rows)
    records = [
        Record(
            line=int(rows.lines[row]),
            kind="Rows",
            bus=int(buses[row]),
            machine_id=_machine_id(ids[row]),
            values={key: column[row] for key, column in values.items() if column[row] >= 0},
            base_mva=None if np.isnan(base_mva[row]) else base_mva[row],
        )
        for row in range(len(rows))
    ]
    others = [name for i, name in enumerate(table.names) if i not in columns.values()]
    skipped = [f"{count} ({reason})" for reason, count in rows.skipped.items()]
    notes = (("Columns", others), ("Lines", skipped))
    return records, [f"{what} of {path.name} not read: {', '.join(x)}." for what, x in notes if x]


def _machine_id(cell: str) -> str | None:
    # A spreadsheet may have written the id 1 as 1.0.
    return None if is_blank(cell) else re.sub(r"[.,]0+$", "", cell.strip("' ").upper())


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

    least = "from zero up" if key.endswith("lag_s") else "above zero"
    is_wrong = (values < 0 if key.endswith("lag_s") else values <= 0) | np.isinf(values)
    wanted = f"Give a number {least}, or leave it empty."
    if key == "droop":
        is_wrong |= (values >= 1) & (scale == 1)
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
