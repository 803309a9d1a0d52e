"""Horae's solve against the fastest open solver on the same problem, in time and peak memory.

python benchmarks/solve.py [PART ...]    # every part if none is named
"""

import itertools
import logging
import os
import statistics
import sys
import tempfile
import warnings
from pathlib import Path

import attrs
import numpy as np
import twin_system
from measure import SHARED_CASES, Stopwatch, in_process, machine, show

sys.path += [str(Path(__file__).resolve().parents[1] / at) for at in ("tests", "examples/brazil")]

YEAR = "three-zones-year"
CASES = ("macro-test", "multisector-2025", "building", YEAR)
EXACT, ROUGH = {"gap": 1e-7}, {"gap": 1e-2}
CLARABEL = {"method": "whole", "solver": "clarabel"}
RIVALS = ("highs-hipo", "highs-ipx", "highs-simplex")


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


def allow_one_try():
    """A rival is timed to its own end, even if the judge would have it try again."""
    from horae.solvers.methods.attempts import Attempts

    ladder = Attempts._ladder
    Attempts._ladder = lambda *arguments: itertools.islice(ladder(*arguments), 1)


def solve(name, options, change=None, argument=None):
    from horae import HoraeWarning, solve

    case = load(name) if change is None else change(load(name), argument)
    if "solver" in options:
        allow_one_try()
    with Stopwatch() as watch, warnings.catch_warnings(action="ignore", category=HoraeWarning):
        result = solve(case, progress=False, **options)
    return figures(result, watch)


def figures(result, watch):
    how = {key: result.info[key] for key in ("method", "solver")}
    return {
        "status": result.status,
        "objective": result.objective,
        "gap": result.gap,
        **how,
        **({"message": result.message} if result.message else {}),
        "wall": watch.wall,
    }


def measured(name, options, *change, runs=1):
    """The middle of some runs, since short ones feel the machine's noise most."""
    found = [in_process(solve, name, options, *change) for _ in range(runs)]
    label = " ".join([name, *(getattr(part, "__name__", str(part)) for part in change)])
    return show(f"{label}, {options}", sorted(found, key=lambda run: run["wall"])[runs // 2])


def compare(label, ours, baseline):
    sooner, memory = baseline["wall"] / ours["wall"], ours["peak_mb"] / baseline["peak_mb"]
    over = "" if baseline["status"] == "optimal" else "over "
    print(f"  {label}: {over}{sooner:.1f} times sooner, in {memory:.2f} of the memory", flush=True)
    return sooner


def first_run():
    """With an empty cache of compiled kernels, and again with the cache that this leaves."""
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        first, second = (measured("three-periods", EXACT) for _ in range(2))
        del os.environ["NUMBA_CACHE_DIR"]
    print(f"  the first run takes {first['wall'] - second['wall']:.0f} s longer")


def reference_cases():
    exact, rough = [], []
    measured("three-periods", EXACT)  # Compiles, if that is still to be done.
    for name in CASES:
        baseline = measured(name, CLARABEL)
        exact.append(compare("to 1e-7", measured(name, EXACT, runs=3), baseline))
        rough.append(compare("to 1 %", measured(name, ROUGH, runs=3), baseline))
    means = [statistics.geometric_mean(ratios) for ratios in (exact, rough)]
    print("  geometric means: {:.1f} to 1e-7, and {:.1f} to 1 %".format(*means))


def rivals():
    """Whether a solver of HiGHS beats Clarabel. Each is stopped once it has taken as long."""
    for name in CASES:
        limit = measured(name, CLARABEL)["wall"]
        for solver in RIVALS:
            options = {"method": "whole", "solver": solver, "time_limit": limit}
            show(f"{name}, {solver}", in_process(solve, name, options, patience=limit + 20))


def not_tuned_on():
    """Clarabel is stopped once it has taken seven times as long."""
    for name, *change in (["three-periods"], *([name, with_other_costs, 1] for name in CASES)):
        ours = measured(name, EXACT, *change)
        limit = {"time_limit": 7 * ours["wall"]}
        compare("to 1e-7", ours, measured(name, CLARABEL | limit, *change))


def threads():
    one, two = (measured(YEAR, EXACT | {"workers": count}) for count in (1, 2))
    compare("two threads", two, one)


def ten_years():
    one, ten = (measured(YEAR, EXACT, with_weather_years, years) for years in (1, 10))
    time, memory = (ten[key] / one[key] for key in ("wall", "peak_mb"))
    print(f"  ten years take {time:.1f} times the time and {memory:.1f} times the memory")


def five_zones():
    measured("five-zones-year", {"gap": 1e-6})
    measured("five-zones-year", ROUGH)


def first_period_of_brazil():
    import brazil

    import horae
    from horae.solvers.backends.interior.method import PredictorCorrector

    step, steps = PredictorCorrector.step, []

    def counted(method, least_products):
        steps.append(least_products)
        return step(method, least_products)

    PredictorCorrector.step = counted
    with warnings.catch_warnings(action="ignore", category=horae.HoraeWarning):
        case = horae.load_case(SHARED_CASES / "brazil", plugins=[brazil])
        with Stopwatch() as watch:
            result = horae.solve(
                case, plugins=[brazil], gap=1e-6, stop_after_period=1, progress=False
            )
    return figures(result, watch) | {"iterations": len(steps)}


def full_size_study():
    show("brazil, first period, to 1e-6", in_process(first_period_of_brazil))


def against_benders():
    """The measurements behind the choice that `auto` makes."""
    for name, gap in ((YEAR, 1e-2), (YEAR, 1e-3), (YEAR, 1e-4), ("building", 1e-2)):
        whole, benders = (measured(name, {"gap": gap, "method": m}) for m in ("whole", "benders"))
        compare("Benders", benders, whole)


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


PARTS = {
    "first-run": first_run,
    "reference": reference_cases,
    "rivals": rivals,
    "not-tuned-on": not_tuned_on,
    "threads": threads,
    "ten-years": ten_years,
    "five-zones": five_zones,
    "brazil": full_size_study,
    "benders": against_benders,
    "pypsa": against_pypsa,
}

if __name__ == "__main__":
    print(machine())
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
