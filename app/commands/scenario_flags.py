"""The flags that plan for several scenarios at once."""

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from horae.components.case import Case
    from horae.plugins.hooks import Plugin


def add_arguments(parser: argparse.ArgumentParser, *, solving: bool = True) -> None:
    """Declares the flags; without `solving`, only those that bear on the case."""
    group = parser.add_argument_group("scenarios")
    add = group.add_mutually_exclusive_group().add_argument
    add("--scenarios", metavar="FILE", help="futures for one plan, in place of the case's own")
    add("--no-scenarios", action="store_true", help="take the base case without its scenarios")
    if not solving:
        return
    add = group.add_argument
    add("--cvar-weight", type=float, metavar="W", help="of the tail's cost, 0 to 1 (default: 0)")
    add("--cvar-level", type=float, metavar="A", help="where the tail begins (default: 0.95)")
    add(
        "--shared-variable",
        action="append",
        type=_sharing,
        metavar="NAME=true|false",
        help="whether a plugin's variable belongs to the plan, as a size does; may be repeated",
    )


def _sharing(text: str) -> tuple[str, bool]:
    name, _, answer = text.rpartition("=")
    if not name or answer not in ("true", "false"):
        raise argparse.ArgumentTypeError(f'"{text}" is not NAME=true or NAME=false')
    return name, answer == "true"


def applied(case: "Case", arguments: argparse.Namespace, plugins: Iterable["Plugin"]) -> "Case":
    """The case with the scenarios that the flags ask for."""
    from horae.cases import load_scenarios
    from horae.components.futures import with_scenarios

    if arguments.scenarios is None:
        return with_scenarios(case, ()) if arguments.no_scenarios else case
    found = load_scenarios(
        arguments.scenarios,
        corrected=arguments.corrected,
        plugins=plugins,
        macro_edition=arguments.macro_edition,
    )
    return with_scenarios(case, found)


def options(arguments: argparse.Namespace) -> dict[str, object]:
    """The `solve` keywords of the flags; None where one was not given."""
    return {
        "cvar_weight": arguments.cvar_weight,
        "cvar_level": arguments.cvar_level,
        "shared_variables": dict(arguments.shared_variable or ()) or None,
    }
