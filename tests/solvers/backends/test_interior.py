"""Our own interior-point method, against simplex and hand calculation."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest
from random_programs import TRAITS, by_interior, by_simplex, random_program, random_traits

import horae
from horae import InputError
from horae.solvers.backends import INTERIOR
from horae.solvers.backends.interior.method import PredictorCorrector
from horae.solvers.backends.protocol import Request
from horae.solvers.control import Control
from horae.solvers.problem.verdict import judge

# The first of these tests waits for the compiler.
pytestmark = pytest.mark.slow


def plant_choice(weeks=1):
    """Base load is 10 and the peak 14, for 42 hours a week. The third plant is of no use."""
    hours = 168 * weeks
    time = horae.TimeData.uniform(168, subperiods=weeks, total_hours=168)
    demand = np.where(np.arange(hours) % 4 == 0, 14.0, 10.0)
    plants = [
        horae.Source(name, node="town", investment_cost=fixed, variable_om_cost=variable)
        for name, fixed, variable in (("base", 1000, 1), ("peak", 100, 10), ("dear", 900, 20))
    ]
    return horae.System(time, [horae.Node("town", horae.Electricity, demand=demand)], plants)


@pytest.mark.parametrize("seed", range(20))
def test_optimum_and_prices_are_those_of_simplex(seed):
    # With no trait that ties rows or bounds, random data have one set of prices.
    program = random_program(seed, {"free", "boxed", "ranges"})
    optimum, prices = by_simplex(program)
    verdict = by_interior(program)
    assert (verdict.status, verdict.solver) == ("optimal", "interior")
    assert verdict.objective == pytest.approx(optimum, rel=1e-8)
    assert verdict.duals == pytest.approx(prices, abs=1e-4 * np.abs(prices).max())


@pytest.mark.parametrize("trait", [trait for trait in TRAITS if trait != "badly scaled"])
@pytest.mark.parametrize("seed", range(3))
def test_each_trait_with_no_presolve_to_remove_it(trait, seed):
    program = random_program(seed, {trait})
    verdict = judge(program, [INTERIOR.solve(program, Request(1e-8), Control())], 1e-6)
    assert verdict.status == "optimal", verdict.message
    assert verdict.objective == pytest.approx(by_simplex(program)[0], rel=1e-6)


@pytest.mark.parametrize("gap", [1e-4, 1e-2])
def test_a_point_that_rests_at_a_wide_gap_goes_on_and_is_not_handed_over(gap):
    # The old plant serves all for nothing, and an optimum of 0 needs more than the gap asked for.
    plants = [
        horae.Source("old", "town", existing_capacity=10),
        horae.Source("new", "town", variable_om_cost=1000, annualized_investment_cost=100),
    ]
    nodes = [horae.Node("town", horae.Electricity, demand=[8, 3, 5])]
    system = horae.System(horae.TimeData.uniform(3), nodes, plants)
    result = horae.solve(system, solver="interior", gap=gap)
    assert (result.status, result.info["solver"]) == ("optimal", "interior")
    assert result.objective == pytest.approx(0, abs=1e-7 * result.info["money_scale"])


def test_mixed_traits_give_the_optimum_and_under_one_in_a_hundred_is_handed_over():
    handed_over, seeds = 0, range(400)
    for seed in seeds:
        traits = random_traits(seed)
        verdict = by_interior(random_program(seed, traits))
        optimum, _ = by_simplex(random_program(seed, traits - {"badly scaled"}))
        assert verdict.status == "optimal", seed
        assert verdict.objective == pytest.approx(optimum, rel=2e-6), seed
        handed_over += verdict.solver != "interior"
    assert handed_over < len(seeds) / 100


@pytest.mark.parametrize("gap", [None, 1e-6, 1e-4, 1e-2])
def test_a_small_reduced_cost_on_a_column_with_far_to_go_proves_nothing(gap):
    # One free column of this program is near 1 until the end, and 2e5 at the optimum.
    traits = random_traits(94)
    optimum, _ = by_simplex(random_program(94, traits - {"badly scaled"}))
    verdict = by_interior(random_program(94, traits), gap=gap)
    assert verdict.status == "optimal"
    assert verdict.bound <= optimum * (1 + 1e-7)


@pytest.mark.parametrize("flaw", ["infeasible", "unbounded"])
@pytest.mark.parametrize("seed", range(10))
def test_a_program_with_no_optimum_is_called_what_it_is(flaw, seed):
    assert by_interior(random_program(seed, {"free", "boxed"}, flaw)).status == flaw


def test_a_stall_is_handed_over_with_a_note(monkeypatch):
    monkeypatch.setattr(PredictorCorrector, "step", lambda *_: 0.0)
    program, control = random_program(0), Control()
    verdict = by_interior(program, control)
    assert (verdict.status, verdict.solver) == ("optimal", "highs-simplex")
    assert verdict.objective == pytest.approx(by_simplex(program)[0])
    assert control.notes == ["Trying again with highs-simplex: the interior-point method stalled."]


class StopsAfter(Control):
    """Ctrl-C comes in this iteration."""

    def __init__(self, iterations):
        super().__init__()
        self.left = iterations

    def progress(self, line):
        self.left -= "iteration" in line
        self.interrupted = self.left <= 0


def iterations(program, **options):
    control = StopsAfter(1000)
    return by_interior(program, control, **options), 1000 - control.left


def test_a_gap_is_honoured_and_saves_iterations():
    rough_count = exact_count = 0
    for seed in range(5):
        program = random_program(seed)
        rough, count = iterations(program, gap=0.01)
        assert rough.status == "optimal"
        assert rough.bound <= by_simplex(program)[0] <= rough.objective + 1e-6 * rough.money
        assert rough.objective - rough.bound <= 0.01 * abs(rough.bound)
        rough_count, exact_count = rough_count + count, exact_count + iterations(program)[1]
    assert rough_count < 0.9 * exact_count


def test_ctrl_c_gives_the_best_plan_that_holds_with_its_bound():
    program = random_program(0)
    optimum, _ = by_simplex(program)
    verdicts = [by_interior(program, StopsAfter(n), gap=1e-9) for n in range(1, 20)]
    assert (verdicts[0].status, verdicts[0].x) == ("stopped", None)
    early = [verdict for verdict in verdicts if verdict.status == "feasible" and verdict.bound]
    assert early
    for verdict in early:
        assert verdict.message == "it was interrupted"
        assert verdict.bound <= optimum <= verdict.objective + 1e-6 * verdict.money


def test_prices_are_long_run_ones_and_an_idle_plant_has_no_size():
    result = horae.solve(plant_choice(), solver="interior")
    assert result.objective == pytest.approx(10 * (1000 + 168) + 4 * (100 + 42 * 10), rel=1e-8)
    sizes = result.capacity["capacity"].to_numpy()
    assert sizes[:2] == pytest.approx([10, 4], rel=1e-6)
    assert sizes[2] == 0
    # The peak hours pay for the peak plant, and all hours together for the base plant.
    prices = result.prices()["town"].to_numpy()
    assert prices[::4].sum() == pytest.approx(100 + 42 * 10, rel=1e-6)
    assert prices.sum() == pytest.approx(1000 + 168, rel=1e-6)


def test_a_large_problem_gets_it_unasked_and_the_same_threads_give_the_same_bits():
    system = plant_choice(weeks=120)
    one, two, again = (horae.solve(system, method="whole", workers=n) for n in (1, 2, 2))
    assert two.info["solver"] == "interior"
    assert two.objective == again.objective
    assert two.flows().equals(again.flows())
    assert one.objective == pytest.approx(two.objective, rel=1e-8)


def test_a_store_that_cycles_for_nothing_all_year_does_not_stall_it():
    twin = runpy.run_path(Path(__file__).parents[3] / "benchmarks" / "twin_system.py")
    result = horae.solve(twin["in_horae"](twin["arrays"](10, 8760)))
    assert (result.status, result.info["solver"]) == ("optimal", "interior")
    # PyPSA's optimum for the same data.
    assert result.objective == pytest.approx(4.641347e8, rel=2e-7)


@pytest.mark.parametrize("limit", [1e3, 1e5])
def test_loose_limits_do_not_lengthen_the_way(limit):
    def with_limit(program, limit):
        return attrs.evolve(program, upper=np.minimum(program.upper, limit))

    programs = [random_program(seed) for seed in range(5)]
    plain, loose = (
        sum(iterations(with_limit(p, upper))[1] for p in programs) for upper in (np.inf, limit)
    )
    assert loose <= 1.3 * plain


def test_options_are_refused():
    with pytest.raises(InputError, match="takes no solver_options"):
        horae.solve(plant_choice(), solver="interior", solver_options={"max_iter": 1})


def run_python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_small_model_never_loads_the_compiler():
    code = """
import sys, horae
town = horae.Node("town", horae.Electricity, demand=1.0)
plant = horae.Source("plant", node="town", variable_om_cost=1)
result = horae.solve(horae.System(horae.TimeData.uniform(24), [town], [plant]))
print(result.status, "numba" in sys.modules)
"""
    assert run_python(code) == "optimal False"


def test_kernels_run_where_nothing_can_be_cached():
    code = """
import numpy as np, tempfile
def refuse(*_, **__):
    raise PermissionError
# It is how Numba tries whether it can write to a folder.
tempfile.TemporaryFile = refuse
from horae.solvers.backends.interior.vectors import dot
print(dot(np.ones(3), np.arange(3.0)), dot.stats.cache_path)
"""
    assert run_python(code) == "3.0 None"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_anew_and_mended(tmp_path, suffix):
    code = """
import numpy as np
from horae.solvers.backends.interior.vectors import dot
print(dot(np.ones(3), np.arange(3.0)), "loaded" if dot.stats.cache_hits else "compiled")
"""

    def run():
        return run_python(code, NUMBA_CACHE_DIR=str(tmp_path))

    run()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:40])
    assert run() == "3.0 compiled"
    run()
    assert run() == "3.0 loaded"
