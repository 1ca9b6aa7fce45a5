"""Where tasks run: in this process, in local workers, or on a Dask cluster.

Each yields a task with its result when it finishes, and None twice a second meanwhile. Only a few tasks are in flight,
so that memory does not grow with their number. The caller may add to the tasks whenever it gets a result.
"""

import gc
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from itertools import islice
from typing import Any, NamedTuple

from bineq_env.errors import BineqError, InputError, MarketWarning

Task = Any
Finished = Generator[tuple[Task, Any] | None, None, None]

MAX_WORKERS = 1_024
_TICK = 0.5
_CONNECT_SECONDS = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_DIED = "The worker process died each time that it ran this. It may have run out of memory."


# The solver cannot be shared by threads, so a Dask worker that has several takes its tasks in turn.
_solver = threading.RLock()


class Work(NamedTuple):
    """`lost(task, cause)` stands in for the result of a task that kills its workers."""

    perform: Callable[[Task], Any]
    lost: Callable[[Task, str], Any]


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (scheduler or not isinstance(workers, int) or not 1 <= workers <= MAX_WORKERS):
        remedy = "A cluster has its own: drop one of the two" if scheduler else f"Make it from 1 to {MAX_WORKERS:,}"
        raise InputError(f"workers is {workers!r}. {remedy}.")


def start(
    tasks: Iterator[Task], work: Work, workers: int | None, scheduler: str | None, most: int = MAX_WORKERS
) -> Finished:
    """On the `scheduler`, or else in `workers` processes, by default one for each core. `most` could be kept busy."""
    from joblib import cpu_count

    if scheduler and most:
        return on_cluster(tasks, work, scheduler)
    workers = workers or cpu_count()
    return in_workers(tasks, work, min(workers, most)) if workers > 1 and most else in_process(tasks, work)


def in_process(tasks: Iterator[Task], work: Work) -> Finished:
    for task in tasks:
        yield task, _in_turn(work, task)


def _in_turn(work: Work, task: Task) -> Any:
    with _solver:
        return work.perform(task)


def in_workers(tasks: Iterator[Task], work: Work, workers: int) -> Finished:
    """A worker that dies takes the pool with it. The tasks in flight then run one by one, to find the one at fault."""
    # joblib's own executor: `Parallel` would give up all its tasks when one worker dies.
    from joblib.externals.loky import ProcessPoolExecutor

    suspects: deque[Task] = deque()
    while True:
        pool = ProcessPoolExecutor(workers, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
        flying: dict[Future[Any], Task] = {}
        try:
            while True:
                alone = bool(suspects)
                room = (1 if alone else 2 * workers) - len(flying)
                for task in islice(suspects if alone else tasks, room):
                    flying[_submit(pool, work, task)] = task
                if not flying:
                    return
                done = wait(flying, _TICK, FIRST_COMPLETED).done
                lost = {future for future in done if isinstance(future.exception(), BrokenExecutor)}
                for future in done - lost:
                    if alone:
                        suspects.popleft()
                    yield flying.pop(future), future.result()
                if lost:
                    break
                if not done:
                    yield None
        finally:
            pool.shutdown(wait=bool(flying), kill_workers=bool(flying))  # idle ones end while the tables are written
        if alone:
            yield suspects[0], work.lost(suspects.popleft(), _DIED)
        else:
            suspects.extend(flying.values())


def _submit(pool: Any, work: Work, task: Task) -> Future[Any]:
    try:
        return pool.submit(_in_turn, work, task)
    except BrokenExecutor as error:
        future: Future[Any] = Future()
        future.set_exception(error)
        return future


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_TICK)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    gc.freeze()  # loky may collect once a second, and need not go through the imported libraries


def on_cluster(tasks: Iterator[Task], work: Work, address: str) -> Finished:
    """The scheduler moves a lost worker's tasks to the others. Workers need bineq, but none of the caller's files."""
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask. Install the extra `cluster`: pip install '.[cluster]'.") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"The Dask scheduler at {address} cannot be reached ({error}). Check the address, such as tcp://HOST:8786."
        ) from None
    flying: dict[Any, Task] = {}
    with client:
        try:
            threads, counted = client.nthreads(), time.monotonic()
            if not threads or max(threads.values()) > 1:
                advice = "uses one thread of each worker. Start them with --nthreads 1" if threads else "awaits workers"
                warnings.warn(f"{address}: bineq {advice}.", MarketWarning, stacklevel=2)
            while True:
                if time.monotonic() - counted > 2:
                    threads, counted = client.nthreads(), time.monotonic()
                for task in islice(tasks, max(2 * len(threads) + 2 - len(flying), 0)):
                    flying[client.submit(_in_turn, work, task, pure=False)] = task
                if not flying:
                    return
                # `distributed.wait` would need this client to be the process's default one.
                deadline = time.monotonic() + _TICK
                while not (done := [future for future in flying if future.done()]) and time.monotonic() < deadline:
                    time.sleep(0.01)
                if not done:
                    yield None
                for future in done:
                    task = flying.pop(future)
                    try:
                        record = future.result()
                    except distributed.KilledWorker:
                        record = work.lost(task, _DIED)
                    yield task, record
        except (OSError, CancelledError, distributed.client.ClosedClientError) as error:
            raise BineqError(f"The Dask scheduler at {address} was lost ({type(error).__name__}).") from None
