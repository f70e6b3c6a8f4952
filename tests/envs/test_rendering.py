import gymnasium as gym
import numpy as np
from gymnasium.wrappers import RecordVideo
from moviepy import VideoFileClip

from itoagc_gym import load_case


def test_frames_follow_the_episode(small):
    # Names that matplotlib would read as mathematics, and fail on.
    areas = {"$\\no{$": [1, 2, 3, 4, 5], "_b": list(range(6, 15))}
    env = gym.make(
        "ItoAGC-v0", case=load_case(small, grid={"areas": areas}), render_mode="rgb_array"
    )
    env.reset(seed=0)
    first = env.render()
    assert (first.shape, first.dtype) == ((640, 800, 3), np.uint8)
    env.step(np.ones(5))
    assert not np.array_equal(env.render(), first)
    env.reset(seed=0)
    assert np.array_equal(env.render(), first)


def test_human_mode_needs_no_screen_and_changes_no_score(small, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    shown, plain = (gym.make("ItoAGC-v0", case=small, render_mode=m) for m in ("human", None))
    shown.reset(seed=1), plain.reset(seed=1)
    assert shown.step(np.ones(5))[1] == plain.step(np.ones(5))[1]
    assert shown.render() is None
    shown.close()


def test_record_video_writes_a_frame_for_each_step(small, tmp_path):
    env = RecordVideo(
        gym.make("ItoAGC-v0", case=small, render_mode="rgb_array"), tmp_path / "films"
    )
    env.reset(seed=0)
    for _ in range(4):
        env.step(np.zeros(5))
    env.close()
    with VideoFileClip(next(tmp_path.glob("films/*.mp4"))) as clip:
        assert (clip.n_frames, list(clip.size)) == (5, [800, 640])


def test_a_frame_shows_the_charge_and_a_trip_only_once_it_has_happened(small):
    def frames(share=1e-9, start_charge=0.5):
        battery = {"bus": 1, "power_mw": 5, "energy_mwh": 1, "start_charge": start_charge}
        trips = {"share": share, "mw": 1e-6, "within_s": 1}  # too small to move any curve
        case = load_case(small, regulation={"batteries": [battery]}, trips=trips)
        env = gym.make("ItoAGC-v0", case=case, render_mode="rgb_array")
        env.reset(seed=0)
        first = env.render()
        env.step(np.zeros(6))
        return np.array([first, env.render()])

    def changed(ours):
        return ((ours != plain).sum(axis=(1, 2, 3)) > 300).tolist()

    plain = frames()
    assert changed(frames(share=1)) == [False, True]
    assert changed(frames(start_charge=0.2))[1]
