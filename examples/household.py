"""Sizes PV, a battery, a heat pump and a gas boiler for one house. All data are made up.

Run it with `python examples/household.py`. Amounts are in kW, kWh and euros.
"""

from made_up_house import hourly_series

import horae
from horae import Converter, Node, Sink, Source, Store, Supply


def build() -> horae.System:
    """The house, with power in 3-hour steps, heat in 6-hour steps and gas by the day."""
    series = hourly_series()
    hourly = horae.TimeData.from_stamps(series.index)
    time = {
        horae.Electricity: hourly.coarsened(3),
        horae.Heat: hourly.coarsened(6),
        horae.NaturalGas: hourly.coarsened(24),
    }
    nodes = [
        Node("power", horae.Electricity, demand=series.power, supply=Supply(price=0.30)),
        Node("heat", horae.Heat, demand=series.heat),
        Node("gas", horae.NaturalGas, supply=Supply(price=0.13)),
    ]
    loan = {"lifetime": 20, "wacc": 0.04}
    assets = [
        Sink("feed_in", "power", variable_om_cost=-0.07),
        Source("pv", "power", availability=series.pv, investment_cost=1100, max_capacity=8, **loan),
        Store(
            "battery",
            "power",
            investment_cost=400,
            charge_efficiency=0.95,
            discharge_efficiency=0.95,
            **loan,
        ),
        Converter(
            "heat_pump",
            inputs={"power": 1},
            outputs={"heat": series.cop},
            investment_cost=1200,
            **loan,
        ),
        Converter("boiler", inputs={"gas": 1}, outputs={"heat": 0.9}, investment_cost=250, **loan),
    ]
    return horae.System(time, nodes, assets)


if __name__ == "__main__":
    result = horae.solve(build())
    print(f"{result.status}: {result.objective:.0f} euros a year\n")
    print(result.capacity.set_index("asset")["capacity"].round(2).to_string(), "\n")
    heat = result.flows(commodity=horae.Heat)
    print("Mean heat output by month, kW")
    print(heat.groupby(heat.index.month).mean().round(2).to_string())
