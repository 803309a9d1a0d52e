"""Writes the files of one system."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from horae.cases.reading.drafts import outer_ends
from horae.cases.writing.json_text import write_json
from horae.cases.writing.time_data import grid_keys, time_data_of
from horae.common.arrays import Floats, same_value
from horae.common.errors import InputError
from horae.common.json_values import Json
from horae.common.writing import write_csv
from horae.components.asset import Asset
from horae.components.commodities import BUILT_IN, Commodity
from horae.components.constraint import Constraint
from horae.components.edges import Edge
from horae.components.nodes import Node, Supply
from horae.components.parameters import Parameter, parameters_of
from horae.components.ports import Port
from horae.components.sized import CAPACITY_SIGNS, Sized
from horae.components.storages import Storage
from horae.components.system import System
from horae.timedata.grid import TimeData
from horae.timedata.period_map import PeriodMap


class SystemWriter:
    """Writes the files of one system. `suffix` tells them from those of other periods."""

    def __init__(self, root: Path, suffix: str, system: System) -> None:
        self._root, self._suffix, self._system = root, suffix, system
        self._series: dict[TimeData, tuple[str, dict[str, Floats]]] = {}
        self._maps: dict[PeriodMap, str] = {}

    def write(self) -> dict[str, object]:
        """Writes everything, and returns the system's entry for system_data.json."""
        system = self._system
        (self._root / "system").mkdir(exist_ok=True)
        nodes = ((node.commodity.name, self._node(node)) for node in system.nodes.values())
        assets = ((type(asset).__name__, self._asset(asset)) for asset in system.assets.values())
        entry: dict[str, object] = {}
        for key, folder, content in (
            ("commodities", "system", {"commodities": _commodities(system)}),
            ("time_data", "system", time_data_of(system.time, self._map_file)),
            ("nodes", "system", {"nodes": _blocks(nodes)}),
            ("assets", "assets", {"assets": _blocks(assets)}),
        ):
            path = f"{folder}/{key}{self._suffix}.json"
            write_json(content, self._root / path)
            entry[key] = {"path": path}
        for time, (path, columns) in self._series.items():
            table = pd.DataFrame({"Time_Index": np.arange(1, len(time) + 1), **columns})
            write_csv(table, self._root / path)
        return entry | self._constraints(system.constraints, "system", None)

    def _file(self, stem: str, earlier: int) -> str:
        """The path of a grid's table, after so many `earlier` ones of its kind."""
        grid = f"_grid{earlier + 1}" if earlier else ""
        return f"system/{stem}{self._suffix}{grid}.csv"

    def _map_file(self, period_map: PeriodMap) -> str:
        if period_map not in self._maps:
            self._maps[period_map] = self._file("Period_map", len(self._maps))
            write_csv(period_map.to_table(), self._root / self._maps[period_map])
        return self._maps[period_map]

    def _value(self, value: object, label: str, time: TimeData | None) -> object:
        """The value itself, or for a series a reference to the column that will hold it."""
        if isinstance(value, Mapping):
            return {key: self._value(item, f"{label}.{key}", time) for key, item in value.items()}
        if not isinstance(value, np.ndarray) or time is None:
            return value
        path, columns = self._series.setdefault(time, (self._file("series", len(self._series)), {}))
        while label in columns:
            label += "_"
        columns[label] = value
        column = {"path": path, "header": label}
        hourly = len(time) > 1 and (time.durations == 1).all()
        if not hourly:
            column["hours"] = "step"
        return {"timeseries": column}

    def _fields(
        self,
        declared: Mapping[str, Parameter],
        values: Mapping[str, object],
        label: str,
        time: TimeData | None,
        implied: Mapping[str, object] | None = None,
    ) -> dict[str, object]:
        """The values that differ from their defaults, or from what is `implied` in their place."""
        usual = {name: parameter.default for name, parameter in declared.items()}
        usual.update(implied or {})
        return {
            name: self._value(values[name], f"{label}.{name}", time)
            for name in declared
            if not same_value(values[name], usual[name])
        }

    def _constraints(
        self, rules: Iterable[Constraint], label: str, time: TimeData | None
    ) -> dict[str, object]:
        entries = []
        for rule in rules:
            name = type(rule).__name__
            fields = self._fields(parameters_of(type(rule)), vars(rule), f"{label}.{name}", time)
            entries.append({name: fields or True})
        if not entries:
            return {}
        # One object cannot hold a type twice; a list of objects can.
        joined = {name: fields for entry in entries for name, fields in entry.items()}
        return {"constraints": joined if len(joined) == len(entries) else entries}

    def _node(self, node: Node) -> dict[str, object]:
        implied = {"balanced": not node.has_yearly_limit, "max_nsd": (1.0,) * len(node.price_nsd)}
        data = self._fields(parameters_of(Node), vars(node), node.id, node.time, implied)
        if node.supply:
            data["supply"] = [
                self._fields(parameters_of(Supply), vars(segment), label, node.time)
                for segment, label in zip(node.supply, node.supply_ids, strict=True)
            ]
        return {"id": node.id, **data, **self._constraints(node.constraints, node.id, node.time)}

    def _asset(self, asset: Asset) -> dict[str, object]:
        data: dict[str, object] = {"id": asset.id}
        if asset.location:
            data["location"] = asset.location
        if asset.time:
            time = grid_keys(asset.time, self._map_file)
            if asset.time.period_index != 1:
                time["PeriodIndex"] = asset.time.period_index
            data["time"] = time
        rates = self._fields(asset.declared_parameters, asset.parameters, asset.id, asset.grid)
        if not asset.balanced:
            rates["balanced"] = False
        if rates:
            data["transforms"] = rates
        if asset.storage and asset.declared_storage:
            fields = self._part(asset.storage, asset.declared_storage.defaults)
            data["storage"] = {"commodity": str(asset.storage.commodity), **fields}
        data["edges"] = {
            port.id_suffix(name): self._edge(asset, name, port)
            for name, port in asset.ports_for(asset.parameters).items()
        }
        return data | self._constraints(asset.constraints, asset.id, asset.grid)

    def _edge(self, asset: Asset, name: str, port: Port) -> dict[str, object]:
        edge = asset.edges[name]
        nodes = {f"{side}_vertex": getattr(edge, side) for side in outer_ends(port)}
        data: dict[str, object] = dict(nodes)
        # The commodity is left out only where the port and the nodes leave no doubt of it.
        met = {port.commodity, *(self._system.nodes[node].commodity for node in nodes.values())}
        if asset.storage or met - {None} != {edge.commodity}:
            data["commodity"] = str(edge.commodity)
        data |= self._part(edge, port.defaults)
        if name == "inflow" and edge.has_capacity:
            # Left out, it would follow the reservoir's turbines.
            data["existing_capacity"] = edge.existing_capacity
        return data

    def _part(self, part: Sized, defaults: Mapping[str, object]) -> dict[str, object]:
        declared = parameters_of(type(part))
        data = self._fields(declared, vars(part), part.id, part.time, defaults)
        unsized = not (part.has_capacity or part.can_expand)
        signs = {"has_capacity", "can_expand", *CAPACITY_SIGNS} & defaults.keys()
        if unsized and not signs and data.keys().isdisjoint(CAPACITY_SIGNS):
            # With no sign of a capacity anywhere, loading infers both.
            del data["has_capacity"], data["can_expand"]
        return data | self._constraints(part.constraints, part.id, part.time)


def _blocks(typed: Iterable[tuple[str, dict[str, object]]]) -> list[dict[str, object]]:
    return [
        {"type": kind, "instance_data": [data for _, data in run]}
        for kind, run in groupby(typed, key=lambda pair: pair[0])
    ]


def _commodities(system: System) -> list[Json]:
    found: dict[str, Commodity] = {}
    parts: list[Node | Edge | Storage] = [
        *system.nodes.values(),
        *system.edges.values(),
        *system.storages.values(),
    ]
    for part in parts:
        assert part.commodity is not None
        for commodity in part.commodity.lineage():
            if found.setdefault(commodity.name, commodity) != commodity:
                raise InputError(f'two different commodities are called "{commodity}"; rename one.')
    return [_commodity(commodity) for commodity in found.values()]


def _commodity(commodity: Commodity) -> Json:
    if any(commodity == known and commodity.unit == known.unit for known in BUILT_IN):
        return commodity.name
    if commodity.parent is None:
        return {"name": commodity.name, "unit": commodity.unit}
    return {"name": commodity.name, "unit": commodity.unit, "acts_like": commodity.parent.name}
