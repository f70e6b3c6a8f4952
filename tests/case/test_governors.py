"""Whole governors against their transfer functions, and inverters against a hand-worked grid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from case.governor_records import BASE_MVA, GOVERNORS, s, two_machines
from itoagc_agents import PI
from itoagc_gym import InputError, evaluate, load_case

TIME_S = np.linspace(0, 60, 241)


def step(numerator, denominator):
    return signal.step((np.poly1d(numerator).c, np.poly1d(denominator).c), T=TIME_S)[1]


def power(case, column, generator=0):
    """A generator's Pm for a step in one column of [x, u, p], while the rotors are held."""
    plant = case.plant
    own = slice(plant.valves.start, plant.states)
    rows = plant.derivative[own], plant.generation[[generator]]
    system = [part[:, columns] for part in rows for columns in (own, [column])]
    return signal.step(system, T=TIME_S)[1]


@pytest.mark.parametrize("name", GOVERNORS)
def test_a_governor_steps_as_its_transfer_function(tmp_path, name):
    record, by_setpoint, by_speed = GOVERNORS[name]
    case = two_machines(tmp_path, record)
    plant, fleet, scale = case.plant, case.fleet, BASE_MVA / 100 / 50
    assert_allclose(power(case, plant.setpoints.start), step(*by_setpoint), atol=1e-8)
    falling = fleet.damping[0] - power(case, plant.frequencies.start)
    assert_allclose(falling, scale * step(*by_speed), atol=1e-8)
    in_the_end = scale * by_speed[0](0) / by_speed[1](0)
    assert fleet.governor[0] + fleet.damping[0] == pytest.approx(in_the_end)
    assert np.polyval(by_setpoint[0], 0) == pytest.approx(by_setpoint[1](0))  # 1 MW for 1 MW


def test_a_cross_compound_unit_drives_its_second_machine(tmp_path):
    record = "'IEEEG1' 1 2 '1' 20 0 0 0.2 1 -1 1 0 0.3 0.3 0 7 0.2 0.5 0 0 0 0 0 0"
    case = two_machines(tmp_path, record, governor_mw_per_hz=90)
    lags = (1 + 0.2 * s) * (1 + 0.3 * s) * (1 + 7 * s)
    for generator, fractions in enumerate([0.3 * (1 + 7 * s) + 0.2, [0.5]]):
        ours = power(case, case.plant.setpoints.start, generator)
        assert_allclose(ours, step(fractions, lags), atol=1e-9)
    assert_allclose(case.fleet.governor * 100, [20 * BASE_MVA / 50, 0])


@pytest.mark.parametrize(
    ("kind", "numerator", "denominator"),
    [
        ("reheat", 1 + 3 * s, (1 + 0.5 * s) * (1 + 10 * s)),
        ("gas", [1], (1 + 0.5 * s) ** 2),
        (
            "hydro",  # at 80% of its rating, with R = 0.05 At
            (1 + 5 * s) * (1 - 0.8 / 1.2 * s),
            (0.3 / 0.06 * 5 * s * (1 + 0.05 * s) + 1 + 5 * s)
            * (1 + 0.5 * s)
            * (1 + (0.8 / 1.2 + 0.08) / 2 * s),
        ),
    ],
)
def test_a_named_kind_has_typical_values_and_the_case_s_droop(kind, numerator, denominator):
    case, plain = load_case("two-area", grid={"governor_kind": {kind: [1]}}), load_case("two-area")
    falling = -power(case, case.plant.frequencies.start) * 100
    assert_allclose(falling, 1000 / 0.05 / 60 * step(numerator, denominator), atol=1e-7)
    assert_allclose(case.areas.bias, plain.areas.bias)
    assert case != plain
    assert (
        case
        == load_case(case.to_dict())
        == load_case(plain, grid={"governor_kind": [kind, "lags"]})
    )


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"governor_kind": "hidro"}, "governor_kind has no kind 'hidro'. Did you mean 'hydro'"),
        ({"governor_kind": {"gas": 1}}, "needs a list of buses"),
        ({"governor_kind": {"gas": [1], "hydro": [1]}}, "bus 1 under both gas and hydro"),
        ({"governor_kind": {"gas": [7]}}, "governor_kind.gas names bus 7"),
        ({"governor_kind": ["gas"]}, "has 1 values, but there are 2 generators"),
        ({"governor_kind": "hydro", "inertia_s": 0.3}, "unstable: a swing of .* at bus"),
        ({"inertia_s": 0}, "No generator has inertia"),
    ],
)
def test_a_fleet_that_cannot_be_is_refused(grid, message):
    with pytest.raises(InputError, match=message):
        load_case("two-area", grid=grid)


def test_the_size_limit_counts_the_governors_states():
    network = {"generators": [{"bus": 1, "rating_mw": 10}] * 1400}
    grid = {"network": network, "inertia_s": 4, "droop": 0.05, "governor_kind": "hydro"}
    with pytest.raises(InputError, match="8,400 states for its 1,400 generators"):
        load_case("ieee118", grid=grid, wind={"buses": []})


def test_an_inverter_injects_at_its_bus_as_a_load_does():
    lines = [{"from": 1, "to": 3, "reactance_pu": 0.1}, {"from": 3, "to": 2, "reactance_pu": 0.3}]
    machines = [{"bus": number, "rating_mw": 1000} for number in (1, 2)]
    grid = {"droop": 0.05, "damping_mw_per_hz": 25, "governor_lag_s": 0, "turbine_lag_s": 0}
    grid |= {"areas": {"west": [1], "east": [2, 3]}}

    def paths(generators, inertia_s, load_mw, action):
        network = {"generators": generators, "lines": lines}
        case = load_case(
            "two-area",
            grid={**grid, "network": network, "inertia_s": inertia_s},
            load={"steps": [{"bus": 3, "time_s": 0, "mw": load_mw}]},
            time={"horizon_s": 5},
        )
        result = evaluate(lambda seen: np.tile(action, (len(seen), 1)), case, 1, trajectories=True)
        return result.trajectories

    by_inverter = paths([*machines, {"bus": 3, "rating_mw": 500}], [5, 4, 0], 0, [0, 0, 0.25])
    by_load = paths(machines, [5, 4], -100, [0, 0])
    assert_allclose(by_inverter.generation_mw[..., 2], 100)
    for name in ("frequency_hz", "flow_mw", "ace_mw"):
        assert_allclose(getattr(by_inverter, name), getattr(by_load, name), atol=1e-9)


def test_the_literature_s_two_area_system_has_its_published_itae():
    """Per unit on 1,000 MW. The tie's 2π T12 is 0.545 and D is 1/120 per hertz."""
    network = {
        "base_mva": 1000,
        "generators": [{"bus": number, "rating_mw": 1000} for number in (1, 2)],
        "lines": [{"from": 1, "to": 2, "reactance_pu": 2 * np.pi / 0.545}],
    }
    machines = {"inertia_s": 5, "droop": 0.04, "damping_mw_per_hz": [1000 / 120] * 2}
    lags = {"governor_lag_s": 0.08, "turbine_lag_s": 0.3, "damper_per_s": 0}
    case = load_case(
        "two-area",
        grid={"network": network, **machines, **lags, "ace_frequency": "area"},
        load={"steps": [{"bus": 1, "time_s": 0, "mw": 100}]},
        time={"step_s": 0.005, "horizon_s": 50},
    )
    paths = evaluate(PI(case, kp=-0.2346, ki=0.2662), case, 1, trajectories=True).trajectories
    tie_mw = paths.flow_mw[0]
    area_hz = (paths.ace_mw[0] - tie_mw * [1, -1]) / 425  # β = D + 1/R
    error = np.abs(area_hz).sum(axis=1) + np.abs(tie_mw[:, 0]) / 1000
    assert np.arange(1, 10_001) @ error * 0.005**2 == pytest.approx(2.7475, rel=0.015)


def test_equivalent_gains_scale_the_droop_the_command_and_the_turbine_s_rate():
    case = load_case("two-area")
    gained = case.plant.with_gains(np.array([0.5, 1]), np.array([0.8, 1]), np.array([0.25, 1]))
    alike = load_case(case, grid={"droop": [0.05 / 0.4, 0.0625], "turbine_lag_s": [2, 0.6]})
    expected = alike.plant.derivative.copy()
    expected[:, gained.setpoints.start] *= 0.8
    assert_allclose(gained.derivative, expected)
