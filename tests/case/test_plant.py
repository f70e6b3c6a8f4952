"""The plant against textbooks, hand-worked cases and scipy's integrator on the unreduced grid."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from itoagc_agents import PI
from itoagc_gym import evaluate, load_case
from itoagc_gym.case.observation import observation_layout

QUIET = {"law": {"name": "gaussian", "std": 1e-12}}


def run(case, setpoints_mw=0.0):
    """The trajectories under set-points that are constant or given for each step."""
    actions = (
        np.broadcast_to(setpoints_mw, (case.steps, len(case.fleet))) / case.bounds.reserve / 100
    )

    def policy(seen):
        return actions[np.rint(seen[:, 0] * case.steps).astype(int)]

    return evaluate(policy, case, 1, trajectories=True)


def one_machine(load_mw=0.0, **grid):
    """1,000 MW at 50 Hz: M = 200 MW·s/Hz, 1/R = 400 MW/Hz and D = 100 MW/Hz."""
    network = {"generators": [{"bus": 1, "rating_mw": 1000}]}
    machine = {"inertia_s": 5, "governor_mw_per_hz": 400, "damping_mw_per_hz": 100}
    return load_case(
        "ieee118",
        grid={"network": network, **machine, **grid},
        wind={"buses": []},
        load={"steps": [{"bus": 1, "time_s": 0, "mw": load_mw}]},
        limits={"generator_mw": 100},
        time={"horizon_s": 40},
    )


def test_two_areas_settle_as_the_textbook_says():
    paths = run(load_case("two-area")).trajectories
    assert 60 + paths.frequency_hz[0, -1] == pytest.approx(59.7, abs=1e-6)
    np.testing.assert_allclose(paths.generation_mw[0, -1], [100, 80], atol=1e-4)
    assert paths.flow_mw[0, -1, 0] == pytest.approx(-84.5, abs=1e-4)


def test_integral_control_puts_the_whole_step_on_its_own_area():
    case = load_case("two-area")
    paths = evaluate(PI(case, kp=0, ki=0.2), case, 1, trajectories=True).trajectories
    assert paths.frequency_hz[0, -1] == pytest.approx(0, abs=1e-5)
    np.testing.assert_allclose(paths.generation_mw[0, -1], [187.5, 0], atol=0.01)


def test_an_area_can_have_its_own_bias():
    paths = run(load_case("two-area", grid={"bias_mw_per_hz": {"area2": 100}})).trajectories
    np.testing.assert_allclose(paths.ace_mw[0, -1], [-187.5, 84.5 - 100 * 0.3], atol=1e-3)


def test_frequency_spreads_as_the_closed_form_says(ieee118):
    case = load_case(ieee118, wind={"forecast_mw": 0})
    inertia = 2 * 4 * 9966.2 / 50 / 100
    result = evaluate(lambda seen: np.zeros((len(seen), 54)), case, 250, trajectories=True)
    squares = np.mean(result.trajectories.frequency_hz[:, 40:] ** 2, axis=1)
    error = squares.std() / np.sqrt(len(squares))
    assert squares.mean() == pytest.approx(0.03 / (2 * (2 + inertia)), abs=3 * error)


def test_a_start_away_from_rest_decays():
    wind = {"buses": [1], "forecast_mw": 0, **QUIET}
    case = load_case(one_machine(), wind=wind, start={"frequency_hz": 0.05, "wind_mw": 30})
    paths, t = run(case).trajectories, np.arange(1, 41)
    np.testing.assert_allclose(paths.wind_mw[0, :, 0], 30 * np.exp(-t), atol=1e-8)
    forced = 30 / (500 - 200) * (np.exp(-t) - np.exp(-2.5 * t))
    np.testing.assert_allclose(paths.frequency_hz[0], 0.05 * np.exp(-2.5 * t) + forced, atol=1e-9)


@pytest.mark.parametrize(
    ("load_mw", "frequency_hz"), [(1.0, -1 / 100), (50.0, -(50 + 400 * 0.02) / 500)]
)
def test_the_governor_sleeps_inside_its_dead_band(load_mw, frequency_hz):
    paths = run(one_machine(load_mw, dead_band_hz=0.02)).trajectories
    assert paths.frequency_hz[0, -1] == pytest.approx(frequency_hz, rel=1e-6)
    assert paths.generation_mw[0, -1, 0] == pytest.approx(load_mw + 100 * frequency_hz, abs=1e-6)


@pytest.mark.parametrize("lags", [{}, {"governor_lag_s": 0.2, "turbine_lag_s": 0.5}])
def test_output_stops_at_its_limit(lags):
    paths = run(one_machine(50, output_mw={"lower": -5, "upper": 10}, **lags)).trajectories
    assert paths.generation_mw.max() == pytest.approx(10)
    assert paths.frequency_hz[0, -1] == pytest.approx(-40 / 100, rel=1e-6)


def test_output_follows_its_ramp():
    paths = run(one_machine(governor_mw_per_hz=0, ramp_mw_per_s=2), 25).trajectories
    np.testing.assert_allclose(paths.generation_mw[0, :, 0], np.minimum(2 * np.arange(1, 41), 25))


def test_a_set_point_acts_after_its_delay():
    case = one_machine(governor_mw_per_hz=0, delay_s=3)
    case = load_case(case, time={"step_s": 2, "sample_s": 1, "horizon_s": 8})
    paths = run(case, [[10], [20], [30], [40]]).trajectories
    np.testing.assert_allclose(paths.generation_mw[0, :, 0], [0, 0, 0, 10, 10, 20, 20, 30])


def test_transient_reactances_slow_the_swing():
    bare = {"droop": 1e9, "damping_mw_per_hz": 0, "damper_per_s": 0}
    case = load_case("two-area", grid={**bare, "transient_reactance_pu": 0.25})
    fastest = np.linalg.eigvals(case.plant.derivative[:, : case.plant.states]).imag.max()
    mw_per_rad, inertias = 1000 / (0.25 + 0.5 + 0.25), 2 * np.array([5, 4]) * 1000 / 60
    assert fastest == pytest.approx(np.sqrt(2 * np.pi * mw_per_rad * np.sum(1 / inertias)))


def test_random_load_steps_are_poisson_and_leave_the_wind_alone(small):
    random = {"mean_interval_s": 4, "std_mw": 5, "buses": [3, 9]}
    case, seen = load_case(small, load={"random": random}), []

    def policy(observations):
        seen.append(observations)
        return np.zeros((len(observations), 5))

    with_loads = evaluate(policy, case, 250, trajectories=True).trajectories
    layout = observation_layout(case, "state")
    load_mw = (np.array(seen) * layout.scale * 100)[..., layout.slices["load"]]
    jumps, rate = np.diff(load_mw, axis=0), 1 / 4 / 2
    share = 1 - np.exp(-rate)
    assert np.mean(jumps != 0) == pytest.approx(share, abs=4 * np.sqrt(share / jumps.size))
    assert np.mean(jumps**2) == pytest.approx(rate * 25, abs=4 * np.std(jumps**2) / jumps.size**0.5)
    np.testing.assert_allclose(np.ptp(np.array(seen)[..., layout.slices["forecast"]], axis=1), 0)
    without = evaluate(policy, small, 250, trajectories=True).trajectories
    np.testing.assert_allclose(with_loads.wind_mw, without.wind_mw, atol=1e-12)


LINES = [(1, 2, 0.2), (2, 3, 0.3), (3, 4, 0.25), (4, 1, 0.4), (2, 4, 0.5)]
RATING, INERTIA_S = np.array([300.0, 200, 150]), np.array([5.0, 3, 4])
GOVERNOR, DAMPING = np.array([90.0, 40, 30]), np.array([8.0, 3, 6])
NONLINEAR = {"dead_band_hz": 0.015, "ramp_mw_per_s": [3, 2, 9], "output_mw": [20, 4, 6]}


@pytest.mark.parametrize(("options", "tolerance"), [({}, 1e-6), (NONLINEAR, 0.02)])
def test_the_simulator_integrates_the_unreduced_equations(options, tolerance):
    """Two generators share bus 3; wind at bus 2 and a load at bus 4 have none."""
    buses, governor_lag_s, turbine_lag_s = [1, 3, 3], 0.3, np.array([0.5, 0.7, 0.4])
    network = {
        "generators": [{"bus": b, "rating_mw": s} for b, s in zip(buses, RATING, strict=True)],
        "lines": [{"from": a, "to": b, "reactance_pu": x} for a, b, x in LINES],
    }
    case = load_case(
        "ieee118",
        grid={
            **{"network": network, "areas": {"a": [1, 2], "b": [3, 4]}, "inertia_s": INERTIA_S},
            **{"governor_mw_per_hz": GOVERNOR, "damping_mw_per_hz": DAMPING, "delay_s": 1},
            **{"governor_lag_s": governor_lag_s, "turbine_lag_s": turbine_lag_s},
            **{"transient_reactance_pu": 0.3, **options},
        },
        wind={"buses": [2], "forecast_mw": [[0, 0], [6, 12], [12, -4]], **QUIET},
        load={"steps": [{"bus": 4, "time_s": 8, "mw": 10}]},
        start={"wind_mw": 8},
        limits={"generator_mw": 10},
        time={"step_s": 2, "sample_s": 1, "horizon_s": 20},
    )
    setpoints = np.random.default_rng(0).uniform(-6, 6, (10, 3))
    band, ramp, stop = (
        np.array(options.get(key, 1e9 * (key != "dead_band_hz"))) for key in NONLINEAR
    )

    branches = [(a - 1, b - 1, 100 / x) for a, b, x in LINES]
    branches += [(4 + unit, bus - 1, RATING[unit] / 0.3) for unit, bus in enumerate(buses)]
    incidence = np.array([np.eye(7)[a] - np.eye(7)[b] for a, b, _ in branches])
    to_flow = np.array([b for *_, b in branches])[:, None] * incidence
    laplacian, inertia = incidence.T @ to_flow, 2 * INERTIA_S * RATING / 50

    def flows(t, rotor_angles, step):
        wind = np.interp(2 * step, [0, 6, 12], [0, 12, -4]) + 8 * np.exp(-t)
        injected = np.array([0, wind, 0, -10 * (step >= 4)]) - laplacian[:4, 4:] @ rotor_angles
        return to_flow @ np.append(np.linalg.solve(laplacian[:4, :4], injected), rotor_angles)

    def derivative(t, state, step, u):
        angles, f, valve, power = state.reshape(4, 3)
        opening = (u - GOVERNOR * (f - np.clip(f, -band, band)) - valve) / governor_lag_s
        opening[(np.abs(valve) >= stop) & (opening * valve > 0)] = 0
        damper = 1.25 * inertia * (f - inertia @ f / inertia.sum())
        surplus = power - DAMPING * f - damper - flows(t, angles, step)[5:]
        turbine = np.clip((valve - power) / turbine_lag_s, -ramp, ramp)
        return np.concatenate([2 * np.pi * f, surplus / inertia, opening, turbine])

    state, samples = np.zeros(12), []
    for t in range(20):
        u = setpoints[(t - 1) // 2] if t else np.zeros(3)
        accuracy = {"rtol": tolerance / 1e3, "atol": tolerance / 1e5}
        state = solve_ivp(derivative, (t, t + 1), state, args=(t // 2, u), **accuracy).y[:, -1]
        flow, f = flows(t + 1, state[:3], t // 2)[:5], inertia @ state[3:6] / inertia.sum()
        export = flow[1] - flow[3] + flow[4]
        samples.append([f, *state[9:], *flow, export + 98 * f, -export + 79 * f])

    result, expected = run(case, setpoints), np.array(samples)
    paths = result.trajectories
    ours = np.hstack(
        [paths.frequency_hz.T, paths.generation_mw[0], paths.flow_mw[0], paths.ace_mw[0]]
    )
    assert np.max(np.abs(ours - expected) / np.abs(expected).max(axis=0)) < tolerance
    ace = expected[:, -2:] / 100
    control = 70000 * 2 * np.sum((setpoints / 100) ** 2)
    objective = 10000 * np.sum(ace**2) + control + 50000 * np.sum(ace[-1] ** 2)
    assert result.objective == pytest.approx(objective, rel=tolerance)
    if options:  # each nonlinearity took part
        assert np.abs(expected[:, 2]).max() == pytest.approx(4, rel=0.02)
        assert np.abs(np.diff(expected[:, 1:3], axis=0)).max(axis=0) == pytest.approx(
            [3, 2], rel=0.02
        )
