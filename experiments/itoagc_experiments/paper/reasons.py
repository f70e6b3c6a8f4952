"""Why a claim came out as it did, in figures from the run. `row` names one order of SCP-opt."""

from collections.abc import Mapping

import numpy as np

from itoagc_experiments.paper.accuracy import Accuracy
from itoagc_experiments.paper.estimates import mean_of
from itoagc_experiments.paper.trials import LABELS, Anatomy, Trial
from itoagc_gym.wind.moments import Order


def series(accuracy: Accuracy, order: Order) -> str:
    if order == "exact":
        _, lower, upper = accuracy.sampled_square
        inside = (lower <= accuracy.square[order]) & (accuracy.square[order] <= upper)
        return (
            "The sum of the series averages σ² over the wind's whole distribution. Its E Δf² lies "
            f"in Monte Carlo's 95% band at {inside.sum()} of {len(inside)} samples."
        )
    seen = accuracy.variance(order).sum() / accuracy.variance("exact").sum()
    return (
        f"Order 1 takes σ² at the wind's mean, where it is {accuracy.diffusion_share:.0%} of its "
        f"long-run average, and so finds {seen:.0%} of the exact variance."
    )


def costs(trials: Mapping[str, Trial], row: str, rivals: list[str]) -> str:
    own = _anatomy(trials[row])
    clauses = []
    for rival in rivals:
        other = _anatomy(trials[rival])
        path, noise = own.mean_cost - other.mean_cost, own.noise_cost - other.noise_cost
        clauses.append(
            f"{_more(path.mean())} than {LABELS[rival]} along the mean path and "
            f"{_more(noise.mean())} for the noise about it"
        )
    return f"By exact moments, SCP-opt pays {'; '.join(clauses)}."


def margins(trials: Mapping[str, Trial], row: str, rivals: list[str]) -> str:
    def margin(name: str) -> str:
        stds = _anatomy(trials[name]).margin_stds
        draws = f" ({stds.min():.2f} to {stds.max():.2f} by draw)" if len(stds) > 1 else ""
        return f"{stds.mean():.2f}{draws}".replace("-", "−")

    others = " and ".join(f"{margin(rival)} under {LABELS[rival]}" for rival in rivals)
    return (
        f"At its closest, the mean of Δf stays {margin(row)} true standard deviations inside its "
        f"limit, against {others}."
    )


def costs_and_margins(trials: Mapping[str, Trial], row: str, rivals: list[str]) -> str:
    return f"{costs(trials, row, rivals)} {margins(trials, row, rivals)}"


def gap_to_bound(trials: Mapping[str, Trial], row: str, rivals: list[str]) -> str:
    (rival,) = rivals
    gap = mean_of(trials[rival].objectives - trials["lqr"].objectives)
    own, other = (trials[name].violated.mean() for name in (row, rival))
    return (
        f"No causal policy's expected objective is below LQR's. {LABELS[rival]}, which like LQR "
        f"reads the whole state, is {gap:+,.0f} from it. SCP-opt reads only the present wind and "
        f"keeps a margin. {costs(trials, row, ['lqr'])} It violates in {own:.1%} of episodes, and "
        f"{LABELS[rival]} in {other:.1%}."
    )


def programs(trials: Mapping[str, Trial], row: str, rivals: list[str]) -> str:
    def program(name: str, label: str) -> str:
        effort = trials[name].effort
        assert effort is not None
        solved = f"at most {effort.largest_qp:,}" if effort.largest_qp else "none"
        return (
            f"{label} takes {np.median(trials[name].times_s):.2f} s for {effort.variables:,} "
            f"variables, and hands {solved} of its {effort.limits:,} limits to the solver."
        )

    each = [program(row, "SCP-opt"), *(program(rival, LABELS[rival]) for rival in rivals)]
    cause = "The paper's ratios come from counting states as variables, and here none is."
    return " ".join([*each, cause])


def episode_time(trials: Mapping[str, Trial], row: str, rivals: list[str]) -> str:
    (rival,) = rivals
    own_s, other_s = (np.median(trials[name].times_s) for name in (row, rival))
    return (
        f"SCP-opt's design takes {own_s:.2f} s. {LABELS[rival]} takes {other_s:.2f} s for its "
        "design and one episode: it factors its window ahead, and calls the solver only at "
        "steps whose unlimited plan breaks a limit."
    )


def _anatomy(trial: Trial) -> Anatomy:
    assert trial.anatomy is not None
    return trial.anatomy


def _more(change: float) -> str:
    return f"{abs(change):,.0f} {'more' if change >= 0 else 'less'}"
