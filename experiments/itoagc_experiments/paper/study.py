"""Run the whole study, and write what it found."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from itoagc_agents import MPC
from itoagc_experiments.documents import versions
from itoagc_experiments.paper import figures, pages, tables
from itoagc_experiments.paper.accuracy import ORDERS, Accuracy, measure_accuracy
from itoagc_experiments.paper.claims import judge_claims
from itoagc_experiments.paper.laws import sample_laws
from itoagc_experiments.paper.quadratic import compare_policy_classes
from itoagc_experiments.paper.trials import LABELS, design_all, score
from itoagc_experiments.terminal import to_json
from itoagc_gym import InputError, evaluate, load_case
from itoagc_gym.common.output import replacing, write_text
from itoagc_gym.simulation.seeds import episode_seeds, require_count

FORMAT = 1
_MOST_EPISODES = 100_000


@dataclass(frozen=True)
class Settings:
    episodes: int
    seed: int
    draws: int
    """Of SBSP's scenarios. The designs are timed in as many rounds."""

    def __post_init__(self) -> None:
        require_count("--episodes", self.episodes, least=2)  # one value has no interval
        require_count("--seed", self.seed, least=0)
        require_count("--draws", self.draws, least=2)
        if self.episodes > _MOST_EPISODES:
            raise InputError(
                f"--episodes can be at most {_MOST_EPISODES:,} here, not {self.episodes:,}, "
                "because every episode's Δf is kept."
            )

    @property
    def stages(self) -> int:
        """How often `run_study` calls `begin`."""
        return self.draws + len(LABELS) + 3


@dataclass(frozen=True, eq=False)
class Study:
    document: dict[str, Any]
    figures: dict[str, Figure]


def run_study(settings: Settings, begin: Callable[[str], None]) -> Study:
    """`begin` is told the name of each stage."""
    case, seeds = load_case("ieee118"), episode_seeds(settings.seed, settings.episodes)
    # First, so that no timed design pays for loading the compiled simulator.
    begin("Sampling each law of the wind")
    laws = sample_laws(case, seeds)
    policies, times_s = design_all(case, seeds, settings.draws, begin)
    trials = {}
    for name, label in LABELS.items():
        begin(f"Scoring {label}")
        trials[name] = score(policies[name], times_s[name], seeds)
    begin("Testing the series against Monte Carlo")
    accuracy = measure_accuracy(policies["pi"][0], seeds)
    begin("Trying the quadratic policy")
    quadratic = compare_policy_classes(case, seeds)

    # The paper shows an episode in which DC violates. With none, argmax gives the first.
    shown = int(trials["dc"].violated[0].argmax())
    runs = {}
    for name in figures.EPISODE_COLOURS:
        run = evaluate(policies[name][0], seeds=[seeds[shown]], trajectories=True).trajectories
        assert run is not None
        runs[name] = run
    mpc = policies["mpc"][0]
    assert isinstance(mpc, MPC)
    document = {
        "format": FORMAT,
        "versions": versions(),
        "case": case.to_dict(),
        **asdict(settings),
        "claims": [asdict(claim) for claim in judge_claims(trials, accuracy)],
        "comparison": tables.comparison(trials),
        "sizes": tables.sizes(case, trials, mpc.horizon),
        "quadratic": quadratic,
        "accuracy": _accuracy_document(accuracy),
        "episode": {
            "index": shown,
            "seed": int(seeds[shown]),
            "violated": {name: bool(trials[name].violated[0, shown]) for name in runs},
        },
        "laws": [
            {"label": each.label, "samples": len(each.z), "ks_distance": each.distance}
            for each in laws
        ],
    }
    drawn = {
        "variance.png": figures.draw_accuracy(accuracy),
        "episode.png": figures.draw_episode(case, runs),
        "laws.png": figures.draw_laws(laws),
    }
    return Study(document, drawn)


def write_study(study: Study, folder: Path) -> None:
    write_text(folder / "paper.json", to_json(study.document))
    write_text(folder / "claims.md", pages.claims_page(study.document))
    write_text(folder / "results.md", pages.results_page(study.document))
    for name, figure in study.figures.items():
        with replacing(folder / name) as scratch:
            figure.savefig(scratch, dpi=140)


def _accuracy_document(accuracy: Accuracy) -> dict[str, Any]:
    mean, lower, upper = accuracy.sampled_square.tolist()
    return {
        "time_s": accuracy.time_s.tolist(),
        "mean_square_hz2": {str(order): accuracy.square[order].tolist() for order in ORDERS},
        "monte_carlo_hz2": {"mean": mean, "lower": lower, "upper": upper},
    }
