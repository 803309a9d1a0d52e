"""Writes the problems of a run to files, each before it is solved."""

from pathlib import Path

import attrs

from horae.common.errors import InputError
from horae.common.writing import PathLike
from horae.components.case import Case
from horae.solvers.control import Control
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.file_formats import check_target, write_problem


@attrs.define
class ProblemFiles:
    """The first problem of a run, or of each myopic period, which is the one that decides sizes."""

    path: Path = attrs.field(converter=Path)
    overwrite: bool = False
    _written: set[Path] = attrs.field(factory=set, init=False)

    def offer(
        self, case: Case, problem: Problem, myopic_period: int | None, control: Control
    ) -> None:
        """Writes the problem, unless it is a later one such as a validation's."""
        path = self.path_for(case, myopic_period)
        if path not in self._written:
            write_problem(problem, path, overwrite=self.overwrite)
            self._written.add(path)
            control.note(f"The problem is in {path}.")

    def path_for(self, case: Case, myopic_period: int | None) -> Path:
        """The file of a run's one problem; a myopic period's has its year in its name."""
        if myopic_period is None or len(case.systems) == 1:
            return self.path
        return self.path.with_stem(f"{self.path.stem}_{case.horizon.years[myopic_period]:g}")


def problem_files(
    asked: "PathLike | ProblemFiles | None", case: Case, options: Options, periods_done: int
) -> ProblemFiles | None:
    """Refuses, before any work, a file that is in the way or a run without one problem."""
    if asked is None:
        return None
    for what, applies in (
        ('the method "staged"', options.method == "staged"),
        ("a rolling horizon", options.window is not None),
        ("refining", options.validate == "refine"),
    ):
        if applies:
            raise InputError(f"{what} solves several problems, so there is no one to write.")
    files = asked if isinstance(asked, ProblemFiles) else ProblemFiles(asked)
    check_target(files.path, overwrite=True)
    last = min(options.stop_after_period or len(case.systems), len(case.systems))
    for period in range(periods_done, last) if options.foresight == "myopic" else [None]:
        check_target(files.path_for(case, period), overwrite=files.overwrite)
    return files
