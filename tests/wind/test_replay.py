"""Replay. The power rises with time in these files, so a drawn value tells where it came from."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

from itoagc_gym import InputError, load_case
from itoagc_gym.wind.replay import load_replay
from wind.made_wind import save, source

EPISODE_S = np.linspace(0, 20, 81)


def ramp(tmp_path, times_s, **settings):
    path = save(tmp_path / "wind.csv", t=times_s, MW=times_s, forecast=0 * times_s)
    return source(path, **{"rating_mw": 1000} | settings)


def draws(recording, count):
    rng = np.random.default_rng(0)
    return 1000 * np.array([recording.draw(rng, EPISODE_S) for _ in range(count)])


@pytest.mark.parametrize("farms", [2, 6])
def test_windows_are_interpolated_apart_and_never_cross_a_gap(tmp_path, farms):
    times_s = np.r_[0:65, 66:80, 100:165]
    drawn_s = draws(load_replay(ramp(tmp_path, times_s), farms, 20), 900) + times_s.mean()
    starts_s = drawn_s[:, 0].round(6)
    np.testing.assert_allclose(drawn_s, starts_s[:, None] + EPISODE_S[:, None], atol=1e-5)
    assert np.diff(np.sort(starts_s), axis=1).min() >= 20
    allowed = {*range(45), *range(100, 145)}
    assert set(starts_s.flat) == allowed if farms == 2 else set(starts_s.flat) <= allowed


def test_farms_with_their_own_columns_share_the_moment(tmp_path):
    t = np.arange(100)
    path = save(tmp_path / "wind.csv", t=t, a=t, b=100 - t, fa=0 * t, fb=0 * t)
    settings = source(
        path, column=["a", "b"], forecast=["fa", "fb"], unit="MW", rating_mw=[100, 200]
    )
    drawn = draws(load_replay(settings, 2, 20), 20)
    np.testing.assert_allclose(drawn[..., 0], -2 * drawn[..., 1], atol=1e-9)
    assert drawn[:, 0, 0].std() > 0
    with pytest.raises(InputError, match="3 farms"):
        load_replay(settings, 3, 20)


def test_a_part_owes_nothing_to_the_rest(tmp_path):
    def digest(changed):
        power_mw = np.random.default_rng(0).uniform(10, 20, 200)
        power_mw[changed] += 1
        path = save(tmp_path / "wind.csv", t=range(200), MW=power_mw)
        return load_replay(source(path, rating_mw=30, part=[0.5, 1]), 1, 20).digest

    assert digest([]) == digest([99]) != digest([100])


def test_too_little_wind_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"2 separate windows of 20 s.*needs 3.*lasts 49 s"):
        load_replay(ramp(tmp_path, np.arange(50)), 3, 20)


def test_what_was_left_out_is_noted(tmp_path):
    recording = load_replay(ramp(tmp_path, np.arange(100), missing=[7, 8]), 1, 20)
    assert any("missing value: 2" in note for note in recording.notes)


@pytest.mark.filterwarnings("ignore:.*bias was taken out")
def test_an_env_gives_the_measured_wind_without_the_file(tmp_path):
    replay = ramp(tmp_path, np.arange(4000), rating_mw=4000).model_dump()
    wind = {"buses": [6], "rating_mw": 40, "forecast_mw": 0, "replay": replay}
    case = load_case("ieee118", wind=wind, time={"horizon_s": 10})
    (tmp_path / "wind.csv").unlink()
    env = gym.make("ItoAGC-v0", case=pickle.loads(pickle.dumps(case)))
    env.reset(seed=0)
    wind_mw = [env.step(0 * env.action_space.low)[4]["wind_mw"][0] for _ in range(10)]
    np.testing.assert_allclose(np.diff(wind_mw), 40 / 4000, rtol=1e-6)
