"""The commodity list of a case, on top of the commodities that plugins bring."""

import re
from typing import NamedTuple

from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import Keys
from horae.cases.parsing.values import as_text, shown
from horae.common.errors import did_you_mean
from horae.common.json_values import Json
from horae.common.reading import MAX_DEPTH
from horae.components.commodities import Commodity

_JULIA_FILE = "user_additions/usercommodities.jl"
_JULIA_LINE = re.compile(r"^[ \t]*abstract type (\w+) *<: *(?:\w+\.)*(\w+) +end", re.MULTILINE)


class Declaration(NamedTuple):
    """What a case says of one commodity."""

    parent: str | None = None
    unit: str | None = None


class CommodityReader:
    """Reads the list under "commodities"."""

    def read(
        self, content: Json, where: Where, known: dict[str, Commodity], *, implicit: bool
    ) -> dict[str, Commodity]:
        """All commodities by name. With `implicit`, an unknown plain name makes a new one."""
        listed = content.get("commodities") if isinstance(content, dict) else content
        if not isinstance(listed, list):
            where.fail('"commodities" takes a list of names and {"name", "acts_like"} objects.')
        declared = _declared_in_julia(where, known)
        for entry in listed:
            if isinstance(entry, dict):
                with where.collecting():
                    self._declare(Keys(entry, where), declared, known)
        for entry in listed:
            if not isinstance(entry, str | dict):
                where.fault(f"a commodity is a name or an object, not {shown(entry)}.")
            elif isinstance(entry, str) and entry not in known and entry not in declared:
                if not implicit:
                    where.fault(f'"{entry}" is no known commodity.{did_you_mean(entry, known)}')
                declared[entry] = Declaration()
        found = {name: commodity for name, commodity in known.items() if name not in declared}
        for name in declared:
            with where.collecting():
                _make(name, declared, found, where, [])
        return found

    def redeclares(self, name: str, old: str | None, new: str | None, where: Where) -> bool:
        """Whether an entry replaces the commodity of its name. `old` and `new` are the parents."""
        return True

    def _declare(
        self, keys: Keys, declared: dict[str, Declaration], known: dict[str, Commodity]
    ) -> None:
        name = keys.require("name", as_text)
        declaration = Declaration(keys.get("acts_like", as_text), keys.get("unit", as_text))
        keys.finish()
        if name in declared or name in known:
            old_parent = declared[name].parent if name in declared else _parent(known[name])
            if not self.redeclares(name, old_parent, declaration.parent, keys.where):
                return
        declared[name] = declaration


def _declared_in_julia(where: Where, known: dict[str, Commodity]) -> dict[str, Declaration]:
    folder = where.context.folder
    path = folder.find(_JULIA_FILE)
    if path is None:
        return {}
    return {
        name: Declaration(None if parent == "Commodity" else parent)
        for name, parent in _JULIA_LINE.findall(folder.text(path))
        if name not in known
    }


def _parent(commodity: Commodity) -> str | None:
    return commodity.parent.name if commodity.parent else None


def _make(
    name: str,
    declared: dict[str, Declaration],
    found: dict[str, Commodity],
    where: Where,
    children: list[str],
) -> Commodity:
    """Adds a commodity to `found`, after its ancestors. `children` are those that wait for it."""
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
