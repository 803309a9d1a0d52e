"""What enters and leaves each node, and the yearly questions that follow from it."""

from collections.abc import Iterator

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import Floats
from horae.results.period import PeriodResult
from horae.results.tables.series import rows_of, yearly_totals
from horae.timedata.grid import TimeData
from horae.timedata.resampling import resample

DEMAND, SUPPLY, UNSERVED, OTHER = "(demand)", "(supply)", "(non-served demand)", "(other)"
_ROUNDING = 1e-6


@attrs.frozen(eq=False)
class Exchange:
    """The rate at which an asset, or the node's own demand or supply, feeds a node."""

    node: str
    party: str
    time: TimeData
    rate: Floats

    def yearly(self) -> tuple[float, float]:
        """What flows in and what flows out in a year."""
        hours = self.time.yearly_hours
        return float(np.maximum(self.rate, 0) @ hours), float(np.maximum(-self.rate, 0) @ hours)


def exchanges(period: PeriodResult) -> Iterator[Exchange]:
    """Every reported term of the nodes' balances; losses on the way are left outside."""
    parts = period.components
    nodes = set(parts.index[parts["kind"] == "node"])
    owner, start, end = (parts[column].to_dict() for column in ("asset", "start", "end"))
    taken, delivered = rows_of(period, "taken"), rows_of(period, "delivered")
    for edge, flow in rows_of(period, "flow").items():
        if start.get(edge) in nodes:
            time, rate = taken.get(edge, flow)
            yield Exchange(start[edge], owner[edge], time, -rate)
        if end.get(edge) in nodes:
            yield Exchange(end[edge], owner[edge], *delivered.get(edge, flow))
    for name, party in (("supply", SUPPLY), ("non_served_demand", UNSERVED)):
        for segment, row in rows_of(period, name).items():
            if end.get(segment) in nodes:
                yield Exchange(end[segment], party, *row)
    for node, (time, rate) in rows_of(period, "demand").items():
        if node in nodes:
            yield Exchange(node, DEMAND, time, -rate)


def energy_balance(period: PeriodResult) -> pd.DataFrame:
    """Yearly inflow and outflow by node and asset."""
    rows = [(term.node, term.party, *term.yearly()) for term in exchanges(period)]
    table = pd.DataFrame(rows, columns=["node", "asset", "inflow", "outflow"])
    table = table.astype({"inflow": float, "outflow": float})
    # Plugins may add terms to a balance that no table reports.
    totals = table.groupby("node")[["inflow", "outflow"]].sum()
    missing = totals["outflow"] - totals["inflow"]
    balanced = period.components["balanced"].reindex(totals.index)
    missing = missing[balanced & (missing.abs() > _ROUNDING * (1 + totals.max(axis=1)))]
    if len(missing):
        rest = {"asset": OTHER, "inflow": missing.clip(0), "outflow": (-missing).clip(0)}
        table = pd.concat([table, pd.DataFrame(rest).reset_index()])
    table["commodity"] = table["node"].map(period.components["commodity"])
    table["unit"] = table["node"].map(period.components["unit"])
    sums = table.groupby(["commodity", "node", "asset", "unit"])[["inflow", "outflow"]].sum()
    return sums.reset_index("unit")[["inflow", "outflow", "unit"]]


def capacity_factors(period: PeriodResult) -> "pd.Series[float]":
    """Each sized edge's mean flow, in either direction, over its capacity."""
    sizes = period.values.get("capacity", pd.Series(dtype=float)).to_dict()
    factors = {}
    for edge, (time, rate) in rows_of(period, "flow").items():
        if edge in sizes:
            mean_flow = np.average(np.abs(rate), weights=time.yearly_hours)
            factors[edge] = mean_flow / sizes[edge] if sizes[edge] > _ROUNDING else np.nan
    return pd.Series(factors, dtype=float, name="capacity_factor").rename_axis("id")


def curtailment(period: PeriodResult) -> pd.DataFrame:
    """What each variable source could have given in a year, and what of that went unused."""
    available = yearly_totals(period.series.get("available", ()))
    curtailed = yearly_totals(period.series.get("curtailment", ()))
    share = curtailed / available.where(available > _ROUNDING)
    return pd.DataFrame({"available": available, "curtailed": curtailed, "share": share})


def emissions(period: PeriodResult) -> "pd.Series[float]":
    """Each asset's yearly net flow into the CO2 nodes; captured CO2 is not emitted."""
    air = set(period.ids_of("CO2")) - set(period.ids_of("CO2Captured"))
    totals: dict[str, float] = {}
    for exchange in exchanges(period):
        if exchange.node in air and exchange.party not in (DEMAND, SUPPLY, UNSERVED):
            inflow, outflow = exchange.yearly()
            totals[exchange.party] = totals.get(exchange.party, 0.0) + inflow - outflow
    return pd.Series(totals, dtype=float, name="emissions").rename_axis("asset")


def revenue(period: PeriodResult) -> pd.DataFrame:
    """Each asset's yearly sales and purchases at the nodes' prices, and what is left."""
    prices, owners = rows_of(period, "price"), period.components["asset"]
    caps, minimums = (
        period.values.get(name, pd.Series(dtype=float)) for name in ("cap_price", "minimum_price")
    )
    # For each asset: its revenue, its purchases and its policy payments.
    sums = {asset: np.zeros(3) for asset in owners if asset}
    for exchange in exchanges(period):
        if exchange.party not in sums:
            continue
        inflow, outflow = exchange.yearly()
        limit_price = caps.get(exchange.node, 0.0) - minimums.get(exchange.node, 0.0)
        sums[exchange.party][2] += limit_price * (inflow - outflow)
        if exchange.node in prices:
            time, price = prices[exchange.node]
            # What it feeds in is sold and what it draws is bought, on the grid of the prices.
            for column, sign in enumerate((1, -1)):
                rate = resample(np.maximum(sign * exchange.rate, 0), exchange.time, time)
                sums[exchange.party][column] += (price * rate) @ time.yearly_hours
    table = pd.DataFrame(
        np.reshape(list(sums.values()), (-1, 3)),
        index=pd.Index(list(sums), name="asset"),
        columns=["revenue", "purchases", "policy_payments"],
    )
    running = period.costs[period.costs["category"] != "Investment"]
    payer = [owners.get(name) or name for name in running["component_id"]]
    by_asset = running["yearly"].groupby(np.array(payer, dtype=object)).sum()
    table["running_costs"] = by_asset.reindex(table.index, fill_value=0.0)
    return table.assign(margin=table["revenue"] - table.iloc[:, 1:].sum(axis=1))
