"""The cost files of a planning period: totals, and breakdowns by type and by zone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from horae.results.files.labels import labels_for
from horae.results.files.style import Style
from horae.results.period import PeriodResult
from horae.results.tables.accounts import FIXED_COSTS
from horae.results.tables.series import rows_of
from horae.timedata.resampling import resample

_NEGLIGIBLE = 1e-6


def cost_files(
    period: PeriodResult, labels: pd.DataFrame, style: Style
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each file's name and table."""
    wide = style.is_wide("Costs")
    items = _with_fuel(period, style)
    named = labels_for(labels, list(items["component_id"]))
    for key, column in (("type", "resource_type"), ("zone", "zone")):
        items[key] = named[column].fillna(named["component_id"])
    for prefix, column in (("", "discounted"), ("undiscounted_", "undiscounted")):
        yield f"{prefix}costs", _totals(period.costs, column, wide)
        for key in ("type", "zone"):
            yield f"{prefix}costs_by_{key}", _breakdown(items, key, column, wide)


def _totals(costs: pd.DataFrame, column: str, wide: bool) -> pd.DataFrame:
    is_fixed = costs["category"].isin(FIXED_COSTS)
    fixed, variable = costs[column][is_fixed].sum(), costs[column][~is_fixed].sum()
    prefix = "Discounted" if column == "discounted" else ""
    names = [f"{prefix}{kind}Cost" for kind in ("Fixed", "Variable", "Total")]
    values = [fixed, variable, fixed + variable]
    if wide:
        return pd.DataFrame([values], columns=names)
    everywhere = dict.fromkeys(("commodity", "zone", "resource_id", "component_id"), "all")
    rest = {"type": "Cost", "variable": names, "year": "missing", "value": values}
    return pd.DataFrame({"case_name": "missing", **everywhere, **rest})


def _breakdown(items: pd.DataFrame, key: str, column: str, wide: bool) -> pd.DataFrame:
    items = items[items[column] != 0].rename(columns={column: "value"})
    pairs = items.groupby([key, "category"], sort=False)["value"].sum().reset_index()
    totals = pairs.groupby("category", sort=False)["value"].sum()
    if wide:
        table = pairs.pivot(index=key, columns="category", values="value").fillna(0.0)
        table = table.reindex(index=pairs[key].unique(), columns=totals.index)
        table = pd.concat([table, totals.to_frame("Total").T])
        return table.assign(Total=table.sum(axis=1)).rename_axis(key).reset_index()
    sums = [*totals.items(), ("Total", totals.sum())]
    rows = [*pairs.itertuples(index=False, name=None), *(("Total", *row) for row in sums)]
    return pd.DataFrame(rows, columns=[key, "category", "value"])


def _with_fuel(period: PeriodResult, style: Style) -> pd.DataFrame:
    """The costs, with each node's supply moved to the edges that draw on it, as "Fuel"."""
    # These turn a yearly cost into the period's discounted and undiscounted cost.
    factors = np.array([period.yearly_weight, period.length])
    rows = []
    columns = ["component_id", "category", "discounted", "undiscounted"]
    fuel = {} if style.supply_stays_at_nodes else _fuel_by_node(period, style.macro)
    for name, category, *amounts in period.costs[columns].itertuples(index=False, name=None):
        if category == "Supply":
            drawn = fuel.get(name, {})
            rows += [(edge, "Fuel", *(yearly * factors)) for edge, yearly in drawn.items()]
            moved = sum(yearly for yearly in drawn.values() if yearly > 0 or not style.macro)
            left = np.array(amounts) - moved * factors
            # Macro drops a negative remainder, so its breakdown need not add up.
            remainder = left[1] if style.macro else abs(left[1])
            if remainder <= _NEGLIGIBLE * max(abs(amounts[1]), 1):
                continue
            amounts = list(left)
        rows.append((name, category, *amounts))
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[2:], float))


def _fuel_by_node(period: PeriodResult, macro: bool) -> dict[str, dict[str, float]]:
    """For each supplied node, the yearly cost of what each edge draws from it."""
    parts = period.components
    supply, prices = rows_of(period, "supply"), rows_of(period, "supply_price")
    flows, demands = rows_of(period, "flow"), rows_of(period, "demand")
    segments = parts[parts.index.isin(set(supply) & set(prices))]
    leaving = parts[parts.index.isin(set(flows))].groupby("start").groups
    found = {}
    for node, ids in segments.groupby("end").groups.items():
        time = supply[ids[0]][0]
        amount = np.sum([supply[name][1] for name in ids], axis=0)
        cost = np.sum([supply[name][1] * prices[name][1] for name in ids], axis=0)
        drawn = {}
        for edge in leaving.get(node, ()):
            grid, rate = flows[edge]
            drawn[edge] = resample(rate, grid, time)
        if not macro:
            # Where other inflows join the supply, each user bears its share of the cost.
            drawn = {edge: np.maximum(rate, 0) for edge, rate in drawn.items()}
            demand = np.maximum(demands[str(node)][1], 0) if node in demands else 0.0
            amount = np.maximum(amount, sum(drawn.values()) + demand)
        price = np.divide(cost, amount, out=np.zeros(len(time)), where=amount > 0)
        found[str(node)] = {
            edge: float(price * rate @ time.yearly_hours) for edge, rate in drawn.items()
        }
    return found
