"""Scores of a case with regulating units, batteries, trips and meters."""

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test

from itoagc_gym import evaluate, load_case
from itoagc_gym.multiagent import joint_policy, parallel_env
from itoagc_gym.scoring.operator_scores import recovery_s

pytestmark = pytest.mark.filterwarnings("error::itoagc_gym.InputWarning")


@pytest.fixture(scope="module")
def room():
    return load_case("ieee118-control-room", time={"horizon_s": 120}, trips={"within_s": 40})


def integral(seen):
    """Area by area, for action="areas"."""
    return -0.3 * seen[..., 2:5] - 0.5 * seen[..., 5:8]


def test_a_function_gets_the_envs_own_observation_and_score(room):
    def policy(seen):
        assert seen.shape[-1] == env.observation_space.shape[0]
        return integral(seen)[..., room.units.area]

    env = gym.make("ItoAGC-ControlRoom-v0", case=room)
    result = evaluate(policy, room, 3, trajectories=True)
    (seen, _), total = env.reset(seed=int(result.seeds[2])), 0.0
    for _ in range(room.steps):
        seen, *_, info = env.step(policy(seen))
        total += info["objective"]
    assert (result.observation, result.objectives[2]) == ("operator", pytest.approx(total))
    moves_mw = np.abs(np.diff(result.trajectories.setpoint_mw, axis=1, prepend=0)).sum(axis=1)
    # Buses 10, 12 and 26, and the first battery.
    np.testing.assert_allclose(result.mileage_mw[:, 0], moves_mw[:, [0, 1, 2, 9]].sum(axis=1))


def test_throughput_is_the_energy_that_reaches_the_grid(room):
    battery = {"bus": 15, "power_mw": 36, "energy_mwh": 1, "round_trip": 0.81, "start_charge": 0.5}
    case = load_case(room, regulation={"batteries": [battery]})
    emptied, filled = (
        evaluate(lambda seen, way=way: np.full((len(seen), 10), way), case, 1, trajectories=True)
        for way in (1.0, -1.0)
    )
    assert emptied.throughput_mwh == pytest.approx(0.5 * 0.9)
    assert filled.throughput_mwh == pytest.approx(0.5 / 0.9)
    assert filled.trajectories.charge[0, -1] == pytest.approx([1])


@pytest.mark.parametrize(
    ("ace_mw", "trip_s", "wanted_s"),
    [
        ([9, 5, 5, -80, -40, -1, 0, -9], 30, 40),  # back to zero, and what follows does not count
        ([0, -20, -10, -80, -16, -15, 0, 0], 30, 30),  # back to its mean before, −15
        ([5, 5, 5, 2, -30, -60, -20, 1], 30, 50),  # it is still falling at first
        ([0, 0, 0, -80, -70, -60, -50, -40], 30, np.inf),
        ([90, 90, 90, 10, 20, 30, 40, 50], 30, 0),  # the trip only took away a surplus
        ([-80, -40, 0, 0, 0, 0, 0, 0], 0, 30),
    ],
)
def test_recovery_on_series_worked_by_hand(ace_mw, trip_s, wanted_s):
    assert recovery_s(np.array(ace_mw, float), 10 * np.arange(1.0, 9), trip_s) == wanted_s


def test_a_ramp_limited_unit_recovers_when_it_has_made_up_the_trip():
    """60 MW at 30 MW a minute take two minutes, and the governors add their lag of a second."""
    units = [{"bus": bus, "range_mw": 100, "ramp_mw_per_min": 30} for bus in (1, 2)]
    case = load_case(
        "two-area",
        load={"steps": []},
        regulation={"units": units},
        trips={"share": 0.5, "mw": 60, "within_s": 1, "buses": [2]},
        time={"horizon_s": 150},
    )
    raising, idle = (
        evaluate(lambda seen, up=up: np.tile([0.0, up], (len(seen), 1)), case, 12) for up in (1, 0)
    )
    assert 0 < raising.trips == np.isinf(idle.recovery_times_s).sum() < 12
    assert (raising.recovery_s, raising.recovered) == (pytest.approx(121, abs=2), 1)
    assert (idle.recovery_s, idle.recovered) == (np.inf, 0)
    assert np.isnan(idle.throughput_mwh)


def test_each_agent_sees_its_own_units_and_the_team_scores_as_the_single_env(room):
    team = parallel_env(room)
    parallel_api_test(team, num_cycles=40)
    agents = {
        name: lambda seen, size=space.shape[0]: -0.3 * seen[..., [2] * size]
        for name, space in team.action_spaces.items()
    }
    result = evaluate(joint_policy(agents, room), episodes=1)
    (seen, _), total = team.reset(seed=int(result.seeds[0])), 0.0
    while team.agents:
        seen, *_, infos = team.step({name: agents[name](own) for name, own in seen.items()})
        total += sum(info["objective"] for info in infos.values())
        assert all(own in team.observation_space(name) for name, own in seen.items())
    assert result.objective == pytest.approx(total)
    assert infos["r1"]["loading"].shape == (3,)
    slices = gym.make("ItoAGC-ControlRoom-v0", case=room).unwrapped.observation_slices
    power, setpoints, charge, lost = (
        team.state()[slices[name]] for name in ("power", "setpoints", "charge", "lost")
    )
    own = [0, 1, 2, 9]
    np.testing.assert_array_equal(
        seen["r1"][-10:], [*power[own], *setpoints[own], charge[0], *lost]
    )
