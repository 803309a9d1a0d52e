"""Turns Ctrl-C, SIGTERM and SIGHUP into a request to stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

import attrs

# Windows has no SIGHUP, and sends SIGBREAK for Ctrl-Break.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@attrs.define
class Interruption:
    """The first signal that came, and when on the monotonic clock; None until one does."""

    name: str | None = None
    at: float | None = None

    def take(self, number: int, frame: FrameType | None = None) -> None:
        """The signal handler. It must not print: it may run in the middle of a print."""
        if self.name is None:
            self.name, self.at = signal.Signals(number).name, time.monotonic()
        elif number == signal.SIGINT:
            # Batch systems repeat their signals, so only a person's Ctrl-C ends the work at once.
            raise KeyboardInterrupt


@contextmanager
def catching_signals() -> Iterator[Interruption]:
    """Inside, a signal is only noted, and a further Ctrl-C raises. Nested uses share the first's.

    The handlers that were there before are put back. Only the main thread can catch signals.
    """
    outer = getattr(signal.getsignal(signal.SIGINT), "__self__", None)
    if isinstance(outer, Interruption):
        yield outer
        return
    interruption = Interruption()
    with ExitStack() as restoring:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
                previous = signal.getsignal(number)
                # `nohup` ignores SIGHUP, and a handler that C code set could not be put back.
                if number == signal.SIGINT or previous not in (signal.SIG_IGN, None):
                    signal.signal(number, interruption.take)
                    restoring.callback(signal.signal, number, previous or signal.SIG_DFL)
        yield interruption


def signal_caught() -> str | None:
    """The name of the signal that the current `catching_signals` has noted, if any."""
    current = getattr(signal.getsignal(signal.SIGINT), "__self__", None)
    return current.name if isinstance(current, Interruption) else None
