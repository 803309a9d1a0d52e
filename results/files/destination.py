"""Puts a result's files in their folder: whole or not at all, and over nothing unasked."""

import json
import math
import os
import re
import shutil
import tempfile
import time
import traceback
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import count, filterfalse
from pathlib import Path

import attrs

from horae.common.errors import Fault, HoraeError, HoraeWarning, InputError
from horae.common.progress import advance
from horae.common.writing import check_writable, contents, make_new, publish, publish_new, staging
from horae.components.case import Case
from horae.results.archive import ARCHIVE, SEQUEL, format_version, save_archive, sequel_name
from horae.results.files.scenario_files import SCENARIOS_FOLDER, write_scenarios
from horae.results.files.style import Choices, Style
from horae.results.files.writer import (
    RECORDS_FOLDER,
    WARNINGS,
    period_folder,
    write_json,
    write_period,
    write_run_tables,
)
from horae.results.provenance import plain_mapping
from horae.results.report.page import REPORT, write_report
from horae.results.result import Result, status_and_bounds

MANIFEST = "run.json"
_PERIOD_FOLDER = re.compile(r"results(?:_period_(\d+))?")
_RUN_FILES = (
    *(ARCHIVE, MANIFEST, REPORT, RECORDS_FOLDER, SCENARIOS_FOLDER, WARNINGS, "settings.json"),
    *("benders_convergence.csv", "benders_convergence.parquet"),
    *("capacity_summary.csv", "capacity_summary.parquet"),
)
# What covers all periods is written anew once the run has gone on for so many times as long as
# that will take. After every period, it would cost with the square of their number.
_PATIENCE = 10


class WriteError(HoraeError):
    """Results could not be written. The message says where the solution was kept."""


@attrs.define
class Destination:
    """The output root of one run, which may write to it several times as periods end.

    Attributes:
        root: The folder; while `numbered`, the stem of `<root>_001`, `<root>_002`, ...
        numbered: Whether the folder is still to be made, with the next free number.
        overwrite: Whether earlier results in it may be replaced.
        choices: The layout and format that the user asked for.
        report: Whether to write the HTML report.
        own: The manifest that this run last saw there, once the folder is its own.
        last_period: The number of the last period that the stored result there holds.
    """

    root: Path
    numbered: bool = False
    overwrite: bool = False
    choices: Choices = attrs.field(factory=Choices)
    report: bool = True
    own: bytes | None = None
    last_period: int = 0
    # When what covers all periods was last written, and the seconds that took for each period.
    _renewed: float = attrs.field(default=-math.inf, init=False)
    _seconds_to_renew: float = attrs.field(default=0.0, init=False)
    # The latest result, while the files that cover all periods are older.
    _ahead: Result | None = attrs.field(default=None, init=False)

    @classmethod
    def in_case(
        cls,
        case: Case,
        *,
        overwrite: bool = False,
        choices: Choices | None = None,
        report: bool = True,
    ) -> "Destination":
        """The place that the case's own settings name."""
        overwrite = overwrite or bool(case.output.get("overwrite"))
        name = case.output.get("directory") or "results"
        home = (case.path or Path.cwd()).resolve()
        root = (home / name.replace("\\", "/")).resolve()
        if not (root if overwrite else root.parent).is_relative_to(home):
            cause = f'OutputDir "{name}" leads out of the case folder; use --out to write there.'
            raise InputError(cause)
        return cls(
            root,
            numbered=not overwrite,
            overwrite=overwrite,
            choices=choices or Choices(),
            report=report,
        )

    def numbered_folders(self) -> list[Path]:
        """The numbered folders that earlier runs made, the latest first."""
        pattern = re.compile(rf"{re.escape(self.root.name)}_(\d{{3,}})")
        found = (pattern.fullmatch(name) for name in contents(self.root.parent))
        ordered = sorted(filter(None, found), key=lambda match: -int(match[1]))
        return [self.root.parent / match[0] for match in ordered]

    def take_over(
        self, folder: Path, done: Result | None = None, *, has_results: bool = False
    ) -> None:
        """Goes on in the folder of an unfinished run, which holds the periods `done`, if any.

        If it `has_results`, they are this run's own, and those beyond `done` are replaced.
        """
        self.root, self.numbered = folder, False
        if has_results:
            self.own, self.last_period = self._manifest(), done.periods[-1].number if done else 0

    def make_folder(self) -> Path:
        """Checks, makes and returns the root before anything is solved.

        What the run keeps there meanwhile, such as its log, is not taken for results and stays.
        """
        self.check()
        try:
            if self.numbered:
                self.root.parent.mkdir(parents=True, exist_ok=True)
                self.root, self.numbered = next(filter(make_new, self._numbered_names())), False
            else:
                self.root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"this folder cannot be made: {error.strerror}."
            raise InputError(Fault(cause, file=str(error.filename or self.root))) from None
        return self.root

    def check(self) -> None:
        """Raises `InputError` if results could not be written here."""
        Style.of({}, self.choices)
        check_writable(self.root.parent if self.numbered else self.root)
        if not self.numbered and self.own is None:
            self._earlier_results(contents(self.root))

    def write(self, result: Result) -> Path:
        """Writes what is not there yet and returns the root. A failure keeps the solution."""
        try:
            self.check()
            self._write(result)
        except InputError as error:
            raise InputError(f"{error}\n{_rescue(result)}") from None
        except (Exception, KeyboardInterrupt) as error:
            cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
            # What the failed write still holds may be the memory that the rescue needs.
            traceback.clear_frames(error.__traceback__)
            raise WriteError(
                f"Writing the results to {self.root} failed: {cause}.\n{_rescue(result)}"
            ) from error
        return self.root

    def catch_up(self) -> None:
        """Brings the report and the summaries up to the last period that was written."""
        if self._ahead is not None:
            self.write(self._ahead)

    def _write(self, result: Result) -> None:
        style = Style.of(result.info, self.choices)
        goes_on = self.last_period < result.periods[-1].number < _planned(result)
        wait = _PATIENCE * self._seconds_to_renew * len(result.periods)
        if goes_on and time.monotonic() < self._renewed + wait:
            self._write_sequel(result, style)
        else:
            self._write_whole(result, style)
        self.last_period = result.periods[-1].number

    def _write_sequel(self, result: Result, style: Style) -> None:
        """Adds the new periods, and leaves alone what covers all periods."""
        new = tuple(period for period in result.periods if period.number > self.last_period)
        name = sequel_name(self.last_period)
        with staging(self.root) as staged:
            for period in new:
                write_period(result, period, staged, style)
            advance(name)
            save_archive(attrs.evolve(result, periods=new), staged / name)
            written = self._write_manifest(result, staged)
            publish(staged, self.root, partial(self._leaving, staged, new[0].number), last=name)
        self.own, self._ahead = written, result

    def _write_whole(self, result: Result, style: Style) -> None:
        target = self.root.with_name(f"{self.root.name}_") if self.numbered else self.root
        with staging(target) as staged:
            for period in result.periods:
                folder = self.root / period_folder(result, period.number)
                if period.number > self.last_period or not folder.exists():
                    write_period(result, period, staged, style)
            started = time.monotonic()
            write_run_tables(result, staged, style)
            write_scenarios(result, staged, style)
            advance(ARCHIVE)
            save_archive(result, staged / ARCHIVE)
            if self.report:
                advance(REPORT)
                _try_report(result, staged / REPORT)
            seconds = time.monotonic() - started
            written = self._write_manifest(result, staged)
            if self.numbered:
                self._publish_numbered(staged)
            else:
                leaving = partial(self._leaving, staged, result.periods[0].number)
                publish(staged, self.root, leaving, last=ARCHIVE)
            self.own, self._ahead = written, None
        self._renewed, self._seconds_to_renew = time.monotonic(), seconds / len(result.periods)
        # Only now that the stored result holds their periods may they go.
        for name in filter(SEQUEL.fullmatch, contents(self.root)):
            (self.root / name).unlink(missing_ok=True)

    def _write_manifest(self, result: Result, staged: Path) -> bytes:
        """Writes `run.json`, which lists every file of this run, and returns its bytes."""
        files = {
            path.relative_to(staged).as_posix() for path in staged.rglob("*") if path.is_file()
        }
        if self.own is not None:
            listed = self._listed_files()
            files |= {file for file in listed if not self._is_outdated(file.split("/")[0], staged)}
        if ARCHIVE in contents(staged):
            files = set(filterfalse(SEQUEL.fullmatch, files))
        manifest = {
            "format_version": format_version(result),
            **status_and_bounds(result),
            **plain_mapping(result.info),
            "files": sorted(files | {MANIFEST}),
        }
        # They may be long, and have a file of their own.
        manifest.pop("warnings", None)
        write_json(manifest, staged / MANIFEST)
        return (staged / MANIFEST).read_bytes()

    def _numbered_names(self) -> Iterator[Path]:
        return (self.root.with_name(f"{self.root.name}_{number:03}") for number in count(1))

    def _publish_numbered(self, staged: Path) -> None:
        self.root = next(name for name in self._numbered_names() if publish_new(staged, name))
        self.numbered = False

    def _leaving(self, staged: Path, first_period: int, present: list[str]) -> list[str]:
        """The names among those present that make way for the staged files."""
        if self.own is not None:
            if self._manifest() != self.own:
                raise InputError(Fault("another run has written here.", file=str(self.root)))
            # Files are exchanged in one step each, so that a kill never costs the periods done.
            leaving = [name for name in present if self._is_outdated(name, staged)]
            for name in leaving:
                self._keep_strangers(name, staged)
            return leaving
        leaving = []
        for name in self._earlier_results(present):
            match = _PERIOD_FOLDER.fullmatch(name)
            # A restarted run has not solved the periods before its first, so those stay.
            if not (match and match[1] and int(match[1]) < first_period):
                leaving.append(name)
                self._keep_strangers(name, staged)
        return leaving

    def _is_outdated(self, name: str, staged: Path) -> bool:
        """Whether an entry that this run wrote before has to go, and is not simply exchanged."""
        if (staged / name).exists():
            return (staged / name).is_dir()
        return name in _RUN_FILES and (staged / ARCHIVE).exists()

    def _earlier_results(self, present: list[str]) -> list[str]:
        """The names that an earlier run wrote. Raises `InputError` unless they may go."""
        periods = [name for name in present if _PERIOD_FOLDER.fullmatch(name)]
        names = periods + [name for name in present if name in _RUN_FILES or SEQUEL.fullmatch(name)]
        if not names:
            return []
        capacity_files = (
            file for name in periods for file in (self.root / name).glob("capacity.*")
        )
        if ARCHIVE not in names and not any(capacity_files):
            cause = f'"{names[0]}" is in the way, and no run wrote it. Choose another folder.'
            raise InputError(Fault(cause, file=str(self.root)))
        if not self.overwrite:
            cause = "it holds earlier results. Choose another folder, or overwrite them"
            how = "(--overwrite, or overwrite=True)."
            raise InputError(Fault(f"{cause} {how}", file=str(self.root)))
        return names

    def _keep_strangers(self, name: str, staged: Path) -> None:
        """Files that the user put among the earlier results move in with the new ones."""
        folder, listed = self.root / name, self._listed_files()
        if folder.is_symlink():
            return
        for path in folder.rglob("*"):
            relative = path.relative_to(self.root)
            is_file = path.is_symlink() or path.is_file()
            if is_file and relative.as_posix() not in listed and not (staged / relative).exists():
                (staged / relative).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(path, staged / relative, follow_symlinks=False)

    def _manifest(self) -> bytes:
        return (self.root / MANIFEST).read_bytes() if (self.root / MANIFEST).is_file() else b""

    def _listed_files(self) -> set[str]:
        try:
            return set(json.loads(self._manifest())["files"])
        except (ValueError, LookupError, TypeError):
            return set()


def _planned(result: Result) -> int:
    return int(result.info.get("planning_periods", 0))


def _try_report(result: Result, path: Path) -> None:
    try:
        write_report(result, path)
    except OSError:
        raise
    except Exception as error:
        # The numbers matter more than their picture.
        message = f"the report could not be drawn ({error!r}); all other results were written."
        warnings.warn(message, HoraeWarning, stacklevel=2)


def _rescue(result: Result) -> str:
    """Stores the solution wherever there is room, and says where."""
    for home in (None, os.curdir, os.path.expanduser("~")):
        folder = None
        try:
            folder = Path(tempfile.mkdtemp(prefix="horae-rescued-", dir=home)).resolve()
            save_archive(result, folder / ARCHIVE)
        except (OSError, MemoryError):
            if folder:
                shutil.rmtree(folder, ignore_errors=True)
            continue
        again = f'horae.load_results(r"{folder}").write(FOLDER)'
        return f"The solution is kept in {folder}; {again} writes its files."
    return "The solution could not be kept in the temporary, current or home folder either."
