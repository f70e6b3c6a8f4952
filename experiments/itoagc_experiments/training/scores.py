"""The published figures of one agent: every seed on the leaderboard's wind, and on other gusts."""

from dataclasses import asdict
from functools import cache
from typing import Any

from itoagc_agents import LQR
from itoagc_agents.lqr import why_no_bound
from itoagc_agents.rl.formats import FORMAT
from itoagc_agents.rl.gusts import moved_forecast
from itoagc_agents.rl.network import load_network
from itoagc_experiments.controllers import CONTROLLERS
from itoagc_experiments.documents import versions
from itoagc_experiments.leaderboard.reference import Reference, UnclippedLQR, find_reference
from itoagc_experiments.training.curve import references, validate
from itoagc_experiments.training.folder import PACKAGES, POLICY, Run
from itoagc_gym import Case, Result, evaluate, load_case
from itoagc_gym.scoring.statistics import excess_share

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


def score_row(
    name: str, runs: list[Run], is_shipped: bool, episodes: int, against: tuple[str, ...]
) -> dict[str, Any]:
    """`against` names the controllers from which each seed gets a paired difference."""
    case = runs[0].case
    others = {other: _controller_result(other, case, episodes) for other in against}
    seeds = [_score_seed(run, episodes, others) for run in runs]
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
        "episodes": episodes,
        "gust_episodes": GUST_EPISODES,
        "lower_bound": _reference(case, episodes).lower_bound,
        "against": {other: _figures(result) for other, result in others.items()},
        "curve_references": references(case),
        "median_seed": ranked[len(ranked) // 2]["seed"],
        "is_shipped": is_shipped,
        "seeds": seeds,
    }


def _score_seed(run: Run, episodes: int, others: dict[str, Result]) -> dict[str, Any]:
    policy, curve = load_network(run.folder / POLICY, run.case), run.checkpoint().curve
    gusts = {}
    for label, (shift_s, factor) in GUSTS.items() if run.case.name == GUST_PRESET else ():
        gusty = load_case(run.case, wind={"forecast_mw": moved_forecast(run.case, shift_s, factor)})
        gusts[label] = _score(evaluate(policy, gusty, GUST_EPISODES), gusty)
    result = evaluate(policy, run.case, episodes)
    return {
        "seed": run.settings.seed,
        "steps": curve[-1]["steps"],
        "cpu_s": round(curve[-1]["cpu_s"]),
        "validation_objective": validate(policy, CHOICE_EPISODES).objective,
        **_score(result, run.case),
        "against": {other: _excess(result, theirs) for other, theirs in others.items()},
        "gusts": gusts,
        "curve": [{"steps": p["steps"], "objective": round(p["objective"], 1)} for p in curve],
    }


def _score(result: Result, case: Case) -> dict[str, Any]:
    gap, gap_ci = _reference(case, len(result.seeds)).gap(result)
    return _figures(result) | {"gap": gap, "gap_ci": gap_ci}


def _figures(result: Result) -> dict[str, Any]:
    scores = ("objective", "objective_ci", "violation", "violation_ci")
    return {key: getattr(result, key) for key in scores}


def _excess(result: Result, other: Result) -> dict[str, Any]:
    """Paired, as a share of the other's objective."""
    difference, interval = excess_share(result.objectives, other.objectives)
    return {"difference": difference, "difference_ci": list(interval)}


@cache
def _controller_result(name: str, case: Case, episodes: int) -> Result:
    return evaluate(CONTROLLERS[name](case), case, episodes)


@cache
def _reference(case: Case, episodes: int) -> Reference:
    if reason := why_no_bound(case):
        return Reference(why_no_bound=reason)
    policy = UnclippedLQR(LQR(case))
    return find_reference(policy, evaluate(policy, case, episodes), evaluate)
