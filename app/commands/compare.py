"""`horae compare`: sets results side by side."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from horae.results.comparison import Comparison


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
    add = parser.add_argument
    add(
        "results",
        nargs="+",
        metavar="[NAME=]RESULTS",
        help="the output root of a run, or the folder of a sweep; differences are from the first",
    )
    add("--out", metavar="DIR", help="write the tables and comparison.html there")
    add("--overwrite", action="store_true", help="replace an earlier comparison in that folder")
    add("--format", choices=("csv", "parquet"), default="csv", help="of the tables (default: csv)")
    add("--no-report", action="store_true", help="leave out comparison.html")
    add("--json", action="store_true", help="print one JSON object in place of the summary")


def run(arguments: argparse.Namespace) -> int:
    """Runs the command and returns its exit code."""
    from horae.results.comparison import compare_named

    comparison = compare_named([_named(text) for text in arguments.results])
    folder = None
    if arguments.out:
        folder = comparison.write(
            arguments.out,
            overwrite=arguments.overwrite,
            format=arguments.format,
            report=not arguments.no_report,
        )
    show(comparison, folder, as_json=arguments.json)
    return 0


def _named(text: str) -> tuple[str, Path]:
    name, equals, path = text.rpartition("=")
    return (name, Path(path)) if equals and not Path(text).exists() else ("", Path(text))


def show(comparison: "Comparison", folder: Path | None, *, as_json: bool) -> None:
    """Prints each run's status and cost, and where the files are."""
    if as_json:
        from horae.results.provenance import plain

        table = comparison.runs.reset_index().astype(object)
        rows = plain(table.where(table.notna(), None).to_dict("records"))
        print(json.dumps({"runs": rows, "results": folder and str(folder)}))
    elif folder:
        print(f"{comparison}\n\nThe comparison is in {folder}")
    else:
        print(f"{comparison}\n\n--out DIR writes the tables and a report.")
