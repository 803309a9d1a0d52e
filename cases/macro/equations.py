"""Notes where the equations of `plugins/macro/` make a difference to a system."""

import math
from collections.abc import Iterator

import numpy as np

from horae.cases.parsing import notes
from horae.cases.parsing.notes import Notes
from horae.components.edges import Edge
from horae.components.system import System
from horae.plugins.macro.rules import needs_two_splits

_LONG_DURATION = (
    "Outside the representative periods a long-duration store loses what its "
    "representative does, and its bounds are 0 and its capacity, whatever it states."
)


def note_replaced_equations(system: System, found: Notes) -> None:
    """Notes the components on which Macro's equations differ from ours."""
    for edge in system.edges.values():
        for detail in _differences(edge):
            found.add(notes.QUIRK, detail, system.asset_of[edge.id].id)
    for store in system.storages.values():
        if store.long_duration:
            found.add(notes.QUIRK, _LONG_DURATION, system.asset_of[store.id].id)


def _differences(edge: Edge) -> Iterator[str]:
    if not edge.unidirectional and needs_two_splits(edge):
        yield "Either end of a lossy two-way link can destroy energy on its own."
    if not edge.unidirectional and np.any(edge.variable_om_cost):
        yield "The variable cost of a two-way link is earned back by reverse flow."
    if edge.uc and edge.ramp_down_fraction < math.inf and np.ptp(edge.availability) > 0:
        yield "A stopping unit ramps down by the availability of the following step."
