"""Remark 1's quadratic policy against the affine one, under skewed wind."""

from dataclasses import asdict
from typing import Any

from itoagc_agents import SCPOpt
from itoagc_gym import Case, evaluate, load_case
from itoagc_gym.common.arrays import Ints

# As much variance as the case study's Laplace wind.
SKEWED_LAW = {"name": "gamma", "shape": 2, "rate": 20}


def compare_policy_classes(case: Case, seeds: Ints) -> dict[str, Any]:
    case = load_case(case, wind={"law": SKEWED_LAW})
    policies = {"affine": SCPOpt(case), "quadratic": SCPOpt(case, policy="quadratic")}
    results = {name: evaluate(policy, seeds=seeds) for name, policy in policies.items()}
    scores = ("objective", "objective_ci", "violation", "violation_ci")
    return {
        "law": SKEWED_LAW,
        "skewness": float(case.farms.laws[0].distribution().stats(moments="s")),
        "rows": [
            {"name": name, "predicted_objective": policy.predicted_objective}
            | {score: getattr(results[name], score) for score in scores}
            for name, policy in policies.items()
        ],
        "quadratic_less_affine": asdict(results["quadratic"].compare(results["affine"])),
    }
