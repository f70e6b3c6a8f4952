"""Each ingredient of the control room, against a case worked by hand."""

import gymnasium as gym
import numpy as np
import pytest

from itoagc_gym import evaluate, load_case

pytestmark = pytest.mark.filterwarnings("ignore:The area .* has no regulating unit")

ROOM = "ItoAGC-ControlRoom-v0"
FARM = {"buses": [1], "rating_mw": 200, "correlation_time_s": 20}


def two_areas(horizon_s=20, **tables):
    """The textbook system at rest: no wind and no load step."""
    return load_case("two-area", time={"horizon_s": horizon_s}, **{"load": {"steps": []}} | tables)


def play(case, actions, episodes=1):
    remaining = iter(np.asarray(actions, float))
    return evaluate(
        lambda seen: np.broadcast_to(next(remaining), (episodes, len(case.units))),
        case,
        episodes,
        trajectories=True,
        check=False,
    )


def watch(case, episodes, observation="operator"):
    """With no control: each observed part in Hz and per unit, and each info, by time and env."""
    envs = gym.make_vec(ROOM, episodes, case=case, observation=observation)
    steps = [envs.reset(seed=0)]
    for _ in range(case.steps):
        seen, *_, info = envs.step(np.zeros(envs.action_space.shape))
        steps.append((seen, info))
    seen = np.array([each[0] for each in steps]) * envs._simulator.layout.scale
    told = {key: np.array([each[1][key] for each in steps]) for key in steps[0][1]}
    return {name: seen[..., part] for name, part in envs.observation_slices.items()}, told


def assert_std(values, expected):
    assert np.std(values) == pytest.approx(expected, rel=4 / np.sqrt(2 * np.size(values)))


def assert_share(flags, expected):
    error = np.sqrt(expected * (1 - expected) / np.size(flags))
    assert np.mean(flags) == pytest.approx(expected, abs=4 * error)


def test_a_unit_ramps_within_its_range_and_pays_for_each_move():
    unit = {"bus": 2, "range_mw": 25, "ramp_mw_per_min": 600, "move": 7}
    case = two_areas(6, regulation={"units": [unit]}, objective={"terminal_ace": 0})
    result = play(case, [[1], [1], [1], [1], [-1], [0.4]])
    setpoint_mw = np.array([10, 20, 25, 25, 15, 10])
    np.testing.assert_allclose(result.trajectories.setpoint_mw[0, :, 0], setpoint_mw)

    every_generator = play(two_areas(6), [[0, mw / 400] for mw in setpoint_mw]).trajectories
    np.testing.assert_allclose(result.trajectories.ace_mw, every_generator.ace_mw, atol=1e-4)
    moves = np.diff(setpoint_mw, prepend=0)
    cost = 1000 * np.sum(every_generator.ace_mw**2) + setpoint_mw @ setpoint_mw + 7 * moves @ moves
    assert result.objective == pytest.approx(cost / 100**2, rel=1e-6)


def test_a_battery_stops_when_it_is_empty_or_full():
    """It holds 10 s of its power, and 90% passes each way."""
    battery = {"bus": 1, "power_mw": 36, "energy_mwh": 0.1, "round_trip": 0.81}
    case = two_areas(regulation={"units": [], "batteries": [battery]})
    paths = play(case, [[1]] * 6 + [[-1]] * 14).trajectories
    power_mw = [36] * 4 + [18, 0] + [-36] * 11 + [-4, 0, 0]
    np.testing.assert_allclose(paths.battery_mw[0, :, 0], power_mw, atol=1e-9)
    np.testing.assert_allclose(paths.charge[0, [0, 5, 6, 19], 0], [0.5 - 1 / 9, 0, 0.09, 1])

    changes = enumerate(np.diff(power_mw, prepend=0))
    steps = [{"bus": 1, "time_s": time_s, "mw": -int(mw)} for time_s, mw in changes if mw]
    as_load = play(two_areas(load={"steps": steps}), np.zeros((20, 2))).trajectories
    np.testing.assert_allclose(paths.frequency_hz, as_load.frequency_hz, atol=1e-10)


def test_the_batteries_energy_balances():
    case = load_case("ieee118-control-room", time={"horizon_s": 1200})
    lean = np.array([0] * 9 + [0.9, -0.9, 0])
    actions = np.random.default_rng(0).uniform(-1, 1, (case.steps, 12)) + lean
    paths = play(case, actions, 6).trajectories
    mwh, each_way = paths.battery_mw[:, 1:] / 3600, np.sqrt(0.85)
    taken_mwh = np.where(mwh > 0, mwh / each_way, mwh * each_way).cumsum(axis=1)
    stored_mwh = paths.charge * [12.5, 7.5, 2.5]
    np.testing.assert_allclose(stored_mwh[:, :1] - stored_mwh[:, 1:], taken_mwh, atol=1e-9)
    assert (paths.charge.min(), paths.charge.max()) == (0, 1)
    assert 0.3 < paths.charge[:, 0].min() < paths.charge[:, 0].max() < 0.7


def test_a_drawn_forecast_is_straight_between_its_points_and_the_preview_comes_true():
    drawn = {"random_forecast": {"interval_s": 10, "std_mw": 6}, "preview_s": 18}
    seen, told = watch(two_areas(40, wind=FARM | drawn), 400)
    forecast_mw = (told["wind_mw"] - 100 * seen["wind"])[1:, :, 0]
    np.testing.assert_allclose(forecast_mw[0], 0, atol=1e-4)
    bends = np.abs(np.diff(forecast_mw, 2, axis=0)).max(axis=1)
    assert np.flatnonzero(bends > 1e-3).tolist() == [9, 19, 29]
    assert_std(np.diff(forecast_mw[::10], axis=0), 6)
    previewed_mw = 100 * seen["forecast"][7, :, ::2].T
    np.testing.assert_allclose(previewed_mw, forecast_mw[7:26:2], atol=1e-4)


def test_a_trip_acts_as_a_load_step_at_the_generators_bus():
    case = two_areas(trips={"share": 1, "mw": 80, "within_s": 10, "buses": [2]})
    tripped = play(case, np.zeros((20, 2)), 3).trajectories
    for episode, frequency_hz in enumerate(tripped.frequency_hz):
        step = {"bus": 2, "time_s": int(np.flatnonzero(frequency_hz)[0]), "mw": 80}
        loaded = play(two_areas(load={"steps": [step]}), np.zeros((20, 2))).trajectories
        np.testing.assert_allclose(tripped.ace_mw[episode], loaded.ace_mw[0], atol=1e-9)


def test_trips_come_as_often_as_early_and_as_large_as_asked():
    case = two_areas(trips={"share": 0.25, "mw": [60, 120], "within_s": 10})
    lost_mw = 100 * watch(case, 800, "state")[0]["load"]
    at_end_mw = lost_mw[-1].sum(axis=1)
    sizes_mw = at_end_mw[at_end_mw > 0]
    assert_share(at_end_mw > 0, 0.25)
    assert_share(sizes_mw > 100, 1 / 3)
    assert_share(lost_mw[5, at_end_mw > 0].any(axis=1), 0.5)
    assert_share(lost_mw[-1, at_end_mw > 0, 0] > 0, 0.5)
    assert 60 <= sizes_mw.min() < sizes_mw.max() <= 120
    np.testing.assert_array_equal(lost_mw[10], lost_mw[-1])


def test_meters_add_their_noise_and_scores_stay_true():
    noise = {"frequency_noise_hz": 0.005, "interchange_noise_mw": 2, "power_noise_mw": 0.5}
    seen, told = watch(two_areas(wind=FARM, telemetry=noise), 100)
    true, plain = watch(two_areas(wind=FARM), 100)
    for key in plain:
        np.testing.assert_array_equal(told[key], plain[key])
    assert_std(seen["frequency"] - true["frequency"], 0.005)
    assert_std(100 * (seen["wind"] - true["wind"]), 0.5)
    bias_mw_per_hz = 1000 / (0.05 * 60) + 10
    assert_std(100 * (seen["ace"] - true["ace"])[..., 0], np.hypot(2, 0.005 * bias_mw_per_hz))
    np.testing.assert_allclose(seen["ace_integral"][1:], seen["ace"][1:].cumsum(0), atol=1e-5)


def test_a_lost_scan_repeats_the_last_values_and_is_flagged():
    seen, told = watch(two_areas(wind=FARM, telemetry={"lost_scans": 0.2}), 100)
    lost, ace_mw = seen["lost"][1:] == 1, 100 * seen["ace"]
    assert_share(lost, 0.2)
    assert not seen["lost"][0].any()
    np.testing.assert_allclose(ace_mw[1:], np.where(lost, ace_mw[:-1], told["ace_mw"][1:]), 1e-6)


def test_a_meter_freezes_by_itself_for_its_duration_with_no_flag():
    freezes = {"mean_interval_s": 30, "duration_s": 4}
    seen, _ = watch(two_areas(60, wind=FARM, telemetry={"freezes": freezes}), 300)
    stands = np.diff(seen["ace"], axis=0) == 0
    # It stands if a freeze began in the last four scans. Samples that far apart are independent.
    assert_share(stands[4::4], 1 - np.exp(-4 / 30))
    assert_share(stands[4::4].all(axis=2), (1 - np.exp(-4 / 30)) ** 2)
    begins = stands[1:-3] & ~stands[:-4]
    assert stands[4:][begins].all()
    assert not seen["lost"].any()


def test_a_meter_stops_at_its_range():
    ranges = {"frequency_hz": 0.05, "ace_mw": 100}
    case = load_case("two-area", time={"horizon_s": 20}, telemetry={"ranges": ranges})
    seen, told = watch(case, 1)
    assert told["ace_mw"].min() < -150
    np.testing.assert_allclose(100 * seen["ace"], told["ace_mw"].clip(-100, 100), atol=1e-4)
    assert seen["frequency"].min() == pytest.approx(-0.05)


def test_hidden_shares_set_the_frequency_at_which_the_grid_settles():
    """Δf = (delivered set-points − load) / (damping + the response that is really given)."""
    hidden = {"response": [0.5, 1.2], "delivery": [0.7, 1]}
    env = gym.make(ROOM, case=load_case("two-area", hidden=hidden), observation="state")
    parts, drawn = env.unwrapped.observation_slices, []
    for seed in range(3):
        seen, _ = env.reset(seed=seed)
        response, delivery = seen[parts["response"]], seen[parts["delivery"]]
        for _ in range(120):
            info = env.step([0.25, 0.05])[4]
        stiffness = 25 + response @ (1000 / 60 / np.array([0.05, 0.0625]))
        settled_hz = (delivery @ [100, 20] - 187.5) / stiffness
        assert info["frequency_hz"] == pytest.approx(settled_hz, rel=1e-5)
        drawn.append([*(response - 0.5) / 0.7, *(delivery - 0.7) / 0.3])
    assert 0 < np.min(drawn) < np.max(drawn) < 1
    assert len(np.unique(drawn)) == 12


def test_no_ingredient_moves_anothers_draws():
    battery = {"bus": 1, "power_mw": 10, "energy_mwh": 1, "start_charge": [0.3, 0.7]}
    ingredients = {
        "forecast": {"wind": FARM | {"random_forecast": {"interval_s": 5, "std_mw": 6}}},
        "load": {"trips": {"share": 0.5, "mw": [60, 120]}},
        "charge": {"regulation": {"batteries": [battery]}},
        "response": {"hidden": {"response": [0.5, 1.2]}},
        # The meters share a stream, so these are the same only with the same meters.
        "lost": {"telemetry": {"lost_scans": 0.3}, "regulation": {"batteries": [battery]}},
    }
    every = {key: table for each in ingredients.values() for key, table in each.items()}
    together = watch(two_areas(**every), 8, "state")[0]
    np.testing.assert_array_equal(together["true_wind"], watch(two_areas(wind=FARM), 8)[0]["wind"])
    for part, tables in ingredients.items():
        alone = watch(two_areas(**{"wind": FARM} | tables), 8, "state")[0]
        assert alone[part].std() > 0
        np.testing.assert_array_equal(alone[part], together[part], err_msg=part)


def test_the_operator_sees_nothing_of_a_trip_before_it_happens():
    def room(share):
        trips = {"share": share, "within_s": 80}
        return load_case("ieee118-control-room", time={"horizon_s": 100}, trips=trips)

    (tripped, truth), (spared, other) = watch(room(1), 16), watch(room(1e-9), 16)
    is_before = np.cumsum(truth["frequency_hz"] != other["frequency_hz"], axis=0) == 0
    assert is_before.sum(axis=0).max() > 15
    assert not is_before[-1].any()
    for name in tripped:
        np.testing.assert_array_equal(tripped[name][is_before], spared[name][is_before], name)
    assert (tripped["ace"][-1] != spared["ace"][-1]).any()


def test_the_operator_sees_hidden_parameters_only_through_the_grid():
    """With no control, no set-point falls short, and at the start no governor has moved."""

    def room(**hidden):
        return watch(load_case("ieee118-control-room", time={"horizon_s": 20}, hidden=hidden), 6)[0]

    weak, stated, short = room(response=0.5, delivery=1), room(response=1), room(response=0.5)
    for name in weak:
        np.testing.assert_array_equal(weak[name], short[name], name)
        np.testing.assert_array_equal(weak[name][0], stated[name][0], name)


def test_the_preset_is_frozen():
    """Shipped agents and published scores rely on these. The first episode has a trip."""
    env, sums = gym.make(ROOM), []
    for seed in (6, None):
        env.reset(seed=seed)
        steps = [env.step(np.sin(step / 9 + np.arange(12))) for step in range(450)]
        sums.append([sum(np.sum(each[part], dtype=float) for each in steps) for part in (1, 0)])
    assert env.unwrapped.case.fingerprint == "14865286c18489bb"
    np.testing.assert_allclose(sums, [[-51042.949, 13236.06], [-22150.184, -13311.04]], rtol=1e-5)
