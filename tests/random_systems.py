"""Small made-up systems, drawn from a seed. All are feasible and bounded."""

import math

import numpy as np

from horae import (
    CO2,
    ByPeriod,
    Converter,
    Electricity,
    Horizon,
    Hydrogen,
    Link,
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


def random_time(rng, *, subperiods=1, steps=6, period_map=False, uneven=False, cyclic=True):
    """Subperiods of 24 h that stand for a year. A map has three times as many calendar periods."""
    blocks = []
    for _ in range(subperiods):
        cuts = np.sort(rng.choice(np.arange(1, 48), steps - 1, replace=False)) / 2 if uneven else ()
        blocks.append(np.diff([0, *cuts, 24]) if uneven else np.full(steps, 24 / steps))
    clusters = rng.permutation([*range(subperiods), *rng.integers(subperiods, size=2 * subperiods)])
    return TimeData.from_subperiods(
        blocks, period_map=clusters if period_map else None, total_hours=8760, cyclic=cyclic
    )


def random_system(
    seed, *, subperiods=1, steps=6, period_map=False, uneven=False, cyclic=True, **switches
):
    """Two power nodes, hydrogen, gas and CO2 on one grid. See `random_parts` for the switches."""
    rng = np.random.default_rng(seed)
    shape = {"subperiods": subperiods, "steps": steps, "uneven": uneven, "cyclic": cyclic}
    time = random_time(rng, period_map=period_map, **shape)
    return System(time, *random_parts(rng, time, **switches))


def random_pathway(
    seed, *, subperiods=2, steps=4, period_map=False, convention="annuities", **switches
):
    """Three periods of unequal length, with falling costs, ageing plants and retirement."""
    rng = np.random.default_rng(seed)
    time = random_time(rng, subperiods=subperiods, steps=steps, period_map=period_map)
    horizon = Horizon.from_lengths(
        rng.integers(3, 11, size=3),
        start=2030,
        discount_rate=rng.uniform(0, 0.08, size=3),
        convention=convention,
    )
    return pathway(horizon, time, *random_parts(rng, time, years=horizon.years, **switches))


def random_parts(
    rng,
    time,
    *,
    linked=False,
    varying=False,
    self_discharge=False,
    ramps=False,
    commitment=False,
    integer_commitment=False,
    yearly_cap=False,
    negative_costs=False,
    integer_investment=False,
    shedding=True,
    years=None,
):
    """Nodes and assets.

    Args:
        linked: The stores carry their level through the calendar.
        varying: Prices, efficiencies, floors and the gas plant's availability vary in time.
        self_discharge: The stores leak.
        ramps: The gas plant, the electrolyser and the line have ramp limits.
        commitment: The gas plant has relaxed unit commitment.
        integer_commitment: It switches whole units.
        yearly_cap: CO2 is capped, firmly.
        negative_costs: Exports and a wind subsidy earn money.
        integer_investment: Whole gas units, and a cost of building any electrolyser.
        shedding: Demand may go unserved at a price.
        years: The periods of a pathway, over which costs and demands then drift.
    """
    draw, count = rng.uniform, len(time)

    def drifting(value, low, high):
        if years is None:
            return value
        factors = np.cumprod([1, *draw(low, high, len(years) - 1)])
        return ByPeriod({year: value * f for year, f in zip(years, factors, strict=True)})

    def wavering(low, high):
        values = draw(low, high, count)
        return values if varying else values[0]

    def seasonal(low, high):
        return draw(low, high, count) * draw(0.4, 1, len(time.subperiods))[time.step_subperiods]

    def investment(cost):
        return {
            "investment_cost": drifting(cost * draw(0.6, 1.4), 0.6, 1.1),
            "fixed_om_cost": cost * draw(0.005, 0.03),
            "lifetime": int(rng.integers(6, 25)),
            "wacc": draw(0.02, 0.08),
            "can_retire": years is not None,
        }

    def ramping():
        rates = {f"ramp_{way}_fraction": draw(0.01, 0.3) for way in ("up", "down")}
        return rates if ramps else {}

    def storing(cost, most_loss):
        return investment(cost) | {
            "long_duration": linked,
            "loss_fraction": wavering(0, most_loss) * self_discharge,
            "min_storage_level": wavering(0, 0.2),
            "max_storage_level": wavering(0.8, 1),
            "charge_efficiency": wavering(0.85, 1),
            "discharge_efficiency": draw(0.85, 1),
        }

    committed = {
        "uc": True,
        "integer_commitment": integer_commitment,
        "min_flow_fraction": wavering(0.2, 0.6),
        "min_up_time": rng.choice([0, 3, 7, 12, 30]),
        "min_down_time": rng.choice([0, 3, 7, 12]),
        "startup_cost": draw(5, 80),
        "startup_fuel_consumption": draw(0, 0.5),
    }
    unserved = {"price_nsd": [draw(150, 400), 2000], "max_nsd": [0.1, 1]} if shedding else {}
    cap = drifting(draw(2e4, 8e4), 0.5, 1)
    nodes = [
        Node("north", Electricity, demand=drifting(seasonal(20, 60), 0.7, 1.4), **unserved),
        Node("south", Electricity, demand=drifting(seasonal(40, 120), 0.7, 1.4), **unserved),
        Node("hydrogen", Hydrogen, demand=seasonal(5, 30), **unserved),
        Node("gas", NaturalGas, supply=[Supply(price=wavering(15, 35), max=60), Supply(price=45)]),
        Node("air", CO2, balanced=False, yearly_cap=cap if yearly_cap else math.inf),
    ]
    efficiency = wavering(0.4, 0.6)
    assets = [
        Source(
            "wind",
            "north",
            availability=seasonal(0, 1),
            max_capacity=400,
            variable_om_cost=-draw(5, 40) * negative_costs,
            **investment(1e6),
        ),
        Source("solar", "south", availability=seasonal(0, 1) ** 2, **investment(5e5)),
        Source("backup", "south", variable_om_cost=wavering(150, 250), **investment(3e5)),
        Source(
            "old_plant",
            "south",
            existing_capacity=draw(5, 30),
            age=int(rng.integers(0, 12)),
            lifetime=15,
            variable_om_cost=draw(40, 120),
            fixed_om_cost=draw(1e4, 6e4),
            can_retire=True,
        ),
        Sink("dump", "south"),
        Sink(
            "export",
            "north",
            existing_capacity=150,
            lifetime=math.inf,
            variable_om_cost=-wavering(30, 90) * negative_costs,
        ),
        Link(
            "line",
            "north",
            "south",
            unidirectional=False,
            loss_fraction=rng.choice([0, 0.03]),
            **investment(1e5),
            **ramping(),
        ),
        Converter(
            "gas_plant",
            inputs={"gas": 1},
            outputs={"south": efficiency, "air": 0.2},
            availability=wavering(0.7, 1),
            capacity_size=20,
            min_capacity=40,
            integer_decisions=integer_investment,
            **investment(5e5),
            **ramping(),
            **(committed if commitment or integer_commitment else {}),
        ),
        Converter(
            "electrolyser",
            inputs={"north": 1},
            outputs={"hydrogen": wavering(0.6, 0.75)},
            max_capacity=200,
            build_cost=draw(1e6, 1e7) * integer_investment,
            **investment(4e5),
            **ramping(),
        ),
        Store("battery", "south", **storing(4e4, 0.01)),
        Store("cavern", "hydrogen", **storing(3e3, 0.002)),
    ]
    return nodes, assets
