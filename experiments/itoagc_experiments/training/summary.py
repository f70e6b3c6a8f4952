"""What `itoagc train` says when it ends."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Any

from itoagc_agents.rl.formats import FORMAT
from itoagc_experiments.documents import versions
from itoagc_experiments.training.curve import EPISODES, references
from itoagc_experiments.training.folder import PACKAGES, PICTURE, POLICY, Point, Run
from itoagc_gym.case.loading import load_case, preset_names


def document(runs: list[Run], curves: list[list[Point]]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "versions": versions(*PACKAGES),
        "case_name": runs[0].case.name,
        "validation_episodes": EPISODES,
        "references": references(runs[0].case),
        "runs": [
            {
                "seed": run.settings.seed,
                **curve[-1],
                "policy": str(run.folder / POLICY),
                "picture": str(run.folder / PICTURE),
                "settings": asdict(run.settings),
            }
            for run, curve in zip(runs, curves, strict=True)
        ],
    }


def lines(summary: dict[str, Any]) -> list[str]:
    others = ", ".join(f"{name} {value:,.0f}" for name, value in summary["references"].items())
    return [
        f"On {summary['validation_episodes']} validation episodes of {summary['case_name']}:",
        *(
            f"  seed {run['seed']}: objective {run['objective']:,.0f}, violation "
            f"{run['violation']:.1%}, after {run['steps']:,} steps and {run['cpu_s']:.0f} s of "
            f"CPU. Wrote {run['policy']} and {run['picture']}."
            for run in summary["runs"]
        ),
        f"  on the same episodes: {others}",
    ]


def warnings(summary: dict[str, Any]) -> list[str]:
    return [
        f"Seed {run['seed']} violates in {run['violation']:.1%} of the validation episodes, more "
        f"than the --risk of {risk:.1%}. Train for more --steps, or check that the limits can be "
        "held."
        for run in summary["runs"]
        if (risk := run["settings"]["risk"]) is not None and run["violation"] > risk
    ]


def resuming(algorithm: str, out: Path) -> str:
    return shlex.join(["itoagc", "train", algorithm, "--out", str(out), "--resume"])


def ranking(run: Run, case: str | None) -> str:
    name = run.case.name
    if case is None:  # a resumed run knows its case's name, but not where the file is
        case = name if name in preset_names() and load_case(name) == run.case else f"{name}.toml"
    on_case = [] if case == "ieee118" else ["--case", case]
    return shlex.join(["itoagc", "leaderboard", *on_case, "--policy", str(run.folder / POLICY)])
