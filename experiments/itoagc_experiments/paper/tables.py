"""The paper's Tables III and IV beside this run's, as plain data."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from itoagc_experiments.paper import published
from itoagc_experiments.paper.estimates import mean_of, share_of
from itoagc_experiments.paper.trials import Trial
from itoagc_gym import Case


def comparison(trials: Mapping[str, Trial]) -> list[dict[str, Any]]:
    rows = []
    for name, trial in trials.items():
        objective, violation = mean_of(trial.objectives), share_of(trial.violated)
        printed = published.RESULTS.get(name)
        rows.append(
            {
                "name": name,
                "objective": objective.value,
                "objective_ci": objective.ci,
                "violation": violation.value,
                "violation_ci": violation.ci,
                "time_s": float(np.median(trial.times_s)),
                "objective_by_draw": trial.objectives.mean(axis=1).tolist(),
                "violation_by_draw": trial.violated.mean(axis=1).tolist(),
                "paper": printed._asdict() if printed else None,
            }
        )
    return rows


def sizes(case: Case, trials: Mapping[str, Trial], mpc_horizon: int) -> dict[str, Any]:
    symbols = {
        "N_x": case.plant.states - len(case.farms),
        "N_z": len(case.farms),
        "N_c": case.bounds.stacked.size,  # the paper's constraints are one-sided
        "N_t": case.steps,
        "N_p": mpc_horizon,
    }
    solved = {name: asdict(trial.effort) for name, trial in trials.items() if trial.effort}
    # Each of MPC's windows is a piece of DC's program, and they shorten as the end nears.
    planned_steps = sum(min(mpc_horizon, case.steps - step) for step in range(case.steps))
    solved["mpc"] = dict.fromkeys(solved["dc"]) | {
        key: solved["dc"][key] // case.steps * planned_steps for key in ("variables", "limits")
    }
    rows = [
        {"name": name, "paper_variables": variables, "paper_constraints": constraints}
        | solved[name]
        for name, (variables, constraints) in published.problem_sizes(**symbols).items()
    ]
    return {"symbols": symbols, "rows": rows}
