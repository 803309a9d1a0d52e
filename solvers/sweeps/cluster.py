"""A sweep on Dask. Each worker thread keeps a process, so that a crash ends no Dask worker."""

import threading
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress

import attrs

from horae.common.attribution import described
from horae.common.errors import HoraeError
from horae.solvers.methods.benders.cluster import connect
from horae.solvers.options import Scheduler
from horae.solvers.sweeps.processes import Answer, Worker, WorkerProcess

_POLL_SECONDS = 1.0
_WORKER_PATIENCE_SECONDS = 600

# On a Dask worker: its processes by sweep and thread, and the sweeps that are over.
_processes: dict[tuple[str, str, int], WorkerProcess] = {}
_over: set[str] = set()
_lock = threading.Lock()


def _forward(key: tuple[str, str, int], cores: int, task: bytes) -> Answer:
    with _lock:
        if key[0] in _over:
            return Answer(was_lost=True)
        if key not in _processes:
            _processes[key] = WorkerProcess(cores)
        process = _processes[key]
    return process.answer(task)


def _end(sweep: str) -> None:
    with _lock:
        _over.add(sweep)
        for key in [key for key in _processes if key[0] == sweep]:
            _processes.pop(key).close()


class ClusterCrew:
    """One worker for each thread of the cluster, up to `most`. They may come and go."""

    def __init__(self, scheduler: "Scheduler", most: int | None, cores: int) -> None:
        self._client = connect(scheduler)
        self._owns_client = self._client is not scheduler
        self._most, self._cores, self._sweep = most, cores, uuid.uuid4().hex
        self._threads: dict[str, int] = {}
        self._asked_at, self._manned_at = -_POLL_SECONDS, time.monotonic()
        self._is_closed = False

    def workers(self) -> Sequence[Worker]:
        """Those that there are now. A job queue may take its time to bring the first."""
        now = time.monotonic()
        if now - self._asked_at >= _POLL_SECONDS:
            try:
                self._threads, self._asked_at = dict(self._client.nthreads()), now
            except (OSError, RuntimeError) as error:
                raise HoraeError(f"the Dask scheduler was lost: {error}") from None
        if self._threads:
            self._manned_at = now
        elif now - self._manned_at > _WORKER_PATIENCE_SECONDS:
            raise HoraeError(f"the Dask scheduler had no worker for {_WORKER_PATIENCE_SECONDS} s.")
        # Every machine gets a run before any gets a second.
        places = sorted((n, at) for at, count in self._threads.items() for n in range(count))
        return [_Thread(self, address, number) for number, address in places[: self._most]]

    def answer(self, address: str, number: int, task: bytes) -> Answer:
        """Waits for the end of a run on this thread of this Dask worker."""
        import distributed

        key = (self._sweep, address, number)
        future = self._client.submit(
            _forward, key, self._cores, task, workers=[address], pure=False
        )
        while address in self._threads and not self._is_closed:
            try:
                answer: Answer = future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                continue
            except (distributed.KilledWorker, distributed.CancelledError):
                break
            except Exception as error:
                raise HoraeError(
                    f"the Dask worker {address} cannot start a run ({described(error)}). Is this "
                    "release of horae installed there?"
                ) from error
            return answer
        with suppress(OSError, RuntimeError):
            future.cancel()
        return Answer(failure=f"The Dask worker {address} was lost.", was_lost=True)

    def close(self) -> None:
        """Ends the processes on all workers."""
        self._is_closed = True
        try:
            with suppress(OSError, RuntimeError):
                self._client.run(_end, self._sweep, on_error="ignore")
        finally:
            if self._owns_client:
                self._client.close()


@attrs.frozen
class _Thread:
    crew: ClusterCrew
    address: str
    number: int

    def answer(self, task: bytes) -> Answer:
        return self.crew.answer(self.address, self.number, task)
