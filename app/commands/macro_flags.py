"""The flags that say how a Macro case is read."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the flags."""
    add = parser.add_argument
    add("--corrected", action="store_true", help="read a Macro case without Macro's quirks")
    add(
        "--macro-edition",
        choices=("0.3", "0.2", "2025", "2025-06"),
        help="whose rules a Macro case follows (default: told from the case)",
    )
