"""Measurements of a whole process, the interpreter's start and all imports included."""

import sys
import time


def first_step_s(env_id: str) -> float:
    import gymnasium

    env = gymnasium.make(env_id)
    env.reset(seed=0)
    env.step(env.action_space.sample())
    return time.process_time()


def command_s(arguments: list[str]) -> float:
    from itoagc_experiments.cli import main

    sys.argv = ["itoagc", *arguments]
    try:
        main()
    except SystemExit as ending:
        if ending.code:
            raise
    return time.process_time()
