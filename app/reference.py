"""Describes components from their declarations. Run as a module, it prints docs/reference.md."""

import inspect
import math
from collections.abc import Iterable, Mapping, Sequence

from horae.components.asset import Asset
from horae.components.edges import Edge
from horae.components.groups import GroupLimit
from horae.components.nodes import Node, Supply
from horae.components.parameters import REQUIRED, Parameter, parameters_of
from horae.components.ports import Port, StoragePart
from horae.components.sized import Sized
from horae.components.storages import Storage
from horae.plugins import builtin

Table = list[Sequence[str]]
PARTS = {kind.__name__: kind for kind in (Node, Supply, Edge, Storage)}
KEYS = (
    "A port's name takes its node. `<port>_<key>` sets a parameter of that edge, `storage_<key>`\n"
    "one of the storage, and a plain `<key>` one of the sized part."
)
_INTRODUCTION = """# Reference

Generated from the declarations by `python -m horae.reference > docs/reference.md`.
`horae plugins TYPE` prints one type, those of installed plugins included.

A *series* is a number or a value for each step. MW and MWh stand for the commodity's own units,
such as t/h and t. A default of "none" means that the parameter is optional."""


def summary(documented: object) -> str:
    """The first paragraph of a class's or function's own docstring, on one line."""
    return " ".join(inspect.cleandoc(documented.__doc__ or "").partition("\n\n")[0].split())


def tables(kind: type) -> list[Table]:
    """The ports and the parameters of an asset type, a constraint type or one of `PARTS`."""
    if issubclass(kind, Asset):
        parts: dict[str, Port | StoragePart] = {**kind.declared_ports}
        if kind.declared_storage:
            parts["storage"] = kind.declared_storage
        found = [_ports(parts), _parameters(kind.declared_parameters)]
    else:
        found = [_parameters(parameters_of(kind))]
    return [table for table in found if len(table) > 1]


def _ports(parts: Mapping[str, Port | StoragePart]) -> Table:
    table: Table = [("Port", "Runs", "Commodity", "Own defaults")]
    for name, part in parts.items():
        runs = f"{part.start} to {part.end}" if isinstance(part, Port) else ""
        defaults = ", ".join(f"{key}={_shown(value)}" for key, value in part.defaults.items())
        label = f"`{name}` (sized)" if part.sized else f"`{name}`"
        table.append((label, runs, str(part.commodity or "any"), defaults))
    return table


def _parameters(declared: Mapping[str, Parameter]) -> Table:
    table: Table = [("Parameter", "Takes", "Unit", "Default", "Meaning")]
    for name, parameter in declared.items():
        limits = ((">=", parameter.at_least), (">", parameter.above), ("<=", parameter.at_most))
        ranges = [f"{sign} {limit:g}" for sign, limit in limits if limit is not None]
        takes = ", ".join([parameter.kind, *ranges])
        table.append((f"`{name}`", takes, parameter.unit, _shown(parameter.default), parameter.doc))
    return table


def _shown(value: object) -> str:
    if value is REQUIRED:
        return "required"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return "no limit" if value == math.inf else f"{value:g}"
    return str(value) if value else "none"


def _section(heading: str, text: str, found: Iterable[Table]) -> str:
    paragraphs = [heading, text]
    for header, *rows in found:
        lines = [header, ["---"] * len(header), *rows]
        paragraphs.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
    return "\n\n".join(filter(None, paragraphs))


def page() -> str:
    """The reference of everything that is built in."""
    sized = parameters_of(Sized)
    sections = [_INTRODUCTION]
    for part in (Node, Supply):
        sections.append(_section(f"## {part.__name__}", summary(part), tables(part)))
    shared = f"Edges and storages share these. {summary(Sized)}"
    sections.append(_section("## Capacity", shared, tables(Sized)))
    for kind in (Edge, Storage):
        own = {name: p for name, p in parameters_of(kind).items() if name not in sized}
        sections.append(_section(f"## {kind.__name__}", summary(kind), [_parameters(own)]))
    sections.append(_section("## GroupLimit", summary(GroupLimit), tables(GroupLimit)))
    commodities: Table = [("Commodity", "Unit", "A kind of")]
    commodities += [(c.name, c.unit, str(c.parent or "")) for c in builtin.horae_commodities()]
    sections.append(_section("## Commodities", "", [commodities]))
    sections.append(_section("## Asset types", KEYS, []))
    for asset in dict.fromkeys(builtin.horae_asset_types()):
        sections.append(_section(f"### {asset.__name__}", summary(asset), tables(asset)))
    families: Table = [("Family", "Stage", "What it states")]
    families += [(f"`{f.name}`", f.stage, summary(f.emit)) for f in builtin.horae_families()]
    sections.append(_section("## Families", "A plugin can replace any of these.", [families]))
    return "\n\n".join(sections) + "\n"


if __name__ == "__main__":
    print(page(), end="")
