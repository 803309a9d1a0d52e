"""`horae new`: writes a small working case."""

import argparse
import shlex


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
    parser.add_argument("folder", metavar="DIR", help="a new or empty folder")


def run(arguments: argparse.Namespace) -> int:
    """Runs the command and returns its exit code."""
    from horae.cases import write_example

    write_example(arguments.folder)
    print(f"Wrote a made-up example case. Solve it with: horae run {shlex.quote(arguments.folder)}")
    return 0
