"""One made-up power system, stated in horae and in PyPSA."""

import numpy as np


def arrays(generators, steps, seed=0):
    """Generators, and a bus with a load and a store for every ten; the buses form a chain."""
    random, buses, hour = np.random.default_rng(seed), generators // 10, np.arange(steps)
    sun = np.maximum(0, np.sin((hour % 24 - 6) * np.pi / 12)) * (0.7 - 0.3 * np.cos(hour / 1394))
    gusts = np.cumsum(random.normal(size=(generators, steps + 48)), axis=1)
    wind = np.clip(0.35 + (gusts[:, 48:] - gusts[:, :-48]) / 25, 0, 1)
    kind = np.arange(generators) % 5
    availability = np.where((kind < 2)[:, None], wind, 0.95)
    availability[kind == 2] = sun * random.uniform(0.6, 1, ((kind == 2).sum(), steps))
    yearly = np.array([110e3, 120e3, 45e3, 90e3, 50e3])[kind] * random.uniform(0.9, 1.1, generators)
    return {
        "availability": availability.round(3),
        "capital": yearly * steps / 8760,
        "marginal": np.array([1, 1, 0.5, 90, 150])[kind] * random.uniform(0.9, 1.1, generators),
        "demand": 1000
        + 300 * np.sin((hour - 9) * np.pi / 12)
        + random.normal(0, 30, (buses, steps)),
        "store_capital": 12e3 * steps / 8760,
    }


def in_horae(data):
    import horae

    buses, steps = data["demand"].shape
    nodes = [horae.Node(f"b{b}", horae.Electricity, demand=data["demand"][b]) for b in range(buses)]
    assets = [
        horae.Source(
            f"g{g}",
            f"b{g // 10}",
            availability=data["availability"][g],
            investment_cost=data["capital"][g],
            variable_om_cost=data["marginal"][g],
        )
        for g in range(len(data["capital"]))
    ]
    assets += [
        horae.Store(f"s{b}", f"b{b}", investment_cost=data["store_capital"], loss_fraction=1e-3)
        for b in range(buses)
    ]
    assets += [
        horae.Link(f"l{b}", f"b{b - 1}", f"b{b}", unidirectional=False, existing_capacity=400)
        for b in range(1, buses)
    ]
    return horae.System(horae.TimeData.uniform(steps), nodes, assets)


def in_pypsa(data):
    import pandas as pd
    import pypsa

    pypsa.options.api.legacy_string_dtype = True
    count, steps = data["demand"].shape
    buses = [f"b{b}" for b in range(count)]
    generators = [f"g{g}" for g in range(len(data["capital"]))]
    network = pypsa.Network(snapshots=range(steps))
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(data["demand"].T, columns=buses))
    network.add(
        "Generator",
        generators,
        bus=np.repeat(buses, 10),
        p_nom_extendable=True,
        p_max_pu=pd.DataFrame(data["availability"].T, columns=generators),
        capital_cost=data["capital"],
        marginal_cost=data["marginal"],
    )
    network.add(
        "Store",
        buses,
        bus=buses,
        e_nom_extendable=True,
        e_cyclic=True,
        standing_loss=1e-3,
        capital_cost=data["store_capital"],
    )
    network.add("Link", buses[1:], bus0=buses[:-1], bus1=buses[1:], p_nom=400, p_min_pu=-1)
    return network
