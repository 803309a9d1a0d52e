"""A pathway from 2025 to 2045: an old boiler retires and a heat pump takes over.

Run it with `python examples/boiler_to_heat_pump.py`. All data are made up, in kW, kWh and euros.
"""

import pandas as pd
from made_up_house import hourly_series

import horae
from horae import ByPeriod, Converter, Node, Supply


def build() -> horae.Case:
    """Five periods of five years, each modelled by the mean day of every month."""
    series = hourly_series()
    months = pd.date_range("2025-01-01", "2025-12-31").month
    time = horae.TimeData.uniform(24, step=3, subperiods=12, period_map=months, start="2025-01-01")
    horizon = horae.Horizon([2025, 2030, 2035, 2040, 2045], end=2050, discount_rate=0.04)

    power_price = ByPeriod({2025: 0.36, 2030: 0.32, 2035: 0.28})
    gas_price = ByPeriod({2025: 0.10, 2030: 0.11, 2035: 0.14, 2040: 0.16})
    nodes = [
        Node("power", horae.Electricity, demand=series.power, supply=Supply(price=power_price)),
        Node("heat", horae.Heat, demand=series.heat),
        Node("gas", horae.NaturalGas, supply=Supply(price=gas_price)),
    ]
    assets = [
        # Ten years old in 2025, so it is gone by 2035. A new one may replace it.
        Converter(
            "boiler",
            inputs={"gas": 1},
            outputs={"heat": 0.9},
            existing_capacity=6,
            age=10,
            lifetime=20,
            investment_cost=100,
            build_cost=4500,
            max_capacity=10,
        ),
        Converter(
            "heat_pump",
            inputs={"power": 1},
            outputs={"heat": series.cop},
            lifetime=20,
            investment_cost=ByPeriod({2025: 1600, 2030: 1350, 2035: 1150}),
            build_cost=ByPeriod({2025: 4000, 2035: 3000}),
            max_capacity=10,
        ),
    ]
    return horae.pathway(horizon, time, nodes, assets)


if __name__ == "__main__":
    result = horae.solve(build())
    print(f"{result.status}: {result.objective:.0f} euros, discounted to 2025\n")
    columns = ["capacity", "new_capacity", "retired_by_age"]
    print(result.capacity[columns].round(2).to_string(), "\n")
    print("Undiscounted cost of each period's operation and decisions, euros")
    costs = result.costs.groupby(["period", "category"])["undiscounted"].sum()
    print(costs.unstack().round().to_string())
