"""The output folder while a run lasts: its log, its checkpoint, and going on from that."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import attrs

from horae.common.errors import InputError, some_of
from horae.common.monitor import Monitor
from horae.common.writing import held, remove_partial_writes
from horae.results.archive import ARCHIVE, load_results
from horae.results.cut_short import finished_part
from horae.results.files.destination import Destination
from horae.results.files.run_record import RunRecord
from horae.results.result import Result
from horae.solvers.checkpoints import holds_states

LOG, CHECKPOINT = "run.log", ".horae-checkpoint"
# A run that ends this soon without a plan has said all on the screen, and leaves no folder.
_WORTH_A_LOG = 30.0


@attrs.define
class RunFolder:
    """The folder of one run, or of one part of a run that is resumed.

    Attributes:
        goes_on: Whether an earlier part of this run was found there.
        stored: The result that the earlier part has left, if any.
        done: The periods of that result that need no solving again.
        checkpoint: Where the solvers save their state; None while another run holds the folder.
    """

    destination: Destination
    goes_on: bool = False
    stored: Result | None = None
    done: Result | None = None
    checkpoint: Path | None = None
    _is_finished: bool = False

    def find_earlier_part(self, record: Callable[[], RunRecord], *, resume: bool) -> None:
        """Takes over the folder of an earlier part of this run, if there is one."""
        destination, record = self.destination, cache(record)
        if not resume and (destination.numbered or destination.overwrite):
            return
        folders = destination.numbered_folders() if destination.numbered else [destination.root]
        for folder in folders:
            if self._take_over(folder, record, resume=resume):
                return
        others = [folder for folder in folders if _has_work_to_lose(folder) and _is_idle(folder)]
        if others and resume:
            saved = RunRecord.read(others[0] / CHECKPOINT)
            changes = some_of(saved.differences(record()), 5) if saved else "something has changed"
            raise InputError(
                f"{others[0]} holds no unfinished run of this case and these options, with the "
                f"same code in each --plugin: {changes}. Leave out --resume to start anew."
            )
        if others and not (others[0] / ARCHIVE).exists():
            advice = "Choose another folder, or start anew with --overwrite."
            record().refuse_other_run_in(others[0] / CHECKPOINT, advice)

    def _take_over(self, folder: Path, record: Callable[[], RunRecord], *, resume: bool) -> bool:
        if not _is_idle(folder):
            if resume and not self.destination.numbered:
                raise InputError(f"another run is still at work in {folder}.")
            return False
        saved = RunRecord.read(folder / CHECKPOINT)
        has_begun = saved is not None and not saved.differences(record())
        stored = load_results(folder) if (folder / ARCHIVE).is_file() else None
        if stored is not None and _is_unfinished(stored, record(), resume=resume):
            self.stored, self.done = stored, finished_part(stored)
            self.destination.take_over(folder, self.done, has_results=True)
        elif has_begun and (resume or stored is None):
            # Any results there are those that this run was to replace when it began.
            self.destination.overwrite |= resume
            self.destination.take_over(folder)
        elif stored and resume and not RunRecord.of(stored.info).differences(record()):
            if not self.destination.overwrite:
                raise InputError(f"the run in {folder} is finished, so there is nothing to resume.")
            return False
        else:
            return False
        self.goes_on = True
        return True

    @contextmanager
    def opened(self, monitor: Monitor) -> Iterator[None]:
        """Makes the folder and keeps the log there. Afterwards, removes what is of no more use."""
        destination = self.destination
        is_new = destination.numbered or not destination.root.exists()
        log = destination.make_folder() / LOG
        monitor.keep_log(log)
        try:
            with held(log) as is_alone, self._keeping_a_checkpoint(is_alone=is_alone):
                yield
        except BaseException as error:
            monitor.log(f"Ended by {type(error).__name__}: {error}")
            raise
        finally:
            monitor.log(monitor.account())
            monitor.keep_log(None)
            is_empty = list(destination.root.glob("*")) == [log]
            if is_new and is_empty and monitor.elapsed < _WORTH_A_LOG:
                with suppress(OSError):
                    log.unlink()
                    destination.root.rmdir()

    @contextmanager
    def _keeping_a_checkpoint(self, *, is_alone: bool) -> Iterator[None]:
        if not is_alone:
            yield
            return
        own = self.checkpoint = self.destination.root / CHECKPOINT
        # An earlier run's is only set aside, so that a slip in this command does not cost it.
        aside = own.with_name(f"{own.name}-earlier")
        shutil.rmtree(aside, ignore_errors=True)
        if self.goes_on:
            remove_partial_writes(self.destination.root)
        elif own.exists():
            own.rename(aside)
        try:
            yield
        finally:
            if self._is_finished or not (self.destination.own is not None or holds_states(own)):
                shutil.rmtree(own, ignore_errors=True)
            if aside.exists() and not (self._is_finished or own.exists()):
                aside.rename(own)
            shutil.rmtree(aside, ignore_errors=True)

    def write(self, result: Result) -> None:
        """Writes the results so far, unless an earlier part of the run has left a better plan."""
        is_cut_short = result.info.get("cut_short")
        if is_cut_short and self.stored and _is_cheaper(self.stored, result):
            return
        self.destination.write(result)
        is_last = result.periods[-1].number == result.info["planning_periods"]
        self.stored, self._is_finished = None, is_last and not is_cut_short

    def end_without_a_plan(self, result: Result) -> None:
        """A problem that has no optimum is finished with, unless it is one period of several."""
        self.destination.catch_up()
        self._is_finished = result.status != "stopped" and self.destination.own is None


def _is_idle(folder: Path) -> bool:
    with held(folder / LOG) as is_alone:
        return is_alone


def _has_work_to_lose(folder: Path) -> bool:
    checkpoint = folder / CHECKPOINT
    return holds_states(checkpoint) or (checkpoint.exists() and (folder / ARCHIVE).exists())


def _is_unfinished(stored: Result, run: RunRecord, *, resume: bool) -> bool:
    """Whether it is this run's, and lacks periods. One that is only cut short needs `resume`."""
    numbers = [period.number for period in stored.periods]
    is_leading = numbers == list(range(1, len(numbers) + 1))
    lacks_periods = len(numbers) < stored.info.get("planning_periods", 0)
    may_go_on = lacks_periods or (resume and bool(stored.info.get("cut_short")))
    return is_leading and may_go_on and not RunRecord.of(stored.info).differences(run)


def _is_cheaper(stored: Result, new: Result) -> bool:
    if len(stored.periods) != len(new.periods) or stored.upper_bound is None:
        return False
    return new.upper_bound is None or stored.upper_bound < new.upper_bound
