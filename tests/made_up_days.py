"""Small made-up systems that span several days, for the tests of aggregation."""

import numpy as np

from horae import Electricity, Node, Source, Store, System, TimeData


def weather(days, steps=24, seed=0):
    """Sun with a daily shape, wind that drifts over days, and a demand."""
    rng = np.random.default_rng(seed)
    hour = np.tile(np.arange(steps) * 24 / steps, days)
    sun = np.sin((hour - 6) / 12 * np.pi).clip(0) * rng.uniform(0.7, 1, days).repeat(steps)
    knots = np.linspace(0, days * steps, days + 1)
    wind = np.interp(np.arange(days * steps), knots, rng.uniform(0, 1, days + 1))
    return sun, wind, 10 + 3 * np.sin(hour / 24 * 2 * np.pi) + rng.uniform(0, 2, days * steps)


def island(time, sun, wind, demand, *, price_nsd=(), **store):
    """Sun, wind, a dear plant and a leaking store."""

    def sized(cost):
        return {"annualized_investment_cost": cost * time.yearly_hours.sum() / 24}

    return System(
        time,
        [Node("town", Electricity, demand=demand, price_nsd=price_nsd)],
        [
            Source("sun", "town", availability=sun, **sized(100)),
            Source("wind", "town", availability=wind, **sized(300)),
            Source("plant", "town", variable_om_cost=90, **sized(150)),
            Store("store", "town", loss_fraction=0.001, **sized(8), **store),
        ],
    )


def daily(values, **options):
    """One step of 24 h for each value."""
    return TimeData(np.full(len(values), 24.0), **options)


def only_demand(time, demand):
    """A town that buys at 1."""
    town = Node("town", Electricity, demand=demand)
    return System(time, [town], [Source("buy", "town", variable_om_cost=1)])


def yearly_demand(system, node="town"):
    """MWh in a year."""
    return (system.nodes[node].demand * system.nodes[node].time.yearly_hours).sum()
