"""Lines and pipelines between two nodes."""

from horae.components.asset import Asset
from horae.components.catalogue.parts import MAIN, MainPlanning
from horae.components.commodities import Electricity
from horae.components.ports import edge

_LINE: MainPlanning = {**MAIN, "can_retire": False}


class TransmissionLink(Asset):
    """Carries any commodity both ways between two nodes."""

    labelled_by = ("transmission",)
    transmission = edge("node", "node", unidirectional=False, **_LINE)


class OneWayTransmissionLink(Asset):
    """Carries any commodity from one node to another."""

    labelled_by = ("transmission",)
    transmission = edge("node", "node", **_LINE)


class PowerLine(Asset):
    """Carries electricity between two nodes; both ways unless it is `unidirectional`."""

    elec = edge("node", "node", Electricity, unidirectional=False, **_LINE)
