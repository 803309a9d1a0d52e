"""`--write-problem`: the problem as an LP or MPS file."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from horae.solvers.runs.problem_files import ProblemFiles


def add_argument(parser: argparse.ArgumentParser) -> None:
    """Declares the flag."""
    parser.add_argument(
        "--write-problem",
        metavar="FILE",
        help="also write the problem to FILE.lp or FILE.mps, before it is solved",
    )


def files(arguments: argparse.Namespace) -> "ProblemFiles | None":
    """What `solve` is to write to. `--overwrite` covers these files too."""
    from horae.solvers.runs.problem_files import ProblemFiles

    path = arguments.write_problem
    return None if path is None else ProblemFiles(path, arguments.overwrite)
