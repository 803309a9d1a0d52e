"""Turns Ctrl-C, SIGTERM and SIGHUP into a request to stop."""

import multiprocessing
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FrameType

import attrs

# Windows has no SIGHUP, and sends SIGBREAK for Ctrl-Break.
_OTHERS = ("SIGTERM", "SIGHUP", "SIGBREAK")


@attrs.define
class Interruption:
    """The first signal that came, and when on the monotonic clock; None until one does."""

    name: str | None = None
    at: float | None = None
    _callers_own: dict[int, Callable[[int, FrameType | None], object]] = attrs.field(factory=dict)

    def catch(self, number: int) -> Callable[[], object]:
        """Handles this signal from now on, and returns what undoes that."""
        previous = signal.signal(number, self._take)
        if callable(previous) and number != signal.SIGINT:
            self._callers_own[number] = previous
        return partial(signal.signal, number, previous or signal.SIG_DFL)

    def _take(self, number: int, frame: FrameType | None) -> None:
        # It must not print, since it may run in the middle of a print.
        if self.name is None:
            self.name, self.at = signal.Signals(number).name, time.monotonic()
        elif number == signal.SIGINT:
            # Batch systems repeat their signals, so only a person's Ctrl-C ends the work at once.
            raise KeyboardInterrupt
        if own := self._callers_own.get(number):
            own(number, frame)


@contextmanager
def catching_signals() -> Iterator[Interruption]:
    """Inside, a signal is only noted, and a further Ctrl-C raises. Nested uses share the first's.

    The handlers that were there before are put back. Only the main thread can catch signals.
    """
    if outer := _current():
        yield outer
        return
    interruption = Interruption()
    with ExitStack() as restoring:
        for number in _catchable():
            restoring.callback(interruption.catch(number))
        yield interruption


def signal_caught() -> str | None:
    """The name of the signal that the current `catching_signals` has noted, if any."""
    current = _current()
    return current.name if current else None


def _current() -> Interruption | None:
    """Handlers belong to the whole process, so the one that is set knows the state."""
    owner = getattr(signal.getsignal(signal.SIGINT), "__self__", None)
    return owner if isinstance(owner, Interruption) else None


def _catchable() -> Iterator[int]:
    if threading.current_thread() is not threading.main_thread():
        return
    yield signal.SIGINT
    # A pool ends its workers with SIGTERM, and would wait for ever on one that lives on.
    if multiprocessing.parent_process() is None:
        for number in (getattr(signal, name) for name in _OTHERS if hasattr(signal, name)):
            # `nohup` ignores SIGHUP, and a handler that C code set could not be put back.
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                yield number
