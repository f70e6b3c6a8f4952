"""The operating point's line flows, from PYPOWER's power flow."""

import warnings
from typing import Any

import numpy as np
from pypower.idx_brch import F_BUS, PF, T_BUS
from pypower.idx_bus import BUS_I, BUS_TYPE, PD, PQ, PV, REF, VA
from pypower.idx_gen import GEN_BUS, PG, PMAX
from pypower.ppoption import ppoption
from pypower.runpf import runpf

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.tables import Tables, bus_list

_NOTABLE_SHARE_OF_LOAD = 0.01


def solve_flows(tables: Tables) -> tuple[Floats, list[str]]:
    """The MW entering each branch at its first bus, and notes. All of `tables` is in service.

    Newton's method starts from the stored voltages, so a solved case keeps its own flows, or
    else from the angles of a DC power flow.
    """
    if not len(tables.branch):
        return np.zeros(0), []
    ppc, notes = _problem(tables)
    # From a flat start, a transformer's phase shift can lead Newton's method to a false solution.
    solved = None if tables.is_flat else _run(ppc, is_dc=False)
    if solved is None:
        linear = _run(ppc, is_dc=True)
        if linear is None:
            raise InputError(
                "no power flow has a solution, so the lines' base flows are unknown. Check the "
                "reactances, or give limits.line_mw in MW."
            )
        ppc["bus"][:, VA] = linear["bus"][:, VA]
        solved = _run(ppc, is_dc=False)
        if solved is None:
            solved = linear
            notes.append("The AC power flow does not converge: base flows are a DC power flow's.")

    extra_mw = solved["gen"][:, PG].sum() - tables.gen[:, PG].sum()
    if abs(extra_mw) > _NOTABLE_SHARE_OF_LOAD * np.abs(tables.bus[:, PD]).sum() + 1e-6:
        slack = bus_list(tables.bus[ppc["bus"][:, BUS_TYPE] == REF, BUS_I])
        notes.append(
            f"The stored dispatch does not balance: in the base flows the slack bus {slack} "
            f"gives {abs(extra_mw):,.1f} MW {'more' if extra_mw > 0 else 'less'}."
        )
    return solved["branch"][:, PF], notes


def _problem(tables: Tables) -> tuple[dict[str, Any], list[str]]:
    """A PYPOWER case with its buses numbered by row, and with a slack that has a generator."""
    bus, gen, branch = tables.bus.copy(), tables.gen.copy(), tables.branch.copy()
    home = tables.rows(gen[:, GEN_BUS])
    bus[:, BUS_I], gen[:, GEN_BUS], branch[:, [F_BUS, T_BUS]] = range(len(bus)), home, tables.ends
    for start, end, sent_mw, delivered_mw in tables.dc_lines:
        np.add.at(bus[:, PD], tables.rows(np.array([start, end])), [sent_mw, -delivered_mw])
    regulates = np.isin(range(len(bus)), home) & np.isin(bus[:, BUS_TYPE], [PV, REF])
    bus[~regulates, BUS_TYPE] = PQ
    notes = []
    if REF not in bus[:, BUS_TYPE]:
        slack = home[gen[:, PMAX].argmax()]
        bus[slack, BUS_TYPE] = REF
        notes.append(
            "No slack bus has a generator in service, so the power flow uses the largest "
            f"generator's, bus {tables.bus[slack, BUS_I]:.0f}."
        )
    ppc = {"version": "2", "baseMVA": tables.base_mva, "bus": bus, "gen": gen, "branch": branch}
    return ppc, notes


def _run(ppc: dict[str, Any], *, is_dc: bool) -> dict[str, Any] | None:
    # A diverging iteration overflows and meets singular matrices; the result says so too.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        options = ppoption(VERBOSE=0, OUT_ALL=0, PF_DC=is_dc, PF_MAX_IT=20, PF_TOL=1e-7)
        result, converged = runpf(ppc, options)
    return result if converged and np.isfinite(result["branch"][:, PF]).all() else None
