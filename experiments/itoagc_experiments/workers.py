"""Spread work over local processes or over a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from itoagc_experiments.terminal import accept_any_text
from itoagc_gym.common.errors import InputError, import_extra

CONNECT_S = 5.0


@contextmanager
def open_executor(workers: int, cluster: str | None) -> Iterator[Executor | None]:
    """An executor for `--workers` and `--cluster`, or None where the work stays in this process.

    Tasks travel by cloudpickle, so they may hold lambdas. An exception in the block, Ctrl-C
    included, ends local workers at once.
    """
    if workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}.")
    if cluster is not None and workers > 1:
        raise InputError("Give --workers or --cluster, not both: a cluster has its own workers.")
    if cluster is not None:
        with _connect(cluster) as client:
            yield _Portable(partial(client.get_executor, pure=False), partial(_upload, client))
    elif workers > 1:
        with _processes(workers) as executor:
            yield executor
    else:
        yield None


class FreshCopies(Executor):
    """Maps in this process, with a new copy of the function for each task, as workers have."""

    def map(self, fn: Any, *iterables: Iterable[Any], **options: Any) -> Iterator[Any]:
        try:
            packed = _dumps(fn)
        except InputError:  # it cannot be copied, so it runs as it is
            return map(fn, *iterables)
        return (cloudpickle.loads(packed)(*task) for task in zip(*iterables, strict=True))


@dataclass(frozen=True)
class _Packed:
    """A function that has been pickled, or a cluster's handle on those bytes."""

    content: Any


class _Portable(Executor):
    """Sends tasks as cloudpickle's bytes, and replaces a pool whose process has died."""

    def __init__(
        self, start: Callable[[], Executor], share: Callable[[bytes], Any] = bytes
    ) -> None:
        self._start, self._share, self._inner = start, share, start()

    def submit(self, fn: Any, /, *args: Any, **kwargs: Any) -> Future[Any]:
        task = self._pack(fn).content, _dumps((args, kwargs))
        try:
            return self._inner.submit(_run, *task)
        except BrokenProcessPool:
            self._inner.shutdown()
            self._inner = self._start()
            return self._inner.submit(_run, *task)

    def map(self, fn: Any, *iterables: Iterable[Any], **options: Any) -> Iterator[Any]:
        # Every task is queued at once and a policy can take tens of MB, so they share one copy.
        packed: Any = self._pack(fn)
        return super().map(packed, *iterables, **options)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._inner.shutdown(wait)

    def _pack(self, fn: Any) -> _Packed:
        return fn if isinstance(fn, _Packed) else _Packed(self._share(_dumps(fn)))


def _dumps(value: Any) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:  # pickling runs the user's code
        raise InputError(
            f"This cannot be sent to a worker ({error}). Make it picklable, or run it without "
            "--workers and --cluster."
        ) from error


def _run(function: bytes, arguments: bytes) -> Any:
    args, kwargs = cloudpickle.loads(arguments)
    try:
        return cloudpickle.loads(function)(*args, **kwargs)
    except SystemExit as error:  # on Dask it would end a worker that is not ours
        raise RuntimeError(f"The task called exit({error.code!r}).") from None


def _upload(client: Any, content: bytes) -> Any:
    # As a task, which the scheduler repeats if its worker dies. Scattered data would be lost.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(bytes, content, pure=False)


@contextmanager
def _processes(workers: int) -> Iterator[Executor]:
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    start = partial(ProcessPoolExecutor, workers, context, _prepare_worker, (lifeline,))
    strangers = set(context.active_children())
    with lifeline, held, _Portable(start) as executor:
        try:
            yield executor
        except BaseException:
            held.close()
            # One that is in a native call cannot notice the pipe.
            for worker in set(context.active_children()) - strangers:
                worker.kill()
            raise


def _prepare_worker(lifeline: Connection) -> None:
    """One thread, and a life that ends when the parent lets go of the pipe or is killed."""
    for library in ("OMP", "OPENBLAS", "MKL"):  # for the libraries that are yet to load
        os.environ[f"{library}_NUM_THREADS"] = "1"
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    accept_any_text()

    def follow_parent() -> None:
        wait([lifeline])
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    distributed = import_extra("distributed", "cluster")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs what it raises
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except Exception as error:  # Dask has no one type for a bad address
        raise InputError(
            f"Cannot reach a Dask scheduler at '{address}' ({error}). Check the address, such as "
            "tcp://127.0.0.1:8786, and that `dask scheduler` runs there."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_S)
        except TimeoutError:
            raise InputError(
                f"The Dask cluster at '{address}' has no worker. Start one: dask worker {address}"
            ) from None
        yield client
