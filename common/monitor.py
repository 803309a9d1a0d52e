"""`Monitor`: follows the phases of a run, shows how far it is, and keeps its log."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import attrs

from horae.common.machine import in_gigabytes, memory_in_use, memory_left, peak_memory
from horae.common.progress import reporting_to
from horae.common.screen import Screen
from horae.common.signals import signal_caught

_BEAT_SECONDS = 0.2
# Plain lines come this far apart: a tenth of the run so far, within these limits.
_LEAST_PAUSE, _LONGEST_PAUSE = 2.0, 15.0
# A run that nobody asked to be shown is shown once it has lasted this long.
_LONG_RUN = 4.0
# Memory is nearly gone when less than this share of what is held is left.
_NEARLY_GONE = 0.1


@attrs.define(eq=False)
class _Phase:
    name: str
    began: float
    detail: str = ""
    done: int | None = None
    total: int | None = None
    was_shown: bool = False

    def __str__(self) -> str:
        count = f"{self.done:,} of {self.total:,}" if self.total and self.done is not None else ""
        state = ", ".join(filter(None, (self.detail, count)))
        return f"{self.name}: {state}" if state else self.name


class Monitor:
    """With `shown` None, nothing reaches the screen until the run has lasted a few seconds.

    Attributes:
        seconds: The time in each phase so far, by its name after those of the phases round it.
    """

    def __init__(self, shown: bool | None = False) -> None:
        self._shown, self._screen = shown, Screen()
        self._start = self._last_line = self._last_look_at_memory = time.monotonic()
        self._phases: list[_Phase] = []
        self._lock = threading.RLock()
        self._unshown: list[str] = []
        self._unlogged: list[str] = []
        self._log: Path | None = None
        self._has_named_the_signal = self._has_warned_of_memory = False
        self.seconds: dict[tuple[str, ...], float] = {}

    @property
    def elapsed(self) -> float:
        """Seconds since the monitor was made."""
        return time.monotonic() - self._start

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Inside, it hears this thread's phases, and reports them from a thread of its own."""
        is_over = threading.Event()

        def beat() -> None:
            while not is_over.wait(_BEAT_SECONDS):
                # The run itself will soon say so, and with advice.
                with suppress(MemoryError), self._lock:
                    self._report()

        heart = threading.Thread(target=beat, daemon=True)
        heart.start()
        try:
            with reporting_to(self):
                yield
        finally:
            is_over.set()
            heart.join()
            self._screen.clear()

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Times the work inside."""
        own = _Phase(name, time.monotonic())
        self._phases.append(own)
        path = tuple(phase.name for phase in self._phases)
        self.seconds.setdefault(path, 0.0)
        try:
            yield
        finally:
            self._phases.remove(own)
            self.seconds[path] += time.monotonic() - own.began

    def advance(self, detail: str, done: int | None = None, total: int | None = None) -> None:
        """Takes the state of the innermost phase."""
        for phase in self._phases[-1:]:
            phase.detail, phase.done, phase.total = detail, done, total

    def say(self, line: str, *, urgent: bool = False) -> None:
        """Shows and logs a line. One that is `urgent` is shown at once, even in a quiet run."""
        with self._lock:
            self.log(line)
            self._last_line = time.monotonic()
            self._unshown += [] if urgent else [line]
            self._catch_up()
            if urgent:
                self._screen.print(line)

    def log(self, text: str) -> None:
        """Adds text to the log alone."""
        with self._lock:
            first, *rest = text.split("\n")
            self._unlogged += [self._stamped(first), *(f"{'':10}{line}" for line in rest)]
            self._write_log()

    def keep_log(self, path: Path | None) -> None:
        """Appends all that was logged, and all that will be, to this file; None ends that."""
        with self._lock:
            self._log = path
            self._write_log()

    def account(self) -> str:
        """The time in each phase, and the peak memory."""
        places = {path: place for place, path in enumerate(self.seconds)}

        def place_in_the_tree(path: tuple[str, ...]) -> list[int]:
            return [places[path[: depth + 1]] for depth in range(len(path))]

        lines = [
            f"{'  ' * len(path) + path[-1]:<32}{self.seconds[path]:9.1f} s"
            for path in sorted(self.seconds, key=place_in_the_tree)
        ]
        peak = f"Peak memory: {in_gigabytes(peak_memory())}"
        return "\n".join(["Time in each phase:", *lines, peak])

    def _stamped(self, line: str) -> str:
        return f"{self.elapsed:6.0f} s  {line}"

    def _write_log(self) -> None:
        if self._log is None:
            return
        # A full disk must not end the solve. The lines wait, and are tried again with the next.
        with suppress(OSError):
            with self._log.open("a", encoding="utf-8", errors="backslashreplace") as file:
                file.writelines(f"{line}\n" for line in self._unlogged)
            self._unlogged.clear()

    def _catch_up(self) -> bool:
        """Prints the lines that have waited, if the run is shown by now, and says whether it is."""
        is_shown = self.elapsed > _LONG_RUN if self._shown is None else self._shown
        while is_shown and self._unshown:
            self._screen.print(self._unshown.pop(0))
        return is_shown

    def _report(self) -> None:
        now, phases, is_shown = time.monotonic(), list(self._phases), self._catch_up()
        self._name_the_signal()
        if now - self._last_look_at_memory >= 1:
            self._last_look_at_memory = now
            self._warn_of_memory()
        if not phases or self.elapsed < _LEAST_PAUSE:
            return
        state, has_bar = "; ".join(map(str, phases)), is_shown and self._screen.is_terminal
        if has_bar:
            counted = next((phase for phase in reversed(phases) if phase.total), phases[-1])
            self._screen.draw(self._stamped(state).lstrip(), counted.done, counted.total)
        is_news = any(not p.was_shown and now - p.began >= _LEAST_PAUSE for p in phases)
        pause = _LEAST_PAUSE if is_news else max(self.elapsed / 10, _LEAST_PAUSE)
        if now - self._last_line >= min(pause, _LONGEST_PAUSE):
            self._last_line = now
            for phase in phases:
                phase.was_shown = True
            self.log(f"{state} ({in_gigabytes(memory_in_use())})")
            if is_shown and not has_bar:
                self._screen.print(self._stamped(state))

    def _name_the_signal(self) -> None:
        if not self._has_named_the_signal and (name := signal_caught()):
            self._has_named_the_signal = True
            again = " Press Ctrl-C again to quit at once." * (name == "SIGINT")
            self.say(f"Stopping on {name}, with the best plan so far if there is one.{again}")

    def _warn_of_memory(self) -> None:
        """A container's or a job's limit kills without a word, so this may be the only one."""
        held, left = memory_in_use(), memory_left()
        if not self._has_warned_of_memory and left < _NEARLY_GONE * held:
            self._has_warned_of_memory = True
            self.say(
                f"warning: memory is nearly gone, with {in_gigabytes(held)} held and "
                f"{in_gigabytes(left)} left. If the run ends here without a word, that is why.",
                urgent=True,
            )
