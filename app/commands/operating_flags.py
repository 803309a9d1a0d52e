"""The flags that operate a given plan."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the flags."""
    add = parser.add_argument_group("operating a given plan").add_argument
    add("--capacities", metavar="RESULTS", help="fix the sizes of a results folder or a table")
    add("--window", type=float, metavar="HOURS", help="decide the operation window by window")
    add("--lookahead", type=float, metavar="HOURS", help="seen past each window (default: 0)")


def options(arguments: argparse.Namespace) -> dict[str, str | float | None]:
    """The `solve` keywords of these flags."""
    return {name: getattr(arguments, name) for name in ("capacities", "window", "lookahead")}
