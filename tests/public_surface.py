"""Lists everything that horae promises to keep, one fact a line.

python tests/public_surface.py    # new lines go into tests/promises/surface.txt
"""

import argparse
import importlib
import inspect
from functools import cached_property

from horae.cli import COMMANDS
from horae.components import catalogue, commodities
from horae.components.parameters import parameters_of
from horae.plugins import hooks
from horae.plugins.registry import Registry

PACKAGES = [
    "",
    ".aggregation",
    ".cases",
    ".components",
    ".plugins",
    ".results",
    ".testing",
    ".timedata",
]


def arguments_of(name, function):
    """Each argument, with its place if it may be given by position, and whether it is optional."""
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
            yield f"{name}({argument.kind.description})"
        elif argument.name != "self":
            where = "" if argument.kind == argument.KEYWORD_ONLY else f" at {place}"
            optional = "" if argument.default is argument.empty else " optional"
            yield f"{name}({argument.name}{where}{optional})"


def members_of(name, item):
    if inspect.isfunction(item):
        yield from arguments_of(name, item)
    if not inspect.isclass(item):
        return
    # These are handed to plugins and users; nobody else makes them.
    if not issubclass(item, BaseException) and name not in (
        "Batch",
        "BuiltProblem",
        "Model",
        "Term",
    ):
        yield from arguments_of(name, item)
    for base in (base for base in item.__mro__ if base.__module__.startswith("horae")):
        for member, value in vars(base).items():
            if member.startswith("_"):
                continue
            if isinstance(value, property | cached_property):
                yield f"{name}.{member}"
            elif inspect.isfunction(value) or isinstance(value, classmethod):
                yield f"{name}.{member}"
                yield from arguments_of(f"{name}.{member}", getattr(item, member))


def surface():
    for package in PACKAGES:
        module = importlib.import_module(f"horae{package}")
        for name in module.__all__:
            yield f"horae{package}.{name}"
            yield from members_of(name, getattr(module, name))
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"horae.commands.{command}").add_arguments(parser)
        yield from (f"horae {command} {flag}" for flag in parser._option_string_actions)
    yield from (f"hook {name}" for name in vars(hooks) if name.startswith("horae_"))
    registry = Registry()
    yield from (f"commodity {name}" for name in registry.commodities if hasattr(commodities, name))
    yield from (f"catalogue {name}" for name in registry.asset_types if hasattr(catalogue, name))
    yield from (f"family {family.name}" for _, family in registry.families)
    for name, kind in registry.asset_types.items():
        yield from (
            f"asset {name}.{key}" for key in (*kind.declared_ports, *kind.declared_parameters)
        )
    for name, kind in registry.constraint_types.items():
        yield from (f"constraint {name}.{key}" for key in parameters_of(kind))


if __name__ == "__main__":
    print(*sorted(set(surface())), sep="\n")
