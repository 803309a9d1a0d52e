"""Lets long work say how far it is, and be stopped, without knowing who listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Protocol, TypeVar

T = TypeVar("T")


class Stopped(BaseException):
    """Ends work that has nothing to keep; the text says why.

    It is no `Exception`, so that a plugin's or a reader's own handlers let it pass.
    """


class Listener(Protocol):
    """Whoever shows or records the progress of a run."""

    def phase(self, name: str) -> AbstractContextManager[None]:
        """Lasts as long as a phase does. Phases nest."""

    def advance(self, detail: str, done: int | None = None, total: int | None = None) -> None:
        """Takes the state of the innermost phase."""


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_reason_to_stop: ContextVar[Callable[[], str]] = ContextVar("reason_to_stop", default=lambda: "")
_is_stoppable = ContextVar("is_stoppable", default=False)


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def reporting_to(listener: Listener) -> AbstractContextManager[None]:
    """Inside, and on this thread, phases and their progress go to this listener."""
    return _setting(_listener, listener)


def stopping_when(reason: Callable[[], str]) -> AbstractContextManager[None]:
    """Inside, a stoppable phase ends as soon as `reason` gives any text."""
    return _setting(_reason_to_stop, reason)


def current_listener() -> Listener | None:
    """The listener that `reporting_to` has set, if any."""
    return _listener.get()


@contextmanager
def phase(name: str, *, stoppable: bool = False) -> Iterator[None]:
    """Names the work inside. If it is `stoppable`, `advance` may end it with `Stopped`."""
    listener = _listener.get()
    with _setting(_is_stoppable, stoppable), listener.phase(name) if listener else nullcontext():
        yield


def advance(detail: str, done: int | None = None, total: int | None = None) -> None:
    """Says how far the current phase is. It is cheap enough to be called in a loop."""
    if listener := _listener.get():
        listener.advance(detail, done, total)
    if _is_stoppable.get() and (reason := _reason_to_stop.get()()):
        raise Stopped(reason)
