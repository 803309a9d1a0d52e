"""`PeriodState`: what a `Model` keeps between families, out of the sight of plugins."""

from typing import Literal

import attrs

from horae.components.constraint import Constraint
from horae.components.ids import Id, Ids
from horae.plugins.ledger import Emitter
from horae.plugins.origin import Origin
from horae.plugins.quantities import Quantities
from horae.plugins.term import Term


@attrs.define
class PeriodState:
    """The working state of one planning period, shared by its `Model` and by `emit`.

    Attributes:
        emitter: The family that is running; `emit` sets it before each.
        quantities: The terms that families have defined.
        inflows: Each balance term, with the node or storage that each of its rows flows into.
        closed_balances: For each node or storage whose balance has been read, who first read it.
        handled_on_components: The constraint types that some family has asked components for.
        handled_on_system: Those that some family has asked the system for.
    """

    emitter: Emitter = attrs.field(init=False, repr=False)
    quantities: Quantities = attrs.field(factory=Quantities)
    inflows: list[tuple[Term, Ids]] = attrs.field(factory=list)
    closed_balances: dict[Id, Emitter] = attrs.field(factory=dict)
    handled_on_components: set[type[Constraint]] = attrs.field(factory=set)
    handled_on_system: set[type[Constraint]] = attrs.field(factory=set)
    _claims: dict[tuple[str, str], list[tuple[Origin, Term]]] = attrs.field(factory=dict)

    def claim(self, kind: Literal["quantity", "table"], name: str, term: Term) -> None:
        """Keeps one plugin from overwriting another's numbers. Horae's own act as one."""
        origin, claims = self.emitter.origin, self._claims.setdefault((kind, name), [])
        for other, earlier in claims:
            if other == origin or (other.is_horae and origin.is_horae):
                continue
            if clashes := {*term.ids} & {*earlier.ids}:
                raise ValueError(f'{other} also has the {kind} "{name}" for "{min(clashes)}"')
        claims.append((origin, term))

    def finish(self) -> None:
        """Frees the memory of what only this period's own families needed."""
        self.inflows.clear()
        self._claims.clear()
