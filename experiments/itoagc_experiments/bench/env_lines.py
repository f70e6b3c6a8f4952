"""The lines that time the envs, with their targets."""

from functools import partial

from itoagc_experiments.bench.probes import Line, Probe, make_probe


def _first_step(env_id: str = "itoagc_gym:ItoAGC-v0") -> Probe:
    label = f"{env_id.split(':')[-1]}: import, make, first step"
    return make_probe("whole", "first_step_s", label, env_id=env_id)


def warm_ups() -> list[Probe]:
    """They compile the loops for one env and for a batch, if this is their first use."""
    return [_first_step(), make_probe("envs", "evaluate_s", "Compiling", episodes=1)]


def env_lines(quick: bool) -> list[Line]:
    rate = partial(make_probe, "envs", duration_s=0.05 if quick else 1.5)
    pendulum = rate("steps_per_s", "Pendulum-v1", env_id="Pendulum-v1")
    single = rate("steps_per_s", "ItoAGC-v0", env_id="ItoAGC-v0")
    vector = rate("vector_steps_per_s", "Vector env, 256 envs")
    limit = rate("product_limit_steps_per_s", "Matrix-product limit")
    sb3 = rate("sb3_steps_per_s", "SB3 VecEnv, 256 envs")
    slow, room = "ItoAGC-Realistic-v0", "ItoAGC-ControlRoom-v0"
    realistic = rate("grid_s_per_s", "Realistic vector env, 256 envs", env_id=slow)
    two, one = (
        rate("threaded_steps_per_s", f"{slow}, 256 envs, threads={n}", env_id=slow, threads=n)
        for n in (2, 1)
    )

    def nonlinear(name: str, env_id: str) -> list[Line]:
        alone = rate("steps_per_s", env_id, env_id=env_id)
        batch = rate("vector_steps_per_s", f"{env_id}, 256 envs", env_id=env_id)
        return [
            Line(f"{name}-env", alone, "steps/s", pendulum, "rate", 0.2),
            Line(f"{name}-vector", batch, "steps/s", pendulum, "rate", 0.6),
        ]

    return [
        Line("env", single, "steps/s", pendulum, "rate", 1),
        Line("vector", vector, "steps/s", pendulum, "rate", 10),
        Line("product-share", vector, "steps/s", limit, "rate"),
        Line("sb3", sb3, "steps/s", pendulum, "rate", 5, extra=("rl", "stable_baselines3")),
        Line("realistic", realistic, "grid s/s", None, "rate", 20_000),
        *nonlinear("realistic", slow),
        *nonlinear("control-room", room),
        Line("threads", two, "steps/s", one, "rate", 1.5),
        Line("start", _first_step(), "s", _first_step("Pendulum-v1"), "cost", 7),
    ]
