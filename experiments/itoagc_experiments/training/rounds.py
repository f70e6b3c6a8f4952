"""Carry runs to their end, one round at a time.

A round is a function from a checkpoint to the next, and only the calling process touches files.
So a worker needs no shared disk, and its death costs one round.
"""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, wait

from itoagc_agents.rl.network import NetworkPolicy
from itoagc_experiments.training.curve import validate
from itoagc_experiments.training.folder import Checkpoint, Point, Run
from itoagc_gym.common.errors import import_extra

Round = tuple[Checkpoint, NetworkPolicy]

# stable-baselines3 draws from the process's global generators, and a Dask worker has threads.
_GENERATORS = threading.Lock()


def train(runs: list[Run], executor: Executor | None, report: Callable[[Run, Point], None]) -> None:
    """Go on from each run's checkpoint. `report` hears of each round once it is on disk."""
    rounds = _in_turn(runs) if executor is None else _side_by_side(runs, executor)
    for run, (checkpoint, policy) in rounds:
        run.save(checkpoint, policy)
        report(run, checkpoint.curve[-1])


def _in_turn(runs: list[Run]) -> Iterator[tuple[Run, Round]]:
    for run in runs:
        checkpoint = run.checkpoint()
        while checkpoint.steps < run.settings.steps:
            checkpoint, policy = _next_round(run, checkpoint)
            yield run, (checkpoint, policy)


def _side_by_side(runs: list[Run], executor: Executor) -> Iterator[tuple[Run, Round]]:
    ready, busy = [(run, run.checkpoint()) for run in runs], {}
    while True:
        for run, checkpoint in ready:
            if checkpoint.steps < run.settings.steps:
                busy[executor.submit(_next_round, run, checkpoint)] = run
        if not busy:
            return
        ready = []
        for future in wait(busy, return_when=FIRST_COMPLETED).done:
            run, (checkpoint, policy) = busy.pop(future), future.result()
            yield run, (checkpoint, policy)
            ready.append((run, checkpoint))


def _next_round(run: Run, checkpoint: Checkpoint) -> Round:
    import_extra("stable_baselines3", "rl")
    from itoagc_agents.rl.trainer import Trainer

    with _GENERATORS:
        started_s = time.process_time()
        trainer = Trainer(run.case, run.settings)
        if checkpoint.state:
            trainer.restore(checkpoint.state)
        trainer.train_round()
        policy = trainer.policy()
        result, state = validate(policy), trainer.state()
        earlier_s = checkpoint.curve[-1]["cpu_s"] if checkpoint.curve else 0.0
        point = {
            "steps": trainer.steps,
            "objective": result.objective,
            "violation": result.violation,
            "multiplier": trainer.env.multiplier,
            "cpu_s": earlier_s + time.process_time() - started_s,
        }
    return Checkpoint(state, [*checkpoint.curve, point]), policy
