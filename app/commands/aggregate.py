"""`horae aggregate`: writes a case reduced in time."""

import argparse

from horae.commands import aggregation_flags, change_flag, macro_flags, plugin_flag
from horae.commands.loading import case_and_plugins

_WORST_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
    add = parser.add_argument
    add("case", metavar="CASE", help="the case folder")
    add("--out", metavar="DIR", required=True, help="a new or empty folder for the reduced case")
    macro_flags.add_arguments(parser)
    plugin_flag.add_argument(parser)
    change_flag.add_argument(parser)
    aggregation_flags.add_aggregation_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Runs the command and returns its exit code."""
    from horae.aggregation import reduce_case
    from horae.cases import save_case

    case, _ = case_and_plugins(arguments, has_scenario_flags=False)
    reduced = reduce_case(case, **aggregation_flags.options(arguments))
    save_case(reduced.case, arguments.out)
    if case.read_as:
        print(f"Read as {case.read_as}.\n")
    tables = {"Choice of resolution": reduced.path}
    if len(reduced.error):
        worst = reduced.error.nlargest(_WORST_SHOWN, "rmse")
        tables["Largest errors, as shares of each series' range"] = worst
    for title, table in tables.items():
        if table is not None:
            shown = table if len(case.systems) > 1 else table.drop(columns="period")
            print(f"{title}:\n{shown.round(4).to_string(index=False)}\n")
    print(f"Wrote {reduced.description} to {arguments.out}")
    print("Its objective is an estimate of the full case's.")
    return 0
