"""The folder of a sweep: each run as soon as it has ended, and at last their comparison."""

import re
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

import attrs

from horae.common.errors import Fault, InputError, some_of
from horae.common.writing import atomic_file, check_writable, make_new
from horae.results.archive import ARCHIVE, load_results, save_archive
from horae.results.comparison import FILES, Comparison, check_room
from horae.results.files.destination import MANIFEST
from horae.results.result import Result
from horae.results.stored_runs import Listed, is_sweep, read_listing, write_listing

# Options that bound the effort. A run that they have cut short is done again if they change.
LIMITS = ("time_limit", "max_iterations")
_LONGEST_STEM = 40
_NAMES_SHOWN = 3


def folder_name(name: str, identity: str) -> str:
    """What is safe of a run's name, and the digest of all that its result depends on."""
    stem = re.sub(r"[^A-Za-z0-9.]+", "_", name.replace("=*", "=x"))[:_LONGEST_STEM].strip("_.")
    return f"{stem or 'run'}-{identity[:12]}"


@attrs.define(kw_only=True)
class SweepFolder:
    """Where one sweep writes.

    Attributes:
        root: The folder; while `numbered`, the stem of `<root>_001`, `<root>_002`, ...
        overwrite: Whether all is solved anew, in the place of any earlier sweep.
        must_resume: Whether it is an error to find nothing to go on with.
        all_files: Whether each run gets all its result files, and not only `result.zip`.
    """

    root: Path
    numbered: bool = False
    overwrite: bool = False
    must_resume: bool = False
    all_files: bool = False
    format: str = "csv"
    report: bool = True

    def open(self, runs: Sequence[Listed]) -> None:
        """Makes the folder that of these runs. Raises `InputError` if that would lose another's."""
        own = {run.folder for run in runs}
        if self.numbered:
            self.root, self.numbered = self._numbered_root(own), False
        if self.must_resume and not is_sweep(self.root):
            raise InputError(Fault("it holds no sweep to go on with.", file=str(self.root)))
        check_room(self.root, overwrite=self.overwrite or is_sweep(self.root), format=self.format)
        others = [run.name for run in _done(self.root) if run.folder not in own]
        if others and not self.overwrite:
            cause = (
                f"it holds runs that this sweep lacks: {some_of(others, _NAMES_SHOWN)}. The case, "
                "the variants, the options or a plugin have changed. Choose another folder, or "
                "start afresh (--overwrite, or overwrite=True)."
            )
            raise InputError(Fault(cause, file=str(self.root)))
        for name in own if self.overwrite else ():
            (self.root / name / ARCHIVE).unlink(missing_ok=True)
        write_listing(self.root, runs)
        # They would be out of date as soon as a run ends.
        for name in FILES:
            (self.root / name).unlink(missing_ok=True)

    def has_finished(self, run: Listed, options: Mapping[str, object]) -> bool:
        """Whether solving the run again with these options would bring nothing."""
        stored = self._stored(run)
        if stored is None or stored.status == "stopped":
            return False
        before = stored.info.get("options", {})
        return stored.status != "feasible" or all(before.get(k) == options.get(k) for k in LIMITS)

    def keep(self, run: Listed, result: Result) -> None:
        """Stores a run's result, unless that would put no plan in the place of one."""
        if result.status == "stopped" and self._stored(run):
            return
        folder = self.root / run.folder
        # Tables that an earlier sweep wrote would be those of another solve.
        if result.periods and (self.all_files or (folder / MANIFEST).is_file()):
            result.write(folder, overwrite=True, format=self.format, report=self.report)
        else:
            with atomic_file(folder / ARCHIVE) as file:
                save_archive(result, file)

    def close(self, comparison: Comparison) -> None:
        """Writes the tables and the report, and any files that runs from before still lack."""
        for run in _done(self.root) if self.all_files else ():
            if not (self.root / run.folder / MANIFEST).is_file() and (stored := self._stored(run)):
                self.keep(run, stored)
        comparison.write(self.root, overwrite=True, format=self.format, report=self.report)

    def _stored(self, run: Listed) -> Result | None:
        archive = self.root / run.folder / ARCHIVE
        try:
            return load_results(archive) if archive.is_file() else None
        except InputError:
            # Solving again mends a damaged file.
            return None

    def _numbered_root(self, own: set[str]) -> Path:
        """The latest folder of this same sweep, or else a new one."""
        home, stem = self.root.parent, self.root.name
        earlier = sorted(home.glob(f"{stem}_[0-9][0-9][0-9]*"), reverse=True)
        for folder in filter(is_sweep, earlier):
            listed = {run.folder for run in read_listing(folder)}
            if listed & own and all(run.folder in own for run in _done(folder)):
                return folder
        if self.must_resume:
            cause = "it holds no sweep of this case with these variants, options and plugins."
            raise InputError(Fault(cause, file=str(home)))
        try:
            check_writable(home)
        except InputError as error:
            raise InputError(f"{error} Name a folder for the results with --out.") from None
        return next(filter(make_new, (home / f"{stem}_{number:03}" for number in count(1))))


def _done(folder: Path) -> list[Listed]:
    runs = read_listing(folder) if is_sweep(folder) else []
    return [run for run in runs if (folder / run.folder / ARCHIVE).is_file()]
