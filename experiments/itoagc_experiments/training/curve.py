"""Learning curves: what is measured after each round, what it is held against, and the picture."""

import warnings
from functools import lru_cache
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from itoagc_agents import LQR
from itoagc_agents.policy import Policy
from itoagc_experiments.controllers import CONTROLLERS
from itoagc_experiments.terminal import plain
from itoagc_experiments.training.folder import PICTURE, Point, Run
from itoagc_gym import Case, InputWarning, ItoAGCError, Result, evaluate
from itoagc_gym.common.output import replacing
from itoagc_gym.simulation.seeds import episode_seeds

EPISODES = 200
_REFERENCE_STYLES = (("#333333", "-"), ("#777777", ":"), ("#777777", "--"))
_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


def validate(policy: Policy, episodes: int = EPISODES) -> Result:
    """Score on wind that neither trains an agent nor is on the leaderboard."""
    return evaluate(policy, seeds=episode_seeds(0, episodes, "validation"))


@lru_cache(maxsize=4)
def references(case: Case) -> dict[str, float]:
    """Objectives on the curve's own episodes, so that their luck is the curve's too."""
    found = {}
    for name in ("LQG", "AGC") if case.units.moves_matter else ("LQR", "PI", "SCP-opt"):
        try:
            policy = CONTROLLERS[name.lower()](case)
        except ItoAGCError as error:
            warnings.warn(f"The curve leaves out {name}. {error}", InputWarning, stacklevel=2)
            continue
        is_bound = isinstance(policy, LQR) and policy.lower_bound is not None
        found["LQR (the optimum)" if is_bound else name] = validate(policy).objective
    return found


def finish_curve(run: Run) -> list[Point]:
    """Add the references to a run's curve, and draw it."""
    curve, lines = run.checkpoint().curve, references(run.case)
    run.write_curve(curve, lines)
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    title = f"{run.settings.algorithm} on {run.case.name}"
    draw_curves(figure.subplots(), title, {f"seed {run.settings.seed}": curve}, lines)
    save_figure(figure, run.folder / PICTURE)
    return curve


def draw_curves(
    axes: Axes, title: str, curves: dict[str, list[Point]], lines: dict[str, float]
) -> None:
    axes.set_prop_cycle(color=_COLORS)
    for label, curve in curves.items():
        millions = [point["steps"] / 1e6 for point in curve]
        axes.plot(millions, [point["objective"] for point in curve], ".-", ms=3, label=label)
    for (label, objective), (color, style) in zip(lines.items(), _REFERENCE_STYLES, strict=False):
        axes.axhline(objective, color=color, linestyle=style, linewidth=1, label=label)
    # The first rounds can cost many times the rest, and would flatten all that matters.
    shown = [*lines.values(), *(curve[-1]["objective"] for curve in curves.values())]
    if max(shown) > 0:
        axes.set_ylim(0.95 * min(shown), 1.2 * max(shown))
    axes.set(xlabel="Steps (millions)", ylabel=f"Objective, {EPISODES} validation episodes")
    axes.set_xlim(left=0)
    axes.set_title(plain(title), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper right", fontsize="small", ncols=2)


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a case's name may be in any script
        figure.savefig(scratch, dpi=110)
