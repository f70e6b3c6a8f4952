"""Each kind of governor under dead bands, stops and ramps, and under every controller."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from agents.small_cases import WIDE, agrees
from case.governor_records import BASE_MVA, GOVERNORS, LOADING, MODELS, two_machines
from itoagc_agents import DC, LQR, MPC, PI, SBSP, SMPC, Estimated, SCPOpt
from itoagc_gym import InputError, assess, evaluate, load_case

each_model = pytest.mark.parametrize("name", MODELS)


def run(case, setpoints_mw=0.0):
    """Δf and the first generator's power, under set-points for it."""
    actions = np.outer(np.broadcast_to(setpoints_mw, case.steps), [1 / 20, 0])

    def policy(seen):
        return actions[np.rint(seen[:, 0] * case.steps).astype(int)]

    paths = evaluate(policy, case, 1, trajectories=True).trajectories
    return paths.frequency_hz[0], paths.generation_mw[0, :, 0]


@pytest.mark.parametrize("name", GOVERNORS)
def test_stops_that_are_never_met_change_nothing(tmp_path, name):
    linear = two_machines(tmp_path, GOVERNORS[name][0], load_mw=10, horizon_s=30)
    setpoints_mw = np.random.default_rng(0).uniform(-5, 5, 30)
    stopped = load_case(linear, grid={"output_mw": 1000})
    for ours, exact in zip(run(stopped, setpoints_mw), run(linear, setpoints_mw), strict=True):
        assert_allclose(ours, exact, atol=0.003 * np.abs(exact).max())


@each_model
def test_a_governor_answers_only_what_is_beyond_its_dead_band(tmp_path, name):
    case = two_machines(tmp_path, GOVERNORS[name][0], load_mw=10, dead_band_hz=0.03)
    response, damping = case.fleet.governor[0] * 100, case.fleet.damping.sum() * 100
    expected_hz = -(10 + response * 0.03) / (response + damping)
    assert run(case)[0][-1] == pytest.approx(expected_hz, rel=0.005)


@each_model
def test_a_governor_rests_at_its_stop_without_winding_up(tmp_path, name):
    case = two_machines(tmp_path, GOVERNORS[name][0], output_mw=2, horizon_s=400)

    def released_after(held_s):
        return run(case, 20.0 * (np.arange(400) < held_s))[1][held_s - 1 :][:60]

    early, late = released_after(170), released_after(340)
    assert early[0] == pytest.approx(2, rel=0.005)
    assert_allclose(late, early, atol=0.1)
    assert abs(late[-1]) < 1


@pytest.mark.parametrize(
    ("name", "old", "new", "least", "most"),
    [
        ("TGOV1", " 1 0 2", " 0.64 0.58 2", 0.58, 0.64),
        ("TGOV1", " 1 0 2", " 0.64 0.7 2", 0.6, 0.64),  # the dispatch is below its stop
        ("GAST", " 1 2 1 0 ", " 0.62 2 1 0.55 ", 0.55, 0.62),  # the temperature's limit
        ("IEEEG1", " -1 1 0 0.3 0.2", " -1 0.6 0.53 0.3 0.3", 1.1 * 0.53, 1.1 * 0.6),
        ("WSIEG1", " -1 1 0 ", " -1 0.48 0.4 ", 0.3 + 1.25 * 0.2, 0.3 + 1.25 * 0.28),
        ("IEESGO", " 0.4 1 0", " 0.4 0.63 0.56", 0.56, 0.63),
        ("HYGOV", " 1 0 1.1", " 0.6 0.55 1.1", 1.2 * (0.55 - 0.08), 1.2 * (0.6 - 0.08)),
        ("IEEEG2", " 1 0 1.5", " 0.63 0.56 1.5", 0.56, 0.63),
        ("IEEEG3", " 1 0 0.04", " 0.58 0.52 0.04", 1.1 * 0.52, 1.1 * 0.58),
        ("GGOV1", " 1 0.15 ", " 0.62 0.57 ", 1.5 * (0.57 - 0.2), 1.5 * (0.62 - 0.2)),
    ],
)
def test_a_case_can_ask_for_the_records_own_stops(tmp_path, name, old, new, least, most):
    record = GOVERNORS[name][0].replace(old, new)
    case = two_machines(tmp_path, record, output_mw="dynamics")
    case = load_case(case, limits={"generator_mw": 100})
    reached_mw = [run(case, setpoint_mw)[1][-1] for setpoint_mw in (-20.0, 20.0)]
    assert_allclose(reached_mw, BASE_MVA * (np.array([least, most]) - LOADING), atol=0.05)
    assert not any("stop" in note for note in case.notes)


def test_stops_cannot_come_from_records_that_are_not_there():
    with pytest.raises(InputError, match=r"no \.dyr file gives one"):
        load_case("two-area", grid={"output_mw": "dynamics", "governor_kind": "hydro"})


@each_model
def test_a_governor_follows_its_ramp(tmp_path, name):
    case = two_machines(tmp_path, GOVERNORS[name][0], ramp_mw_per_s=0.02, horizon_s=60)
    assert np.diff(run(case, 20.0)[1])[-1] == pytest.approx(0.02, rel=0.01)


@pytest.mark.parametrize("name", ["GGOV1", "HYGOV"])
def test_an_integrator_does_not_wind_up_behind_the_ramp(tmp_path, name):
    record = GOVERNORS[name][0]
    free, ramped = (
        run(two_machines(tmp_path, record, **grid), 10.0)[1]
        for grid in ({}, {"ramp_mw_per_s": 0.05})
    )
    assert ramped.max() < 1.02 * free.max()


def test_a_stop_holds_both_machines_of_a_cross_compound_unit(tmp_path):
    record = "'IEEEG1' 1 2 1 20 0 0 0.2 1 -1 1 0 0.3 0.3 0 2 0 0.7 0 0 0 0 0 0"
    case = two_machines(tmp_path, record, load_mw=20, horizon_s=40, output_mw=10)
    paths = evaluate(lambda seen: np.zeros((1, 2)), case, 1, trajectories=True).trajectories
    assert_allclose(paths.generation_mw[0, -1], [3, 7], rtol=1e-4)


def test_an_inverter_at_its_stop_sends_no_more_over_its_line():
    grid = {"inertia_s": [5, 0], "governor_lag_s": 0, "turbine_lag_s": 0, "output_mw": [500, 30]}
    case = load_case("two-area", grid={**grid, "droop": 0.05}, time={"horizon_s": 3})
    paths = evaluate(lambda seen: np.array([[0, 1]]), case, 1, trajectories=True).trajectories
    assert_allclose(paths.flow_mw, -30)
    assert_allclose(paths.ace_mw[..., 1], 30 + 15 * paths.frequency_hz)


@each_model
def test_predictions_hold_and_no_controller_beats_lqr(tmp_path, name):
    case = load_case(
        two_machines(tmp_path, GOVERNORS[name][0], horizon_s=8, governor_lag_s=0.2),
        wind={"buses": [2]},
        limits=WIDE,
        objective={"control": 100},
    )
    lqr = LQR(case)
    best = evaluate(lqr, case, 200)
    assert agrees(best.objectives, lqr.predicted_objective)
    assert assess(case, lqr).objective == pytest.approx(lqr.lower_bound, rel=1e-3)
    others = (
        DC(case),
        MPC(case),
        SCPOpt(case),
        SMPC(case),
        SBSP(case, scenarios=20),
        PI(case, 0.1, 0.01),
    )
    for policy in (*others, Estimated(lqr)):
        objectives = evaluate(policy, case, 200).objectives
        if hasattr(policy, "predicted_objective"):
            assert agrees(objectives, policy.predicted_objective), policy
        extra = objectives - best.objectives
        assert extra.mean() > 0 or agrees(extra + best.objective, best.objective), policy
