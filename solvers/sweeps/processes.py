"""Worker processes. They are fresh interpreters, which never import the user's script."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

import attrs

from horae.results.result import Result

READY = b"horae worker\n"
_PROGRAM = "from horae.solvers.sweeps.worker import serve; serve()"
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@attrs.frozen(eq=False)
class Answer:
    """A run's result, or why it has none.

    Attributes:
        is_last: Whether the process that gave it is unfit for another run.
        was_lost: Whether the run's machine went away, which need not be the run's fault.
    """

    result: Result | None = None
    failure: str = ""
    warnings: Sequence[str] = ()
    is_last: bool = False
    was_lost: bool = False


class Worker(Protocol):
    """Solves one run at a time."""

    def answer(self, task: bytes) -> Answer:
        """Waits for the end of this run."""


class Crew(Protocol):
    """The workers of one sweep."""

    def workers(self) -> Sequence[Worker]:
        """Those that there are now."""

    def close(self) -> None:
        """Ends them all, in the middle of a run too."""


class WorkerProcess:
    """A process that stays alive between runs, and is replaced if it dies."""

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._lock = threading.Lock()
        self._is_closed = self._has_greeted = False
        self._process = self._started()

    def answer(self, task: bytes) -> Answer:
        """Waits for the end of this run."""
        with self._lock:
            if self._process.poll() is not None and not self._is_closed:
                self._release()
                self._process, self._has_greeted = self._started(), False
        try:
            answer = self._exchange(task)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(timeout=5)
            answer = Answer(failure=_cause_of_death(self._process.returncode), is_last=True)
        if answer.is_last:
            self._release()
        return answer

    def close(self) -> None:
        """Ends the process."""
        with self._lock:
            self._is_closed = True
            self._release()

    def _started(self) -> "subprocess.Popen[bytes]":
        limits = dict.fromkeys(_THREAD_LIMITS, str(self._cores))
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        return subprocess.Popen(
            # -P keeps the current folder, which may be a stranger's case, off the path.
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**limits, **os.environ, "PYTHONPATH": path},
            # Ctrl-C is for the sweep alone.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def _exchange(self, task: bytes) -> Answer:
        to_worker, from_worker = self._process.stdin, self._process.stdout
        assert to_worker and from_worker
        # Whatever was printed on import comes before the greeting.
        if not (self._has_greeted or READY in iter(from_worker.readline, b"")):
            raise EOFError
        self._has_greeted = True
        pickle.dump(task, to_worker)
        to_worker.flush()
        answer: Answer = pickle.load(from_worker)
        return answer

    def _release(self) -> None:
        self._process.kill()
        self._process.wait()
        for stream in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                stream.close()


class LocalCrew:
    """So many processes on this machine, each with so many cores."""

    def __init__(self, count: int, cores: int) -> None:
        self._workers = [WorkerProcess(cores) for _ in range(count)]

    def workers(self) -> Sequence[Worker]:
        """All of them."""
        return self._workers

    def close(self) -> None:
        """Ends them all."""
        for worker in self._workers:
            worker.close()


def _cause_of_death(code: int | None) -> str:
    if code is None:
        return "Its process gave an answer that could not be read."
    if code >= 0:
        return f"Its process ended with the exit code {code}."
    name = {number.value: number.name for number in signal.Signals}.get(-code, f"signal {-code}")
    hint = " Memory may have run out; fewer runs at once need less (--parallel)."
    return f"Its process was ended by {name}.{hint * (name == 'SIGKILL')}"
