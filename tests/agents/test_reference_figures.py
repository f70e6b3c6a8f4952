"""The presets' figures from an independent implementation."""

from functools import cache, partial

import numpy as np
import pytest

from agents.small_cases import agrees
from itoagc_agents import DC, LQR, MPC, PI, SBSP, SMPC, Estimated, LinearPolicy, SCPOpt
from itoagc_gym import assess, evaluate

EPISODES = 500
ROWS = {
    "none": LinearPolicy,
    "pi": PI,
    "dc": DC,
    "mpc": MPC,
    "scp-opt": SCPOpt,
    "scp-opt-1": partial(SCPOpt, order=1),
    "sbsp-10": partial(SBSP, scenarios=10),
    "sbsp-100": SBSP,
    "lqr": LQR,
    "smpc": SMPC,
}


@cache
def built(row, preset):
    return ROWS[row](preset)


@cache
def scored(row, preset):
    return evaluate(built(row, preset), preset, EPISODES)


@pytest.mark.parametrize(
    ("row", "preset", "objective"),
    [
        ("none", "ieee118", 37_949),
        ("dc", "ieee118", 10_178),
        ("scp-opt", "ieee118", 8_922),
        ("lqr", "ieee118", 8_258),
        ("none", "ieee118-3area", 61_165),
        ("scp-opt", "ieee118-3area", 41_550),
        ("lqr", "ieee118-3area", 37_289),
    ],
)
def test_exact_objectives_and_their_simulations(row, preset, objective):
    predicted = built(row, preset).predicted_objective
    assert predicted == pytest.approx(objective, rel=0.005)
    assert agrees(scored(row, preset).objectives, predicted)


def test_what_the_filter_loses_on_three_areas():
    lqr = built("lqr", "ieee118-3area")
    assert Estimated(lqr).predicted_objective / lqr.lower_bound == pytest.approx(1.022, abs=0.001)


def test_dc_is_predicted_on_three_areas():
    key = "dc", "ieee118-3area"
    assert agrees(scored(*key).objectives, built(*key).predicted_objective)


@pytest.mark.parametrize(
    ("row", "objective"),
    [("pi", 10_600), ("mpc", 8_300), ("scp-opt-1", 8_800), ("sbsp-10", 8_850), ("sbsp-100", 8_900)],
)
def test_sampled_objectives(row, objective):
    # Pairing with LQR removes most of our noise. The reference's own, from 1,000 episodes, is 60.
    extra = scored(row, "ieee118").compare(scored("lqr", "ieee118")).objective
    assert built("lqr", "ieee118").lower_bound + extra == pytest.approx(objective, abs=3 * 60)


@pytest.mark.parametrize(
    ("row", "preset", "share"),
    [
        ("none", "ieee118", 1.0),
        ("dc", "ieee118", 0.30),
        ("mpc", "ieee118", 0.08),
        ("scp-opt", "ieee118", 0.005),
        ("scp-opt-1", "ieee118", 0.03),
        ("lqr", "ieee118", 0.07),
        ("smpc", "ieee118", 0.003),
        ("scp-opt", "ieee118-3area", 0.02),
    ],
)
def test_violations(row, preset, share):
    error = np.sqrt(share * (1 - share) * (1 / EPISODES + 1 / 1000))
    assert scored(row, preset).violation == pytest.approx(share, abs=3 * error)


def test_dc_without_noise():
    assert assess("ieee118", built("dc", "ieee118"), 0).objective == pytest.approx(6_837, abs=1)


def test_scp_opt_gains():
    np.testing.assert_allclose(built("scp-opt", "ieee118").F1.sum(axis=1), -0.506, rtol=0.005)


@pytest.mark.parametrize("row", [row for row in ROWS if row != "lqr"])
def test_none_is_significantly_below_the_bound(row):
    assert scored(row, "ieee118").compare(scored("lqr", "ieee118")).objective_ci[1] > 0
