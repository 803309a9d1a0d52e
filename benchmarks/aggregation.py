"""What aggregation costs and saves.

    python benchmarks/aggregation.py accuracy [SYSTEM ...]   # estimates and true costs
    python benchmarks/aggregation.py times [SYSTEM ...]      # against Clarabel's whole solve
    python benchmarks/aggregation.py picture                 # writes docs/aggregation-benchmark.png

With --quick the sizes are tiny and nothing is solved whole, so it only shows that the script works.
"""

import argparse
import sys
import warnings
from pathlib import Path

import attrs
from measure import SHARED_CASES, Stopwatch, in_process, machine, show

import horae
from horae.aggregation import reduce_case
from horae.solvers.control import Control
from horae.solvers.options import Options
from horae.solvers.runs.job import Job
from horae.solvers.runs.validation import validate

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))

# The defaults were chosen on the first three systems alone.
TUNING = ("three-zones-year", "building", "model-energy")
HELD_OUT = ("household", "trade", "five-zones-year")
# From the shared cases' README and expected.json. "trade" has no peer, and is solved whole.
OPTIMA = {
    "three-zones-year": 8.924761608e9,
    "building": 1479.941,
    "model-energy": 8078135675.451243,
    "household": 816.664937,
    "five-zones-year": 1.7524e13,
}
BUDGET, QUICK_BUDGET = 300, 56
DRAWN = ("three-zones-year", "building")
# The building may shed nothing, so most plans would have no true cost. Euros for each kWh.
LOST_LOAD = 10.0
STEPS = (100, 150, 300)
VARIANTS = {
    "hourly days, mean": lambda steps: hourly_days(steps, "mean"),
    "hourly days, medoid": lambda steps: hourly_days(steps, "medoid"),
    "Hoffmann's choice (--steps)": lambda steps: {"steps": steps},
    "chronological segments": lambda steps: {"segments": steps},
}
COLOURS = ("#0072b2", "#009e73", "#d55e00", "#7f7f7f")


def hourly_days(steps, representation):
    return {"typical_days": steps // 24, "aggregation": {"representation": representation}}


def load(name):
    import reference_systems

    if (SHARED_CASES / name / "system_data.json").exists():
        return horae.load_case(SHARED_CASES / name)
    return horae.Case(getattr(reference_systems, name.replace("-", "_"))(SHARED_CASES))


def with_lost_load(case):
    system = case.system
    nodes = [
        node
        if node.price_nsd or isinstance(node.demand, float)
        else attrs.evolve(node, price_nsd=LOST_LOAD)
        for node in system.nodes.values()
    ]
    return attrs.evolve(case, systems=horae.System(system.time, nodes, system.assets))


def solved(case, solver=None):
    """A whole solve. Reduced and full models are timed alike, from compiled problem to solution."""
    answer = Job(case, (), Options(method="whole", solver=solver), Control()).solve(case)
    if answer.verdict.x is None:
        raise RuntimeError(f"the solve ended as {answer.verdict.status}")
    return answer


def percent_above(cost, optimum):
    return None if cost is None else 100 * (cost - optimum) / abs(optimum)


def accuracy(name, arguments):
    """The plan of `--steps`, and that of `--steps --refine`."""
    case = load(name)
    optimum = OPTIMA.get(name) or solved(case).verdict.objective
    settings = {"representation": arguments.representation}
    steps = QUICK_BUDGET if arguments.quick else BUDGET
    for mode in (None,) if arguments.quick else ("check", "refine"):
        result = horae.solve(case, steps=steps, aggregation=settings, validate=mode, progress=False)
        figures = {
            "model": result.info["aggregation"],
            "status": result.status,
            "estimate_percent": percent_above(result.objective, optimum),
            "true_percent": percent_above(result.upper_bound, optimum),
            "rounds": sum(note.startswith("Reduced to") for note in result.info["notes"]),
            "message": result.message,
        }
        show(f"{name} ({'tuning' if name in TUNING else 'held out'}), {mode}", figures)
        # Refining would end with this very plan.
        if result.status == "optimal":
            break


def whole_solve(name):
    answer = solved(load(name), "clarabel")
    return {"status": answer.verdict.status, "solve_s": answer.solve_seconds}


def times(name, arguments):
    """The reduced solve against the whole one; past the patience, the ratio is a lower limit."""
    case = load(name)
    warm_up(case)
    with Stopwatch() as aggregating:
        reduced = horae.aggregate(case, steps=QUICK_BUDGET if arguments.quick else BUDGET)
    answer = solved(reduced)
    seconds = answer.solve_seconds
    figures = {"status": answer.verdict.status, "solve_s": seconds}
    show(f"{name}, reduced", figures | {"aggregation_s": aggregating.wall})
    if arguments.quick:
        return
    if whole := in_process(whole_solve, name, patience=arguments.patience):
        show(f"{name}, whole", whole | {"ratio": whole["solve_s"] / seconds})
    else:
        show(
            f"{name}, whole",
            {"status": "stopped", "ratio_about_or_above": arguments.patience / seconds},
        )


def warm_up(case):
    """Imports and first calls are not to be timed."""
    solved(reduce_case(case, typical_days=2, segments=2).case)


def measure(case, optimum, keywords, dispatch):
    with Stopwatch() as aggregating:
        reduction = reduce_case(case, **keywords)
    answer = solved(reduction.case)
    figures = {
        "model": reduction.description,
        "status": answer.verdict.status,
        "aggregation_s": aggregating.wall,
        "solve_s": answer.solve_seconds,
        "error_percent": percent_above(answer.verdict.objective, optimum),
    }
    if dispatch:
        cost = validate(Job(with_lost_load(case), (), Options(gap=1e-3), Control()), answer).cost
        figures["true_percent"] = percent_above(cost, optimum)
    return figures


def draw(runs, whole_seconds, path):
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot, ticker

    panels = {
        "error_percent": "Reduced objective (% from optimum)",
        "true_percent": "True cost (% above optimum)",
        "aggregation_s": "Aggregation time (s)",
    }
    figure, axes = pyplot.subplots(
        len(runs), 3, figsize=(12, 7), sharex="row", layout="constrained"
    )
    for row, (name, variants) in zip(axes, runs.items(), strict=True):
        whole = whole_seconds.get(name)
        title = f"{name}: whole solve " + (f"{whole:.0f} s" if whole else "not run")
        row[0].set_title(title, loc="left", fontweight="bold")
        row[0].axhspan(-2, 2, color="0.92", label="within 2 %")
        for axis, (key, label) in zip(row, panels.items(), strict=True):
            for colour, (variant, points) in zip(COLOURS, variants.items(), strict=True):
                known = {n: p for n, p in points.items() if p.get(key) is not None}
                x, y = ([p[k] for p in known.values()] for k in ("solve_s", key))
                axis.plot(x, y, "o-", color=colour, label=variant)
                for steps, *at in zip(known, x, y, strict=True):
                    axis.annotate(
                        steps, at, (4, 4), textcoords="offset points", color=colour, size=7
                    )
            if whole:
                axis.axvline(whole / 100, color="black", ls=":", label="1/100 of the whole solve")
            axis.set(xscale="log", xlabel="Solve time (s)", ylabel=label)
            axis.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            axis.xaxis.set_major_formatter("{x:g}")
            axis.xaxis.set_minor_formatter(ticker.NullFormatter())
            axis.spines[["top", "right"]].set_visible(False)
        row[1].set_yscale("symlog", linthresh=1)
        row[1].yaxis.set_major_formatter("{x:g}")
        for axis in row[1:]:
            axis.set_ylim(0, 1.4 * axis.get_ylim()[1])
    legend = axes[0][0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(f"Numbers are budgets of steps. {machine()}", size=8)
    figure.savefig(path, dpi=110)


def picture(arguments):
    runs, whole_seconds = {}, {}
    for name in DRAWN:
        case, optimum = load(name), OPTIMA[name]
        warm_up(case)
        if not arguments.quick:
            whole = solved(case, "clarabel")
            whole_seconds[name] = whole.solve_seconds
            outcome = {"status": whole.verdict.status, "objective": whole.verdict.objective}
            show(f"{name}, whole", outcome | {"solve_s": whole.solve_seconds})
        sizes = (56, 72) if arguments.quick else STEPS
        runs[name] = {variant: {} for variant in VARIANTS}
        for variant, keywords in VARIANTS.items():
            for steps in sizes:
                # A dispatch with seasonal stores takes a good part of a whole solve.
                wanted = steps in (STEPS[-1:] if name == "building" else STEPS[::2])
                figures = measure(case, optimum, keywords(steps), wanted)
                runs[name][variant][steps] = show(f"{name}, {variant}, {steps} steps", figures)
    draw(runs, whole_seconds, arguments.out or ROOT / "docs" / "aggregation-benchmark.png")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("part", choices=("accuracy", "times", "picture"))
    add("systems", nargs="*", metavar="SYSTEM", help=f"of {', '.join(TUNING + HELD_OUT)} (all)")
    add("--representation", default="joint", help="for accuracy (joint)")
    add("--patience", type=float, default=600, help="seconds for each whole solve of times (600)")
    add("--quick", action="store_true", help="a smoke test; the picture then needs --out")
    add("--out", type=Path, help="the picture to write")
    arguments = parser.parse_args()
    if unknown := set(arguments.systems) - {*TUNING, *HELD_OUT}:
        parser.error(f"no system is called {', '.join(sorted(unknown))}")
    if arguments.part == "picture" and arguments.quick and not arguments.out:
        parser.error("--quick needs --out, so that the documented picture stays")
    print(machine())
    warnings.simplefilter("ignore", horae.HoraeWarning)
    if arguments.part == "picture":
        picture(arguments)
        return
    for name in arguments.systems or TUNING + HELD_OUT:
        {"accuracy": accuracy, "times": times}[arguments.part](name, arguments)


if __name__ == "__main__":
    main()
