"""`grid.losses`, against finite differences of PYPOWER's AC power flow at fixed voltages."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypower.case14 import case14
from pypower.idx_brch import PF, PT, SHIFT, TAP
from pypower.idx_bus import BUS_TYPE, PD, PV, REF, VA, VM
from pypower.idx_gen import PG
from pypower.ppoption import ppoption
from pypower.runpf import runpf

from itoagc_gym.case.reduction import reduce_network
from itoagc_gym.readers.grids.sources import load_network
from readers.grids.grid_files import case_on, generator, matpower_text, raw_text, save, triangle

SITE = 14
WEST = [1, 2, 3, 4, 5]


def solve(ppc):
    result, converged = runpf(ppc, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-12))
    assert converged
    return result


@pytest.fixture(scope="module")
def grid():
    """IEEE 14, solved, with resistance and a phase shift in its tapped transformers as well."""
    ppc = {key: case14()[key] for key in ("baseMVA", "bus", "gen", "branch")}
    ppc["branch"] = ppc["branch"][np.argsort(ppc["branch"][:, TAP] != 0, kind="stable")]
    ppc["branch"][-3:, 2], ppc["branch"][-1, SHIFT] = 0.03, 4.0
    solved = solve(ppc)
    return ppc | {"bus": solved["bus"], "gen": solved["gen"]}


def ac_slopes(grid, degrees, injected_mw):
    """How the machines' power and the lines' mean flows follow this move, all voltages held."""
    has_machine = np.isin(grid["bus"][:, 0], grid["gen"][:, 0])
    holders = np.array([generator(number, 0) for number in grid["bus"][~has_machine, 0]], float)
    gen = np.vstack([grid["gen"][:, :10], holders])
    gen[:, 5] = grid["bus"][gen[:, 0].astype(int) - 1, VM]
    sides = []
    for size in (1e-3, -1e-3):
        bus = grid["bus"].copy()
        bus[:, BUS_TYPE] = np.where(has_machine, REF, PV)
        bus[has_machine, VA] += size * degrees
        bus[SITE - 1, PD] -= size * injected_mw
        solved = solve(grid | {"bus": bus, "gen": gen})
        flow_mw = (solved["branch"][:, PF] - solved["branch"][:, PT]) / 2
        sides.append(np.concatenate([solved["gen"][: has_machine.sum(), PG], flow_mw]))
    return np.split((sides[0] - sides[1]) / 2e-3, [has_machine.sum()])


@pytest.mark.parametrize("write", [None, matpower_text, raw_text])
def test_powers_and_flows_are_the_ac_power_flow_s(grid, tmp_path, write):
    name = "grid.m" if write is matpower_text else "grid.raw"
    network = load_network(save(tmp_path, name, write(grid)) if write else grid, losses=True)
    reduced = reduce_network(network, np.zeros(5), np.array([SITE]))
    degrees = np.array([0.3, -1.0, 0.5, 2.0, -0.7])
    power_mw, flow_mw = ac_slopes(grid, degrees, 10.0)
    angles, site = 100 * np.radians(degrees), np.array([10.0])
    assert_allclose(reduced.stiffness @ angles - reduced.share @ site, power_mw, atol=1e-5)
    assert_allclose(
        reduced.flow_by_angle @ angles + reduced.flow_by_site @ site, flow_mw, atol=1e-5
    )


def test_a_case_meters_its_ties_at_the_mean_of_their_ends(grid):
    areas = {"west": WEST, "east": list(range(6, 15))}
    case = case_on(grid, wind_buses=[SITE], areas=areas, losses=True)
    flow_mw = ac_slopes(grid, np.zeros(5), 1.0)[1]
    leaves = np.isin(grid["branch"][:, 0], WEST).astype(int) - np.isin(grid["branch"][:, 1], WEST)
    export_mw = leaves @ flow_mw
    assert_allclose(case.plant.ace[:, case.plant.wind.start], [export_mw, -export_mw], atol=1e-6)
    assert case != case_on(grid, wind_buses=[SITE], areas=areas)


def test_lines_without_resistance_or_taps_lose_nothing():
    lossy, plain = case_on(triangle(), losses=True), case_on(triangle())
    assert_allclose(lossy.plant.derivative, plain.plant.derivative, atol=1e-9)
    assert lossy.notes == ()


def test_flat_angles_are_no_operating_point_for_losses():
    ppc = triangle()
    ppc["branch"][:, 2] = 0.02
    assert "Solve the power flow" in load_network(ppc, losses=True).notes[0]
