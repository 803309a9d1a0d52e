"""`horae report`: draws the HTML report of a finished run."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
    add = parser.add_argument
    add("results", metavar="RESULTS", help="the output root of a run")
    add("--out", metavar="FILE", help="the page to write (default: RESULTS/report.html)")
    add("--overwrite", action="store_true", help="replace that file even if it is no report")


def run(arguments: argparse.Namespace) -> int:
    """Runs the command and returns its exit code."""
    from horae.common.errors import Fault, InputError
    from horae.common.writing import atomic_file, check_writable
    from horae.results.archive import find_archive, load_results
    from horae.results.report.page import REPORT, is_report, write_report

    archive = find_archive(Path(arguments.results))
    page = Path(arguments.out) if arguments.out else archive.parent
    page = page / REPORT if page.is_dir() else page
    if page.exists() and not (arguments.overwrite or is_report(page)):
        cause = "this file is no report of horae's; choose another, or pass --overwrite."
        raise InputError(Fault(cause, file=str(page)))
    check_writable(page.parent)
    result = load_results(archive)
    with atomic_file(page) as temporary:
        write_report(result, temporary)
    print(page)
    return 0
