"""`horae alternatives`: plans that cost little more than the optimum, and differ from it."""

import argparse
import contextlib
import json
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from horae.commands import aggregation_flags, change_flag, macro_flags, plugin_flag, scenario_flags
from horae.commands.loading import case_and_plugins

if TYPE_CHECKING:
    from horae.results.result import Result
    from horae.solvers.alternatives.tables import Alternatives

_SOLVE_FLAGS = ("solver", "method", "gap", "time_limit", "workers", "foresight")
_LONGEST_FOLDER = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
    add = parser.add_argument
    add("case", metavar="CASE", help="the case folder")
    add(
        "--slack",
        type=_share,
        required=True,
        metavar="SHARE",
        help="how much more than the optimum a plan may cost, as in 0.05 or 5%%",
    )
    add(
        "--group",
        action="append",
        metavar="[NAME=]PATTERN",
        help="capacities to add up, as in 'wind*'; may be repeated, also for the same NAME",
    )
    add(
        "--count", type=int, metavar="N", help="find N plans that differ, not each group's extremes"
    )
    add("--period", type=float, metavar="YEAR", help="whose capacities count (default: the last)")
    macro_flags.add_arguments(parser)
    plugin_flag.add_argument(parser)
    change_flag.add_argument(parser)
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    add("--quiet", action="store_true", help="show no progress")

    add = parser.add_argument_group("results").add_argument
    add("--out", metavar="DIR", required=True, help="a new or empty folder for all plans")
    add("--format", choices=("csv", "parquet"), default="csv", help="of the tables (default: csv)")
    add("--no-report", action="store_true", help="leave out the HTML pages")

    add = parser.add_argument_group("solving").add_argument
    add("--solver", metavar="NAME", help="as for horae run (default: chosen)")
    add("--method", choices=("auto", "whole", "benders"), help="for least costs (default: auto)")
    add("--gap", type=float, metavar="G", help="stop each solve within this share of its optimum")
    add("--time-limit", type=float, metavar="S", help="stop after S seconds in all")
    add("--workers", type=int, metavar="N", help="cores to solve on (default: all)")
    add("--foresight", choices=("perfect",), help="override a case that is myopic")
    aggregation_flags.add_aggregation_arguments(parser)
    scenario_flags.add_arguments(parser)


def _share(text: str) -> float:
    try:
        share = float(text.removesuffix("%"))
    except ValueError:
        raise argparse.ArgumentTypeError(f'"{text}" is no share, such as 0.05 or 5%') from None
    return share / 100 if text.endswith("%") else share


def run(arguments: argparse.Namespace) -> int:
    """Runs the command and returns its exit code."""
    from horae.common.errors import HoraeError

    try:
        # Standard output is for the outcome alone, whatever a plugin prints.
        with contextlib.redirect_stdout(sys.stderr):
            found, folders = _find_and_write(arguments)
    except HoraeError as error:
        if arguments.json:
            print(json.dumps({"status": "error", "message": str(error), "plans": []}))
        raise
    optimum, *others = found.results.values()
    if arguments.json:
        plans = [_as_json(name, one, folders.get(name)) for name, one in found.results.items()]
        print(json.dumps({"status": optimum.status, "message": optimum.message, "plans": plans}))
    elif folders:
        print(f"{found}\n\nThe plans and their comparison are in {arguments.out}")
    for name, result in found.results.items():
        if not result.periods:
            print(f"{name}: {result.message}", file=sys.stderr)
    if any(result.status == "stopped" for result in (optimum, *others)):
        return 4
    return 0 if optimum.periods else 3


def _as_json(name: str, result: "Result", folder: Path | None) -> dict[str, object]:
    from horae.results.result import status_and_bounds

    own = {key: result.info.get(key) for key in ("goal", "group_totals")}
    return {"name": name, **status_and_bounds(result), **own, "results": folder and str(folder)}


def _find_and_write(arguments: argparse.Namespace) -> tuple["Alternatives", dict[str, Path]]:
    from horae.common.errors import Fault, InputError
    from horae.common.monitor import Monitor
    from horae.common.progress import phase
    from horae.common.signals import catching_signals
    from horae.common.writing import check_writable, contents
    from horae.solvers.alternatives.api import alternatives

    root, report = Path(arguments.out), not arguments.no_report
    check_writable(root)
    if contents(root):
        raise InputError(Fault("this folder is not empty; choose another.", file=str(root)))
    folders: dict[str, Path] = {}

    def write(name: str, result: "Result") -> None:
        if result.periods:
            word = re.sub(r"[^\w-]+", "_", name).strip("_")[:_LONGEST_FOLDER]
            with phase("writing"):
                folder = root / f"{len(folders):02}_{word}"
                folders[name] = result.write(folder, format=arguments.format, report=report)

    with Monitor(shown=not arguments.quiet).listening():
        with phase("loading"):
            case, plugins = case_and_plugins(arguments)
        # Signals are caught until the comparison is written.
        with catching_signals():
            found = alternatives(case, plugins=plugins, on_plan=write, **_keywords(arguments))
            if folders:
                found.write(root, format=arguments.format, report=report)
                _write_goals(found, root / f"goals.{arguments.format}")
    return found, folders


def _write_goals(found: "Alternatives", path: Path) -> None:
    from horae.common.writing import atomic_file, write_csv
    from horae.results.parquet import write_parquet

    table = found.goals.join(found.totals.add_prefix("total ")).reset_index()
    with atomic_file(path) as staged:
        if path.suffix == ".csv":
            write_csv(table, staged)
        else:
            write_parquet(table, str(staged), index=False)


def _keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The `alternatives` keywords of the flags that were given."""
    groups: dict[str, list[str]] = {}
    for text in arguments.group or ():
        name, equals, pattern = text.partition("=")
        groups.setdefault(name, []).append(pattern if equals else name)
    keywords = {name: getattr(arguments, name) for name in ("slack", "count", "period")}
    keywords |= {name: getattr(arguments, name) for name in _SOLVE_FLAGS}
    keywords |= {"groups": groups or None, **aggregation_flags.options(arguments)}
    keywords |= scenario_flags.options(arguments)
    return {name: value for name, value in keywords.items() if value is not None}
