"""`horae run`: solves a case and writes its results."""

import argparse
import contextlib
import json
import sys
from datetime import datetime
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from horae import __version__
from horae.commands import (
    aggregation_flags,
    change_flag,
    macro_flags,
    operating_flags,
    plugin_flag,
    problem_flag,
    scenario_flags,
)
from horae.commands.loading import case_and_plugins

if TYPE_CHECKING:
    from horae.common.json_values import Json
    from horae.common.monitor import Monitor
    from horae.components.case import Case
    from horae.results.files.destination import Destination
    from horae.results.result import Result

_EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 3, "unbounded": 3, "stopped": 4}
# A plan that does not hold on the full series is no plan for the case that was asked.
_VALIDATION_EXIT_CODES = {"failed": 3, "stopped": 4}
_SOLVE_FLAGS = (
    *("solver", "method", "gap", "time_limit", "max_iterations"),
    *("workers", "scheduler", "foresight", "stop_after_period"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
    add = parser.add_argument
    add("case", metavar="CASE", help="the case folder")
    macro_flags.add_arguments(parser)
    plugin_flag.add_argument(parser)
    change_flag.add_argument(parser)
    problem_flag.add_argument(parser)
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    add("--quiet", action="store_true", help="show no progress")

    add = parser.add_argument_group("results").add_argument
    add("--out", metavar="DIR", help="the output root (default: CASE/results_001, _002, ...)")
    add("--overwrite", action="store_true", help="replace earlier results in the output root")
    add("--layout", choices=("long", "wide"), help="of the tables (default: the case's, or long)")
    add("--format", choices=("csv", "parquet"), default="csv", help="of the tables (default: csv)")
    add(
        "--full-time-series",
        action=argparse.BooleanOptionalAction,
        help="also write a reduced model's series on the full calendar",
    )
    add("--no-report", action="store_true", help="leave out report.html")
    add_solving_arguments(parser)


def add_solving_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the flags of `solve`, which `horae sweep` takes too."""
    add = parser.add_argument_group("solving").add_argument
    add(
        "--solver",
        metavar="NAME",
        help="interior, highs, clarabel or any cvxpy solver (default: chosen)",
    )
    add(
        "--solver-option",
        action="append",
        type=_solver_option,
        metavar="KEY=VALUE",
        help="passed on to that solver; may be repeated",
    )
    add("--method", choices=("auto", "whole", "benders", "staged"), help="(default: auto)")
    add("--gap", type=float, metavar="G", help="stop within this share of the optimum, as in 0.01")
    add("--time-limit", type=float, metavar="S", help="stop after S seconds with the best plan")
    add("--resume", action="store_true", help="go on with the case's unfinished run")
    add("--max-iterations", type=int, metavar="N", help="of a decomposed solve")
    add("--workers", type=int, metavar="N", help="cores to solve on (default: all)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler for a decomposed solve")

    add = parser.add_argument_group("pathways").add_argument
    add("--foresight", choices=("perfect", "myopic"), help="(default: the case's, or perfect)")
    add("--stop-after-period", type=int, metavar="N", help="end a myopic run early")
    aggregation_flags.add_arguments(parser)
    operating_flags.add_arguments(parser)
    scenario_flags.add_arguments(parser)


def _solver_option(text: str) -> tuple[str, "Json"]:
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise argparse.ArgumentTypeError(f'"{text}" is not KEY=VALUE')
    try:
        return key, json.loads(value)
    except ValueError:
        return key, value


def run(arguments: argparse.Namespace) -> int:
    """Runs the command and returns its exit code."""
    from horae.common.errors import HoraeError
    from horae.common.machine import is_out_of_memory
    from horae.results.result import status_and_bounds

    try:
        # Standard output is for the outcome alone, whatever a plugin prints.
        with contextlib.redirect_stdout(sys.stderr):
            result, folder = _load_and_solve(arguments)
    except Exception as error:
        if arguments.json and (isinstance(error, HoraeError) or is_out_of_memory(error)):
            unknown = dict.fromkeys(("objective", "lower_bound", "upper_bound", "gap", "results"))
            message = str(error) if isinstance(error, HoraeError) else "out of memory."
            print(json.dumps({"status": "error", **unknown, "message": message}))
        raise
    if arguments.json:
        names = ("method", "solver", "aggregation", "validation", "read_as")
        how = {name: result.info.get(name) for name in names}
        if result.scenarios:
            costs = {name: one.objective for name, one in result.scenarios.items()}
            how |= {**result.info["risk"], "scenarios": costs}
        if arguments.capacities:
            how["capacities"] = arguments.capacities
        print(json.dumps({**status_and_bounds(result), "results": folder and str(folder), **how}))
    elif result.periods:
        print(f"{_summary(result)}\n\nResults are in {folder}")
    if not result.periods:
        print(result.message or f"No solution: {result.status}.", file=sys.stderr)
        read_as = result.info.get("read_as")
        if read_as and read_as not in result.message:
            print(f"The case was read as {read_as}.", file=sys.stderr)
        if folder:
            print(f"The results so far are in {folder}; --resume goes on.", file=sys.stderr)
    return _VALIDATION_EXIT_CODES.get(result.info.get("validation", ""), _EXIT_CODES[result.status])


def _summary(result: "Result") -> str:
    """The facts, remarks and largest capacities of a result that has a solution."""
    from horae.results.result import facts, scenario_table
    from horae.results.tables.summary import largest_capacities

    lines = [f"{label:<12} {text}" for label, text in facts(result).items()]
    warned_of = result.info.get("notes_warned_of", ())
    remarks = [note for note in result.info.get("notes", ()) if note not in warned_of]
    if result.message:
        # A message may repeat a note.
        remarks = [*(note for note in remarks if note not in result.message), result.message]
    if remarks:
        lines += ["", *remarks]
    table = largest_capacities(result.periods, is_pathway=result.is_pathway)
    if len(table):
        lines += ["", table.rename_axis(None).to_string()]
    if result.scenarios:
        lines += ["", scenario_table(result).to_string()]
    return "\n".join(lines)


def _load_and_solve(arguments: argparse.Namespace) -> tuple["Result", Path | None]:
    from horae.common.monitor import Monitor
    from horae.common.progress import phase

    monitor = Monitor(shown=not arguments.quiet)
    with monitor.listening():
        monitor.log(f"horae {__version__}, started {datetime.now().astimezone():%Y-%m-%d %X %z}")
        with phase("loading"):
            case, plugins = case_and_plugins(arguments)
        return _solve_and_write(case, plugins, arguments, monitor)


def _solve_and_write(
    case: "Case", plugins: list[ModuleType], arguments: argparse.Namespace, monitor: "Monitor"
) -> tuple["Result", Path | None]:
    from horae.commands.run_folder import RunFolder
    from horae.common.errors import InputError
    from horae.common.progress import phase
    from horae.common.signals import catching_signals
    from horae.results.files.resuming import restarted, without_first
    from horae.results.files.run_record import RunRecord
    from horae.results.files.size_tables import read_plan
    from horae.results.provenance import part_hashes
    from horae.solvers.api import origin_of, solve

    def record() -> RunRecord:
        plan = read_plan(options["capacities"]) if "capacities" in options else None
        return RunRecord.of(origin_of(case, options, plugins, plan), part_hashes(case))

    options, folder = solving_options(arguments), RunFolder(_destination(case, arguments))
    folder.find_earlier_part(record, resume=arguments.resume)
    # The periods before Macro's Restart are only read, and are left out of the results.
    done, only_read = folder.done, 0
    if done is None and {**case.options, **options}.get("foresight") == "myopic":
        done = restarted(case)
        only_read = len(done.periods) if done else 0

    def write(result: "Result") -> None:
        with phase("writing"):
            folder.write(without_first(result, only_read))

    def write_unless_last(so_far: "Result") -> None:
        if len(so_far.periods) < len(case.systems):
            write(so_far)

    # Signals are caught until the plan is written.
    with catching_signals(), folder.opened(monitor):
        if folder.checkpoint is None:
            monitor.say("warning: another run is at work here, so no state is saved.", urgent=True)
        if folder.goes_on:
            after = f" after period {len(folder.done.periods)}," if folder.done else ""
            monitor.say(f"Going on{after} in {folder.destination.root}.", urgent=True)
        elif arguments.resume:
            monitor.say("There is nothing to resume, so the run starts from the beginning.")
        result = solve(
            case,
            plugins=plugins,
            resume=done,
            on_period=write_unless_last,
            checkpoint=folder.checkpoint,
            write_problem=problem_flag.files(arguments),
            **options,
        )
        monitor.log(f"Status: {result.status}. {result.message}")
        if len(result.periods) > only_read:
            write(result)
        elif result.periods:
            raise InputError("Restart begins after the period at which the run is to stop.")
        else:
            folder.end_without_a_plan(result)
    if result.info["cut_short"] and folder.checkpoint and folder.checkpoint.exists():
        monitor.say(f"The run in {folder.destination.root} is unfinished; --resume goes on.")
    if result.periods and folder.stored:
        monitor.say("The plan that was there is cheaper than this one, and stays.", urgent=True)
        result = folder.stored
    written = None if folder.destination.own is None else folder.destination.root
    return without_first(result, only_read), written


def solving_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The `solve` keywords of the flags that were given."""
    options = {name: getattr(arguments, name) for name in _SOLVE_FLAGS}
    if arguments.solver_option:
        options["solver_options"] = dict(arguments.solver_option)
    options |= aggregation_flags.options(arguments) | operating_flags.options(arguments)
    options |= scenario_flags.options(arguments)
    return {name: value for name, value in options.items() if value is not None}


def _destination(case: "Case", arguments: argparse.Namespace) -> "Destination":
    from horae.common.errors import InputError
    from horae.common.writing import check_writable
    from horae.results.files.destination import Destination
    from horae.results.files.style import Choices

    choices = Choices(
        layout=arguments.layout,
        format=arguments.format,
        full_time_series=arguments.full_time_series,
    )
    overwrite, report = arguments.overwrite, not arguments.no_report
    if arguments.out:
        return Destination(Path(arguments.out), overwrite=overwrite, choices=choices, report=report)
    destination = Destination.in_case(case, overwrite=overwrite, choices=choices, report=report)
    try:
        check_writable(destination.root.parent)
    except InputError as error:
        raise InputError(f"{error} Name a folder for the results with --out.") from None
    return destination
