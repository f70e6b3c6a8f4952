"""The published results of training: a JSON file for each agent, one page and one picture."""

import json
import math
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from itoagc_agents.rl.formats import require_format
from itoagc_experiments.documents import markdown_table
from itoagc_experiments.terminal import to_json
from itoagc_experiments.training.curve import draw_curves, save_figure
from itoagc_gym.common.output import write_text
from itoagc_gym.readers.text import read_text

Document = dict[str, Any]


def write_result(out: Path, document: Document) -> None:
    write_text(result_path(out, document["case_name"], document["name"]), to_json(document))


def write_page(out: Path, rows: list[tuple[str, str]]) -> None:
    """Make the page and the picture from those of `rows` that `out` holds."""
    documents = []
    for path in filter(Path.exists, (result_path(out, *row) for row in rows)):
        documents.append(json.loads(read_text(path)))
        require_format(documents[-1], path)
    write_text(out / "README.md", _page(documents))
    save_figure(_curves(documents), out / "curves.png")


def result_path(out: Path, preset: str, name: str) -> Path:
    return out / f"{preset}.{name}.json"


def _page(documents: list[Document]) -> str:
    first = documents[0]
    parts = [
        "# Trained agents",
        "Made by `python -m itoagc_experiments.training.publish`.",
        "Each seed on the leaderboard's wind, with 95% intervals. The median seed, by objective "
        "on validation episodes, is in bold.",
        _seed_table(documents),
        "## Against controllers that see the same",
        "What each seed costs above a controller on the same episodes. `ppo-residual` is `agc` "
        "with a learned correction, so only its difference from `agc` is due to learning.",
        _against_table(documents),
        "## Other gusts",
        f"The median seed's gap and violation on {first['gust_episodes']} episodes of each gust. "
        "The gap is to the LQR that is designed for that gust.",
        _gust_table([document for document in documents if document["seeds"][0]["gusts"]]),
        "![Learning curves](curves.png)",
    ]
    return "\n\n".join(parts) + "\n"


def _seed_table(documents: list[Document]) -> str:
    rows = [
        ["Case", "Agent", "Seed", "Objective", "Gap", "Violation", "Episodes", "Steps", "CPU (s)"]
    ]
    for document in documents:
        for seed in document["seeds"]:
            gap = seed["gap"]
            rows.append(
                [
                    document["case_name"],
                    document["name"],
                    _marked(seed["seed"], seed, document),
                    _objective(seed),
                    "no bound" if gap is None else f"{gap:.2%} ± {seed['gap_ci'][1] - gap:.2%}",
                    _violation(seed),
                    f"{document['episodes']:,}",
                    f"{seed['steps']:,}",
                    str(seed["cpu_s"]),
                ]
            )
    return markdown_table(rows[0], rows[1:], text_columns=2)


def _against_table(documents: list[Document]) -> str:
    seeds = (f"Seed {seed['seed']}" for seed in documents[0]["seeds"])
    rows = [["Case", "Agent", "Against", "Its objective", "Its violation", *seeds]]
    for document in documents:
        for name, other in document.get("against", {}).items():
            row = [document["case_name"], document["name"], name]
            row += [_objective(other), _violation(other)]
            for seed in document["seeds"]:
                excess = seed["against"][name]
                share, upper = excess["difference"], excess["difference_ci"][1]
                row.append(_marked(f"{share:+.1%} ± {upper - share:.1%}", seed, document))
            rows.append(row)
    return markdown_table(rows[0], rows[1:], text_columns=3)


def _marked(text: object, seed: Document, document: Document) -> str:
    return f"**{text}**" if seed["seed"] == document["median_seed"] else str(text)


def _objective(scores: Document) -> str:
    return f"{scores['objective']:,.0f} ± {scores['objective_ci'][1] - scores['objective']:,.0f}"


def _violation(scores: Document) -> str:
    lower, upper = scores["violation_ci"]
    return f"{scores['violation']:.1%} ({lower:.1%} to {upper:.1%})"


def _gust_table(documents: list[Document]) -> str:
    medians = [
        next(seed for seed in document["seeds"] if seed["seed"] == document["median_seed"])
        for document in documents
    ]
    rows = [["Gust", *(document["name"] for document in documents)]]
    for label in medians[0]["gusts"] if medians else ():
        scores = (seed["gusts"][label] for seed in medians)
        rows.append([label, *(f"{s['gap']:.1%}, {s['violation']:.0%}" for s in scores)])
    return markdown_table(rows[0], rows[1:])


def _curves(documents: list[Document]) -> Figure:
    height = math.ceil(len(documents) / 2)
    figure = Figure(figsize=(11, 3.1 * height), layout="constrained")
    for index, document in enumerate(documents, start=1):
        draw_curves(
            figure.add_subplot(height, 2, index),
            f"{document['name']} on {document['case_name']}",
            {f"seed {seed['seed']}": seed["curve"] for seed in document["seeds"]},
            document["curve_references"],
        )
    return figure
