"""Systems stated in Python, on the series in the shared cases."""

import json

import numpy as np
import pandas as pd

from horae import (
    ByPeriod,
    Commodity,
    Converter,
    Electricity,
    Heat,
    Horizon,
    Hydrogen,
    NaturalGas,
    Node,
    Sink,
    Source,
    Store,
    Supply,
    System,
    TimeData,
    pathway,
)

YEARS = (2025, 2030, 2035, 2040, 2045)
HOUSEHOLD_COSTS = {
    "pv": (1200, 1017, 927, 864, 828),
    "pv_offset": (3038, 2575, 2347, 2188, 2096),
    "heat_pump": (1680, 1318, 1182, 1101, 1048),
    "heat_pump_offset": (3860, 3030, 2716, 2530, 2410),
    "boiler": (61,) * 5,
    "boiler_offset": (4794,) * 5,
    "battery": (850, 544, 453, 420, 409),
    "electricity": (0.386, 0.303, 0.290, 0.294, 0.286),
    "gas": (0.116, 0.106, 0.133, 0.116, 0.118),
}
# Mean prices over the 20 years that follow a single investment.
MEAN_PRICES = {
    2025: {"electricity": 0.315056, "gas": 0.117126},
    2035: {"electricity": 0.289267, "gas": 0.120627},
}


def expected(cases_dir, case):
    """The peers' answers for "household" or "building", by run."""
    return json.loads((cases_dir / case / "expected.json").read_text())


def _hourly(cases_dir, case):
    return pd.read_csv(cases_dir / case / "series.csv", index_col="time", parse_dates=True)


def _household_time(cases_dir, grid):
    """A time grid, and series that are either on it or stamped."""
    if grid.startswith("typical"):
        table = pd.read_csv(cases_dir / "household" / f"{grid}.csv")
        days = pd.read_csv(cases_dir / "household" / "period_map.csv").typical_day
        blocks = [day.hours for _, day in table.groupby("typical_day")]
        return TimeData.from_subperiods(blocks, period_map=days, start="2025-01-01"), table
    series = _hourly(cases_dir, "household")
    hour = series.index.hour
    opens = {
        "hourly": hour >= 0,
        "three_hourly": hour % 3 == 0,
        "uneven": (hour == 1) | ((hour >= 5) & (hour <= 21)) | (series.index == series.index[0]),
    }[grid]
    points = [*series.index[opens], pd.Timestamp("2026-01-01")]
    # The reference averages the COP itself, so the means are taken before it is inverted.
    means = series.groupby(np.cumsum(opens)).mean()
    return TimeData.from_points(points), means


def _household_parts(series, cost, milp, linked, *, limits, battery_life):
    def investment(name):
        offset = cost[f"{name}_offset"] if milp else 0
        money = {"investment_cost": cost[name], "build_cost": offset}
        return money | {"lifetime": 20, "wacc": 0.05} | limits[name]

    nodes = [
        Node("power", Electricity, demand=series.electricity_kw),
        Node("heat", Heat, demand=series.heat_kw),
        Node("gas", NaturalGas, supply=Supply(price=cost["gas"])),
    ]
    assets = [
        Source("buy", "power", variable_om_cost=cost["electricity"]),
        Sink("sell", "power", variable_om_cost=-0.081),
        Source("pv", "power", availability=series.pv_kw_per_kw, must_run=True, **investment("pv")),
        Converter(
            "heat_pump",
            inputs={"power": 1},
            outputs={"heat": series.cop},
            **investment("heat_pump"),
        ),
        Converter("boiler", inputs={"gas": 1}, outputs={"heat": 0.9}, **investment("boiler")),
        Store(
            "battery",
            "power",
            investment_cost=cost["battery"],
            lifetime=battery_life,
            wacc=0.05,
            loss_fraction=0.001,
            charge_efficiency=0.95,
            discharge_efficiency=0.95,
            long_duration=linked,
            **limits["battery"],
        ),
    ]
    return nodes, assets


def household(cases_dir, grid="hourly", milp=False, *, year=2035, linked=True):
    """One investment for one year.

    `grid` is "hourly", "three_hourly", "uneven", "typical_days" or "typical_segments".
    """
    time, series = _household_time(cases_dir, grid)
    cost = {name: row[YEARS.index(year)] for name, row in HOUSEHOLD_COSTS.items()}
    sizes = {"pv": 10, "heat_pump": 100, "boiler": 100, "battery": 100}
    limits = {name: {"max_capacity": size} for name, size in sizes.items()}
    cost |= MEAN_PRICES[year]
    parts = _household_parts(series, cost, milp, linked, limits=limits, battery_life=20)
    return System(time, *parts)


def household_pathway(cases_dir, milp=False, convention="annuities"):
    """Five periods from 2025, on typical days: hourly for the LP, 3-hourly for the MILP."""
    time, series = _household_time(cases_dir, "typical_days")
    if milp:
        time, series = time.coarsened(3), series.groupby(series.index // 3).mean()
    cost = {k: ByPeriod(dict(zip(YEARS, row, strict=True))) for k, row in HOUSEHOLD_COSTS.items()}
    limits = {
        "pv": {"max_new_capacity": 10, "max_capacity": 10},
        "heat_pump": {"max_new_capacity": 10, "max_capacity": 10},
        "boiler": {"max_new_capacity": 10},
        "battery": {"max_new_capacity": 100},
    }
    nodes, assets = _household_parts(series, cost, milp, True, limits=limits, battery_life=10)
    old = {"existing_capacity": 3.5, "age": 10, "lifetime": 20}
    assets.append(Converter("old_boiler", inputs={"gas": 1}, outputs={"heat": 0.9}, **old))
    horizon = Horizon(YEARS, end=2050, discount_rate=0.05, convention=convention)
    return pathway(horizon, time, nodes, assets)


def building(cases_dir, hours=1, milp=False):
    """The island with a daily and a seasonal store, in steps of `hours` hours."""
    series = _hourly(cases_dir, "building").resample(f"{hours}h").mean()

    def sized(capex, upkeep_percent, life, offset=0, most=np.inf):
        upkeep, keys = upkeep_percent / 100, {"lifetime": life, "wacc": 0.04, "max_capacity": most}
        if milp:
            keys |= {"build_cost": offset, "standing_cost": upkeep * offset}
        else:
            capex += offset / most
        return keys | {"investment_cost": capex, "fixed_om_cost": upkeep * capex}

    def unit(name, flows, *costs, **keys):
        """The first flow is the sized one; inputs are negative."""
        inputs = {node: -ratio for node, ratio in flows.items() if np.all(ratio < 0)}
        outputs = {node: ratio for node, ratio in flows.items() if node not in inputs}
        keys |= sized(*costs) if costs else {}
        return Converter(name, inputs=inputs, outputs=outputs, sized=next(iter(flows)), **keys)

    def store(name, node, efficiency, loss, *costs):
        both_ways = {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
        return Store(
            name, node, loss_fraction=loss, long_duration=True, **both_ways, **sized(*costs)
        )

    nodes = [
        Node("dc", Electricity),
        Node("el", Electricity, demand=series.electricity_kw),
        Node("heat", Heat, demand=series.heat_kw),
        *(Node(name, Heat) for name in ("hot", "warm")),
        *(Node(f"h2_{bar}bar", Hydrogen) for bar in (1, 30, 160)),
        Node("lohc", Commodity("LOHC", Hydrogen)),
    ]
    assets = [
        *(
            Source(name, "dc", availability=series[name], **sized(769, 1, 20, most=6))
            for name in ("pv_roof_se", "pv_roof_nw")
        ),
        Source("pv_ground", "dc", availability=series.pv_ground, **sized(4000, 1, 20)),
        Sink("heat_release", "heat"),
        unit("inverter", {"el": 1, "dc": -1 / 0.97}, 75, 0, 20),
        unit("heat_pump", {"heat": 1, "el": -1 / series.cop}, 504.9, 1.5, 20, 4230, 10),
        unit("e_boiler", {"heat": 1, "el": -1}, 60, 2, 30),
        unit("e_heater", {"hot": 1, "el": -1}, 60, 2, 30),
        unit("rsoc", {"el": -1, "h2_1bar": 0.85}, 2400, 1, 15, 5000, 10),
        unit("fuel_cell", {"el": 1, "h2_1bar": -1 / 0.6, "hot": 0.5}, shares_capacity_with="rsoc"),
        unit("lp_compressor", {"el": -1, "h2_1bar": -15, "h2_30bar": 15}, 1716.71, 1, 25),
        unit("hp_compressor", {"el": -1, "h2_30bar": -30, "h2_160bar": 30}, 1329.8, 1, 25, 560, 1),
        unit("expander_1", {"h2_30bar": 1, "h2_160bar": -1}, 1, 1, 25),
        unit("expander_2", {"h2_1bar": 1, "h2_30bar": -1}, 1, 1, 25),
        unit("hydrogenizer", {"lohc": 1, "h2_30bar": -1, "warm": 0.27}, 761.1, 1, 20, 2123.3, 10),
        unit("dehydrogenizer", {"h2_1bar": 1, "lohc": -1, "hot": -0.27}, 408.6, 1, 20, 1140, 10),
        unit("heat_exchanger_1", {"heat": 1, "hot": -1}, 1, 1, 25),
        unit("heat_exchanger_2", {"heat": 1, "warm": -1}, 1, 1, 25),
        store("battery", "el", 0.95, 0.0000423, 301, 0, 15),
        store("thermal_store", "heat", 1, 0.001, 90, 0.01, 25),
        store("h2_vessel", "h2_160bar", 1, 0, 15, 0, 25),
        store("lohc_tank", "lohc", 1, 0, 2.04, 0, 25),
    ]
    return System(TimeData.from_stamps(series.index), nodes, assets)


def model_energy(cases_dir):
    """PyPSA's example of wind, sun, a battery and hydrogen, with shedding as a dear source."""
    folder = cases_dir / "pypsa" / "model-energy"
    stamps = pd.to_datetime(pd.read_csv(folder / "snapshots.csv")["snapshot"])
    weather = pd.read_csv(folder / "generators-p_max_pu.csv")
    demand = pd.read_csv(folder / "loads-p_set.csv")["demand"]
    tables = ("generators", "storage_units", "stores", "links")
    parts = pd.concat(pd.read_csv(folder / f"{name}.csv", index_col=0) for name in tables)

    def sized(name):
        return {"annualized_investment_cost": parts.capital_cost[name]}

    def link(name, start, end):
        outputs = {end: parts.efficiency[name]}
        return Converter(name, inputs={start: 1}, outputs=outputs, sized=start, **sized(name))

    shedding, battery = parts.loc["load shedding"], parts.loc["battery storage"]
    assets = [
        Source(
            "shedding",
            "power",
            existing_capacity=shedding.p_nom,
            variable_om_cost=shedding.marginal_cost,
        ),
        *(
            Source(name, "power", availability=weather[name], **sized(name))
            for name in ("wind", "solar")
        ),
        Store(
            "battery",
            "power",
            discharge_annualized_investment_cost=battery.capital_cost,
            min_duration=battery.max_hours,
            max_duration=battery.max_hours,
            charge_discharge_ratio=1,
            can_expand=True,
            charge_can_expand=True,
            charge_efficiency=battery.efficiency_store,
            discharge_efficiency=battery.efficiency_dispatch,
        ),
        Store("cavern", "hydrogen", **sized("hydrogen storage")),
        link("electrolysis", "power", "hydrogen"),
        link("turbine", "hydrogen", "power"),
    ]
    nodes = [Node("power", Electricity, demand=demand), Node("hydrogen", Hydrogen)]
    return System(TimeData.from_stamps(stamps), nodes, assets)


def trade(cases_dir):
    """The household's power and PV with a battery, buying and selling at made-up hourly prices.

    The spot price follows the hour, the sun and a random drift. Buying adds a fee that is higher
    by day, so it always costs more than selling earns.
    """
    series, rng = _hourly(cases_dir, "household"), np.random.default_rng(0)
    hour = series.index.hour.to_numpy()
    drift = pd.Series(rng.normal(size=len(hour))).ewm(halflife=30).mean().to_numpy()
    peaks = 0.03 * np.exp(-(((hour - 8) / 2) ** 2)) + 0.06 * np.exp(-(((hour - 19) / 2) ** 2))
    spot = 0.09 + peaks - 0.1 * series.pv_kw_per_kw.to_numpy() + 0.3 * drift
    spot += rng.normal(0, 0.01, len(hour))
    fee = np.where((hour >= 6) & (hour < 22), 0.12, 0.02)
    loan = {"lifetime": 20, "wacc": 0.05}
    assets = [
        Source("buy", "power", existing_capacity=10, variable_om_cost=spot + fee),
        Sink("sell", "power", existing_capacity=10, variable_om_cost=-spot),
        Source("pv", "power", availability=series.pv_kw_per_kw, investment_cost=927, **loan),
        Store(
            "battery",
            "power",
            investment_cost=453,
            charge_efficiency=0.95,
            discharge_efficiency=0.95,
            **loan,
        ),
    ]
    nodes = [Node("power", Electricity, demand=series.electricity_kw)]
    return System(TimeData.from_stamps(series.index), nodes, assets)
