"""Further names that case files have for the catalogue's types and for the nodes they meet."""

from collections.abc import Mapping

from horae.components import catalogue
from horae.components.asset import Asset
from horae.components.commodities import CO2
from horae.components.ports import Port

_EXPORTED: dict[str, type[Asset]] = {name: getattr(catalogue, name) for name in catalogue.__all__}
CATALOGUE = frozenset(_EXPORTED.values())
ALIASES = {name: kind for name, kind in _EXPORTED.items() if kind.__name__ != name}

_LINK_ENDS = {"start": "transmission_origin", "end": "transmission_dest"}
_SHORTCUTS: dict[str, dict[str, dict[str, str]]] = {
    "CO2Injection": {
        "co2_captured": {"start": "co2_source"},
        "co2_storage": {"end": "co2_storage"},
    },
    "HydroRes": {"inflow": {"start": "hydro_source"}, "spill": {"end": "hydro_source"}},
    "TransmissionLink": {"transmission": _LINK_ENDS},
    "OneWayTransmissionLink": {"transmission": _LINK_ENDS},
    "PowerLine": {"elec": {"start": "line_origin", "end": "line_dest"}},
}
# Keys under "edges" that stored cases hold, beside the usual ones.
_OTHER_EDGE_KEYS = {("CementPlant", "co2"): "co2_emissions"}
_STORAGE_FIELDS = {
    "Battery": "battery_storage",
    "GasStorage": "gas_storage",
    "HydroRes": "hydrostor",
}
_USUAL_FUELS = {
    "AluminaPlant": "NaturalGas",
    "UpstreamEmissions": "LiquidFuels",
    "DownstreamEmissions": "LiquidFuels",
}


def catalogue_name(kind: type[Asset]) -> str:
    """The name of a type of the catalogue; "" for any other, whatever it is called."""
    return kind.__name__ if kind in CATALOGUE else ""


def shortcuts_of(kind: type[Asset], name: str, port: Port) -> Mapping[str, str]:
    """For each end of the edge at a port, the top-level key that may name its node."""
    by_port = _SHORTCUTS.get(catalogue_name(kind), {})
    if name in by_port:
        return by_port[name]
    return {"start": "co2_sink", "end": "co2_sink"} if port.commodity == CO2 else {}


def other_edge_key(kind: type[Asset], name: str) -> str | None:
    """A second key under "edges" for the edge at a port, if it has one."""
    return _OTHER_EDGE_KEYS.get((catalogue_name(kind), name))


def storage_field(kind: type[Asset]) -> str:
    """What a group limit in Macro's form calls the storage of this type."""
    return _STORAGE_FIELDS.get(catalogue_name(kind), "storage")


def usual_fuel(kind: type[Asset]) -> str:
    """What a port that takes any commodity looks for at a location; "" if nothing is usual."""
    return _USUAL_FUELS.get(catalogue_name(kind), "")
