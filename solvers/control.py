"""The time limit, interruptions and notes of one run."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext
from typing import TypeVar

from horae.common.monitor import Monitor
from horae.common.progress import Stopped, current_listener, phase, stopping_when
from horae.common.signals import Interruption, catching_signals
from horae.solvers.checkpoints import Checkpoints

T = TypeVar("T")
# How long work may go on after the stop, to hand over what it has: in seconds, or as a share of
# the time limit if that is more.
_GRACE_SECONDS, _GRACE_SHARE = 4.0, 0.04
POLL_SECONDS = 0.2
_WAITED_FOR = "horae: native solver"


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def has_abandoned_work() -> bool:
    """Whether a solver that would not stop is still running."""
    return any(thread.name == _WAITED_FOR for thread in threading.enumerate())


class Control:
    """Tells long work when to stop, and carries what it has to say.

    With `progress` None, it reports through the monitor that is listening already. If there is
    none, nothing is shown until the run has lasted a few seconds.
    """

    def __init__(self, time_limit: float | None = None, progress: bool | None = False) -> None:
        self._start = time.monotonic()
        self._limit = math.inf if time_limit is None else time_limit
        self._interruption = Interruption()
        outer = current_listener() if progress is None else None
        self.monitor = outer if isinstance(outer, Monitor) else Monitor(progress)
        self.checkpoints = Checkpoints()
        self.notes: list[str] = []
        self.warnings: list[str] = []

    @property
    def elapsed(self) -> float:
        """Seconds since the run began."""
        return time.monotonic() - self._start

    @property
    def interrupted(self) -> bool:
        """Whether a signal has asked the run to stop."""
        return self._interruption.at is not None

    @interrupted.setter
    def interrupted(self, value: bool) -> None:
        if value and not self.interrupted:
            self._interruption.at = time.monotonic()

    @property
    def deadline(self) -> float:
        """When the run is to stop, or was, on the monotonic clock."""
        return min(self._start + self._limit, self._interruption.at or math.inf)

    @property
    def remaining(self) -> float:
        """Seconds that the run may still take."""
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def grace(self) -> float:
        """Seconds that work may go on after the deadline, to hand over what it has."""
        if self.interrupted or self._limit == math.inf:
            return _GRACE_SECONDS
        return max(_GRACE_SECONDS, _GRACE_SHARE * self._limit)

    @property
    def should_stop(self) -> bool:
        """Whether work should end now and keep what it has."""
        return self.remaining <= 0

    @property
    def stop_reason(self) -> str:
        """Why `should_stop` is true."""
        return "it was interrupted" if self.interrupted else f"its {self._limit:g} s ran out"

    def note(self, line: str) -> None:
        """Says something about how the run is done; the result keeps it too."""
        if line not in self.notes:
            self.notes.append(line)
            self.monitor.say(line)

    def warn(self, line: str) -> None:
        """Keeps a doubt about the answer, for the result's notes and for one warning at the end."""
        if line not in self.notes:
            self.notes.append(line)
            self.warnings.append(line)

    def progress(self, line: str) -> None:
        """Says how far the current phase is. Unlike `advance`, it never raises."""
        if listener := current_listener():
            listener.advance(line)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Inside, progress is reported, and a signal asks the work to stop."""
        is_listening = current_listener() is self.monitor
        with (
            catching_signals() as self._interruption,
            nullcontext() if is_listening else self.monitor.listening(),
            stopping_when(self._reason_if_any),
        ):
            yield

    @contextmanager
    def stoppable(self, name: str) -> Iterator[None]:
        """A phase that has nothing to keep, and ends with `Stopped` when the run should stop."""
        with stopping_when(self._reason_if_any), phase(name, stoppable=True):
            yield

    def _reason_if_any(self) -> str:
        return self.stop_reason if self.should_stop else ""

    def wait_for(self, work: Callable[[], T], describe: Callable[[], str]) -> T:
        """Runs native code on another thread, so that this one can hear signals.

        Work that outlasts the grace is left to itself, and `Stopped` is raised.
        """
        future: Future[T] = Future()

        def run() -> None:
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

        thread = threading.Thread(target=run, name=_WAITED_FOR, daemon=True)
        thread.start()
        was_described = False
        while True:
            thread.join(POLL_SECONDS)
            if not thread.is_alive():
                if was_described:
                    self.progress("")
                return future.result()
            self.progress(describe())
            was_described = True
            if self.should_stop and time.monotonic() > self.deadline + self.grace:
                raise Stopped(self.stop_reason)


class Overtime(Control):
    """For work on a plan that is in hand, which is worth the run's grace. It makes no notes."""

    def __init__(self, run: Control) -> None:
        super().__init__()
        self._run = run

    @property
    def deadline(self) -> float:
        return self._run.deadline + self._run.grace

    @property
    def grace(self) -> float:
        return 1.0

    @property
    def stop_reason(self) -> str:
        return self._run.stop_reason
