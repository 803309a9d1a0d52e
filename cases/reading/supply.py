"""A node's supply curve: as segments under "supply", or as "price_supply" and "max_supply"."""

import math
from typing import TypeGuard

from horae.cases.parsing import notes
from horae.cases.parsing.keys import ABSENT, Keys
from horae.cases.parsing.values import as_object, as_text, is_empty, list_of
from horae.cases.reading.parameters import read_parameters
from horae.cases.reading.scope import Scope
from horae.common.errors import InputError
from horae.common.json_values import Json, JsonObject
from horae.components.nodes import Supply
from horae.components.parameters import parameters_of


class SupplyReader:
    """Reads a supply curve in either form."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def read(self, keys: Keys) -> list[Supply]:
        """The segments of the node that has these keys."""
        prices = keys.take("price_supply")
        if prices is ABSENT or is_empty(prices):
            return self._from_segments(keys)
        if keys.take("supply") is not ABSENT:
            keys.where.note('"supply" gives way to "price_supply".', notes.OVERRIDDEN)
        return keys.get("price_supply", lambda value: self._from_prices(value, keys)) or []

    def means_no_supply(self, caps: list[Json]) -> bool:
        """Whether these entries of "max_supply" only fill the place of a supply."""
        return False

    def _from_segments(self, keys: Keys) -> list[Supply]:
        segments = []
        for name, item in keys.get("supply", _as_named_segments) or []:
            if not isinstance(item, dict):
                keys.where.fault('each segment of "supply" is an object with a "price".')
                continue
            path = f"supply.{name}." if name else "supply."
            inner = Keys(item, keys.where, path, caseless=keys.caseless)
            fields = read_parameters(inner, parameters_of(Supply), self.scope)
            fields.setdefault("name", name)
            segments.append(Supply(**fields))
            inner.finish()
        return segments

    def _from_prices(self, prices: Json, keys: Keys) -> list[Supply]:
        """Prices and caps as two lists, or as two objects by name."""
        caps = keys.get("max_supply", lambda value: None if is_empty(value) else value)
        floors = keys.get("min_supply", lambda value: None if is_empty(value) else as_object(value))
        floors = floors or {}
        names = keys.get("supply_segment_names", list_of(as_text)) or []
        # Without caps there is one segment, so a list of prices is its series.
        price_list = _entries(prices) if caps is not None or _is_by_name(prices) else [prices]
        cap_list: list[Json] = [math.inf] if caps is None else _entries(caps)
        if len(price_list) != len(cap_list):
            raise InputError(f'has {len(price_list)} segments, and "max_supply" must have as many.')
        if _is_by_name(prices):
            names = list(prices)
            if _is_by_name(caps):
                if caps.keys() != prices.keys():
                    raise InputError('and "max_supply" must name the same segments.')
                cap_list = [caps[name] for name in names]
        elif _is_by_name(caps):
            names = list(caps)
        names += [f"segment{index + 1}" for index in range(len(names), len(price_list))]
        strays = floors.keys() - set(names)
        if strays:
            raise InputError(f'has no segment "{min(strays)}", which "min_supply" names.')
        if self.means_no_supply(cap_list):
            return []
        return [
            self._segment(name, keys, price=price, max=cap, min=floors.get(name, 0))
            for name, price, cap in zip(names, price_list, cap_list, strict=False)
        ]

    def _segment(self, name: str, keys: Keys, **stated: Json) -> Supply:
        series = {key: self.scope.series.read(value, keys.where) for key, value in stated.items()}
        return Supply(name=name, **series)


def _as_named_segments(value: Json) -> list[tuple[str, Json]]:
    """From a list of segments, one segment, or an object of them by name."""
    if isinstance(value, list):
        return [("", item) for item in value]
    supply = as_object(value)
    return [("", supply)] if _is_segment(supply) else list(supply.items())


def _is_segment(supply: JsonObject) -> bool:
    price = supply.get("price")
    return "price" in supply and not (isinstance(price, dict) and "price" in price)


def _is_by_name(value: Json) -> TypeGuard[JsonObject]:
    return isinstance(value, dict) and "timeseries" not in value


def _entries(value: Json) -> list[Json]:
    if _is_by_name(value):
        return list(value.values())
    return value if isinstance(value, list) else [value]
