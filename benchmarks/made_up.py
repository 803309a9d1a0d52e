"""Made-up cases of any size, and made-up plans, with which results are written without a solve."""

import json
import math

import attrs
import numpy as np
import pandas as pd

import horae
from horae.common.writing import write_csv
from horae.plugins.emission import emit
from horae.plugins.registry import Registry
from horae.results.provenance import provenance
from horae.solvers.problem.assembly import assemble
from horae.solvers.problem.verdict import Verdict
from horae.solvers.runs.extraction import extract


@attrs.frozen
class Size:
    """`steps` are those of one subperiod. Each subperiod stands for two of the calendar."""

    assets: int = 20
    nodes: int = 2
    steps: int = 24
    subperiods: int = 1
    periods: int = 1
    a_file_for_each_series: bool = False


def write_case(size, folder):
    """Towns in a chain, with wind farms, gas plants and stores."""
    random, steps = np.random.default_rng(0), size.steps * size.subperiods
    calendar = {"period_map": [*range(1, size.subperiods + 1)] * 2} if size.subperiods > 1 else {}
    time = horae.TimeData.uniform(size.steps, subperiods=size.subperiods, **calendar)
    towns = [f"town{number}" for number in range(size.nodes)]
    demands = random.uniform(50, 90, (size.nodes, steps)).round(2)
    nodes = [
        horae.Node("gas", horae.NaturalGas, supply=horae.Supply(price=30)),
        horae.Node("air", horae.CO2, balanced=False),
        *(
            horae.Node(town, horae.Electricity, demand=demand, price_nsd=3000)
            for town, demand in zip(towns, demands, strict=True)
        ),
    ]
    assets = [
        _asset(number, towns[number % size.nodes], random, steps) for number in range(size.assets)
    ]
    assets += [
        horae.Link(f"line{n}", towns[n - 1], towns[n], existing_capacity=40, lifetime=math.inf)
        for n in range(1, size.nodes)
    ]
    horizon = horae.Horizon(
        range(2025, 2025 + size.periods), end=2025 + size.periods, discount_rate=0.05
    )
    horae.save_case(horae.pathway(horizon, time, nodes, assets), folder)
    if size.a_file_for_each_series:
        _split_series(folder)


def _asset(number, town, random, steps):
    money = {"investment_cost": round(random.uniform(9, 11) * steps * 10), "lifetime": 8}
    if number % 5 == 3:
        ratios = {"inputs": {"gas": 2}, "outputs": {town: 1, "air": 0.4}}
        return horae.Converter(f"plant{number}", **ratios, **money)
    if number % 5 == 4:
        return horae.Store(f"store{number}", town, loss_fraction=1e-3, **money)
    wind = random.uniform(0, 1, steps).round(3)
    return horae.Source(f"wind{number}", town, availability=wind, **money)


def _split_series(folder):
    table = pd.read_csv(folder / "system/series.csv")
    (folder / "system/series.csv").unlink()

    def moved(entry):
        if "header" in entry:
            entry["path"] = f"system/{entry['header']}.csv"
            write_csv(table[["Time_Index", entry["header"]]], folder / entry["path"])
        return entry

    for file in (folder / "system/nodes.json", folder / "assets/assets.json"):
        file.write_text(json.dumps(json.loads(file.read_text(), object_hook=moved)))


def built(case, plugins=(), *, first_period_only=False):
    """The emission and the problem of a case."""
    registry = Registry(plugins, macro_equations=case.macro_equations)
    emission = emit(case, registry, settled=[] if first_period_only else None)
    return emission, assemble(emission.ledger)


def made_up_result(case, emission, problem):
    """A result of random numbers. Like an interior method's, none is round, so none packs well."""
    random, (rows, columns) = np.random.default_rng(0), problem.program.matrix.shape
    plan, duals = random.uniform(0, 100, columns), random.uniform(0, 100, rows)
    verdict = Verdict("feasible", "none", x=plan, duals=duals)
    periods = tuple(extract(case, emission, problem, verdict, p) for p in emission.planning)
    return horae.Result(
        status="feasible",
        objective=sum(period.objective for period in periods),
        message="This plan is made up.",
        periods=periods,
        info=provenance(case, {}, {}),
    )
