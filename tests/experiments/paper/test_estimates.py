"""Intervals and verdicts, on numbers made by hand."""

import numpy as np
import pytest
from scipy import stats

from itoagc_experiments.paper.estimates import (
    Estimate,
    all_of,
    mean_of,
    share_difference,
    share_of,
    time_ratio,
)
from itoagc_experiments.paper.published import problem_sizes


@pytest.mark.parametrize(
    ("ci", "verdict"),
    [
        ((-0.5, 0.5), "holds"),
        ((0.5, 1.5), "unresolved"),
        ((-1.1, 0.0), "unresolved"),
        ((-2.0, 2.0), "unresolved"),
        ((1.2, 1.5), "does not hold"),
        ((-3.0, -1.2), "does not hold"),
    ],
)
def test_the_whole_interval_decides(ci, verdict):
    assert Estimate(np.mean(ci), ci).within(-1, 1) == verdict


def test_a_claim_is_as_good_as_its_worst_part():
    assert all_of(["holds", "holds"]) == "holds"
    assert all_of(["holds", "unresolved"]) == "unresolved"
    assert all_of(["unresolved", "does not hold", "holds"]) == "does not hold"


def test_one_draw_has_the_textbook_intervals():
    values = np.random.default_rng(0).normal(size=40)
    assert mean_of(values[None]).ci == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    wilson = stats.binomtest(3, 40).proportion_ci(method="wilson")
    assert share_of(np.arange(40)[None] < 3).ci == pytest.approx(wilson)


@pytest.mark.parametrize(("by_draw", "by_episode"), [(1.0, 0.1), (0.01, 1.0), (0.3, 1.0)])
def test_intervals_over_draws_cover_the_truth(by_draw, by_episode):
    rng, covered = np.random.default_rng(1), 0
    for _ in range(1000):
        values = rng.normal(0, by_draw, (10, 1)) + rng.normal(0, by_episode, 100)
        lower, upper = mean_of(values).ci
        covered += lower < 0 < upper
    assert covered / 1000 == pytest.approx(0.95, abs=0.028)  # four standard errors


def test_no_violation_on_either_side_settles_nothing():
    never = np.zeros((1, 100), bool)
    assert share_difference(never, never).within(upper=0.0) == "unresolved"


def test_a_load_that_slows_both_designs_leaves_their_ratio():
    load = np.array([1.0, 3.0, 0.5])
    assert time_ratio(2 * load, load).ci == pytest.approx((2, 2))


def test_sizes_follow_the_papers_text():
    sizes = problem_sizes(N_x=5, N_z=2, N_c=3, N_t=10, N_p=4)
    assert sizes["dc"] == (70, 101)
    assert sizes["scp-opt"] == ((7 * 3 + 1) * 10, (7 * 3 + 3 + 1) * 10 + 2)
    assert sizes["mpc"] == (280, 401)
    assert sizes["sbsp-100"] == (7000, 10100)
