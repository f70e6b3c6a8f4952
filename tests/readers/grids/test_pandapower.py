"""pandapower nets, against pandapower's own power flow. Skipped where it is not installed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from itoagc_gym import InputError
from itoagc_gym.readers.grids.sources import load_network
from readers.grids.grid_files import case_on

pp = pytest.importorskip("pandapower")


@pytest.fixture
def net():
    net = pp.create_empty_network(f_hz=50)
    for index, kv in ((3, 110), (5, 110), (6, 110), (9, 20)):
        pp.create_bus(net, kv, index=index, zone="north" if index == 3 else "south")
    pp.create_bus(net, 110, index=12, in_service=False, zone="south")
    pp.create_ext_grid(net, 3, max_p_mw=500)
    pp.create_gen(net, 5, 7, in_service=False)
    pp.create_gen(net, 9, 10, sn_mva=30)
    pp.create_load(net, 6, 50)
    for end, on in ((5, True), (5, False), (12, True)):
        pp.create_line_from_parameters(net, 3, end, 10, 0.05, 1.21, 0, 0.5, in_service=on)
    pp.create_switch(net, 5, 6, "b")
    pp.create_transformer(net, 6, 9, "40 MVA 110/20 kV")  # shifts by 150°
    return net


@pytest.mark.parametrize("is_solved", [False, True])
def test_a_net_keeps_its_bus_numbers_ratings_and_flows(net, is_solved):
    if is_solved:
        pp.runpp(net, numba=False)
    network = load_network(net, base_flows=True)
    pp.runpp(net, numba=False)
    assert network.generator_bus.tolist() == [3, 9]
    assert network.generator_rating_mw.tolist() == [500, 30]
    assert_allclose(network.line_rating_mw[[0, -1]], [np.sqrt(3) * 110 * 0.5, 40])
    assert_allclose(network.line_mw_per_rad[[0, -1]], [1000, 40 / 0.162], rtol=0.02)
    flow_mw = [net.res_line.p_from_mw[0], net.res_trafo.p_hv_mw[0]]
    assert_allclose(network.line_flow_mw[[0, -1]], flow_mw, atol=0.05)
    for words in ("6 into 5", "'north'", "Isolated buses are left out (1): 12", "3 to 5"):
        assert any(words in note for note in network.notes)
    assert len(case_on(net, wind_buses=[5], areas="network").areas) == 2


def test_an_external_grid_needs_a_rating(net):
    net.ext_grid["max_p_mw"] = np.nan
    with pytest.raises(InputError, match="ext_grid 0 has no rating"):
        load_network(net)
