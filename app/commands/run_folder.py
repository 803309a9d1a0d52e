"""The output folder while a run lasts: its log, its checkpoint, and going on from that."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import attrs

from horae.common.errors import InputError, some_of
from horae.common.monitor import Monitor
from horae.common.writing import atomic_file
from horae.results.archive import ARCHIVE, load_results, save_archive
from horae.results.files.destination import Destination
from horae.results.files.resuming import first_periods
from horae.results.files.run_record import RunRecord
from horae.results.result import Result
from horae.solvers.checkpoints import holds_states

LOG, CHECKPOINT = "run.log", ".horae-checkpoint"
# In the checkpoint, if the last period written was cut short: the result before that period,
# without its tables. The name holds the number of periods that it had.
_BEFORE = "after-period-*.zip"
# A run that ends this soon without a plan has said all on the screen, and leaves no folder.
_WORTH_A_LOG = 30.0


@attrs.define
class RunFolder:
    """`done` holds the periods that need no solving again."""

    destination: Destination
    done: Result | None = None
    _is_finished: bool = False

    @property
    def checkpoint(self) -> Path:
        """Where the solvers save their state."""
        return self.destination.root / CHECKPOINT

    def find_unfinished(self, record: Callable[[], RunRecord], *, resume: bool) -> str:
        """Takes over the folder of an earlier part of this run. Returns what to tell the user."""
        destination, record = self.destination, cache(record)
        if not resume and (destination.numbered or destination.overwrite):
            return ""
        folders = destination.numbered_folders() if destination.numbered else [destination.root]
        for folder in folders:
            if self._take_over(folder, record, resume=resume):
                after = f" after period {len(self.done.periods)}," if self.done else ""
                return f"Going on{after} in {folder}."
        if not resume:
            if holds_states(self.checkpoint) and not (destination.root / ARCHIVE).exists():
                advice = "Choose another folder, or start anew with --overwrite."
                record().refuse_other_run_in(self.checkpoint, advice)
            return ""
        if not any(
            (folder / name).exists() for folder in folders for name in (ARCHIVE, CHECKPOINT)
        ):
            return "No earlier run has saved anything, so this one starts from the beginning."
        where = destination.root.parent if destination.numbered else destination.root
        raise InputError(
            f"{where} holds no unfinished run of this case and these options, with the same code "
            f"in each --plugin.{_what_differs(folders, record())}"
        )

    def _take_over(self, folder: Path, record: Callable[[], RunRecord], *, resume: bool) -> bool:
        saved = RunRecord.read(folder / CHECKPOINT)
        is_ours = saved is not None and not saved.differences(record())
        before = next((folder / CHECKPOINT).glob(_BEFORE), None) if is_ours else None
        if before and (folder / ARCHIVE).is_file():
            # A plan that was cut short is a result, so it is replaced only on request.
            if resume:
                count = int(before.stem.rpartition("-")[2])
                periods = load_results(folder).periods[:count]
                self.done = attrs.evolve(load_results(before), periods=periods) if count else None
                self.destination.take_over(folder, self.done, replacing=True)
            return resume
        if (folder / ARCHIVE).is_file():
            self.done = first_periods(folder, record())
        if self.done or is_ours:
            self.destination.take_over(folder, self.done)
        return bool(self.done or is_ours)

    @contextmanager
    def opened(self, monitor: Monitor, *, goes_on: bool) -> Iterator[None]:
        """Makes the folder and keeps the log there. Afterwards, removes what is of no more use."""
        destination = self.destination
        is_new = destination.numbered or not destination.root.exists()
        log = destination.make_folder() / LOG
        if not goes_on:
            shutil.rmtree(self.checkpoint, ignore_errors=True)
        monitor.keep_log(log)
        try:
            yield
        except BaseException as error:
            monitor.log(f"Ended by {type(error).__name__}: {error}")
            raise
        finally:
            monitor.log(monitor.account())
            monitor.keep_log(None)
            has_results = destination.own is not None
            if self._is_finished or not (has_results or holds_states(self.checkpoint)):
                shutil.rmtree(self.checkpoint, ignore_errors=True)
            is_worth_keeping = has_results or self.checkpoint.exists()
            if is_new and not is_worth_keeping and monitor.elapsed < _WORTH_A_LOG:
                with suppress(OSError):
                    log.unlink(missing_ok=True)
                    destination.root.rmdir()

    def write(self, result: Result) -> None:
        """Writes the results so far, and notes whether their last period may be solved further."""
        is_cut_short = result.info.get("cut_short") and holds_states(self.checkpoint)
        self.destination.write(result)
        with suppress(OSError):
            for file in self.checkpoint.glob(_BEFORE):
                file.unlink()
            if is_cut_short and result.periods[0].number == 1:
                before = self.done or Result(status="stopped")
                name = _BEFORE.replace("*", str(len(before.periods)))
                with atomic_file(self.checkpoint / name) as file:
                    save_archive(attrs.evolve(before, periods=()), file)
        self.done = result
        is_last = result.periods[-1].number == result.info["planning_periods"]
        self._is_finished = is_last and not is_cut_short

    def end_without_a_plan(self, result: Result) -> None:
        """A problem that has no optimum is finished with, unless it is one period of several."""
        self.destination.catch_up()
        self._is_finished = result.status != "stopped" and self.destination.own is None


def _what_differs(folders: list[Path], record: RunRecord) -> str:
    for folder in folders:
        if saved := RunRecord.read(folder / CHECKPOINT):
            return f" Since the run in {folder}, {some_of(saved.differences(record), 5)}."
    return ""
