"""`horae sweep`: solves variants of a case and compares them."""

import argparse
import contextlib
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from horae.commands import (
    change_flag,
    compare,
    macro_flags,
    plugin_flag,
    variant_flags,
)
from horae.commands.loading import case_and_plugins
from horae.commands.run import add_solving_arguments, solving_options

if TYPE_CHECKING:
    from horae.results.comparison import Comparison

_EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 3, "unbounded": 3, "failed validation": 3}
_NO_ANSWER = 4
# What the flags that `horae run` has too mean in a sweep.
_OWN_HELP = {
    "workers": "cores that all runs share (default: all); on a cluster, those of each run (1)",
    "scheduler": "a Dask scheduler to run the variants on",
    "time_limit": "stop each run after S seconds with its best plan",
    "resume": "fail unless there is a sweep to go on with; one that there is goes on anyway",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
    add = parser.add_argument
    add("case", metavar="CASE", help="the case folder")
    macro_flags.add_arguments(parser)
    plugin_flag.add_argument(parser)
    change_flag.add_argument(parser)
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    add("--quiet", action="store_true", help="show no progress")
    add("--parallel", type=int, metavar="N", help="the most runs at once (default: one a core)")
    variant_flags.add_arguments(parser)

    add = parser.add_argument_group("results").add_argument
    add("--out", metavar="DIR", help="the sweep's folder (default: CASE/sweep_001, _002, ...)")
    add("--overwrite", action="store_true", help="solve all anew, in the place of an earlier sweep")
    add("--all-files", action="store_true", help="write each run's tables, beside its result.zip")
    add("--format", choices=("csv", "parquet"), default="csv", help="of the tables (default: csv)")
    add("--no-report", action="store_true", help="leave out the HTML pages")
    add_solving_arguments(parser)
    for action in parser._actions:
        action.help = _OWN_HELP.get(action.dest, action.help)


def run(arguments: argparse.Namespace) -> int:
    """Runs the command and returns its exit code."""
    from horae.common.errors import HoraeError

    try:
        # Standard output is for the outcome alone, whatever a plugin prints.
        with contextlib.redirect_stdout(sys.stderr):
            comparison, folder = _load_and_sweep(arguments)
    except HoraeError as error:
        if arguments.json:
            print(json.dumps({"runs": [], "results": None, "message": str(error)}))
        raise
    compare.show(comparison, folder, as_json=arguments.json)
    return max(_EXIT_CODES.get(status, _NO_ANSWER) for status in comparison.runs["status"])


def _load_and_sweep(arguments: argparse.Namespace) -> tuple["Comparison", Path]:
    from horae.solvers.sweeps.api import Machines, run_sweep
    from horae.solvers.sweeps.folder import SweepFolder

    variants = variant_flags.variants(arguments)
    options = solving_options(arguments)
    machines = Machines(
        parallel=arguments.parallel,
        workers=options.pop("workers", None),
        scheduler=options.pop("scheduler", None),
    )
    case, plugins = case_and_plugins(arguments)
    folder = SweepFolder(
        root=Path(arguments.out) if arguments.out else (case.path or Path()) / "sweep",
        numbered=not arguments.out,
        overwrite=arguments.overwrite,
        must_resume=arguments.resume,
        all_files=arguments.all_files,
        format=arguments.format,
        report=not arguments.no_report,
    )
    progress = not arguments.quiet
    comparison = run_sweep(case, variants, machines, folder, plugins, options, progress=progress)
    return comparison, folder.root
