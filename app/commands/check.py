"""`horae check`: lists a case's faults and the size of its problem, without solving."""

import argparse
import contextlib
import json
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from horae.commands import change_flag, macro_flags, plugin_flag, scenario_flags
from horae.commands.loading import case_and_plugins

if TYPE_CHECKING:
    from horae.common.json_values import JsonLike
    from horae.components.case import Case
    from horae.solvers.runs.survey import Survey

_FAMILIES_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
    add = parser.add_argument
    add("case", metavar="CASE", help="the case folder")
    macro_flags.add_arguments(parser)
    plugin_flag.add_argument(parser)
    change_flag.add_argument(parser)
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    scenario_flags.add_arguments(parser, solving=False)


def run(arguments: argparse.Namespace) -> int:
    """Runs the command and returns its exit code."""
    from horae.cases.parsing.notes import COMMENTS
    from horae.common.errors import Fault, InputError, PluginError
    from horae.common.monitor import Monitor

    try:
        # Standard output is for the outcome alone, whatever a plugin prints.
        with Monitor(shown=None).listening(), contextlib.redirect_stdout(sys.stderr):
            case, survey, held = _examined(arguments)
    except (InputError, PluginError) as error:
        if arguments.json:
            found = error.faults if isinstance(error, InputError) else [Fault(str(error))]
            faults = [{"file": f.file, "place": f.place, "cause": f.cause} for f in found]
            print(json.dumps({"status": "error", "faults": faults}))
        raise
    if arguments.json:
        read = {"warnings": case.warnings, "read_as": case.read_as or None}
        print(json.dumps({"status": "valid", "faults": [], **read, "size": _as_json(survey, held)}))
        return 0
    print(*_case_lines(case), *_size_lines(case, survey, held), sep="\n")
    count = sum(not text.startswith(COMMENTS) for text in case.warnings)
    print(f"No faults, but {count} warning{'s' * (count > 1)}." if count else "No faults found.")
    return 0


def _examined(arguments: argparse.Namespace) -> tuple["Case", "Survey", int]:
    """The case, its size, and the bytes that are held once it is loaded."""
    from horae.common.machine import memory_in_use
    from horae.common.progress import phase
    from horae.components.futures import worked_out
    from horae.solvers.runs.survey import survey

    with phase("loading"):
        case, plugins = case_and_plugins(arguments)
        case = worked_out(case)
    held = memory_in_use()
    return case, survey(case, plugins), held


def _case_lines(case: "Case") -> Iterator[str]:
    if case.read_as:
        yield f"Read as {case.read_as}."
    for year, system in zip(case.horizon.years, case.systems, strict=True):
        prefix = f"Period {year:g}: " if len(case.systems) > 1 else ""
        yield f"{prefix}{len(system.nodes)} nodes, {len(system.assets)} assets"
        for grid in dict.fromkeys(system.time.values()):
            names = ", ".join(name for name, time in system.time.items() if time == grid)
            yield f"  {names}: {repr(grid).removeprefix('<TimeData: ').removesuffix('>')}"
    for scenario in case.scenarios:
        yield f'Scenario "{scenario.name}", with probability {scenario.probability:.4g}'


def _size_lines(case: "Case", survey: "Survey", held: int) -> Iterator[str]:
    from horae.common.machine import in_gigabytes

    is_myopic = len(case.systems) > 1 and case.options.get("foresight") == "myopic"
    subject = "The largest period's problem" if is_myopic else "The problem"
    if survey.size is None:
        yield f"{subject} is too large to be built here, so its equations were not checked."
    else:
        counts = ", ".join(f"{count:,} {name}" for name, count in survey.size.totals.items())
        yield f"{subject} has {'' if survey.is_exact else 'about '}{counts}. Most come from:"
        table = survey.size.families.head(_FAMILIES_SHOWN).map("{:,}".format).rename_axis(None)
        yield from (f"  {line}" for line in table.to_string().splitlines())
    yield f"A run on the full series needs roughly {in_gigabytes(held + survey.memory)} of memory."
    if survey.shortage:
        yield survey.shortage


def _as_json(survey: "Survey", held: int) -> "JsonLike":
    size = survey.size
    return {
        **(size.totals if size else dict.fromkeys(("rows", "columns", "coefficients"))),
        "is_exact": survey.is_exact and size is not None,
        "families": json.loads(size.families.to_json(orient="index")) if size else {},
        "memory_bytes": round(held + survey.memory),
        "fits": not survey.shortage,
    }
