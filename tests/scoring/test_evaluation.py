from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from itoagc_agents import LQR
from itoagc_gym import InputError, evaluate, load_case
from itoagc_gym.scoring import operator_scores
from itoagc_gym.scoring.statistics import share_interval, upper_tail_mean
from itoagc_gym.simulation.seeds import episode_seeds


def idle(seen):
    return np.zeros((len(seen), 5))


def droop(seen):
    return np.repeat(-0.3 * seen[:, 1:2], 5, axis=1)


def test_scores_follow_from_the_trajectories(small):
    limits = {"frequency_hz": [-0.03, 0.05], "generator_mw": 2.4, "line_mw": 6}
    result = evaluate(droop, load_case(small, limits=limits), 300, trajectories=True)
    paths = result.trajectories
    ace, control = (np.sum((mw / 100) ** 2, axis=2) for mw in (paths.ace_mw, paths.setpoint_mw))
    objectives = 1e4 * ace.sum(axis=1) + 7e4 * control.sum(axis=1) + 5e4 * ace[:, -1]
    np.testing.assert_allclose(result.objectives, objectives)
    interval = stats.ttest_1samp(objectives, 0).confidence_interval()
    assert result.objective_ci == pytest.approx(tuple(interval))
    assert result.cvar == pytest.approx(np.sort(objectives)[-15:].mean())
    assert result.worst_frequency_hz == np.abs(paths.frequency_hz).max()

    broken = {
        "frequency": ((paths.frequency_hz < -0.03) | (paths.frequency_hz > 0.05)).any(axis=1),
        "generator": (np.abs(paths.generation_mw) > 2.4).any(axis=(1, 2)),
        "line": (np.abs(paths.flow_mw) > 6).any(axis=(1, 2)),
    }
    assert result.violations == {kind: episodes.mean() for kind, episodes in broken.items()}
    assert all(0 < share < 1 for share in result.violations.values())
    assert result.violation == np.any(list(broken.values()), axis=0).mean()
    moves = np.abs(np.diff(paths.setpoint_mw, axis=1, prepend=0)).sum(axis=1)
    np.testing.assert_allclose(result.mileage_mw.T, [moves[:, :3].sum(1), moves[:, 3:].sum(1)])


@pytest.mark.parametrize(("past", "violation"), [(5e-7, 0), (2e-6, 1)])
def test_a_violation_is_more_than_a_millionth_past_the_limit(small, past, violation):
    peak_hz = evaluate(idle, small, 1).worst_frequency_hz
    case = load_case(small, limits={"frequency_hz": peak_hz / (1 + past)})
    assert evaluate(idle, case, 1).violations["frequency"] == violation


@pytest.mark.parametrize("count", [0, 3, 200])
def test_the_violations_interval_is_wilsons(count):
    expected = stats.binomtest(count, 200).proportion_ci(method="wilson")
    assert share_interval(count, 200) == pytest.approx(tuple(expected))


def test_cvar_counts_the_last_episode_in_part():
    assert upper_tail_mean(np.arange(1.0, 31), 0.95) == pytest.approx((30 + 29 / 2) / 1.5)


def test_every_policy_meets_the_same_wind_however_the_work_is_split(small):
    few, counts = evaluate(idle, small, 7, trajectories=True), []
    many = evaluate(droop, small, 600, trajectories=True, progress=counts.append)
    np.testing.assert_allclose(few.trajectories.wind_mw, many.trajectories.wind_mw[:7], atol=1e-12)
    assert sum(counts) == 600
    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(
            evaluate(droop, small, 600, executor=pool).objectives, many.objectives
        )


def test_streams_of_seeds_never_meet():
    streams = [episode_seeds(0, 999), episode_seeds(1, 999), episode_seeds(0, 999, "tuning")]
    assert len(np.unique(streams)) == 3 * 999
    with pytest.raises(InputError, match="Did you mean 'training'"):
        episode_seeds(0, 2, "train")


def test_a_comparison_is_paired_and_needs_the_same_wind(small):
    one, other = evaluate(droop, small, 100), evaluate(idle, small, 100)
    interval = stats.ttest_rel(one.objectives, other.objectives).confidence_interval()
    assert one.compare(other).objective_ci == pytest.approx(tuple(interval))
    assert one.compare(other).violation == pytest.approx(one.violation - other.violation)
    for stranger, message in (
        (evaluate(idle, small, 100, seed=1), "different seeds"),
        (evaluate(idle, small, 99), "different seeds"),
        (evaluate(idle, load_case(small, grid={"inertia_s": 5}), 100), "different cases"),
        (evaluate(idle, small, 100, forecasts_mw=[3] * 100), "forecasts"),
    ):
        with pytest.raises(InputError, match=message):
            one.compare(stranger)


def test_a_policy_keeps_its_megawatts_on_a_case_with_other_scales(small):
    other = load_case(small, wind={"rating_mw": [50, 20]}, limits={"generator_mw": 9})
    # LQR's gains do not depend on the wind's size or on the limits.
    assert evaluate(LQR(small), other, 5).objective == pytest.approx(
        evaluate(LQR(other), other, 5).objective, rel=1e-5
    )


def test_a_recurrent_model_gets_its_state_back(small):
    class Counter:
        def predict(self, observation, state, episode_start, deterministic):
            assert episode_start.all() == (state is None)
            return np.full((len(observation), 5), (state or 0) / 100), (state or 0) + 1

    paths = evaluate(Counter(), small, 2, trajectories=True).trajectories
    np.testing.assert_allclose(paths.setpoint_mw[0, :, 0], np.arange(12) / 100 * 5)


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [
        (lambda seen: np.zeros(5), {}, r"returned shape \(5,\).*needs \(3, 5\)"),
        (lambda seen: idle(seen) + np.nan, {}, "NaN"),
        (LQR, {}, "build it first"),
        (idle, {"episodes": 0}, "episodes must be a whole number from 1"),
        (idle, {"seed": -1}, "seed must be a whole number from 0"),
        (idle, {"seeds": []}, "seeds must be"),
        (idle, {"episodes": 5_000_000, "trajectories": True}, "GB"),
    ],
)
def test_bad_input_is_refused(small, policy, options, message):
    with pytest.raises(InputError, match=message):
        evaluate(policy, small, **{"episodes": 3, **options})


def test_cps1_and_baal_on_a_series_worked_by_hand():
    """B = −50 MW/0.1 Hz and ε = 0.03 Hz, sampled every 30 s; the last half minute is left out.

    minute   mean Δf   mean ACE   CF        BAAL
    1         0.02      10         0.0004    202.5
    2        −0.10     −50         0.01      −40.5, and ACE is beyond it
    3        −0.05      90        −0.009     −81
    """
    frequency_hz = np.array([[0.01, 0.03, -0.1, -0.1, -0.04, -0.06, 9]])
    ace_mw = np.array([[20.0, 0, -40, -60, 90, 90, 999]])[..., None]
    factors = operator_scores.compliance_factors(ace_mw, frequency_hz, np.array([500.0]), 30)
    np.testing.assert_allclose(factors.ravel(), [0.0004, 0.01, -0.009])
    assert operator_scores.cps1_percent(factors, 0.03).item() == pytest.approx(148.148, abs=1e-3)
    assert operator_scores.baal_minutes(factors, 0.03).item() == 1


def test_a_sample_across_two_minutes_counts_in_both():
    means = operator_scores.minute_means(np.array([[3.0, 6, 12]]), 40)
    np.testing.assert_allclose(means, [[4, 10]])


def test_the_evaluator_scores_each_area_as_an_operator_would():
    case = load_case("two-area", scores={"epsilon_hz": 0.05})
    result = evaluate(lambda seen: np.zeros((1, 2)), case, 1)
    # Area 1 has the load: ACE = −187.5 MW at Δf = −0.3 Hz, and β = 343.3 MW/Hz. Area 2 helps.
    assert result.baal_minutes.tolist() == [[2, 0]]
    expected = (2 - 187.5 / 343.33 * 0.3 / 0.05**2) * 100
    assert result.cps1_percent[0, 0] == pytest.approx(expected, rel=0.01)
