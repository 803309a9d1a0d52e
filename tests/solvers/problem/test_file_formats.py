"""Problem files, as other solvers read them. The town is that of runs/test_built.py: 264."""

import re

import cvxpy as cp
import highspy
import numpy as np
import pytest
from small_systems import close, one_node

import horae
from horae import InputError, Scenario, Source, build

SUFFIXES = pytest.mark.parametrize("suffix", [".lp", ".mps"])
READERS = pytest.mark.parametrize("reader", ["highspy", "gurobipy", "pyscipopt"])


def town(*more, **of_base):
    base = Source("base", "e", annualized_investment_cost=30, variable_om_cost=1, **of_base)
    peak = Source("peak", "e", annualized_investment_cost=10, variable_om_cost=12)
    return one_node([2, 1], base, peak, *more, demand=[4, 10])


def in_highs(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    assert solver.readModel(str(path)) == highspy.HighsStatus.kOk
    return solver


def optimum_of(path, reader="highspy"):
    module = pytest.importorskip(reader)
    if reader == "highspy":
        solver = in_highs(path)
        solver.run()
        assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return solver.getObjectiveValue()
    if reader == "gurobipy":
        model = module.read(str(path), module.Env(params={"OutputFlag": 0}))
        model.optimize()
        return model.ObjVal
    model = module.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return model.getObjVal()


@horae.family("inflow")
def odd_columns(model):
    """Costs 1000 - 7 - 3 - 5 + 2 = 987, with every kind of bound and a name like "inf"."""
    kinds = {
        "free": (-np.inf, np.inf, False),
        "e1": (-np.inf, -2.0, False),
        "2nd": (-5.0, -1.0, False),
        "inflow": (1.5, np.inf, True),
        "unused": (0.0, np.inf, False),
    }
    x = {
        name: model.planning_variable(name, "e", lower=lower, upper=upper, integer=whole)
        for name, (lower, upper, whole) in kinds.items()
    }
    yield x["free"] >= -7
    yield x["e1"] >= -3
    model.add_cost(x["free"] + x["e1"] + x["2nd"] + x["inflow"] + 1000, "Odd")


@SUFFIXES
@READERS
def test_a_reader_finds_the_optimum_with_integers_and_a_constant(suffix, reader, tmp_path):
    path = tmp_path / f"town{suffix}"
    build(town(integer_decisions=True, capacity_size=2.5), plugins=[odd_columns]).write(path)
    assert optimum_of(path, reader) == close(273 + 987)


@SUFFIXES
@READERS
def test_untidy_ids_get_different_legal_names(suffix, reader, tmp_path):
    ids = ["a b", "a_b", "a-b", "a+b", "Köln", "Koln", "北京", "x" * 300, "x" * 301, "a:\\b<=[1]"]
    # Each gives 0.1 MW for nothing, in place of base.
    free = [Source(name, "e", existing_capacity=0.1, can_expand=False) for name in ids]
    path = tmp_path / f"town{suffix}"
    build(town(*free)).write(path)
    assert optimum_of(path, reader) == close(264 - 33)
    model = in_highs(path).getLp()
    names = [*model.col_names_, *model.row_names_]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[\w.,()#~]{1,255}", name, re.ASCII) for name in names)
    assert {"flow(a_b_edge,p1,t2)", "flow(a_b_edge~2,p1,t2)", "node_balance(e,p1,t1)"} <= {*names}
    assert ' a_b_edge~2 is "a b_edge"\n' in path.read_text(encoding="ascii")


@SUFFIXES
def test_names_stand_on_their_own_rows_and_numbers_keep_every_digit(suffix, tmp_path):
    path, demands = tmp_path / f"town{suffix}", [1 / 3, 0.1 + 0.2]
    systems = [one_node([1, 1], Source("a", "e", lifetime=9), demand=[d, 1e-7]) for d in demands]
    build(horae.Case(systems, horae.Horizon([2030, 2031], end=2032))).write(path)
    model = in_highs(path).getLp()
    limits = dict(zip(model.row_names_, np.abs(model.row_upper_), strict=True))
    found = [limits[f"node_balance(e,{where})"] for where in ("p1,t1", "p2,t1", "p2,t2")]
    assert found == [*demands, 1e-7]


@SUFFIXES
@READERS
def test_piecewise_linear_terms_and_quadratic_costs_are_written(suffix, reader, tmp_path):
    @horae.family("wear")
    def wear(model):
        base, peak = model.capacity("base_edge"), model.capacity("peak_edge")
        model.add_cost(cp.square(peak + 1) + 2 * cp.abs(peak - 9), "Wear")
        yield cp.maximum(base, peak) <= 20

    # With p of peak, the cost is 318 - 9 p + (p + 1)^2 + 2 (9 - p) = 337 - 9 p + p^2.
    path = tmp_path / f"town{suffix}"
    build(town(), plugins=[wear]).write(path)
    assert optimum_of(path, reader) == pytest.approx(337 - 4.5**2)


def test_scenarios_have_their_number_in_the_names(tmp_path):
    futures = [Scenario("a", 0.5), Scenario("b", 0.5, {"peak.variable_om_cost": 14})]
    horae.solve(town(), scenarios=futures, write_problem=tmp_path / "town.lp")
    assert optimum_of(tmp_path / "town.lp") == close(264 + 6)
    names = in_highs(tmp_path / "town.lp").getLp().col_names_
    assert {"capacity(peak_edge,p1)", "flow(peak_edge,p1,s2,t1)"} <= {*names}


@SUFFIXES
def test_a_changed_problem_is_written_as_changed(suffix, tmp_path):
    built, path = build(town()), tmp_path / f"town{suffix}"
    most = cp.Maximize(built.quantity("capacity", "base"))
    built.write(path, cp.Problem(most, [*built.constraints, built.cost <= 291]))
    assert optimum_of(path) == close(-7)


@SUFFIXES
def test_a_demand_that_nothing_supplies_stays_infeasible(suffix, tmp_path):
    path = tmp_path / f"town{suffix}"
    with pytest.warns(horae.HoraeWarning, match="Nothing can serve"):
        build(one_node([1], demand=3)).write(path)
    solver = in_highs(path)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible


def test_what_cannot_be_written_is_refused_and_nothing_is_lost(tmp_path):
    @horae.family("cubic")
    def cubic(model):
        model.add_cost(cp.power(model.capacity("peak_edge"), 3), "Wear")

    path = tmp_path / "town.lp"
    path.write_text("mine")
    with pytest.raises(InputError, match="this file exists"):
        build(town()).write(path)
    with pytest.raises(InputError, match='a cost of the family "cubic"'):
        build(town(), plugins=[cubic]).write(path, overwrite=True)
    with pytest.raises(InputError, match=r"ends in \.lp or \.mps"):
        build(town()).write(tmp_path / "town.txt")
    assert [p.read_text() for p in tmp_path.iterdir()] == ["mine"]


@pytest.mark.slow
@SUFFIXES
def test_macros_own_example_keeps_its_optimum(suffix, shared_cases, tmp_path):
    with pytest.warns(horae.HoraeWarning):
        case = horae.load_case(shared_cases / "macro-small")
    build(case).write(tmp_path / f"macro{suffix}")
    assert optimum_of(tmp_path / f"macro{suffix}") == close(6.669799642590161e9)
