"""Time limits, Ctrl-C and progress for one run."""

import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from types import FrameType
from typing import TypeVar

T = TypeVar("T")
_QUIET_SECONDS = 2.0


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Control:
    """Tells long work when to stop, and carries what it has to say to standard error.

    With `progress` None, nothing is said until the run has lasted a few seconds.
    """

    def __init__(self, time_limit: float | None = None, progress: bool | None = False) -> None:
        self._start = time.monotonic()
        self._limit = math.inf if time_limit is None else time_limit
        self._progress = progress
        self._last_word = self._start
        self._unsaid: list[str] = []
        self.interrupted = False
        self.notes: list[str] = []
        self.warnings: list[str] = []

    @property
    def elapsed(self) -> float:
        """Seconds since the run began."""
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        """Seconds that the run may still take."""
        return 0.0 if self.interrupted else max(self._limit - self.elapsed, 0.0)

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
            self._say(line)

    def warn(self, line: str) -> None:
        """Keeps a doubt about the answer, for the result's notes and for one warning at the end."""
        if line not in self.notes:
            self.notes.append(line)
            self.warnings.append(line)

    def progress(self, line: str) -> None:
        """Says how far the work is, unless something was said a moment ago."""
        if time.monotonic() - self._last_word >= _QUIET_SECONDS:
            self._say(f"{self.elapsed:6.0f} s  {line}")

    def _say(self, line: str) -> None:
        self._unsaid.append(line)
        if self._progress or (self._progress is None and self.elapsed > 2 * _QUIET_SECONDS):
            print(*self._unsaid, sep="\n", file=sys.stderr, flush=True)
            self._unsaid.clear()
        self._last_word = time.monotonic()

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Inside, a first Ctrl-C asks the work to stop and a second ends it at once."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def on_interrupt(number: int, frame: FrameType | None) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True
            self._say("Stopping with the best plan so far. Press Ctrl-C again to quit at once.")

        previous = signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous or signal.SIG_DFL)

    def wait_for(self, work: Callable[[], T], describe: Callable[[], str]) -> T:
        """Runs native code on another thread, so that this one can hear Ctrl-C and report."""
        future: Future[T] = Future()

        def run() -> None:
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        while True:
            try:
                return future.result(timeout=0.25)
            except TimeoutError:
                self.progress(describe())
