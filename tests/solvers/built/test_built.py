"""`build`, against hand calculations.

The town needs 4 MW for 2 h and 10 MW for 1 h. "base" costs 30 a MW and 1 a MWh; "peak" costs 10 a
MW and 12 a MWh. A MW that runs all 3 h costs 33 or 46, and one that runs 1 h costs 31 or 22. So the
optimum is 4 MW of base and 6 of peak, for 4 x 33 + 6 x 22 = 264. Each further MW of base costs 9.
"""

import cvxpy as cp
import numpy as np
import pytest
from small_systems import close, one_node

import horae
from horae import Horizon, InputError, NoSolutionError, Source, TimeData, build


def plants(**of_base):
    base = {"annualized_investment_cost": 30, "variable_om_cost": 1} | of_base
    return (
        Source("base", "e", lifetime=50, **base),
        Source("peak", "e", annualized_investment_cost=10, variable_om_cost=12, lifetime=50),
    )


def town(**of_base):
    return one_node([2, 1], *plants(**of_base), demand=[4, 10])


def solved(built, *added, objective=None, solver="HIGHS", **options):
    changed = cp.Problem(objective or built.objective, [*built.constraints, *added])
    changed.solve(solver=solver, **options)
    return changed


def sizes(result):
    return result.capacity["capacity"].tolist()


@pytest.mark.parametrize("solver", ["HIGHS", "CLARABEL", "SCIPY"])
def test_the_problem_is_cvxpys_and_its_solution_an_ordinary_result(solver, tmp_path):
    built = build(town())
    assert isinstance(built, cp.Problem) and built.value is None
    assert built.solve(solver=solver) == close(264)
    assert built.quantity("capacity", "base").value == close(4)
    assert built.quantity("flow", ["peak", "base"]).value == pytest.approx(
        np.array([[0, 6], [4, 4]]), abs=1e-6
    )
    assert built.yearly("flow", "b*").value == close([12])
    result = built.result(confirm=False)
    assert (result.status, result.objective, result.lower_bound) == ("optimal", *[close(264)] * 2)
    # The last hour pays for peak's MW; base's 33 less those 22 fall on the two hours before.
    assert result.prices()["e"].tolist() == pytest.approx([5.5, 22])
    assert horae.load_results(result.write(tmp_path / "out", report=False)).objective == close(264)


@pytest.mark.parametrize("by", ["cvxpy", "horae"])
def test_an_added_constraint_gives_the_optimum_and_prices_of_the_changed_problem(by):
    built = build(town())
    rule = built.quantity("capacity", "base") >= 6
    changed = solved(built, rule)
    result = built.result(changed, confirm=False) if by == "cvxpy" else built.run(changed)
    assert (result.status, result.objective) == ("optimal", close(264 + 2 * 9))
    assert result.prices()["e"].tolist() == close([1, 22])
    assert rule.dual_value == close(9)
    assert result.info["problem_changes"] == ["1 added constraint"]


def test_a_table_of_constraints_keeps_its_dual_values_in_place():
    built = build(town())
    # Peak must give 3 MW in the first step, which leaves work for 1 MW of base.
    rule = built.quantity("flow", ["base", "peak"]) >= np.array([[0, 0], [3, 0]])
    result = built.result(solved(built, rule), confirm=False)
    assert (result.status, result.objective) == ("optimal", close(33 + 3 * 46 + 6 * 22))


def test_each_result_is_that_of_its_own_solve():
    built = build(town())
    built.solve(solver="HIGHS")
    later = solved(built, built.quantity("capacity", "base") >= 6)
    assert sizes(built.result()) == close([4, 6])
    assert sizes(built.result(later)) == close([6, 4])


def test_a_solution_that_a_parameter_has_outdated_is_not_called_optimal():
    built, least = build(town()), cp.Parameter(value=6.0)
    changed = solved(built, built.quantity("capacity", "base") >= least)
    least.value = 5.0
    result = built.result(changed)
    assert (result.status, result.lower_bound) == ("feasible", close(264 + 9))
    least.value = 7.0
    assert built.result(changed).status == "stopped"


def test_a_family_can_be_left_out():
    built = build(town())
    kept = [
        c for name, rules in built.families.items() if name != "one_way_capacity" for c in rules
    ]
    changed = cp.Problem(built.objective, kept)
    changed.solve(solver="HIGHS")
    result = built.result(changed, confirm=False)
    assert (result.status, result.objective) == ("optimal", close(18))
    assert result.prices()["e"].tolist() == close([1, 1])
    assert result.info["problem_changes"] == ['without "one_way_capacity"']


@pytest.mark.parametrize("by", ["cvxpy", "horae"])
def test_another_objective_claims_no_cost_optimum_and_no_prices(by):
    built = build(town())
    most_base = cp.Maximize(built.quantity("capacity", "base") + 100)
    changed = solved(built, built.cost <= 264 + 27, objective=most_base)
    result = built.result(changed, confirm=False) if by == "cvxpy" else built.run(changed)
    assert (result.status, result.objective, result.lower_bound) == ("feasible", close(291), None)
    assert result.costs["discounted"].sum() == close(291)
    goal = result.info["goal"]
    assert (goal["status"], goal["value"], goal["bound"]) == ("optimal", close(107), close(107))
    with pytest.raises(NoSolutionError, match="prices are missing"):
        result.prices()


@pytest.mark.parametrize(
    ("objective", "is_cost"),
    [
        (lambda p: cp.Minimize(p.cost / 1e3 + 7), True),
        (lambda p: cp.Maximize(-p.cost), True),
        (lambda p: cp.Minimize(p.cost + 1e-6 * p.quantity("capacity", "base")), False),
        (lambda p: cp.Minimize(p.cost + 1e-6 * cp.abs(p.quantity("capacity", "base"))), False),
    ],
)
def test_only_the_cost_in_other_units_is_still_the_cost(objective, is_cost):
    built = build(town())
    result = built.result(solved(built, objective=objective(built)), confirm=False)
    assert (result.status, result.objective) == ("optimal" if is_cost else "feasible", close(264))
    if is_cost:
        assert result.prices()["e"].tolist() == close([5.5, 22])


def test_own_variables_and_convex_constraints_are_judged():
    built, units = build(town()), cp.Variable(integer=True)
    base, peak = (built.quantity("capacity", name) for name in ("base", "peak"))
    result = built.result(solved(built, base == 2.5 * units))
    assert (result.status, result.objective, units.value) == ("optimal", close(264 + 9), close(2))
    assert result.prices()["e"].tolist() == close([1, 22])
    result = built.result(solved(built, cp.square(peak) <= 9, solver="CLARABEL"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(264 + 3 * 9))


def test_whole_units_are_proved_only_by_a_search_of_horaes():
    built = build(town(integer_decisions=True, capacity_size=2.5))
    assert built.is_mixed_integer() and built.solve(solver="HIGHS") == close(273)
    unconfirmed = built.result(confirm=False)
    assert (unconfirmed.status, unconfirmed.lower_bound) == ("feasible", None)
    assert (built.result().status, sizes(built.result())) == ("optimal", close([5, 5]))


def test_a_plugins_convex_cost_and_quantity_are_in_the_problem():
    @horae.family("wear")
    def wear(model):
        model.add_cost(cp.square(model.define("size", model.capacity("peak_edge"))), "Wear")

    # With p of peak, the cost is 318 - 9 p + p^2.
    built = build(town(), plugins=[wear])
    built.solve(solver="CLARABEL")
    assert built.quantity("size", "peak").value == pytest.approx(4.5, 1e-4)
    result = built.result()
    assert (result.status, result.objective) == ("optimal", pytest.approx(318 - 4.5**2))
    rule = built.quantity("size", "peak") <= 2
    result = built.run(built + cp.Problem(cp.Minimize(0), [rule]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(318 - 18 + 4))


def test_a_pathways_quantities_go_by_period():
    case = horae.Case([town(), town()], Horizon([2030, 2031], end=2032))
    built = build(case)
    with pytest.raises(InputError, match="one of 2030, 2031"):
        built.quantity("capacity")
    # Two more MW of base cost 2 x 9 in both years. In the second alone they would cost 60 - 22.
    result = built.result(solved(built, built.quantity("capacity", "base", period=2031) >= 6))
    assert (result.status, result.objective) == ("optimal", close(2 * 264 + 36))
    myopic = horae.Case(case.systems, case.horizon, options={"foresight": "myopic"})
    with pytest.raises(InputError, match="one for each period"):
        build(myopic)
    assert build(myopic, foresight="perfect").run().objective == close(2 * 264)


@pytest.mark.slow
def test_a_reduced_models_cost_bounds_nothing():
    days = TimeData.uniform(24, subperiods=3)
    built = build(one_node(days, *plants(), demand=[2] * 24 + [2] * 24 + [5] * 24), typical_days=2)
    assert built.quantity("flow", "base").shape == (len(built.time("flow", "base")),) == (48,)
    result = built.result(solved(built, built.yearly("flow", "base") <= 200))
    # Base gives 200 of the 216 MWh: its 2 MW throughout, and 56 MWh in the last day.
    base = 2 + 56 / 24
    assert result.objective == close(30 * base + 10 * (5 - base) + 200 + 16 * 12)
    assert (result.lower_bound, result.upper_bound) == (None, None)
    assert result.info["aggregation"]


def test_quantities_stand_on_their_own_grids():
    grids = {horae.Electricity: TimeData([1, 1, 2]), horae.Hydrogen: TimeData([4])}
    nodes = [
        horae.Node("e", horae.Electricity, demand=[1, 2, 3]),
        horae.Node("h", horae.Hydrogen, demand=5),
    ]
    assets = [Source("grid", "e", variable_om_cost=1), Source("well", "h", variable_om_cost=2)]
    built = build(horae.System(grids, nodes, assets))
    assert built.solve(solver="HIGHS") == close(9 + 2 * 20)
    assert built.quantity("flow", "well").value == close([5])
    assert built.quantity("flow").value == close(np.array([[1, 2, 3], [5, 5, 5]]))
    assert built.ids("flow") == ["grid_edge", "well_edge"]
    assert built.yearly("flow").value == close([9, 20])


@pytest.mark.slow
def test_a_macro_case_keeps_its_optimum(shared_cases):
    with pytest.warns(horae.HoraeWarning):
        built = build(horae.load_case(shared_cases / "macro-small"))
    built.solve(solver="HIGHS")
    result = built.result(confirm=False)
    assert (result.status, result.objective) == ("optimal", close(6.669799642590161e9))


def test_no_plan_is_confirmed_and_explained():
    built = build(town())
    changed = solved(built, cp.sum(built.quantity("capacity")) <= 7)
    result = built.result(changed)
    assert result.status == "infeasible"
    assert "3 MW short" in result.message and '"added"' in result.message
    assert built.result(changed, confirm=False).status == "stopped"
    endless = solved(built, objective=cp.Maximize(built.quantity("capacity", "base")))
    assert built.result(endless).status == "unbounded"


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_rough_solution_is_refused():
    built = build(town())
    result = built.result(solved(built, solver="SCS", eps=1e-1))
    assert (result.status, result.objective) == ("stopped", None)


def test_mistakes_are_named():
    built, other = build(town()), build(town())
    with pytest.raises(NoSolutionError, match="has not been solved"):
        built.result()
    with pytest.raises(InputError, match='Did you mean "capacity"'):
        built.quantity("capacty")
    with pytest.raises(InputError, match='Did you mean "base"'):
        built.quantity("capacity", "bse")
    with pytest.raises(InputError, match="no time steps"):
        built.yearly("capacity")
    with pytest.raises(InputError, match=r"same horae\.build"):
        built.result(solved(built, other.quantity("capacity", "base") >= 6))
    with pytest.raises(InputError, match='does not take "solver"'):
        build(town(), solver="highs")
