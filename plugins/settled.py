"""The quantities of a period that a myopic run has already solved."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import pandas as pd

from horae.components.ids import Id
from horae.plugins.builtin.reconciling import is_reconciled, reconciled
from horae.plugins.quantities import Quantities
from horae.plugins.term import Term

# The solved planning quantities of one period: by name, a value for each id.
PlanningValues = Mapping[str, "pd.Series[float]"]


class SettledQuantities(Quantities):
    """Numbers that become terms only when a family asks for them.

    Each period sees all earlier ones, but reads little from any but the last.
    """

    def __init__(self, values: PlanningValues) -> None:
        super().__init__()
        self._values = values

    @cached_property
    def _reconciled(self) -> PlanningValues:
        return reconciled(self._values)

    def get(self, name: str, ids: Sequence[Id], default: float | None) -> Term:
        """A row for each id."""
        if name in self._values:
            self._read(name)
        elif default is None:
            # The error suggests a name, from all of them.
            for other in self._values:
                self._read(other)
        return super().get(name, ids, default)

    def _read(self, name: str) -> None:
        if name not in self._terms:
            by_id = (self._reconciled if is_reconciled(name) else self._values)[name]
            self.define(name, Term(by_id.index.tolist(), None, by_id.to_numpy()[:, None]))
