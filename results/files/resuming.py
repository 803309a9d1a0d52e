"""Reads the periods before Macro's `Restart`."""

from collections.abc import Mapping
from pathlib import Path

import attrs
import pandas as pd

from horae.common.errors import Fault, InputError
from horae.common.reading import read_table
from horae.components.case import Case
from horae.results.archive import ARCHIVE, load_results
from horae.results.files.labels import macro_id
from horae.results.period import PeriodResult
from horae.results.result import Result

_REQUIRED = ("capacity", "new_capacity", "retired_capacity")
# The tables of a period's capacities by name, each with a number for each id.
Capacities = Mapping[str, "pd.Series[float]"]


def restarted(case: Case) -> Result | None:
    """The periods before Macro's `Restart`: capacities read from files, and no costs."""
    restart = case.output.get("restart")
    if not restart or restart["from_period"] <= 1:
        return None
    first = restart["from_period"]
    if first > len(case.systems):
        raise InputError(f"Restart is from period {first}, but there are {len(case.systems)}.")
    folder = (case.path or Path.cwd()) / str(restart["folder"]).replace("\\", "/")
    stored = load_results(folder).periods if (folder / ARCHIVE).is_file() else ()
    earlier: list[Capacities] = []
    for number in range(1, first):
        own = next((period.values for period in stored if period.number == number), None)
        file = folder / f"results_period_{number}" / "capacity.csv"
        # Macro reads the file, so that a user may edit it; a stored result also knows the vintages.
        read = _read_capacities(file, case, number) if own is None or file.is_file() else own
        if own is not None and all(_agree(read[name], own[name]) for name in _REQUIRED):
            earlier.append(own)
        else:
            earlier.append({**read, **_vintages(read, earlier, number)})
    periods = tuple(
        _period_of(capacities, case, number) for number, capacities in enumerate(earlier, start=1)
    )
    return Result(
        status="optimal", objective=0.0, lower_bound=0.0, upper_bound=0.0, periods=periods
    )


def without_first(result: Result, count: int) -> Result:
    """The result without the periods that a restart only read."""
    if not count or not result.periods:
        return result
    note = f"Restarted from period {count + 1}; the objective leaves out the periods before."
    info = {**result.info, "notes": [*result.info.get("notes", ()), note]}
    return attrs.evolve(result, periods=result.periods[count:], info=info)


def _agree(read: "pd.Series[float]", own: "pd.Series[float]") -> bool:
    return bool(((read - own.reindex(read.index)).abs() <= 1e-9 * (1 + read.abs())).all())


def _read_capacities(file: Path, case: Case, number: int) -> Capacities:
    """A period's capacities from its file, which may be long or wide."""

    def refuse(cause: str) -> InputError:
        return InputError(Fault(cause, file=str(file)))

    if not file.is_file():
        raise refuse(f"Restart needs this file for period {number}, but it is not there.")
    table = read_table(file).rename(columns=lambda name: str(name).lower())
    long = {"variable", "value"} <= set(table.columns)
    keys = ["component_id", "variable"] if long else ["component_id"]
    if "component_id" not in table or table.duplicated(keys).any():
        raise refuse('it needs a column "component_id" that names each component once.')
    table = table.astype({"component_id": str}).set_index(keys)
    wide = table["value"].unstack() if long else table
    system = case.systems[number - 1]
    parts = (*system.edges.values(), *system.storages.values())
    ids = [part.id for part in parts if part.has_capacity]
    assets = {name: system.asset_of[name] for name in ids}
    ours = {macro_id(name, one.id, type(one).__name__): name for name, one in assets.items()}
    wide = wide.rename(index=ours)
    missing = [column for column in _REQUIRED if column not in wide]
    missing += [name for name in ids if name not in wide.index]
    if missing:
        raise refuse(f'it has no "{missing[0]}", which Restart needs.')
    names = [*_REQUIRED, "retrofitted_capacity"]
    numbers = wide.reindex(index=ids, columns=names, fill_value=0.0).apply(
        pd.to_numeric, errors="coerce"
    )
    bad = numbers.index[numbers.isna().any(axis=1)]
    if len(bad):
        raise refuse(f'a capacity of "{bad[0]}" is blank or no number.')
    return {name: numbers[name].astype(float) for name in names}


def _vintages(capacities: Capacities, earlier: list[Capacities], number: int) -> Capacities:
    """The vintages that a table of capacities implies, if the oldest capacity leaves first."""
    left = capacities["capacity"]
    before = earlier[-1] if earlier else {}
    nothing = left * 0.0
    found = {}
    for built in range(number, 0, -1):
        name = f"vintage_{built}"
        had = capacities["new_capacity"] if built == number else before.get(name, nothing)
        found[name] = had.reindex(left.index, fill_value=0.0).clip(upper=left)
        left = left - found[name]
    so_far = before.get("retired_so_far", nothing).reindex(left.index, fill_value=0.0)
    gone = so_far + capacities["retired_capacity"] + capacities["retrofitted_capacity"]
    return {**found, "vintage_existing": left, "retired_so_far": gone}


def _period_of(capacities: Capacities, case: Case, number: int) -> PeriodResult:
    """A period that holds these capacities and nothing else."""
    return PeriodResult(
        number=number,
        year=case.horizon.years[number - 1],
        length=float(case.horizon.lengths[number - 1]),
        objective=0.0,
        times={},
        components=pd.DataFrame(),
        series={},
        values=capacities,
        costs=pd.DataFrame(),
    )
