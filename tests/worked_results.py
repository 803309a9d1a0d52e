"""Small systems whose results are worked out by hand, for the tests of tables and files.

`town` has typical days A and B of two 12 h steps each, and its calendar runs A, A, B. So the
steps stand for 24, 24, 12 and 12 hours. The plant costs 2 x 10 + 1 = 21 a MWh, and 100 a MW.

    step             A1   A2   B1   B2            in a year
    demand           10   20   10   30            1200
    pv available      0   40    0   10            1080
    pv                0   20    0   10             600
    plant            10    0   10   20             600, from 1200 of gas, with 240 t of CO2
    price            21    0   21   21 + 100/12

The cost is 12,000 for gas, 600 for running the plant and 2,000 for its 20 MW.
"""

import horae as h


def town(*, start=None, pv="pv", **node):
    time = h.TimeData.uniform(24, step=12, subperiods=2, period_map=[1, 1, 2], start=start)
    nodes = [
        h.Node("e", h.Electricity, demand=[10, 20, 10, 30], location="north", **node),
        h.Node("gas", h.NaturalGas, supply=h.Supply(price=10)),
        h.Node("air", h.CO2, balanced=False),
    ]
    plant = h.Converter(
        "plant",
        inputs={"gas": 2},
        outputs={"e": 1, "air": 0.4},
        annualized_investment_cost=100,
        variable_om_cost=1,
    )
    sun = h.Source(pv, "e", existing_capacity=40, availability=[0, 1, 0, 0.25])
    return h.System(time, nodes, [sun, plant])


def seasons():
    """Days A, A, B, B move +30, -10 and -30, +10 MWh: levels 40 30 60 50 20 30 0 10."""
    time = h.TimeData.uniform(2, subperiods=2, period_map=[1, 1, 2, 2])
    store = h.Store("tank", "e", long_duration=True, annualized_investment_cost=1)
    return h.System(time, [h.Node("e", h.Electricity, demand=[-30, 10, 30, -10])], [store])


def two_grids():
    """Hourly power at 10, 50, 20, 80 makes 8 MWh of hydrogen, which has one 4 h step."""
    time = {h.Electricity: h.TimeData([1] * 4), h.Hydrogen: h.TimeData([4])}
    nodes = [
        h.Node("e", h.Electricity, supply=h.Supply(price=[10, 50, 20, 80])),
        h.Node("h", h.Hydrogen, demand=2),
    ]
    ratios = {"inputs": {"e": 1}, "outputs": {"h": 0.5}}
    return h.System(time, nodes, [h.Converter("ely", **ratios, sized="e", existing_capacity=10)])


def growing(rate=0.0):
    """Three 5-year periods need 1, 2, 4 MW for an hour. Plants last 10 years at 10 a year."""
    horizon = h.Horizon([2025, 2030, 2035], end=2040, discount_rate=rate)
    node = h.Node("e", h.Electricity, demand=h.ByPeriod({2025: 1, 2030: 2, 2035: 4}))
    plant = h.Source("g", "e", annualized_investment_cost=10, lifetime=10, variable_om_cost=3)
    return h.pathway(horizon, h.TimeData([1]), [node], [plant])
