"""Running tasks here, in several processes, or on a Dask cluster."""

import importlib
import logging
import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TypeVar

from threadpoolctl import threadpool_limits

from remixer.core.errors import InputError, MissingExtraError
from remixer.core.threads import usable_cores

logger = logging.getLogger(__name__)

Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_TIMEOUT_S = 10
_DIED = "its worker process died, as when memory runs out"


def run_tasks(
    work: Callable[[Task], Result], tasks: Sequence[Task], *, jobs: int, scheduler: str | None
) -> Generator[tuple[Task, Result | str], None, None]:
    """Yield each task with its result as it ends, or with the cause if its worker was lost."""
    if scheduler is not None and tasks:
        yield from _on_cluster(work, tasks, scheduler)
    elif jobs > 1 and len(tasks) > 1:
        yield from _in_processes(work, tasks, min(jobs, len(tasks)))
    else:
        for task in tasks:
            yield task, work(task)


def _in_processes(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int
) -> Generator[tuple[Task, Result | str], None, None]:
    """Each worker is a pool of its own, so that one's death costs one task, not all in flight."""
    context = multiprocessing.get_context("spawn")
    lifeline, held_by_parent = context.Pipe(duplex=False)
    scratch = tempfile.mkdtemp(prefix="remix-")  # A worker that is stopped cannot tidy up.
    setup = (lifeline, max(usable_cores() // jobs, 1), scratch)
    waiting = deque(tasks)
    idle: list[ProcessPoolExecutor] = []
    running: dict[Future[Result], tuple[Task, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                pool = idle.pop() if idle else ProcessPoolExecutor(1, context, _start_worker, setup)
                task = waiting.popleft()
                running[pool.submit(work, task)] = task, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, pool = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    pool.shutdown()
                    yield task, _DIED
                else:
                    idle.append(pool)
                    yield task, future.result()
    finally:
        for pool in idle:
            pool.shutdown()
        held_by_parent.close()
        for _, pool in running.values():
            pool.shutdown()
        lifeline.close()
        shutil.rmtree(scratch, ignore_errors=True)


def _start_worker(lifeline: Connection, threads: int, scratch: str) -> None:
    """Share the cores, leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def end_with_parent() -> None:
        with suppress(EOFError):
            lifeline.recv()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    tempfile.tempdir = scratch
    os.environ["OMP_NUM_THREADS"] = str(threads)
    threadpool_limits(threads)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ignoring it would pass on to `cmd:` programs.
    threading.Thread(target=end_with_parent, daemon=True).start()


def _on_cluster(
    work: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Generator[tuple[Task, Result | str], None, None]:
    """The scheduler itself gives a lost worker's tasks to another."""
    try:
        dask = importlib.import_module("distributed")
    except ImportError as error:
        raise MissingExtraError("cluster") from error

    try:
        client = dask.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(address, "no Dask scheduler answers at this address") from error
    with client:
        if not client.nthreads():
            logger.warning("%s: has no workers yet; start some with `dask worker`", address)
        futures = {
            client.submit(work, task, pure=False, priority=-order): task
            for order, task in enumerate(tasks)
        }
        for future in dask.as_completed(futures, loop=client.loop):
            task = futures.pop(future)
            try:
                result = future.result()
            except dask.KilledWorker:
                result = _DIED
            except Exception as error:
                cause = f"the cluster failed: {type(error).__name__}: {error}".splitlines()[0]
                raise InputError(address, f"{cause} (run again to resume)") from error
            yield task, result
