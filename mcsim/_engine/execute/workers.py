"""Where tasks run: in this thread, on joblib's threads or processes, or on a Dask cluster."""

import contextlib
import functools
import itertools
import os
import sys
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any

from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError, McsimError
from mcsim._core.orphans import exit_with
from mcsim._engine.evaluate.model import Model
from mcsim._engine.execute.description import fingerprint_of
from mcsim._engine.execute.tasks import Task, TaskResult, run_task

TaskResults = Generator[TaskResult, None, None]
_SECONDS_WITHOUT_WORKERS = 60
_WORKER_DIED = (
    "a worker process died, from a crash or a lack of memory. Finished work is saved if out= "
    "was given; try jobs=1 to see the cause, or a smaller block="
)
_NO_WORKERS = (
    "the Dask cluster has had no workers for a minute. If they are still in a queue, call "
    "client.wait_for_workers(1) first; if they died, try jobs=1 to see the cause, or a smaller "
    "block=. Finished work is saved if out= was given"
)


class Workers:
    """Runs tasks one after another, with no pool and no pickling."""

    jobs = 1

    def __init__(self, model: Model) -> None:
        self.model = model

    def run(self, tasks: Iterator[Task]) -> TaskResults:
        """Yield each task's result as it ends; closing the generator drops the rest."""
        for task in tasks:
            yield run_task(self.model, task)


def choose_workers(model: Model, jobs: int, backend: Any) -> Workers:
    """Check `jobs` and `backend`, and pick the workers."""
    if hasattr(backend, "submit") and hasattr(backend, "nthreads"):
        return _DaskWorkers(model, backend)
    if backend not in (None, "threads", "processes"):
        raise InputError(
            f'backend must be "threads", "processes" or a Dask client, not {backend!r}'
        )
    if jobs == -1:
        import joblib

        jobs = joblib.cpu_count()
    if check_integer("jobs (or -1 for all cores)", jobs) == 1:
        return Workers(model)
    in_processes = backend == "processes" or (backend is None and model.loops_in_python)
    return _JoblibWorkers(model, int(jobs), in_processes)


class _JoblibWorkers(Workers):
    # What the live worker processes have imported; joblib keeps them between runs.
    _pool_path: list[str] = []  # noqa: RUF012
    _pool_code: dict[str, str] = {}  # noqa: RUF012

    def __init__(self, model: Model, jobs: int, in_processes: bool) -> None:
        super().__init__(model)
        self.jobs = jobs
        self._payload = _pack(model) if in_processes else None

    def run(self, tasks: Iterator[Task]) -> TaskResults:
        import joblib

        if (first := next(tasks, None)) is None:
            return
        if self._payload is None:
            backend, work = "threading", functools.partial(run_task, self.model)
        else:
            self._retire_stale_pool()
            backend, work = "loky", functools.partial(_run_packed, self._payload, os.getpid())
        parallel = joblib.Parallel(
            self.jobs, backend, return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
        results = parallel(joblib.delayed(work)(t) for t in itertools.chain([first], tasks))
        try:
            for result in results:  # noqa: UP028  (`yield from` would close it, with a warning)
                yield result
        except BrokenExecutor as error:
            raise McsimError(_WORKER_DIED) from error
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # joblib warns of the tasks that it drops.
                results.close()

    def _retire_stale_pool(self) -> None:
        from joblib.externals.loky import get_reusable_executor

        pool, code = _JoblibWorkers, fingerprint_of(self.model).code
        edited = any(pool._pool_code.get(name, new) != new for name, new in code.items())
        if pool._pool_path and (edited or pool._pool_path != sys.path):
            get_reusable_executor(reuse=True).shutdown(kill_workers=True)
            pool._pool_code = {}
        pool._pool_path, pool._pool_code = list(sys.path), pool._pool_code | code


class _DaskWorkers(Workers):
    """joblib's own Dask backend hangs on a task that keeps killing its worker."""

    def __init__(self, model: Model, client: Any) -> None:
        super().__init__(model)
        self._client, self._payload = client, _pack(model)
        self.jobs = max(2, self._threads())

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def run(self, tasks: Iterator[Task]) -> TaskResults:
        import distributed

        # A task's result, unlike scattered data, is remade when the worker that held it dies.
        payload = self._client.submit(bytes, self._payload, pure=False)
        running: set[Any] = set()
        finished = threading.Event()  # `distributed.wait` would need the default client.
        last_seen = time.monotonic()
        try:
            while True:
                threads = self._threads()
                if threads:
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > _SECONDS_WITHOUT_WORKERS:
                    raise McsimError(_NO_WORKERS)
                for task in itertools.islice(tasks, max(0, 2 * max(threads, 1) - len(running))):
                    future = self._client.submit(_run_packed, payload, None, task, pure=False)
                    future.add_done_callback(lambda _: finished.set())
                    running.add(future)
                if not running:
                    return
                finished.wait(timeout=1)
                finished.clear()
                for future in [future for future in running if future.done()]:
                    with contextlib.suppress(TimeoutError):  # Its worker died: it is being redone.
                        result = future.result(timeout=5)
                        running.remove(future)
                        yield result
        except distributed.KilledWorker as error:
            raise McsimError(
                f"a task killed every Dask worker that ran it: {_WORKER_DIED}"
            ) from error
        finally:
            self._client.cancel([*running, payload])


def _pack(model: Model) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps((model, fingerprint_of(model).code))
    except Exception as error:
        raise InputError(
            f"the experiment cannot be sent to other processes ({error}); move what it holds into "
            'its functions, or use backend="threads"'
        ) from error


@functools.lru_cache(maxsize=1)
def _unpack(payload: bytes) -> Model:
    import cloudpickle

    model, expected = cloudpickle.loads(payload)
    found = fingerprint_of(model).code
    if stale := [name for name, digest in expected.items() if found.get(name, digest) != digest]:
        raise McsimError(
            f"a worker has another version of {', '.join(stale)} than this process: a file was "
            "edited after it was imported. Restart Python and the workers"
        )
    return model


def _run_packed(payload: bytes, parent: int | None, task: Task) -> TaskResult:
    if parent is not None:
        exit_with(parent)
    return run_task(_unpack(payload), task)
