"""The published figures of one agent: every seed on the leaderboard's wind, and on other gusts."""

from dataclasses import asdict
from functools import cache
from typing import Any

from itoagc_agents import LQR
from itoagc_agents.lqr import why_no_bound
from itoagc_agents.policy import Policy
from itoagc_agents.rl.formats import FORMAT
from itoagc_agents.rl.gusts import moved_forecast
from itoagc_agents.rl.network import load_network
from itoagc_experiments.documents import versions
from itoagc_experiments.leaderboard.reference import Reference, UnclippedLQR, find_reference
from itoagc_experiments.training.curve import references, validate
from itoagc_experiments.training.folder import PACKAGES, POLICY, Run
from itoagc_gym import Case, evaluate, load_case

EPISODES, GUST_EPISODES, CHOICE_EPISODES = 4000, 500, 1000
GUST_PRESET = "ieee118"
GUSTS = {
    "20 s earlier": (-20.0, 1.0),
    "12 s later": (12.0, 1.0),
    "half the size": (0.0, 0.5),
    "1.5 times the size": (0.0, 1.5),
    "opposite sign": (0.0, -1.0),
    "no gust": (0.0, 0.0),
}
"""Each is the case's forecast, so many seconds later and so many times as large."""


def score_row(name: str, runs: list[Run], is_shipped: bool) -> dict[str, Any]:
    case = runs[0].case
    seeds = [_score_seed(run) for run in runs]
    ranked = sorted(seeds, key=lambda seed: seed["validation_objective"])
    return {
        "format": FORMAT,
        "versions": versions(*PACKAGES),
        "case_name": case.name,
        "fingerprint": case.fingerprint,
        "name": name,
        "settings": {
            key: value for key, value in asdict(runs[0].settings).items() if key != "seed"
        },
        "episodes": EPISODES,
        "gust_episodes": GUST_EPISODES,
        "lower_bound": _reference(case, EPISODES).lower_bound,
        "curve_references": references(case),
        "median_seed": ranked[len(ranked) // 2]["seed"],
        "is_shipped": is_shipped,
        "seeds": seeds,
    }


def _score_seed(run: Run) -> dict[str, Any]:
    policy, curve = load_network(run.folder / POLICY, run.case), run.checkpoint().curve
    gusts = {}
    for label, (shift_s, factor) in GUSTS.items() if run.case.name == GUST_PRESET else ():
        gusty = load_case(run.case, wind={"forecast_mw": moved_forecast(run.case, shift_s, factor)})
        gusts[label] = _score(policy, gusty, GUST_EPISODES)
    return {
        "seed": run.settings.seed,
        "steps": curve[-1]["steps"],
        "cpu_s": round(curve[-1]["cpu_s"]),
        "validation_objective": validate(policy, CHOICE_EPISODES).objective,
        **_score(policy, run.case, EPISODES),
        "gusts": gusts,
        "curve": [{"steps": p["steps"], "objective": round(p["objective"], 1)} for p in curve],
    }


def _score(policy: Policy, case: Case, episodes: int) -> dict[str, Any]:
    result = evaluate(policy, case, episodes)
    gap, gap_ci = _reference(case, episodes).gap(result)
    scores = ("objective", "objective_ci", "violation", "violation_ci")
    return {key: getattr(result, key) for key in scores} | {"gap": gap, "gap_ci": gap_ci}


@cache
def _reference(case: Case, episodes: int) -> Reference:
    if reason := why_no_bound(case):
        return Reference(why_no_bound=reason)
    policy = UnclippedLQR(LQR(case))
    return find_reference(policy, evaluate(policy, case, episodes), evaluate)
