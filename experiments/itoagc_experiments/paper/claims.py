"""The paper's claims. Each is a range in which a measured quantity has to lie."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from itoagc_experiments.paper import reasons
from itoagc_experiments.paper.accuracy import Accuracy
from itoagc_experiments.paper.estimates import (
    Estimate,
    Verdict,
    all_of,
    mean_of,
    share_difference,
    time_ratio,
)
from itoagc_experiments.paper.trials import LABELS, Trial
from itoagc_gym.wind.moments import Order

ROW_OF_ORDER: dict[Order, str] = {1: "scp-opt-1", "exact": "scp-opt"}


@dataclass(frozen=True)
class Evidence:
    quantity: str
    estimate: Estimate
    holds: bool
    """By the estimate alone. The verdict takes its interval into account."""
    verdict: Verdict
    text: str


@dataclass(frozen=True)
class Finding:
    order: Order
    holds: bool
    verdict: Verdict
    evidence: list[Evidence]
    reason: str


@dataclass(frozen=True)
class Claim:
    name: str
    statement: str
    findings: list[Finding]


def judge_claims(trials: Mapping[str, Trial], accuracy: Accuracy) -> list[Claim]:
    def about_scp_opt(
        name: str,
        statement: str,
        tests: list[tuple[Callable[[Trial, Trial, str], Evidence], str]],
        reason: Callable[[Mapping[str, Trial], str, list[str]], str],
    ) -> Claim:
        rivals = list(dict.fromkeys(rival for _, rival in tests))
        findings = [
            _finding(
                order,
                [test(trials[row], trials[rival], LABELS[rival]) for test, rival in tests],
                reason(trials, row, rivals),
            )
            for order, row in ROW_OF_ORDER.items()
        ]
        return Claim(name, statement, findings)

    variance = [
        _finding(order, [_variance(accuracy, order)], reasons.series(accuracy, order))
        for order in ROW_OF_ORDER
    ]
    return [
        Claim(
            "variance", "The series gives the variance of Δf within 10% of Monte Carlo", variance
        ),
        about_scp_opt(
            "beats-dc-and-pi",
            "SCP-opt beats DC and PI on both objective and violation",
            [(_cheaper, "dc"), (_safer, "dc"), (_cheaper, "pi"), (_safer, "pi")],
            reasons.costs_and_margins,
        ),
        about_scp_opt(
            "near-sbsp-100",
            "SCP-opt's objective is within 1% of SBSP(100)'s",
            [(_near, "sbsp-100")],
            reasons.costs_and_margins,
        ),
        about_scp_opt(
            "safer-than-sbsp-10",
            "SCP-opt violates less often than SBSP(10)",
            [(_safer, "sbsp-10")],
            reasons.margins,
        ),
        about_scp_opt(
            "cheaper-than-sbsp-10",
            "SCP-opt's objective is below SBSP(10)'s",
            [(_cheaper, "sbsp-10")],
            reasons.costs_and_margins,
        ),
        about_scp_opt(
            "cheaper-than-mpc",
            "SCP-opt's objective is below MPC's",
            [(_cheaper, "mpc")],
            reasons.gap_to_bound,
        ),
        about_scp_opt(
            "time-against-dc",
            "SCP-opt's design takes at most 3 times as long as DC's",
            [(partial(_faster, most=3.0), "dc")],
            reasons.programs,
        ),
        about_scp_opt(
            "time-against-sbsp-10",
            "SCP-opt's design takes at most a tenth as long as SBSP(10)'s",
            [(partial(_faster, most=0.1), "sbsp-10")],
            reasons.programs,
        ),
        about_scp_opt(
            "time-against-mpc",
            "SCP-opt's design takes at most a tenth as long as one episode of MPC",
            [(partial(_faster, most=0.1), "mpc")],
            reasons.episode_time,
        ),
    ]


def outcome(finding: Mapping[str, Any]) -> str:
    """A finding, as it is in the study's document, in a few words."""
    words = "holds" if finding["holds"] else "does not hold"
    return f"{words}, but within noise" if finding["verdict"] == "unresolved" else words


def _finding(order: Order, evidence: list[Evidence], reason: str) -> Finding:
    holds = all(each.holds for each in evidence)
    return Finding(order, holds, all_of(each.verdict for each in evidence), evidence, reason)


def _evidence(
    quantity: str, estimate: Estimate, spec: str, lower: float = -math.inf, upper: float = math.inf
) -> Evidence:
    holds, verdict = bool(lower < estimate.value < upper), estimate.within(lower, upper)
    doubt = ", and that interval does not settle it" if verdict == "unresolved" else ""
    return Evidence(quantity, estimate, holds, verdict, f"{quantity}: {estimate:{spec}}{doubt}.")


def _variance(accuracy: Accuracy, order: Order) -> Evidence:
    predicted, sampled = float(np.mean(accuracy.variance(order))), accuracy.mean_variance
    # This way up, the ratio's interval is finite however few the episodes.
    ratio = sampled.scaled(1 / predicted)
    quantity = "Monte Carlo's variance as a multiple of the predicted one, over the whole horizon"
    return _evidence(quantity, ratio, ".3f", 1 / 1.1, 1 / 0.9)


def _cheaper(own: Trial, rival: Trial, label: str) -> Evidence:
    change = mean_of(own.objectives - rival.objectives)
    return _evidence(f"Objective less {label}'s", change, "+,.0f", upper=0.0)


def _near(own: Trial, rival: Trial, label: str) -> Evidence:
    change = mean_of(own.objectives - rival.objectives).scaled(1 / float(rival.objectives.mean()))
    return _evidence(f"Objective relative to {label}'s", change, "+.2%", -0.01, 0.01)


def _safer(own: Trial, rival: Trial, label: str) -> Evidence:
    change = share_difference(own.violated, rival.violated)
    return _evidence(f"Violating share less {label}'s", change, "+.1%", upper=0.0)


def _faster(own: Trial, rival: Trial, label: str, most: float) -> Evidence:
    ratio = time_ratio(own.times_s, rival.times_s)
    return _evidence(f"Time as a multiple of {label}'s", ratio, ".2f", upper=most)
