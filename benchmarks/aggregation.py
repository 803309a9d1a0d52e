"""What aggregation costs and saves: error and true cost against solve time, in one picture.

    python benchmarks/aggregation.py            # writes docs/aggregation-benchmark.png
    python benchmarks/aggregation.py --quick --out trial.png

With --quick the sizes are tiny and nothing is solved on the full series, so it only shows that
the script works.
"""

import argparse
import sys
import warnings
from pathlib import Path

import attrs
from measure import SHARED_CASES, Stopwatch, machine, show

import horae
from horae.aggregation import reduce_case
from horae.solvers.control import Control
from horae.solvers.options import Options
from horae.solvers.runs.job import Job
from horae.solvers.runs.validation import validate

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))

OPTIMA = {"three-zones-year": 8.924761608e9, "building": 1479.941}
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
    if name == "building":
        from reference_systems import building

        return horae.Case(building(SHARED_CASES))
    with warnings.catch_warnings(action="ignore", category=horae.HoraeWarning):
        return horae.load_case(SHARED_CASES / name)


def with_lost_load(case):
    system = case.system
    nodes = [
        node
        if node.price_nsd or isinstance(node.demand, float)
        else attrs.evolve(node, price_nsd=LOST_LOAD)
        for node in system.nodes.values()
    ]
    return attrs.evolve(case, systems=horae.System(system.time, nodes, system.assets))


def solved(case):
    """A whole solve. Reduced and full models are timed alike, from compiled problem to solution."""
    answer = Job(case, (), Options(method="whole"), Control()).solve(case)
    if answer.verdict.x is None:
        raise RuntimeError(f"the solve ended as {answer.verdict.status}")
    return answer


def measure(case, optimum, keywords, dispatch):
    with Stopwatch() as aggregating:
        reduction = reduce_case(case, **keywords)
    answer = solved(reduction.case)
    figures = {
        "model": reduction.description,
        "status": answer.verdict.status,
        "aggregation_s": aggregating.wall,
        "solve_s": answer.solve_seconds,
        "error_percent": 100 * (answer.verdict.objective / optimum - 1),
    }
    if dispatch:
        cost = validate(Job(with_lost_load(case), (), Options(gap=1e-3), Control()), answer).cost
        figures["true_percent"] = None if cost is None else 100 * (cost / optimum - 1)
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


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a smoke test; needs --out")
    parser.add_argument("--out", type=Path, help="the picture to write")
    arguments = parser.parse_args()
    if arguments.quick and not arguments.out:
        parser.error("--quick needs --out, so that the documented picture stays")
    print(machine())
    runs, whole_seconds = {}, {}
    for name, optimum in OPTIMA.items():
        case = load(name)
        # Imports and first calls are not to be timed.
        solved(reduce_case(case, typical_days=2, segments=2).case)
        if not arguments.quick:
            whole = solved(case)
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


if __name__ == "__main__":
    main()
