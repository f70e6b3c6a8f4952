"""All lines in order, and the targets of those that time the solvers and their growth."""

from functools import partial
from typing import Any

from itoagc_experiments.bench.env_lines import env_lines
from itoagc_experiments.bench.probes import Line, Probe, make_probe


def all_lines(*, quick: bool) -> list[Line]:
    """A quick run has a tenth of the horizon and far fewer episodes, so no target applies to it."""
    return [*env_lines(quick), *_solver_lines(quick), *_tight_lines(quick), *_growth_lines(quick)]


def _design(label: str, controller: str = "scp-opt", **options: Any) -> Probe:
    return make_probe("solvers", "design_s", label, controller=controller, **options)


def _realistic(quick: bool) -> dict[str, Any]:
    return {"preset": "ieee118-realistic"} | ({"horizon_s": 88} if quick else {})


def _baselines(quick: bool) -> tuple[Probe, Probe]:
    return (
        make_probe("solvers", "plain_dc_s", "Plain DC", horizon_s=10 if quick else 100),
        make_probe("solvers", "plain_mpc_step_s", "Plain MPC step", steps=1 if quick else 3),
    )


def _solver_lines(quick: bool) -> list[Line]:
    horizon_s = 10 if quick else 100
    design = partial(_design, horizon_s=horizon_s)
    decision = partial(make_probe, "solvers", "decision_s", episodes=2 if quick else 50)
    dc, step = _baselines(quick)
    three_areas = design("SCP-opt design, three areas", preset="ieee118-3area")
    mpc = decision("MPC decision, 99th percentile", controller="mpc")
    smpc = decision("SMPC decision, 99th percentile", controller="smpc")
    pi = _design("PI's search, realistic case", "pi", **_realistic(quick))
    arguments = ["leaderboard", *(["--episodes", "20"] if quick else [])]
    leaderboard = make_probe("whole", "command_s", "itoagc leaderboard", arguments=arguments)
    return [
        Line("scp-opt", design("SCP-opt design"), "s", dc, "speed-up", 30),
        Line("scp-opt-3area", three_areas, "s", dc, "speed-up", 5),
        Line("sbsp-100", design("SBSP(100) design", "sbsp-100"), "s", dc, "speed-up", 4),
        Line("mpc", mpc, "s", step, "speed-up", 500),
        Line("smpc", smpc, "s", step, "speed-up", 500),
        Line("pi-search", pi, "s", dc, "cost", 0.5),
        Line("leaderboard", leaderboard, "s", dc, "speed-up", 1, most_mb=1000),
    ]


def _tight_lines(quick: bool) -> list[Line]:
    dc, step = _baselines(quick)

    def decision(controller: str, which: str, **limits: float) -> Probe:
        ((name, mw),) = limits.items()
        return make_probe(
            "solvers",
            "decision_s",
            f"{controller.upper()} with {name} = {mw}, {which} decision",
            is_long=which == "slowest" and name == "generator_mw",
            controller=controller,
            episodes=1,
            percentile={"slowest": 100, "mean": None}[which],
            limits=limits,
            time={"horizon_s": 30 if quick else 100},
        )

    line_mw = 5 if quick else 30
    label = f"SCP-opt's refusal, realistic case with line_mw = {line_mw}"
    refusal = make_probe("solvers", "refusal_s", label, True, line_mw=line_mw, **_realistic(quick))
    saturated = [
        Line(
            f"saturated-{name}-{which}",
            decision(name, which, generator_mw=0.5),
            "s",
            step,
            "speed-up",
            10,
        )
        for which in ("mean", "slowest")
        for name in ("mpc", "smpc")
    ]
    return [
        Line("tight-lines", decision("smpc", "slowest", line_mw=10), "s", step, "cost", 2),
        *saturated,
        Line("refusal", refusal, "s", dc, "cost", 2),
    ]


def _growth_lines(quick: bool) -> list[Line]:
    horizon_s, episodes, copies = (10, 250, 2) if quick else (100, 10_000, 10)
    episode = partial(make_probe, "envs", "episode_s", duration_s=0.05 if quick else 1.0)
    env, scp = (
        episode("Episode", horizon_s=horizon_s),
        _design("SCP-opt design", horizon_s=horizon_s),
    )
    long_env = episode("Episode, 10 × horizon", horizon_s=10 * horizon_s)
    long_scp = _design("SCP-opt design, 10 × horizon", horizon_s=10 * horizon_s)
    large: dict[str, Any] = {"horizon_s": horizon_s, "copies": copies, "is_long": True}
    large_env = episode(f"Episode, {copies} × generators", **large)
    large_scp = _design(f"SCP-opt design, {copies} × generators", **large)
    tight: dict[str, Any] = (
        {"line_mw": 5, "max_rounds": 1} if quick else {"line_mw": 60, "max_rounds": None}
    )
    label = f"SCP-opt, {copies} × generators, lines not widened: until it stops unfinished"
    tight_scp = make_probe("solvers", "stop_s", label, **large, **tight)
    few, many = (
        make_probe("envs", "evaluate_s", f"evaluate, {count:,} episodes", True, episodes=count)
        for count in (episodes, 10 * episodes)
    )
    return [
        Line("horizon-env", long_env, "s", env, "cost", 15),
        Line("horizon-scp-opt", long_scp, "s", scp, "cost", 30),
        Line("episodes", many, "s", few, "cost", 12, most_mb=1000),
        Line("generators-env", large_env, "s", env, "cost", most_mb=4000),
        Line("generators-scp-opt", large_scp, "s", scp, "cost", most_mb=4000),
        Line("generators-tight", tight_scp, "s", scp, "cost", most_mb=4000),
    ]
