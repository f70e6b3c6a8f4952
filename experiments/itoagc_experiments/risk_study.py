"""Check `risk=` on wind that did not calibrate it: `python -m itoagc_experiments.risk_study`."""

from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from itoagc_agents import SMPC, SCPOpt
from itoagc_experiments.documents import markdown_table, versions
from itoagc_experiments.paper.quadratic import SKEWED_LAW
from itoagc_experiments.terminal import tell, to_json
from itoagc_gym import evaluate, load_case
from itoagc_gym.common.output import prepare_folder, write_text

FORMAT = 1
_WINDS: dict[str, dict[str, Any]] = {"Laplace": {}, "Gamma(2, 20)": {"law": SKEWED_LAW}}
_CONTROLLERS: dict[str, type[SCPOpt] | type[SMPC]] = {"scp-opt": SCPOpt, "smpc": SMPC}
_RISKS = (0.01, 0.05)


def study(
    episodes: int = 10_000,
    out: Annotated[Path, typer.Option(metavar="DIR")] = Path("experiments/results/risk"),
) -> None:
    """Calibrate SCP-opt and SMPC to each risk on ieee118, and count the episodes that violate."""
    prepare_folder(out)
    rows = []
    for wind, name, risk in product(_WINDS, _CONTROLLERS, _RISKS):
        tell(f"{name} at a risk of {risk:.0%} under {wind} wind")
        policy = _CONTROLLERS[name](load_case("ieee118", wind=_WINDS[wind]), risk=risk)
        result = evaluate(policy, episodes=episodes)
        scores = {key: getattr(result, key) for key in ("objective", "violation", "violation_ci")}
        rows.append({"wind": wind, "name": name, "risk": risk, "kappa": policy.kappa, **scores})
    document = {"format": FORMAT, "versions": versions(), "episodes": episodes, "rows": rows}
    write_text(out / "risk.json", to_json(document))
    write_text(out / "README.md", _page(rows, episodes))


def _page(rows: list[dict[str, Any]], episodes: int) -> str:
    headings = ["Wind", "Controller", "Risk", "κ", "Violation", "Multiple of risk", "Objective"]
    cells = [
        [
            row["wind"],
            row["name"],
            f"{row['risk']:.0%}",
            f"{row['kappa']:.2f}",
            "{:.2%} ({:.2%} to {:.2%})".format(row["violation"], *row["violation_ci"]),
            f"{row['violation'] / row['risk']:.2f}",
            f"{row['objective']:,.0f}",
        ]
        for row in rows
    ]
    return (
        "# The risk that was asked for, and the share that violates\n\n"
        f"Made by `python -m itoagc_experiments.risk_study`, on {episodes:,} scoring episodes of "
        f"`ieee118`, with 95% intervals.\n\n{markdown_table(headings, cells, text_columns=2)}\n"
    )


if __name__ == "__main__":
    typer.run(study)
