"""Scores are the same however the work is split, and a worker's death loses nothing else."""

import os
import socket
import time
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info

from itoagc_experiments import workers
from itoagc_gym import InputError

MINE = """
import os
from pathlib import Path
from {gains} import scaled

def act(observations):
    print("spoils the JSON?")
    marker = Path({marker!r})
    if observations[0, 0] > 0.5 and marker.exists():
        try:
            marker.unlink()
            os._exit(1)
        except FileNotFoundError:
            pass
    return scaled(observations[:, [2] * 5])

first = second = lambda observations: act(observations)
"""
OPTIONS = "--controllers dc --policy mine.py:first --policy mine.py:second --episodes 600 --json"


@pytest.fixture
def marker(folder):
    """While this file exists, the first process to get halfway through an episode dies."""
    gains = f"gains_{folder.name}"
    Path(f"{gains}.py").write_text("scaled = lambda ace: -0.01 * ace")
    Path("mine.py").write_text(MINE.format(gains=gains, marker=str(folder / "die")))
    return folder / "die"


def test_local_workers_give_the_same_scores_and_outlive_a_crash(run, marker):
    alone = {row["name"]: row for row in run(OPTIONS).scores}
    marker.touch()
    *scored, crashed = run(OPTIONS, "--workers", "2").scores
    assert crashed["name"] == "mine.py:first"
    assert "terminated abruptly" in crashed["error"]
    assert scored == [alone[row["name"]] for row in scored]
    assert len(scored) == 2


def test_a_dask_cluster_gives_the_same_scores_though_a_worker_dies(run, marker, folder):
    distributed = pytest.importorskip("distributed")
    # A cluster's workers print to their own terminal, which here would be the command's.
    Path("mine.py").write_text(Path("mine.py").read_text().replace("print", "str"))
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(folder / "dask"),
        silence_logs=50,
    ) as cluster:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(workers, "CONNECT_S", 2.0)
            assert "has no worker" in run(OPTIONS, "--cluster", cluster.scheduler_address).err
        cluster.scale(2)
        cluster.wait_for_workers(2)
        alone = run(OPTIONS).scores
        marker.touch()
        assert run(OPTIONS, "--cluster", cluster.scheduler_address).scores == alone
    assert not marker.exists()


def test_an_unreachable_cluster_is_a_clear_error(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_S", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        outcome = run(f"--cluster tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert outcome.code == 1
    assert outcome.err.startswith("Error: Cannot reach a Dask scheduler")


def test_workers_have_one_thread_and_end_with_an_interrupted_block(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    executor_of_two = workers.open_executor(2, None)
    executor = executor_of_two.__enter__()
    assert executor.submit(os.getpid).result() != os.getpid()
    assert {pool["num_threads"] for pool in executor.submit(threadpool_info).result()} == {1}
    with pytest.raises(InputError, match="cannot be sent"):
        executor.submit(len, (item for item in ()))
    endless = executor.submit(time.sleep, 300)
    executor_of_two.__exit__(KeyboardInterrupt, KeyboardInterrupt(), None)
    assert endless.exception() is not None
