"""Each verdict follows its own evidence, in a made-up world where the paper is right."""

from dataclasses import replace

import numpy as np
import pytest

from itoagc_agents.optimisation.planner import Effort
from itoagc_experiments.paper.accuracy import Accuracy
from itoagc_experiments.paper.claims import judge_claims
from itoagc_experiments.paper.estimates import Estimate
from itoagc_experiments.paper.trials import Anatomy, Trial

EPISODES = 1000
WIND = np.random.default_rng(0).normal(0, 300, EPISODES)  # far more than the gaps: pairing matters


def trial(objective, violation, time_s):
    """`objective` is one number, or one for each draw."""
    means = np.atleast_1d(objective).astype(float)
    own = np.random.default_rng(int(means.sum())).normal(0, 5, (len(means), EPISODES))
    return Trial(
        objectives=means[:, None] + WIND + own,
        violated=np.tile(np.arange(EPISODES) < violation * EPISODES, (len(means), 1)),
        times_s=time_s * np.array([1.0, 1.1, 0.9]),
        effort=Effort(rounds=2, variables=50, limits=300, largest_qp=4, binding=1),
        anatomy=Anatomy(means - 400, np.full(len(means), 400.0), np.full(len(means), 2.0)),
    )


def accuracy(first_order_share):
    ones = np.ones(3)
    band = np.outer([1.0, 0.98, 1.02], ones)
    square = {0: 5 * ones, 1: (5 + first_order_share) * ones, "exact": 6 * ones}
    return Accuracy(ones.cumsum(), square, band + 5, band, Estimate(1, (0.98, 1.02)), 0.5)


TRIALS = {
    "scp-opt-1": trial(1000, 0.01, 2),
    "scp-opt": trial(1002, 0.01, 2),
    "dc": trial(1100, 0.3, 1),
    "pi": trial(1300, 1.0, 1),
    "mpc": trial(1015, 0.01, 40),
    "sbsp-10": trial([1020, 1022, 1021], 0.05, 50),
    "sbsp-100": trial([998, 999, 1000], 0.01, 200),
    "lqr": trial(950, 0.1, 1),
}


def exceptions(changes, first_order_share=1.0):
    """The findings that do not say "holds", by claim and order."""
    claims = judge_claims(TRIALS | changes, accuracy(first_order_share))
    found = {(claim.name, each.order): each for claim in claims for each in claim.findings}
    assert len(found) == 18
    return {key: each for key, each in found.items() if each.verdict != "holds"}


def test_every_claim_can_hold():
    assert not exceptions({})


@pytest.mark.parametrize(
    ("changes", "claim", "verdict"),
    [
        ({"dc": trial(990, 0.3, 1)}, "beats-dc-and-pi", "does not hold"),
        ({"pi": trial(1300, 0.0, 1)}, "beats-dc-and-pi", "does not hold"),
        ({"dc": trial(1100, 0.011, 1)}, "beats-dc-and-pi", "unresolved"),
        ({"sbsp-100": trial([980, 981, 982], 0.01, 200)}, "near-sbsp-100", "does not hold"),
        ({"sbsp-100": trial([1020, 1021, 1022], 0.01, 200)}, "near-sbsp-100", "does not hold"),
        ({"sbsp-10": trial([1020, 1022, 1021], 0.0, 50)}, "safer-than-sbsp-10", "does not hold"),
        ({"sbsp-10": trial([990, 991, 992], 0.05, 50)}, "cheaper-than-sbsp-10", "does not hold"),
        ({"sbsp-10": trial([980, 1020, 1060], 0.05, 50)}, "cheaper-than-sbsp-10", "unresolved"),
        ({"mpc": trial(960, 0.01, 40)}, "cheaper-than-mpc", "does not hold"),
        ({"dc": trial(1100, 0.3, 0.6)}, "time-against-dc", "does not hold"),
        ({"sbsp-10": trial([1020, 1022, 1021], 0.05, 18)}, "time-against-sbsp-10", "does not hold"),
        ({"mpc": trial(1015, 0.01, 18)}, "time-against-mpc", "does not hold"),
    ],
)
def test_a_change_turns_its_own_claim_and_no_other(changes, claim, verdict):
    found = exceptions(changes)
    assert {key: each.verdict for key, each in found.items()} == {
        (claim, order): verdict for order in (1, "exact")
    }
    texts = " ".join(each.text for each in found[claim, 1].evidence)
    assert ("does not settle" in texts) == (verdict == "unresolved")


def test_each_order_is_judged_on_its_own_row():
    slow = replace(TRIALS["scp-opt"], times_s=TRIALS["dc"].times_s * 3.5)
    assert set(exceptions({"scp-opt": slow})) == {("time-against-dc", "exact")}


@pytest.mark.parametrize(
    ("share", "verdict"), [(0.5, "does not hold"), (0.9, "unresolved"), (1.2, "does not hold")]
)
def test_the_variance_claim(share, verdict):
    ((key, finding),) = exceptions({}, share).items()
    assert (key, finding.verdict) == (("variance", 1), verdict)
    assert f"finds {share:.0%} of the exact variance" in finding.reason


def test_a_reason_is_made_of_the_runs_figures():
    found = exceptions({"sbsp-10": trial([990, 991, 992], 0.05, 50)})
    assert "11 more than SBSP(10)" in found["cheaper-than-sbsp-10", "exact"].reason
    found = exceptions({"sbsp-100": trial([1020, 1021, 1022], 0.01, 200)})
    assert "21 less than SBSP(100)" in found["near-sbsp-100", 1].reason
