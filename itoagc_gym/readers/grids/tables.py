"""A source's buses, generators and branches in MATPOWER's layout, which every reader produces."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pypower.idx_brch import BR_B, BR_R, BR_STATUS, BR_X, F_BUS, RATE_A, SHIFT, T_BUS, TAP
from pypower.idx_bus import BS, BUS_AREA, BUS_I, BUS_TYPE, GS, PD, QD, VA, VM
from pypower.idx_gen import GEN_BUS, GEN_STATUS, MBASE, PG, PMAX, QG, VG

from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.errors import InputError, some

BUS_WIDTH, GEN_WIDTH, BRANCH_WIDTH = 13, 10, 13
TIE_REACTANCE_PU = 1e-5
"""Stands in for a reactance of zero, so that both buses and the flow between them remain."""

_LARGEST = 1e15
# The columns that must hold an ordinary number, under MATPOWER's headings.
_NEEDED = {
    "bus": {"bus_i": BUS_I, "type": BUS_TYPE, "Pd": PD, "Qd": QD, "Gs": GS, "Bs": BS}
    | {"area": BUS_AREA, "Vm": VM, "Va": VA},
    "gen": {"bus": GEN_BUS, "Pg": PG, "Qg": QG, "Vg": VG, "status": GEN_STATUS, "Pmax": PMAX},
    "branch": {"fbus": F_BUS, "tbus": T_BUS, "r": BR_R, "x": BR_X, "b": BR_B, "ratio": TAP}
    | {"angle": SHIFT, "status": BR_STATUS},
}


@dataclass(frozen=True, eq=False)
class Tables:
    """Powers in MW, impedances per unit on `base_mva`, angles in degrees."""

    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    dc_lines: tuple[tuple[float, float, float, float], ...] = ()
    """Those in service: from bus, to bus, MW taken, MW delivered."""
    generator_id: tuple[str, ...] | None = None
    generator_reactance_pu: Floats | None = None
    frequency_hz: float | None = None
    notes: tuple[str, ...] = ()

    def rows(self, buses: Floats) -> Ints:
        """The rows of `bus` that have these numbers."""
        order = np.argsort(self.bus[:, BUS_I])
        return order[np.searchsorted(self.bus[:, BUS_I], buses, sorter=order)]

    @property
    def ends(self) -> Ints:
        """(branches, 2): the rows of `bus` that each branch joins."""
        return self.rows(self.branch[:, [F_BUS, T_BUS]])

    @property
    def is_flat(self) -> bool:
        return bool(np.ptp(self.bus[:, VA]) == 0)

    def noting(self, *notes: str) -> "Tables":
        return replace(self, notes=(*self.notes, *notes))


def from_ppc(ppc: Mapping[str, Any]) -> Tables:
    """Copy a PYPOWER dict."""
    missing = [key for key in ("baseMVA", "bus", "gen", "branch") if key not in ppc]
    if missing:
        raise InputError(f"the PYPOWER dict has no '{missing[0]}'. Add it.")
    try:
        base_mva = float(np.asarray(ppc["baseMVA"]).item())
    except (TypeError, ValueError):
        raise InputError(f"baseMVA is {ppc['baseMVA']!r:.40}. Give one number.") from None
    dc_lines = _matrix(ppc, "dcline", 5, 5) if "dcline" in ppc else np.zeros((0, 5))
    return Tables(
        base_mva,
        _matrix(ppc, "bus", VA + 1, BUS_WIDTH),
        _matrix(ppc, "gen", PMAX + 1, GEN_WIDTH),
        _matrix(ppc, "branch", BR_STATUS + 1, BRANCH_WIDTH),
        tuple((start, end, sent, got) for start, end, on, sent, got in dc_lines if on > 0),
    )


def _matrix(ppc: Mapping[str, Any], key: str, least: int, width: int) -> Floats:
    try:
        given = np.atleast_2d(np.real(ppc[key]).astype(float))
    except (TypeError, ValueError):
        raise InputError(f"'{key}' is not a table of numbers. Give a 2-D array.") from None
    if given.size == 0:
        return np.zeros((0, width))
    if given.ndim > 2 or given.shape[1] < least:
        raise InputError(
            f"'{key}' has the shape {given.shape}. Give a row for each element, with the first "
            f"{least} of MATPOWER's columns or more."
        )
    return np.hstack([given, np.zeros((len(given), width))])[:, :width]


def check(tables: Tables) -> None:
    """Refuse tables that describe no network."""
    if not 0 < tables.base_mva < _LARGEST:
        raise InputError(f"the base is {tables.base_mva:g} MVA. Give one above zero.")
    if not len(tables.bus):
        raise InputError("there is no bus. Check that this is a whole power flow case.")
    for key, columns in _NEEDED.items():
        for heading, column in columns.items():
            _require_numbers(getattr(tables, key)[:, column], key, heading)
    _require_numbers(np.minimum(tables.branch[:, RATE_A], 0), "branch", "rateA")
    _require_numbers(np.nan_to_num(tables.gen[:, MBASE]), "gen", "mBase")
    _require_numbers(np.abs(np.reshape(tables.dc_lines, (-1, 4))).sum(axis=1), "dcline", "a value")

    for column, name in ((BUS_I, "bus number"), (BUS_AREA, "area")):
        values = tables.bus[:, column]
        if len(odd := values[(values % 1 != 0) | (values < 0)]):
            raise InputError(f"the {name} {odd[0]:g} is negative or not whole. Correct it.")
    numbers, counts = np.unique(tables.bus[:, BUS_I], return_counts=True)
    if np.any(counts > 1):
        raise InputError(f"bus {bus_list(numbers[counts > 1])} is listed twice. Keep one of each.")
    for name, buses in (
        ("generator", tables.gen[:, GEN_BUS]),
        ("line", tables.branch[:, [F_BUS, T_BUS]]),
        ("DC line", [line[:2] for line in tables.dc_lines]),
    ):
        if len(unknown := np.setdiff1d(buses, numbers)):
            raise InputError(
                f"a {name} is at bus {bus_list(unknown)}, which is not in the table of buses. "
                "Add the bus or correct the number."
            )


def _require_numbers(values: Floats, key: str, heading: str) -> None:
    rows = np.flatnonzero(~(np.abs(values) < _LARGEST))
    if len(rows):
        raise InputError(
            f"{heading} is {values[rows[0]]:g} in row {some(rows + 1)} of '{key}'. "
            "Give it a finite value."
        )


def bus_list(buses: Floats) -> str:
    return some((f"{bus:.15g}" for bus in buses), 20)


def line_list(branch: Floats) -> str:
    """These branches by their buses, for a message."""
    return some((f"{start:.0f} to {end:.0f}" for start, end in branch[:, [F_BUS, T_BUS]]), 20)
