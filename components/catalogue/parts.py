"""The pieces that the catalogue's declarations share."""

from typing import Any, TypedDict

from horae.components.parameters import parameter


class Planning(TypedDict):
    """Which decisions are made about a part's capacity."""

    has_capacity: bool
    can_expand: bool
    can_retire: bool


class MainPlanning(Planning):
    """`Planning`, and whether the asset is sized by this part."""

    sized: bool


# An edge whose capacity is there to be planned.
PLANNED: Planning = {"has_capacity": True, "can_expand": True, "can_retire": True}
# The planned edge that an asset is sized by.
MAIN: MainPlanning = {"sized": True, **PLANNED}


def rate(doc: str, default: float = 0) -> Any:
    """Declares a ratio between two flows."""
    return parameter(default, doc=doc, at_least=0)


def emission(doc: str, default: float = 0) -> Any:
    """Declares tonnes of CO2 for each unit of another flow."""
    return parameter(default, unit="t/unit", doc=doc, at_least=0)
