"""Loads the case that a command names, as its flags change it."""

import argparse
from types import ModuleType
from typing import TYPE_CHECKING

from horae.commands import change_flag, plugin_flag, scenario_flags

if TYPE_CHECKING:
    from horae.components.case import Case


def case_and_plugins(
    arguments: argparse.Namespace, *, has_scenario_flags: bool = True
) -> tuple["Case", list[ModuleType]]:
    """Scenarios come before `--set`, so that a change reaches each of them."""
    from horae.cases import load_case

    plugins = plugin_flag.plugins(arguments)
    case = load_case(
        arguments.case,
        corrected=arguments.corrected,
        plugins=plugins,
        macro_edition=arguments.macro_edition,
    )
    if has_scenario_flags:
        case = scenario_flags.applied(case, arguments, plugins)
    return change_flag.changed(case, arguments), plugins
