"""From a source's tables to the network in service, with a note on all that is left out."""

from dataclasses import replace
from itertools import compress

import numpy as np
from pypower.idx_brch import BR_R, BR_STATUS, BR_X, F_BUS, RATE_A, T_BUS
from pypower.idx_bus import BUS_AREA, BUS_I, BUS_TYPE, NONE, PD
from pypower.idx_gen import GEN_BUS, GEN_STATUS, MBASE, PG, PMAX

from itoagc_gym.common.arrays import Bools, Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.islands import require_one_island
from itoagc_gym.readers.grids.network import Network, numbered_on_bus
from itoagc_gym.readers.grids.slopes import lossy_slopes, paper_slopes
from itoagc_gym.readers.grids.tables import TIE_REACTANCE_PU, Tables, bus_list, check, line_list

_PLACEHOLDER_RATING_MW = 9900


def build_network(tables: Tables, *, base_flows: bool, losses: bool) -> Network:
    check(tables)
    tables = _with_ties(_in_service(tables))
    rated = tables.gen[:, PMAX] > 0
    if not rated.any():
        raise InputError("no generator is in service with a Pmax above zero. Give them ratings.")
    if not rated.all():
        tables = tables.noting(
            "Generators with no Pmax above zero keep their output and are not machines of the "
            f"model ({np.sum(~rated)}): at bus {bus_list(tables.gen[~rated, GEN_BUS])}."
        )
    if tables.dc_lines:
        tables = tables.noting(
            f"DC lines keep their scheduled power and do not respond ({len(tables.dc_lines)}): "
            f"bus {line_list(np.array(tables.dc_lines))}."
        )
    require_one_island(tables.bus[:, BUS_I].astype(np.int64), *tables.ends.T)
    mw_per_rad, loss_mw_per_rad = lossy_slopes(tables) if losses else (paper_slopes(tables), None)
    if losses and tables.is_flat and tables.branch[:, BR_R].any():
        tables = tables.noting(
            "The stored angles are flat, so no line is loaded and the losses do not change with "
            "the flows. Solve the power flow before you export the case."
        )
    flow_mw = None
    if base_flows:
        from itoagc_gym.readers.grids.flows import solve_flows  # late: it imports scipy.sparse

        flow_mw, notes = solve_flows(tables)
        tables = tables.noting(*notes, *_unrated(tables.branch))

    bus, gen, branch = tables.bus, tables.gen[rated], tables.branch
    return Network(
        buses=bus[:, BUS_I].astype(np.int64),
        bus_area=bus[:, BUS_AREA].astype(np.int64),
        bus_load_mw=bus[:, PD],
        line_from=branch[:, F_BUS].astype(np.int64),
        line_to=branch[:, T_BUS].astype(np.int64),
        line_mw_per_rad=mw_per_rad,
        line_loss_mw_per_rad=loss_mw_per_rad,
        line_rating_mw=np.where(branch[:, RATE_A] > 0, branch[:, RATE_A], np.inf),
        line_flow_mw=flow_mw,
        generator_bus=gen[:, GEN_BUS].astype(np.int64),
        generator_rating_mw=gen[:, PMAX],
        generator_id=tuple(compress(tables.generator_id or (), rated)),
        generator_base_mva=np.where(gen[:, MBASE] > 0, gen[:, MBASE], tables.base_mva),
        generator_output_mw=gen[:, PG],
        generator_reactance_pu=_kept(tables.generator_reactance_pu, rated),
        frequency_hz=tables.frequency_hz,
        notes=tables.notes,
    )


def _in_service(tables: Tables) -> Tables:
    bus, gen, branch, ends = tables.bus, tables.gen, tables.branch, tables.ends
    home = tables.rows(gen[:, GEN_BUS])
    live = bus[:, BUS_TYPE] != NONE
    running = (gen[:, GEN_STATUS] > 0) & live[home]
    closed = (branch[:, BR_STATUS] > 0) & live[ends].all(axis=1)
    looped = closed & (ends[:, 0] == ends[:, 1])
    dc_ends = tables.rows(np.reshape(tables.dc_lines, (-1, 4))[:, :2])
    dc_live = live[dc_ends].all(axis=1)
    # A lone bus with load or generation is an island, which is refused by name.
    used = np.concatenate([ends[closed & ~looped].ravel(), home[running], dc_ends[dc_live].ravel()])
    live &= np.isin(np.arange(len(bus)), used) | (bus[:, PD] != 0)

    load = f" with {bus[~live, PD].sum():g} MW of load" * bool(bus[~live, PD].any())
    cut_dc = np.reshape(tables.dc_lines, (-1, 4))[~dc_live]
    left_out = (
        (f"Isolated buses{load}", ~live, bus_list(bus[~live, BUS_I])),
        ("Generators out of service", ~running, f"at bus {bus_list(gen[~running, GEN_BUS])}"),
        ("Lines out of service", ~closed, f"bus {line_list(branch[~closed])}"),
        ("Lines from a bus to itself", looped, f"bus {line_list(branch[looped])}"),
        ("DC lines at isolated buses", ~dc_live, f"bus {line_list(cut_dc)}"),
    )
    ids = tables.generator_id or numbered_on_bus(gen[:, GEN_BUS].astype(np.int64))
    return replace(
        tables,
        bus=bus[live],
        gen=gen[running],
        branch=branch[closed & ~looped],
        dc_lines=tuple(compress(tables.dc_lines, dc_live)),
        generator_id=tuple(compress(ids, running)),
        generator_reactance_pu=_kept(tables.generator_reactance_pu, running),
    ).noting(
        *(
            f"{kind} are left out ({n}): {which}."
            for kind, is_out, which in left_out
            if (n := is_out.sum())
        )
    )


def _kept(values: Floats | None, is_kept: Bools) -> Floats | None:
    return None if values is None else values[is_kept]


def _with_ties(tables: Tables) -> Tables:
    branch = tables.branch.copy()
    is_tie = np.abs(branch[:, BR_X]) < 1e-9
    if not is_tie.any():
        return tables
    branch[is_tie, BR_X] = TIE_REACTANCE_PU
    return replace(tables, branch=branch).noting(
        f"Lines without reactance are given {TIE_REACTANCE_PU:.5f} per unit ({is_tie.sum()}): "
        f"bus {line_list(branch[is_tie])}."
    )


def _unrated(branch: Floats) -> list[str]:
    rating = branch[:, RATE_A]
    unrated = (rating <= 0) | np.isinf(rating) | (rating == _PLACEHOLDER_RATING_MW)
    note = (
        f"Lines rated 0 or {_PLACEHOLDER_RATING_MW:,} MW, which stand for no rating, limit nothing "
        f"({unrated.sum()} of {len(branch)}): bus {line_list(branch[unrated])}."
    )
    return [note] if unrated.any() else []
