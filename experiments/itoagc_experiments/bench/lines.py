"""What the bench measures, against what, and the targets."""

import json
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal


@dataclass(frozen=True)
class Probe:
    """A function of this package that returns one number. Equal probes are measured together."""

    module: str
    function: str
    options: str
    label: str
    is_long: bool
    """Run once, whatever the repeats."""


@dataclass(frozen=True)
class Line:
    name: str
    probe: Probe
    unit: str
    baseline: Probe | None
    kind: Literal["rate", "speed-up", "cost"]
    """The ratio is ours over the baseline's, inverted for a speed-up. Only a cost is best low."""
    target: float | None = None
    """For the ratio or, with no baseline, for the figure itself."""
    most_mb: float | None = None
    extra: tuple[str, str] | None = None
    """An extra that the line needs, and a module of it."""


def _probe(module: str, function: str, label: str, is_long: bool = False, **options: Any) -> Probe:
    return Probe(module, function, json.dumps(options, sort_keys=True), label, is_long)


def _first_step(env_id: str = "itoagc_gym:ItoAGC-v0") -> Probe:
    label = f"{env_id.split(':')[-1]}: import, make, first step"
    return _probe("whole", "first_step_s", label, env_id=env_id)


def warm_ups() -> list[Probe]:
    """They compile the loops for one env and for a batch, if this is their first use."""
    return [_first_step(), _probe("envs", "evaluate_s", "Compiling", episodes=1)]


def all_lines(*, quick: bool) -> list[Line]:
    """A quick run has a tenth of the horizon and far fewer episodes, so no target applies to it."""
    return [*_env_lines(quick), *_solver_lines(quick), *_growth_lines(quick)]


def _env_lines(quick: bool) -> list[Line]:
    rate = partial(_probe, "envs", duration_s=0.05 if quick else 1.5)
    pendulum = rate("steps_per_s", "Pendulum-v1", env_id="Pendulum-v1")
    single = rate("steps_per_s", "ItoAGC-v0", env_id="ItoAGC-v0")
    vector = rate("vector_steps_per_s", "Vector env, 256 envs")
    limit = rate("product_limit_steps_per_s", "Matrix-product limit")
    sb3 = rate("sb3_steps_per_s", "SB3 VecEnv, 256 envs")
    realistic = rate("grid_s_per_s", "Realistic vector env, 256 envs", preset="ieee118-realistic")
    return [
        Line("env", single, "steps/s", pendulum, "rate", 1),
        Line("vector", vector, "steps/s", pendulum, "rate", 10),
        Line("product-share", vector, "steps/s", limit, "rate"),
        Line("sb3", sb3, "steps/s", pendulum, "rate", 5, extra=("rl", "stable_baselines3")),
        Line("realistic", realistic, "grid s/s", None, "rate", 20_000),
        Line("start", _first_step(), "s", _first_step("Pendulum-v1"), "cost", 7),
    ]


def _design(label: str, controller: str = "scp-opt", **options: Any) -> Probe:
    return _probe("solvers", "design_s", label, controller=controller, **options)


def _solver_lines(quick: bool) -> list[Line]:
    horizon_s = 10 if quick else 100
    design = partial(_design, horizon_s=horizon_s)
    decision = partial(_probe, "solvers", "decision_s", episodes=2 if quick else 50)
    dc = _probe("solvers", "plain_dc_s", "Plain DC", horizon_s=horizon_s)
    step = _probe("solvers", "plain_mpc_step_s", "Plain MPC step", steps=1 if quick else 3)
    three_areas = design("SCP-opt design, three areas", preset="ieee118-3area")
    mpc = decision("MPC decision, 99th percentile", controller="mpc")
    smpc = decision("SMPC decision, 99th percentile", controller="smpc")
    arguments = ["leaderboard", *(["--episodes", "20"] if quick else [])]
    leaderboard = _probe("whole", "command_s", "itoagc leaderboard", arguments=arguments)
    return [
        Line("scp-opt", design("SCP-opt design"), "s", dc, "speed-up", 30),
        Line("scp-opt-3area", three_areas, "s", dc, "speed-up", 5),
        Line("sbsp-100", design("SBSP(100) design", "sbsp-100"), "s", dc, "speed-up", 4),
        Line("mpc", mpc, "s", step, "speed-up", 500),
        Line("smpc", smpc, "s", step, "speed-up", 500),
        Line("leaderboard", leaderboard, "s", dc, "speed-up", 1, most_mb=1000),
    ]


def _growth_lines(quick: bool) -> list[Line]:
    horizon_s, episodes, copies = (10, 250, 2) if quick else (100, 10_000, 10)
    episode = partial(_probe, "envs", "episode_s", duration_s=0.05 if quick else 1.0)
    env, scp = (
        episode("Episode", horizon_s=horizon_s),
        _design("SCP-opt design", horizon_s=horizon_s),
    )
    long_env = episode("Episode, 10 × horizon", horizon_s=10 * horizon_s)
    long_scp = _design("SCP-opt design, 10 × horizon", horizon_s=10 * horizon_s)
    large: dict[str, Any] = {"horizon_s": horizon_s, "copies": copies, "is_long": True}
    large_env = episode(f"Episode, {copies} × generators", **large)
    large_scp = _design(f"SCP-opt design, {copies} × generators", **large)
    few, many = (
        _probe("envs", "evaluate_s", f"evaluate, {count:,} episodes", True, episodes=count)
        for count in (episodes, 10 * episodes)
    )
    return [
        Line("horizon-env", long_env, "s", env, "cost", 15),
        Line("horizon-scp-opt", long_scp, "s", scp, "cost", 30),
        Line("episodes", many, "s", few, "cost", 12, most_mb=1000),
        Line("generators-env", large_env, "s", env, "cost", most_mb=4000),
        Line("generators-scp-opt", large_scp, "s", scp, "cost", most_mb=4000),
    ]
