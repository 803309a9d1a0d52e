"""A proved gap against the fastest whole solve, in wall time and peak memory.

python benchmarks/solve.py [PART ...]    # every part if none is named
"""

import logging
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs
import numpy as np
import twin_system
from measure import SHARED_CASES, Stopwatch, in_process, machine, show

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

YEAR = "three-zones-year"
GAPS = {
    YEAR: (1e-2, 1e-3, 1e-4),
    "building": (1e-2,),
    "macro-test": (1e-3,),
    "multisector-2025": (1e-3,),
}
RIVALS = ("highs-simplex", "highs-ipx", "highs-hipo")


def load(name):
    import horae

    if name == "building":
        from reference_systems import building

        return horae.Case(building(SHARED_CASES))
    with warnings.catch_warnings(action="ignore", category=horae.HoraeWarning):
        return horae.load_case(SHARED_CASES / name)


def with_other_costs(case, seed):
    """Each cost and price is 40 % higher or lower, by the toss of a coin."""
    from horae import System
    from horae.components.walk import rewritten

    random = np.random.default_rng(seed)

    def changed(value, label, _):
        is_cost = label.endswith(("_cost", ".price", "cap_penalty")) and value is not None
        return value * random.choice([0.6, 1.4]) if is_cost and np.any(value) else value

    system = case.system
    nodes, assets = (
        [rewritten(x, changed) for x in xs.values()] for xs in (system.nodes, system.assets)
    )
    return attrs.evolve(case, systems=System(system.time, nodes, assets))


def with_weather_years(case, years):
    """Made-up years: each series is shifted by some days, and each week scaled by up to 8 %."""
    from horae import TimeData
    from horae.components.walk import with_series

    random = np.random.default_rng(0)

    def other_years(values, label, _):
        shifts = 24 * random.integers(-10, 11, years)
        series = np.concatenate([np.roll(values, shift) for shift in shifts])
        series = series * np.repeat(random.uniform(0.92, 1.08, 52 * years), 168)
        return np.minimum(series, 1) if label.endswith("availability") else series

    time = TimeData.uniform(168, subperiods=52 * years, total_hours=8760)
    return attrs.evolve(case, systems=with_series(case.system, time, other_years))


def solve(name, options, change=None, argument=None):
    from horae import solve

    case = load(name) if change is None else change(load(name), argument)
    with Stopwatch() as watch:
        result = solve(case, progress=False, **options)
    how = {key: result.info[key] for key in ("method", "solver")}
    return {
        "status": result.status,
        "objective": result.objective,
        "gap": result.gap,
        **how,
        "wall": watch.wall,
    }


def to_gap(name, gap, *change):
    """The middle of three runs, since short ones feel the machine's noise most."""
    runs = [in_process(solve, name, {"gap": gap}, *change) for _ in range(3)]
    return sorted(runs, key=lambda run: run["wall"])[1]


def compare(label, ours, baseline):
    sooner, memory = baseline["wall"] / ours["wall"], ours["peak_mb"] / baseline["peak_mb"]
    print(f"  {label}: {sooner:.1f} times sooner, in {memory:.2f} of the memory", flush=True)


def fastest_whole(name):
    """The default whole solve runs alone. Its rivals run two at a time and stop once beaten."""
    default = show(f"{name}, whole", in_process(solve, name, {"method": "whole"}))
    # Sharing the machine slows a solve by less than a tenth; one that finishes runs again alone.
    limit = 1.1 * default["wall"]

    def race(solver):
        options = {"method": "whole", "solver": solver, "time_limit": limit}
        return show(f"{name}, {solver}", in_process(solve, name, options, patience=limit + 10))

    rivals = [solver for solver in (*RIVALS, "clarabel") if solver != default["solver"]]
    if "clarabel" not in rivals:
        rivals.append(
            "clarabel-qdldl" if name in ("macro-test", "multisector-2025") else "clarabel-faer"
        )
    with ThreadPoolExecutor(2) as two:
        raced = dict(zip(rivals, two.map(race, rivals), strict=True))
    finishers = [solver for solver, run in raced.items() if run and run["status"] == "optimal"]
    best = min(
        [default, *filter(None, map(race, finishers))],
        key=lambda run: run["wall"] if run["status"] == "optimal" else np.inf,
    )
    print(f"  the default takes {default['wall'] / best['wall']:.2f} times as long as the fastest")
    return best


def against_whole(name):
    baseline = fastest_whole(name)
    for gap in GAPS[name]:
        # Where a gap makes no difference, the whole solve need not be run again to see that.
        if not decomposes(name, gap):
            print(f"  gap {gap:g}: auto solves whole")
            continue
        compare(
            f"gap {gap:g}",
            show(f"{name}, gap {gap:g}", to_gap(name, gap)),
            baseline,
        )


def decomposes(name, gap):
    return in_process(solve, name, {"gap": gap, "time_limit": 0})["method"] == "benders"


def other_costs():
    """The two whole solves share the machine; the decomposed ones have it to themselves."""
    changes = [(with_other_costs, seed) for seed in (1, 2)]
    with ThreadPoolExecutor(2) as two:
        wholes = list(two.map(lambda c: in_process(solve, YEAR, {"method": "whole"}, *c), changes))
    for change, whole in zip(changes, wholes, strict=True):
        label = f"{YEAR}, other costs {change[1]}"
        show(f"{label}, whole", whole)
        compare("gap 0.001", show(f"{label}, gap 0.001", to_gap(YEAR, 1e-3, *change)), whole)


def ten_years():
    one = show("one made-up year", to_gap(YEAR, 1e-3, with_weather_years, 1))
    ten = show("ten", in_process(solve, YEAR, {"gap": 1e-3}, with_weather_years, 10))
    time, memory = (ten[key] / one[key] for key in ("wall", "peak_mb"))
    print(f"  ten years take {time:.1f} times the time and {memory:.1f} times the memory")


def twin_in_horae():
    from horae import solve

    data = twin_system.arrays(10, 8760)
    with Stopwatch() as watch:
        result = solve(twin_system.in_horae(data), progress=False)
    return {"status": result.status, "objective": result.objective, "wall": watch.wall}


def twin_in_pypsa():
    logging.disable(logging.WARNING)
    data = twin_system.arrays(10, 8760)
    twin_system.in_pypsa(twin_system.arrays(20, 24))  # Imports are not solving.
    with Stopwatch() as watch:
        network = twin_system.in_pypsa(data)
        _, status = network.optimize(
            log_to_console=False, include_objective_constant=False, progress=False
        )
    return {"status": status, "objective": network.objective, "wall": watch.wall}


def against_pypsa():
    ours, theirs = (
        show("horae", in_process(twin_in_horae)),
        show("PyPSA", in_process(twin_in_pypsa)),
    )
    compare(f"optima {abs(ours['objective'] / theirs['objective'] - 1):.0e} apart", ours, theirs)


if __name__ == "__main__":
    others = {"other-costs": other_costs, "ten-years": ten_years, "pypsa": against_pypsa}
    print(machine())
    for part in sys.argv[1:] or [*GAPS, *others]:
        others[part]() if part in others else against_whole(part)
