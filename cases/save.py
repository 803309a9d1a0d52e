"""`save_case`: any `System` or `Case` as a folder that loads back equal."""

import os
from collections.abc import Iterable, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from horae.cases.load import ENTRY, FORMAT
from horae.cases.reading.settings import as_options, as_output
from horae.cases.writing.json_text import write_json
from horae.cases.writing.time_data import grid_keys, time_data_of
from horae.common.arrays import Floats, same_value
from horae.common.errors import InputError
from horae.common.writing import atomic_folder, write_csv
from horae.components.asset import Asset
from horae.components.case import Case
from horae.components.commodities import BUILT_IN, Commodity
from horae.components.constraint import Constraint
from horae.components.nodes import Node, Supply
from horae.components.parameters import Parameter, parameters_of
from horae.components.sized import CAPACITY_SIGNS, Sized
from horae.components.system import System
from horae.timedata.grid import TimeData
from horae.timedata.horizon import Horizon
from horae.timedata.period_map import PeriodMap


def save_case(case: Case | System, path: str | os.PathLike[str]) -> None:
    """Writes a case folder at `path`, which must be new or empty.

    Plugins' types are saved by name, so loading the folder needs those plugins.
    """
    if isinstance(case, System):
        case = Case(case)
    if not isinstance(case, Case):
        raise InputError(f"save_case takes a Case or a System, not {case!r}.")
    settings = _settings(case)
    with atomic_folder(path) as root:
        several = len(case.systems) > 1
        systems = [
            _PeriodWriter(root, f"_{number}" if several else "", system).write()
            for number, system in enumerate(case.systems, start=1)
        ]
        reference = {"path": "settings/case_settings.json"}
        if settings:
            write_json(settings, root / reference["path"])
        top = {"case": systems, "settings": reference} if several else systems[0]
        write_json({"horae": FORMAT, **top}, root / ENTRY)


def _settings(case: Case) -> dict[str, Any]:
    horizon = case.horizon
    settings: dict[str, Any] = {}
    if (horizon.years, horizon.end) != (Horizon().years, Horizon().end):
        settings = {"Years": horizon.years, "EndYear": horizon.end}
    if horizon.discount_rate != (0,):
        rates = horizon.discount_rate
        settings["DiscountRate"] = rates if len(rates) > 1 else rates[0]
    if horizon.convention != "annuities":
        settings["CostConvention"] = horizon.convention
    output = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in case.output.items()}
    for key, value, check in (
        ("ContinuousTime", horizon.continuous, bool),
        ("MacroEquations", case.macro_equations, bool),
        ("SolveOptions", dict(case.options), as_options),
        ("Output", output, as_output),
    ):
        try:
            settings |= {key: check(value)} if value else {}
        except InputError as error:
            raise InputError(f'the case cannot be saved: its "{key}" {error}') from None
    return settings


class _PeriodWriter:
    """Writes the files of one system. `suffix` tells them from those of other periods."""

    def __init__(self, root: Path, suffix: str, system: System) -> None:
        self._root, self._suffix, self._system = root, suffix, system
        self._series: dict[TimeData, tuple[str, dict[str, Floats]]] = {}
        self._maps: dict[PeriodMap, str] = {}

    def write(self) -> dict[str, Any]:
        """Writes everything, and returns the system's entry for system_data.json."""
        system = self._system
        (self._root / "system").mkdir(exist_ok=True)
        nodes = ((n.commodity.name, self._node(n)) for n in system.nodes.values())
        assets = ((type(a).__name__, self._asset(a)) for a in system.assets.values())
        entry: dict[str, Any] = {}
        for key, folder, content in (
            ("commodities", "system", {"commodities": _commodities(system)}),
            ("time_data", "system", time_data_of(system.time, self._map_file)),
            ("nodes", "system", {"nodes": _blocks(nodes)}),
            ("assets", "assets", {"assets": _blocks(assets)}),
        ):
            entry[key] = {"path": f"{folder}/{key}{self._suffix}.json"}
            write_json(content, self._root / entry[key]["path"])
        for time, (path, columns) in self._series.items():
            table = pd.DataFrame({"Time_Index": np.arange(1, len(time) + 1), **columns})
            write_csv(table, self._root / path)
        return entry | self._constraints(system.constraints, "system", None)

    def _file(self, stem: str, earlier: int) -> str:
        return f"system/{stem}{self._suffix}{f'_grid{earlier + 1}' if earlier else ''}.csv"

    def _map_file(self, period_map: PeriodMap) -> str:
        if period_map not in self._maps:
            self._maps[period_map] = self._file("Period_map", len(self._maps))
            write_csv(period_map.to_table(), self._root / self._maps[period_map])
        return self._maps[period_map]

    def _value(self, value: Any, label: str, time: TimeData | None) -> Any:
        if isinstance(value, Mapping):
            return {key: self._value(item, f"{label}.{key}", time) for key, item in value.items()}
        if not isinstance(value, np.ndarray) or time is None:
            return value
        path, columns = self._series.setdefault(time, (self._file("series", len(self._series)), {}))
        while label in columns:
            label += "_"
        columns[label] = value
        hourly = len(time) > 1 and (time.durations == 1).all()
        return {
            "timeseries": {"path": path, "header": label} | ({} if hourly else {"hours": "step"})
        }

    def _fields(
        self,
        declared: Mapping[str, Parameter],
        values: Mapping[str, Any],
        label: str,
        time: TimeData | None,
        implied: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        """The values that differ from their defaults, or from what is `implied` in their place."""
        usual = {name: parameter.default for name, parameter in declared.items()} | dict(
            implied or {}
        )
        return {
            name: self._value(values[name], f"{label}.{name}", time)
            for name in declared
            if not same_value(values[name], usual[name])
        }

    def _constraints(
        self, rules: Iterable[Constraint], label: str, time: TimeData | None
    ) -> dict[str, Any]:
        entries = []
        for rule in rules:
            name = type(rule).__name__
            fields = self._fields(parameters_of(type(rule)), vars(rule), f"{label}.{name}", time)
            entries.append({name: fields or True})
        joined = {name: fields for entry in entries for name, fields in entry.items()}
        return (
            {"constraints": joined if len(joined) == len(entries) else entries} if entries else {}
        )

    def _node(self, node: Node) -> dict[str, Any]:
        implied = {"balanced": not node.has_yearly_limit, "max_nsd": (1.0,) * len(node.price_nsd)}
        data = self._fields(parameters_of(Node), vars(node), node.id, node.time, implied)
        if node.supply:
            data["supply"] = [
                self._fields(parameters_of(Supply), vars(segment), label, node.time)
                for segment, label in zip(node.supply, node.supply_ids, strict=True)
            ]
        return {"id": node.id, **data, **self._constraints(node.constraints, node.id, node.time)}

    def _asset(self, asset: Asset) -> dict[str, Any]:
        data: dict[str, Any] = {"id": asset.id}
        if asset.location:
            data["location"] = asset.location
        if asset.time:
            index = asset.time.period_index
            data["time"] = grid_keys(asset.time, self._map_file)
            data["time"] |= {"PeriodIndex": index} if index != 1 else {}
        rates = self._fields(asset.declared_parameters, asset.parameters, asset.id, asset.grid)
        if rates := rates | ({} if asset.balanced else {"balanced": False}):
            data["transforms"] = rates
        if asset.storage and asset.declared_storage:
            data["storage"] = {"commodity": str(asset.storage.commodity)}
            data["storage"] |= self._part(asset.storage, asset.declared_storage.defaults)
        data["edges"] = {}
        for name, port in asset.ports_for(asset.parameters).items():
            edge = asset.edges[name]
            outer = (side for side in ("start", "end") if getattr(port, side) == "node")
            keys: dict[str, Any] = {f"{side}_vertex": getattr(edge, side) for side in outer}
            met = {port.commodity, *(self._system.nodes[node].commodity for node in keys.values())}
            if asset.storage or met - {None} != {edge.commodity}:
                keys["commodity"] = str(edge.commodity)
            keys |= self._part(edge, port.defaults)
            if name == "inflow" and edge.has_capacity:
                # Left out, it would follow the reservoir's turbines.
                keys["existing_capacity"] = edge.existing_capacity
            data["edges"][port.id_suffix(name)] = keys
        return data | self._constraints(asset.constraints, asset.id, asset.grid)

    def _part(self, part: Sized, defaults: Mapping[str, Any]) -> dict[str, Any]:
        declared = parameters_of(type(part))
        data = self._fields(declared, vars(part), part.id, part.time, defaults)
        unsized = not (part.has_capacity or part.can_expand)
        signs = {"has_capacity", "can_expand", *CAPACITY_SIGNS} & defaults.keys()
        if unsized and not signs and data.keys().isdisjoint(CAPACITY_SIGNS):
            del data["has_capacity"], data["can_expand"]
        return data | self._constraints(part.constraints, part.id, part.time)


def _blocks(typed: Iterable[tuple[str, dict[str, Any]]]) -> list[dict[str, Any]]:
    return [
        {"type": kind, "instance_data": [data for _, data in run]}
        for kind, run in groupby(typed, key=lambda pair: pair[0])
    ]


def _commodities(system: System) -> list[Any]:
    found: dict[str, Commodity] = {}
    parts: list[Any] = [*system.nodes.values(), *system.edges.values(), *system.storages.values()]
    for commodity in (commodity for part in parts for commodity in part.commodity.lineage()):
        if found.setdefault(commodity.name, commodity) != commodity:
            raise InputError(f'two different commodities are called "{commodity}"; rename one.')
    built_in = {(commodity, commodity.unit) for commodity in BUILT_IN}
    return [
        name
        if (commodity, commodity.unit) in built_in
        else {"name": name, "unit": commodity.unit}
        | ({"acts_like": commodity.parent.name} if commodity.parent else {})
        for name, commodity in found.items()
    ]
