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
# Macro's keys under "edges", where they differ from the end of our edge's id.
_MACRO_EDGE_KEYS = {("CementPlant", "co2"): "co2_emissions_edge"}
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


def macro_edge_key(kind: type[Asset], name: str, port: Port) -> str:
    """Macro's key under "edges" for the edge at a port. A subclass keeps that of its base."""
    keys = (_MACRO_EDGE_KEYS.get((catalogue_name(base), name)) for base in kind.__mro__)
    return next(filter(None, keys), port.id_suffix(name))


def storage_field(kind: type[Asset]) -> str:
    """What a group limit in Macro's form calls the storage of this type."""
    return _STORAGE_FIELDS.get(catalogue_name(kind), "storage")


def usual_fuel(kind: type[Asset]) -> str:
    """What a port that takes any commodity looks for at a location; "" if nothing is usual."""
    return _USUAL_FUELS.get(catalogue_name(kind), "")
