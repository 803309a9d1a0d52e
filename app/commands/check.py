"""`horae check`: reads a case and lists its faults, without solving."""

import argparse
import json

from horae.commands import change_flag, macro_flags, plugin_flag


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
    add = parser.add_argument
    add("case", metavar="CASE", help="the case folder")
    macro_flags.add_arguments(parser)
    plugin_flag.add_argument(parser)
    change_flag.add_argument(parser)
    add("--json", action="store_true", help="print one JSON object in place of the summary")


def run(arguments: argparse.Namespace) -> int:
    """Runs the command and returns its exit code."""
    from horae.cases import load_case
    from horae.cases.parsing.notes import COMMENTS
    from horae.common.errors import Fault, InputError, PluginError
    from horae.solvers.options import Options

    try:
        plugins = plugin_flag.plugins(arguments)
        case = load_case(
            arguments.case,
            corrected=arguments.corrected,
            plugins=plugins,
            macro_edition=arguments.macro_edition,
        )
        case = change_flag.changed(case, arguments)
        Options.merged(case.options, {})
    except (InputError, PluginError) as error:
        if arguments.json:
            found = error.faults if isinstance(error, InputError) else [Fault(str(error))]
            faults = [{"file": f.file, "place": f.place, "cause": f.cause} for f in found]
            print(json.dumps({"status": "error", "faults": faults}))
        raise
    if arguments.json:
        found_out = {"warnings": case.warnings, "read_as": case.read_as or None}
        print(json.dumps({"status": "valid", "faults": [], **found_out}))
        return 0
    if case.read_as:
        print(f"Read as {case.read_as}.")
    for year, system in zip(case.horizon.years, case.systems, strict=True):
        prefix = f"Period {year:g}: " if len(case.systems) > 1 else ""
        print(f"{prefix}{len(system.nodes)} nodes, {len(system.assets)} assets")
        for grid in dict.fromkeys(system.time.values()):
            names = ", ".join(name for name, time in system.time.items() if time == grid)
            print(f"  {names}: {repr(grid).removeprefix('<TimeData: ').removesuffix('>')}")
    count = sum(not text.startswith(COMMENTS) for text in case.warnings)
    print(f"No faults, but {count} warning{'s' * (count > 1)}." if count else "No faults found.")
    return 0
