"""Read a pandapower net through pandapower's own conversion."""

import copy
import importlib
from dataclasses import replace
from typing import Any

import numpy as np
from pypower.idx_brch import F_BUS, RATE_A, T_BUS
from pypower.idx_bus import BASE_KV, BUS_AREA, BUS_I, VA, VM
from pypower.idx_gen import GEN_BUS, GEN_STATUS, MBASE, PG, PMAX, VG

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.grids.tables import GEN_WIDTH, Tables, bus_list, from_ppc

_REFUSED = ("tcsc", "vsc", "line_dc")
_FIXED = ("sgen", "storage", "motor", "ward", "xward", "svc", "ssc")
_NO_LIMIT_MW = 1e8


def read_pandapower(given: Any) -> Tables:
    for kind in _REFUSED:
        if _count(given, kind):
            raise InputError(f"net.{kind} is not modelled. Replace it or take it out of service.")
    net = copy.deepcopy(given)  # the conversion writes into it
    is_solved = bool(net.get("converged")) and net.res_bus.index.equals(net.bus.index)
    tables, lookups = from_ppc(_convert(net, is_solved)), net._pd2ppc_lookups
    bus, branch = tables.bus, tables.branch
    row_of_bus = lookups["bus"][net.bus.index]

    # Buses joined by closed switches share a row, and star points and open line ends add rows.
    number = np.full(len(bus), np.inf)
    np.minimum.at(number, row_of_bus, net.bus.index.to_numpy())
    ends = branch[:, [F_BUS, T_BUS]].astype(int)
    is_added = np.isinf(number) & np.isin(range(len(bus)), ends)
    number[is_added] = net.bus.index.max() + 1 + np.arange(is_added.sum())
    bus[:, BUS_I], branch[:, [F_BUS, T_BUS]] = number, number[ends]
    bus[row_of_bus, BUS_AREA], zone_notes = _zones(net)
    bus[:, [VM, VA]] = np.nan_to_num(bus[:, [VM, VA]]) if is_solved else (1.0, 0.0)
    for here, there in (ends.T, ends.T[::-1]):
        bus[here[is_added[here]], BUS_AREA] = bus[there[is_added[here]], BUS_AREA]
        # The open end of a line has no result of its own.
        is_open = is_added[here] & (bus[here, VM] == 0)
        bus[here[is_open], VM : VA + 1] = bus[there[is_open], VM : VA + 1]
    branch[:, RATE_A] = _ratings_mw(net, lookups["branch"], bus[ends[:, 0], BASE_KV])

    gen = np.vstack([_generators(net, "ext_grid"), _generators(net, "gen")])
    gen[:, GEN_BUS] = number[lookups["bus"][gen[:, GEN_BUS].astype(int)]]
    dc_lines = tuple(
        (
            *number[lookups["bus"][[x.from_bus, x.to_bus]]],
            x.p_mw,
            x.p_mw * (1 - x.loss_percent / 100) - x.loss_mw,
        )
        for x in net.dcline[net.dcline.in_service].itertuples()
    )
    merged = [
        f"{old} into {new:.0f}"
        for old, new in zip(net.bus.index, number[row_of_bus], strict=True)
        if old != new
    ]
    fixed = [f"{count} {kind}" for kind in _FIXED if (count := _count(net, kind))]
    notes = (
        (merged, f"Buses joined by closed switches are merged: {some(merged, 20)}."),
        (is_added.any(), f"Star points and open line ends are bus {bus_list(number[is_added])}."),
        (fixed, f"These keep their power and do not respond: {', '.join(fixed)}."),
    )
    return replace(
        tables,
        bus=bus[np.isfinite(number)],
        gen=gen,
        dc_lines=dc_lines,
        frequency_hz=float(net.f_hz),
    ).noting(*(note for applies, note in notes if applies), *zone_notes)


def _convert(net: Any, is_solved: bool) -> Any:
    to_ppc = importlib.import_module("pandapower.converter.pypower").to_ppc
    try:
        # to_ppc sets the options, but returns only what is in service: _pd2ppc has all of it.
        to_ppc(net, init="results" if is_solved else "flat", mode="pf", check_connectivity=False)
        return importlib.import_module("pandapower.pd2ppc")._pd2ppc(net)[0]
    except (UserWarning, ValueError, KeyError, IndexError) as error:
        raise InputError(
            f"pandapower's conversion fails: {error}. Make runpp work first."
        ) from None


def _count(net: Any, kind: str) -> int:
    return int(net[kind].in_service.sum()) if kind in net else 0


def _column(table: Any, name: str, absent: float) -> Floats:
    values = table[name].to_numpy(float, na_value=np.nan) if name in table else np.nan
    return np.where(np.isnan(values), np.full(len(table), absent), values)


def _generators(net: Any, kind: str) -> Floats:
    table = net[kind]
    base_mva, most_mw = _column(table, "sn_mva", np.nan), _column(table, "max_p_mw", np.inf)
    rating_mw = np.where(most_mw < _NO_LIMIT_MW, most_mw, base_mva)
    unrated = table.index[np.isnan(rating_mw) & table.in_service]
    if len(unrated):
        raise InputError(
            f"net.{kind} {some(unrated)} has no rating. Set its max_p_mw to the capacity that it "
            "stands for: its inertia and response follow from that."
        )
    gen = np.zeros((len(table), GEN_WIDTH))
    gen[:, GEN_BUS], gen[:, GEN_STATUS], gen[:, VG] = table.bus, table.in_service, table.vm_pu
    gen[:, PG] = _column(table, "p_mw", 0.0) * _column(table, "scaling", 1.0)
    if kind == "ext_grid":
        gen[:, PG] = _column(net.res_ext_grid.reindex(table.index), "p_mw", 0.0)
    gen[:, PMAX], gen[:, MBASE] = np.nan_to_num(rating_mw), base_mva
    return gen


def _ratings_mw(net: Any, spans: dict[str, tuple[int, int]], from_kv: Floats) -> Floats:
    """The conversion leaves a placeholder in every rating."""
    rating = np.zeros(len(from_kv))
    for kind, span in spans.items():
        table, rows = net[kind], slice(*span)
        if kind == "line":
            full = np.sqrt(3) * from_kv[rows] * _column(table, "max_i_ka", 0.0)
        elif kind == "trafo":
            full = _column(table, "sn_mva", 0.0)
        elif kind == "trafo3w":
            full = np.array([_column(table, f"sn_{side}_mva", 0.0) for side in ("hv", "mv", "lv")])
        else:
            continue
        share = _column(table, "max_loading_percent", 100.0) / 100 * _column(table, "df", 1.0)
        rating[rows] = (full * share * _column(table, "parallel", 1.0)).ravel()
    return rating


def _zones(net: Any) -> tuple[Floats, list[str]]:
    """pandapower has zones in place of areas. Those with names are numbered from 1."""
    try:
        return _column(net.bus, "zone", 1.0), []
    except (TypeError, ValueError):
        names, codes = np.unique([str(zone) for zone in net.bus.zone], return_inverse=True)
        key = some((f"{code} is '{name}'" for code, name in enumerate(names, 1)), 20)
        return codes.astype(float) + 1, [f"The zones are numbered as areas: {key}."]
