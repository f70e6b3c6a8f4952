"""The study's document as Markdown."""

from typing import Any

from itoagc_experiments.documents import markdown_table
from itoagc_experiments.paper.claims import outcome
from itoagc_experiments.paper.estimates import Estimate
from itoagc_experiments.paper.trials import LABELS

Document = dict[str, Any]
_ORDERS = {1: "Order 1", "exact": "Exact"}


def claims_page(document: Document) -> str:
    claims = document["claims"]
    verdicts = [
        (str(number), claim["statement"], *map(outcome, claim["findings"]))
        for number, claim in enumerate(claims, 1)
    ]
    parts = [
        "# The paper's claims",
        f"{_origin(document)} The tables and figures are in [results.md](results.md).",
        markdown_table(["", "Claim", *_ORDERS.values()], verdicts, text_columns=4),
        "Order 1 is the method as the paper prints it, and exact is the sum of its series. "
        "Brackets are 95% intervals. A claim is judged by its estimate, and is within noise if "
        "the interval reaches the other side. Differences are paired, episode by "
        f"episode. SBSP is the mean over {document['draws']} draws of its scenarios, and its "
        "intervals include the scatter between draws.",
        "The paper does not give its whole case, so the verdicts are about `ieee118`. Those on "
        "time are also about this implementation and the machine that ran it.",
    ]
    for number, claim in enumerate(claims, 1):
        parts.append(f"## {number}. {claim['statement']}")
        for finding in claim["findings"]:
            parts.append(f"**{_ORDERS[finding['order']]}: {outcome(finding)}.**")
            parts.append("\n".join(f"- {each['text']}" for each in finding["evidence"]))
            parts.append(finding["reason"])
    return "\n\n".join(parts) + "\n"


def results_page(document: Document) -> str:
    parts = [
        "# The paper's case study",
        f"{_origin(document)} Brackets are 95% intervals. The verdicts are in "
        "[claims.md](claims.md), and the numbers in [paper.json](paper.json).",
        *_comparison(document),
        *_sizes(document["sizes"]),
        *_quadratic(document["quadratic"]),
        *_figures(document),
    ]
    return "\n\n".join(parts) + "\n"


def _origin(document: Document) -> str:
    options = " ".join(f"--{key} {document[key]}" for key in ("episodes", "seed", "draws"))
    return f"Made by `itoagc paper {options}`, version {document['versions']['itoagc']}."


def _comparison(document: Document) -> list[str]:
    def cells(row: Document) -> list[str]:
        printed = row["paper"] or {}
        return [
            LABELS[row["name"]],
            _estimate(row, "objective", ",.0f"),
            _estimate(row, "violation", ".1%"),
            f"{row['time_s']:.2f}",
            _number(printed.get("objective"), ",.1f"),
            _number(printed.get("violation"), ".1%"),
            _number(printed.get("time_s"), ",g"),
        ]

    scores = ["Objective", "Violation", "Time (s)"]
    return [
        "## The controllers (Table IV)",
        markdown_table(
            ["Controller", *scores, *(f"Paper: {score.lower()}" for score in scores)],
            map(cells, document["comparison"]),
        ),
        "The paper leaves out the inertia, the droop and the forecast, so its objectives are on "
        "another scale: compare the rankings. Violation is the share of episodes that break any "
        "limit; the paper counts the frequency limit. Time is a design's median CPU time. PI's is "
        "its grid search, and MPC's includes one episode. SBSP's rows are means over "
        f"{document['draws']} draws. LQR ignores the limits and is not in the paper; it is here "
        "as the lower bound on the objective.",
    ]


def _sizes(sizes: Document) -> list[str]:
    columns = {
        "paper_variables": "Paper: variables",
        "paper_constraints": "Paper: constraints",
        "variables": "Variables",
        "limits": "Limits checked",
        "largest_qp": "Most limits in the solver",
        "rounds": "Rounds",
    }
    rows = [
        [LABELS[row["name"]], *(_number(row[key], ",") for key in columns)] for row in sizes["rows"]
    ]
    symbols = ", ".join(f"`{name}` = {value}" for name, value in sizes["symbols"].items())
    return [
        "## The size of each program (Table III)",
        markdown_table(["Controller", *columns.values()], rows),
        f"The paper's formulas are evaluated at {symbols}. They count the states as variables, "
        "and leave out the set-points. Here a Riccati pass removes the states, which leaves the "
        "set-points and the gains. Limits are two-sided and include the set-points' range. Each "
        "round checks all of them, SBSP's in every scenario, and hands the broken ones to the "
        "solver. MPC's counts add up the windows of one episode, and SBSP's are those of the draw "
        "with the most limits in the solver.",
    ]


def _quadratic(study: Document) -> list[str]:
    rows = [
        [
            row["name"].capitalize(),
            f"{row['predicted_objective']:,.1f}",
            _estimate(row, "objective", ",.1f"),
            _estimate(row, "violation", ".1%"),
        ]
        for row in study["rows"]
    ]
    affine, quadratic = (row["predicted_objective"] for row in study["rows"])
    change, law = study["quadratic_less_affine"], study["law"]
    lower, upper = change["objective_ci"]
    outcome = "which does not tell the two apart"
    if not lower <= 0 <= upper:
        outcome = f"so the quadratic policy is {'cheaper' if upper < 0 else 'dearer'}"
    return [
        "## The quadratic policy (Remark 1)",
        f"SCP-opt, exact, under Gamma({law['shape']}, {law['rate']}) wind, whose skewness is "
        f"{study['skewness']:.2f}.",
        markdown_table(["Policy", "Predicted objective", "Simulated objective", "Violation"], rows),
        f"By exact moments the quadratic term saves {affine - quadratic:,.2f}, or "
        f"{1 - quadratic / affine:.4%} of the objective. Simulated on the same wind, quadratic "
        f"less affine is {_estimate(change, 'objective', '+,.2f')}, {outcome}. The wind's drift is "
        "linear under every law, so its square adds nothing to a forecast of it.",
    ]


def _figures(document: Document) -> list[str]:
    episode, laws = document["episode"], document["laws"]
    broke = [LABELS[name] for name, violated in episode["violated"].items() if violated]
    choice = "in which DC violates" if episode["violated"]["dc"] else "of the run"
    return [
        "## The series against Monte Carlo (Figure 2)",
        "![E Δf² and the variance of Δf under PI, at each order and by Monte Carlo](variance.png)",
        "Order 0 is the square of the mean, so what a higher order adds to it is the variance. "
        "Between the gusts, order 0 falls off the logarithmic scale. The band holds for each "
        "sample alone.",
        "## One episode (Figure 3)",
        "![Wind, frequency and set-points under four controllers](episode.png)",
        f"The first episode {choice}; `env.reset(seed={episode['seed']})` replays its wind. "
        f"Controllers that break a limit in it: {'; '.join(broke) or 'none'}.",
        "## The wind's laws (Table I and Proposition 1)",
        "![A histogram of simulated wind against its density, for six laws](laws.png)",
        f"Each histogram holds {laws[0]['samples']:,} samples from the simulator. The first four "
        "laws take σ² from Table I, and the last two from their densities.",
    ]


def _estimate(row: Document, key: str, spec: str) -> str:
    return format(Estimate(row[key], row[f"{key}_ci"]), spec)


def _number(value: float | None, spec: str) -> str:
    return "–" if value is None else format(value, spec)
