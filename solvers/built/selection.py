"""Picks quantities of a compiled case by name, id and pattern."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property

import attrs

from horae.common.errors import InputError, did_you_mean
from horae.components.system import System
from horae.plugins.coefficients import Coefficients
from horae.plugins.ledger import Ledger
from horae.plugins.quantities import Quantities
from horae.plugins.term import Term


def picked(pattern: str, name: str, known: Collection[str], system: System) -> list[str]:
    """The ids that a pattern names, of the `known` ones that have this quantity; never none.

    `*` stands for any text, and an asset stands for the part by which it is sized.
    """
    if not isinstance(pattern, str):
        raise InputError(f"an id or a pattern is text, not {pattern!r}.")
    if pattern in known:
        return [pattern]
    asset = system.assets.get(pattern)
    if asset and asset.main and asset.main.id in known:
        return [asset.main.id]
    mains = {key: a.main.id for key, a in system.assets.items() if a.main and a.main.id in known}
    fits = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.DOTALL).fullmatch
    found = []
    for item in known:
        owner = system.asset_of[item].id if item in system.asset_of else None
        # "battery*" means the batteries, not their stores and their chargers too.
        if mains[owner] == item if owner in mains and fits(owner) else fits(item):
            found.append(item)
    if not found:
        hint = did_you_mean(pattern, [*known, *mains])
        raise InputError(f'nothing called "{pattern}" has a "{name}".{hint}')
    return found


@attrs.frozen(eq=False, slots=False)
class PeriodQuantities:
    """What families have defined in one period; also their tables and their variables."""

    defined: Quantities
    ledger: Ledger
    period: int
    system: System

    @cached_property
    def _undefined(self) -> Quantities:
        """Under one name, what is defined goes before a table, and that before a variable."""
        quantities, defined = Quantities(), self.defined.ids()
        for block in self.ledger.columns:
            if block.emitter.period == self.period and block.name not in defined and block.size:
                matrix = Coefficients.of_variables(block.first, len(block.ids), block.width)
                quantities.define(block.name, Term(block.ids, block.time, 0, matrix, block.width))
        for report in self.ledger.reports:
            is_new = report.period == self.period and report.name not in defined
            if is_new and isinstance(report.subject, Term):
                quantities.define(report.name, report.subject)
        return quantities

    @cached_property
    def ids(self) -> dict[str, Collection[str]]:
        """By name, the ids that have each quantity."""
        listed = self._undefined.ids() | self.defined.ids()
        return {name: dict.fromkeys(ids) for name, ids in listed.items()}

    def chosen(self, name: str, patterns: str | Sequence[str] | None) -> list[str]:
        """The ids that the patterns name; each must name one that has the quantity."""
        if name not in self.ids:
            hint = did_you_mean(name, self.ids) or " See `quantity_names`."
            raise InputError(f'there is no quantity "{name}".{hint}')
        if patterns is None:
            return list(self.ids[name])
        found = []
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            found += picked(pattern, name, self.ids[name], self.system)
        if not found:
            raise InputError(f'name at least one id for "{name}".')
        return found

    def term(self, name: str, ids: Sequence[str]) -> Term:
        """A row for each of these chosen ids."""
        source = self.defined if name in self._defined_names else self._undefined
        try:
            return source.get(name, ids, None)
        except ValueError as error:
            raise InputError(f'ask for "{name}" of these ids one by one: {error}') from error

    @cached_property
    def _defined_names(self) -> set[str]:
        return set(self.defined.ids())
