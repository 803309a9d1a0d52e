"""The commodity list of a case, on top of the commodities that plugins bring."""

import re
from typing import Any

from horae.cases.parsing.context import Where, shown
from horae.cases.parsing.keys import Keys, as_text
from horae.common.errors import InputError, did_you_mean
from horae.common.reading import MAX_DEPTH
from horae.components.commodities import Commodity

_JULIA_FILE = "user_additions/usercommodities.jl"
_JULIA_LINE = re.compile(r"^[ \t]*abstract type (\w+) *<: *(?:\w+\.)*(\w+) +end", re.MULTILINE)


def read_commodities(
    content: Any, where: Where, known: dict[str, Commodity], *, implicit: bool
) -> dict[str, Commodity]:
    """All commodities by name. With `implicit`, an unknown plain name makes a new one."""
    context = where.context
    listed = content.get("commodities") if isinstance(content, dict) else content
    if not isinstance(listed, list):
        where.fail('"commodities" takes a list of names and {"name", "acts_like"} objects.')
    declared: dict[str, tuple[str | None, str | None]] = {}
    if path := context.folder.find(_JULIA_FILE):
        for name, parent in _JULIA_LINE.findall(context.folder.text(path)):
            if name not in known:
                declared[name] = (None if parent == "Commodity" else parent, None)
    for entry in (entry for entry in listed if isinstance(entry, dict)):
        with where.collecting():
            keys = Keys(entry, where)
            name = keys.require("name", as_text)
            parent, unit = keys.get("acts_like", as_text), keys.get("unit", as_text)
            keys.finish()
            if context.ours or not (name in known or name in declared):
                declared[name] = (parent, unit)
            elif parent != (declared[name][0] if name in declared else _parent(known[name])):
                where.ignored(f'"acts_like" of "{name}", which already has its place in the tree.')
    for name in (entry for entry in listed if not isinstance(entry, dict)):
        if not isinstance(name, str):
            where.fault(f"a commodity is a name or an object, not {shown(name)}.")
        elif name not in known and name not in declared:
            if not implicit:
                where.fault(f'"{name}" is no known commodity.{did_you_mean(name, known)}')
            declared[name] = (None, None)
    found = {name: commodity for name, commodity in known.items() if name not in declared}
    for name in declared:
        with where.collecting():
            _make(name, declared, found, where, [])
    return found


def _parent(commodity: Commodity) -> str | None:
    return commodity.parent.name if commodity.parent else None


def _make(
    name: str,
    declared: dict[str, tuple[str | None, str | None]],
    found: dict[str, Commodity],
    where: Where,
    children: list[str],
) -> Commodity:
    if name in children:
        where.fail(f"commodities act like each other: {' -> '.join([*children, name])}.")
    if name not in found and name not in declared:
        hint = did_you_mean(name, [*found, *declared])
        where.fail(f'"{children[-1]}" acts like "{name}", which is no commodity.{hint}')
    depth = len(children) + (len(list(found[name].lineage())) if name in found else 0)
    if depth > MAX_DEPTH:
        where.fail(f"commodities are nested deeper than the limit of {MAX_DEPTH} levels.")
    if name not in found:
        parent, unit = declared[name]
        above = _make(parent, declared, found, where, [*children, name]) if parent else None
        found[name] = Commodity(name, above, **({"unit": unit} if unit else {}))
    return found[name]


def commodity_named(value: Any, where: Where) -> Commodity:
    """The commodity of this name. Raises `InputError` with the cause alone."""
    name, known = as_text(value), where.context.commodities
    if name not in known:
        raise InputError(f'is "{name}", which is no commodity.{did_you_mean(name, known)}')
    return known[name]
