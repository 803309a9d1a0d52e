"""The flags that operate a given plan."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the flags."""
    add = parser.add_argument_group("operating a given plan").add_argument
    add("--capacities", metavar="RESULTS", help="fix the sizes of a results folder or a table")


def options(arguments: argparse.Namespace) -> dict[str, str | float | None]:
    """The `solve` keywords of these flags."""
    # As a result records it, so that a myopic run knows its own periods when it resumes.
    return {"capacities": arguments.capacities and str(Path(arguments.capacities))}
