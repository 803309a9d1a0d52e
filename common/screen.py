"""Shows lines and progress on standard error: a live bar on a terminal, plain lines elsewhere."""

import sys
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress


class Screen:
    """Standard error. It may be gone, as after SIGHUP, and that must not end the run."""

    def __init__(self) -> None:
        self._bar: Progress | None = None

    @property
    def is_terminal(self) -> bool:
        """Whether a line can be redrawn there."""
        with suppress(AttributeError, OSError, ValueError):
            return bool(sys.stderr.isatty()) and self._live_bar().console.is_interactive
        return False

    def print(self, line: str) -> None:
        """Adds a line, above the bar if there is one."""
        with suppress(OSError, ValueError):
            if self._bar and self._bar.live.is_started:
                self._bar.console.out(line, highlight=False)
            elif sys.stderr is not None:
                print(line, file=sys.stderr, flush=True)

    def draw(self, text: str, done: int | None, total: int | None) -> None:
        """Redraws the bar. Without a total it only pulses."""
        bar = self._live_bar()
        with suppress(OSError, ValueError):
            if not bar.live.is_started:
                bar.start()
                # A run that is killed could not give the cursor back.
                bar.console.show_cursor()
            task = bar.tasks[0]
            task.description, task.completed, task.total = text, done or 0, total
            bar.refresh()

    def clear(self) -> None:
        """Takes the bar away."""
        if self._bar and self._bar.live.is_started:
            with suppress(OSError, ValueError):
                self._bar.stop()

    def _live_bar(self) -> "Progress":
        if self._bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn
            from rich.table import Column

            self._bar = Progress(
                BarColumn(bar_width=12),
                TextColumn("{task.description}", markup=False, table_column=Column(ratio=1)),
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
                expand=True,
            )
            self._bar.add_task("")
        return self._bar
