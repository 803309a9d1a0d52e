"""The tidy tables of a comparison, from what is kept of each run."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

from horae.results.period import PeriodResult
from horae.results.result import Result, status_and_bounds
from horae.results.tables import accounts
from horae.results.tables.expectation import expected
from horae.results.tables.formatting import capacity_unit
from horae.results.tables.series import rows_of

# The entry of `Result.info` that says why a sweep has no answer: "failed" or "not run".
OUTCOME = "outcome"
_COSTS = ("component_id", "asset", "category", "yearly", "discounted", "undiscounted")
_SIZES = ("capacity", "new_capacity", "retired_capacity")
_CAPACITIES = ("component_id", "asset", "commodity", "unit", *_SIZES)
_PRICES = ("node", "commodity", "unit", "kind", "mean", "demand_weighted", "min", "max")
_BOUNDS = ("objective", "lower_bound", "upper_bound", "gap")


@attrs.frozen(eq=False)
class Run:
    """One result without its series, so that hundreds fit in memory.

    `emissions` and `prices` have a table for each of the result's periods.
    """

    name: str
    result: Result
    emissions: tuple[pd.DataFrame, ...]
    prices: tuple[pd.DataFrame, ...]

    @classmethod
    def of(cls, name: str, result: Result) -> "Run":
        """All that a comparison needs of a result."""
        periods = result.periods
        slim = tuple(attrs.evolve(period, series={}) for period in periods)
        emitted = (result.emissions(period=period.year).reset_index() for period in periods)
        return cls(
            name,
            attrs.evolve(result, periods=slim, records={}, scenarios={}),
            tuple(emitted),
            tuple(_expected_prices(result) if result.scenarios else map(_prices, periods)),
        )

    @property
    def status(self) -> str:
        """The solver's, unless the run never got that far or its plan did not hold."""
        info = self.result.info
        if info.get("validation") == "failed":
            return "failed validation"
        return str(info.get(OUTCOME, self.result.status))

    @property
    def changes(self) -> dict[str, str]:
        """The value of each change that was made to its case."""
        made: dict[str, str] = {}
        for change in self.result.info.get("changes", ()):
            name, _, value = change.partition("=")
            made[name] = f"{made[name]}, then {value}" if name in made else value
        return made


def runs(compared: Sequence[Run]) -> pd.DataFrame:
    """A row for each run, with a column for each value that was changed in any."""
    rows = []
    for run in compared:
        found, info = status_and_bounds(run.result), run.result.info
        seconds = [info[key] for key in ("build_seconds", "solve_seconds") if key in info]
        rows.append(
            {
                "status": run.status,
                **{name: found[name] for name in (*_BOUNDS, "objective_is_estimate")},
                "seconds": sum(seconds) if seconds else np.nan,
                "message": run.result.message,
            }
        )
    index = pd.Index([run.name for run in compared], name="run")
    table = pd.DataFrame(rows, index=index).astype(dict.fromkeys(_BOUNDS, float))
    first = next(iter(table["objective"].dropna()), np.nan)
    table.insert(2, "difference", table["objective"] - first)
    changed = pd.DataFrame([run.changes for run in compared], index=index)
    for name in changed:
        numbers = pd.to_numeric(changed[name], errors="coerce")
        is_numeric = numbers.count() == changed[name].count()
        table[f"{name} (changed)" if name in table else name] = (
            numbers if is_numeric else changed[name]
        )
    return table


def notices(compared: Sequence[Run]) -> list[str]:
    """Why the runs' objectives may not mean the same."""
    planned = [run.result for run in compared if run.result.periods]
    found = []
    if len({tuple((p.year, p.length) for p in one.periods) for one in planned}) > 1:
        found.append("These runs cover different planning periods, so their costs differ by that.")
    if any(one.info.get("aggregation") for one in planned):
        found.append("The objective of a reduced model is an estimate of the full one's.")
    foresights = {one.info.get("options", {}).get("foresight") for one in planned if one.is_pathway}
    if "myopic" in foresights:
        found.append(
            "A myopic objective leaves out later annuities, so compare the discounted costs."
        )
    return found


def costs(compared: Sequence[Run]) -> pd.DataFrame:
    """A row for each run, period, component and category."""
    return _stacked(compared, _COSTS, lambda run: list(map(accounts.costs, run.result.periods)))


def capacities(compared: Sequence[Run]) -> pd.DataFrame:
    """A row for each run, period and part that has a capacity."""

    def of_period(period: PeriodResult) -> pd.DataFrame:
        table = accounts.capacity(period).join(period.components[["kind", "unit"]])
        table["unit"] = list(map(capacity_unit, table["kind"], table["unit"]))
        return table.rename_axis("component_id").reset_index()

    return _stacked(compared, _CAPACITIES, lambda run: list(map(of_period, run.result.periods)))


def emissions(compared: Sequence[Run]) -> pd.DataFrame:
    """A row for each run, period and asset that meets a CO2 node."""
    return _stacked(compared, ("asset", "emissions"), lambda run: run.emissions)


def prices(compared: Sequence[Run]) -> pd.DataFrame:
    """A row for each run, period and price of a node."""
    return _stacked(compared, _PRICES, lambda run: run.prices)


def _stacked(
    compared: Sequence[Run],
    columns: Sequence[str],
    by_period: Callable[[Run], Sequence[pd.DataFrame]],
) -> pd.DataFrame:
    heads = ["run", "status", "gap", "period", *columns]
    tables = [
        table.assign(run=run.name, status=run.status, gap=_gap(run), period=period.label)[heads]
        for run in compared
        for period, table in zip(run.result.periods, by_period(run), strict=True)
        if len(table)
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=heads)


def _gap(run: Run) -> float:
    return np.nan if run.result.gap is None else run.result.gap


def _expected_prices(result: Result) -> Iterator[pd.DataFrame]:
    """For each period, the means of all scenarios by their probabilities, and their extremes."""
    chances = [one.info["probability"] for one in result.scenarios.values()]
    for periods in zip(*(one.periods for one in result.scenarios.values()), strict=True):
        tables = [_prices(period).set_index(["node", "kind"]) for period in periods]
        if not all(period.priced for period in periods):
            tables = [table[:0] for table in tables]
        together = pd.concat(tables).groupby(level=["node", "kind"])
        extremes = {"min": together["min"].min(), "max": together["max"].max()}
        yield expected(tables, chances).assign(**extremes).reset_index()


def _prices(period: PeriodResult) -> pd.DataFrame:
    """Those of balances over the hours of a year, and those of yearly limits."""
    rows: list[Mapping[str, object]] = []
    demands = rows_of(period, "demand")
    for node, (time, price) in rows_of(period, "price").items():
        hours = time.yearly_hours
        energy = np.maximum(demands[node][1], 0) * hours if node in demands else np.zeros(1)
        rows.append(
            {
                "node": node,
                "kind": "balance",
                "mean": np.average(price, weights=hours),
                "demand_weighted": np.average(price, weights=energy) if energy.any() else np.nan,
                "min": price.min(),
                "max": price.max(),
            }
        )
    for kind in ("cap", "minimum"):
        for limited, value in period.values.get(f"{kind}_price", pd.Series(dtype=float)).items():
            rows.append({"node": limited, "kind": kind, "mean": value, "min": value, "max": value})
    table = pd.DataFrame(rows, columns=list(_PRICES)).astype({"demand_weighted": float})
    return table.assign(
        commodity=table["node"].map(period.components["commodity"]),
        unit=table["node"].map(period.components["unit"]),
    )
