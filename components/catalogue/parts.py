"""The pieces that the catalogue's declarations share."""

from typing import Any

from horae.components.parameters import parameter

# An edge whose capacity is there to be planned.
PLANNED: dict[str, Any] = {"has_capacity": True, "can_expand": True, "can_retire": True}
# The planned edge that an asset is sized by.
MAIN: dict[str, Any] = {"sized": True, **PLANNED}


def rate(doc: str, default: float = 0) -> Any:
    """Declares a ratio between two flows."""
    return parameter(default, doc=doc, at_least=0)


def emission(doc: str, default: float = 0) -> Any:
    """Declares tonnes of CO2 for each unit of another flow."""
    return parameter(default, unit="t/unit", doc=doc, at_least=0)
