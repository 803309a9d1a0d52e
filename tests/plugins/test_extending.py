"""What a plugin from outside the package can do."""

import runpy
import textwrap

import cvxpy as cp
import numpy as np
import pytest

import horae
from horae import Case, Electricity, Node, Source, System, TimeData
from horae.plugins.emission import emit
from horae.plugins.registry import Registry
from horae.solvers.problem.assembly import assemble


def imports(*others, time=None, **given):
    grid = Source("grid", "town", variable_om_cost=10, **given)
    town = Node("town", Electricity, demand=[3, 9, 5])
    return System(time or TimeData([1, 1, 1]), [town], [grid, *others])


def with_backup(**given):
    return imports(Source("backup", "town", variable_om_cost=30), **given)


def test_p24_a_users_own_variable(tmp_path):
    script = tmp_path / "tariff.py"
    script.write_text(
        textwrap.dedent("""
        import horae

        class PeakCharge(horae.Constraint):
            price = horae.parameter(kind="number", unit="money/MW/year")

        @horae.family("peak_charge")
        def peak_charge(model):
            for assets in model.having(PeakCharge):
                peak = model.planning_variable("peak", assets)
                yield model.flow(assets.port("node")) <= peak
                model.add_cost(assets.data("price") * peak, "PeakCharge")
                model.report("peak", peak)
        """)
    )
    names = runpy.run_path(str(script))
    system = imports(constraints=names["PeakCharge"](price=100))
    result = horae.solve(system, plugins=[names["peak_charge"]])
    period = result.periods[0]
    assert result.objective == pytest.approx(1070)
    assert period.values["peak"]["grid"] == pytest.approx(9)
    assert period.costs.set_index("category")["yearly"]["PeakCharge"] == pytest.approx(900)
    with pytest.raises(horae.InputError, match='"grid" has a PeakCharge, which no plugin'):
        horae.solve(system)


@pytest.mark.parametrize(
    ("attributes", "peak"),
    [
        ({}, 4.5),
        ({"integer": True}, 5),
        ({"bounds": [6, 8]}, 6),
        ({"nonneg": True}, 4.5),
    ],
)
def test_a_plain_variable_keeps_its_attributes(attributes, peak):
    @horae.family("half_peak")
    def half_peak(model):
        half = cp.Variable(**attributes)
        yield model.flow("grid_edge") <= 2 * half
        model.add_cost(100 * half, "Peak")

    assert horae.solve(imports(), plugins=[half_peak]).objective == pytest.approx(170 + 100 * peak)


def test_a_boolean_variable_is_zero_or_one():
    @horae.family("bonus")
    def bonus(model):
        model.add_cost(-7 * cp.Variable(boolean=True), "Bonus")

    assert horae.solve(imports(), plugins=bonus).objective == pytest.approx(163)


def test_a_family_can_be_replaced():
    @horae.family("one_way_capacity", replaces=True)
    def derated(model):
        for edges in model.edges(lambda edge: edge.has_capacity):
            yield model.flow(edges) <= 0.5 * model.capacity(edges)

    system = with_backup(existing_capacity=8)
    assert horae.solve(system).objective == pytest.approx(16 * 10 + 1 * 30)
    assert horae.solve(system, plugins=[derated]).objective == pytest.approx(11 * 10 + 6 * 30)


def test_a_quadratic_cost_sets_dispatch_and_prices():
    @horae.family("congestion")
    def congestion(model):
        model.add_cost(2.5 * cp.square(model.flow("grid_edge")), "Congestion")

    # The grid's marginal cost, 10 + 5 x, reaches the backup's 30 at 4 MW.
    result = horae.solve(with_backup(time=TimeData([2, 2, 2], weights=[5])), plugins=[congestion])
    assert result.objective == pytest.approx(10 * (110 + 2.5 * 41 + 30 * 6), rel=1e-6)
    assert result.periods[0].series["price"][0].values[0] == pytest.approx([25, 30, 30], rel=1e-4)


@pytest.mark.parametrize(
    "rule",
    [
        lambda flow: cp.square(flow) <= 16,
        lambda flow: cp.abs(flow - 1) <= 3,
        lambda flow: cp.SOC(np.full(3, 5.0), cp.vstack([flow, np.full((1, 3), 3.0)])),
    ],
)
def test_a_convex_constraint_holds(rule):
    limit = horae.family("limit")(lambda model: rule(model.flow("grid_edge")))
    result = horae.solve(with_backup(), plugins=[limit])
    assert result.objective == pytest.approx(11 * 10 + 6 * 30, rel=1e-6)


def test_a_priced_constraint_becomes_a_table_in_money_per_mwh():
    @horae.family("quota")
    def quota(model):
        model.add(model.flow("grid_edge") <= 4, price="rent")

    result = horae.solve(with_backup(time=TimeData([2, 3, 4], weights=[7])), plugins=[quota])
    (rent,) = result.periods[0].series["rent"]
    assert rent.ids == ("grid_edge",)
    assert rent.values[0] == pytest.approx([0, 20, 20])


def test_rows_and_columns_are_traced_to_plugin_component_and_step():
    @horae.family("reserve")
    def reserve(model):
        (edges,) = model.edges()
        held = model.variable("held", edges)
        yield (model.flow(edges) - held).where([[1, 0, 1], [0, 1, 0]]) <= 0

    problem = assemble(emit(Case(with_backup()), Registry([reserve])).ledger)
    matrix, found = problem.program.matrix, []
    for row in range(matrix.shape[0]):
        if (trace := problem.trace_row(row)).emitter.origin.plugin == "reserve":
            columns = map(problem.trace_column, matrix[[row]].indices)
            assert {(c.name, c.emitter.origin.plugin, c.component, c.step) for c in columns} == {
                ("flow", "builtin", trace.component, trace.step),
                ("held", "reserve", trace.component, trace.step),
            }
            found.append((trace.component, trace.step))
    assert found == [("grid_edge", 0), ("grid_edge", 2), ("backup_edge", 1)]


class Ceiling(horae.Constraint):
    most = horae.parameter(unit="MW")


@horae.family("ceilings")
def ceilings(model):
    for edges in model.edges(having=Ceiling):
        yield model.flow(edges) <= edges.data("most")


@pytest.mark.parametrize("key", ["constraints", "node_constraints"])
def test_a_constraint_on_an_asset_reaches_its_sized_edge(key):
    system = with_backup(**{key: Ceiling(most=[3, 4, 5])})
    assert horae.solve(system, plugins=[ceilings]).objective == pytest.approx(12 * 10 + 5 * 30)


def test_a_constraint_in_the_wrong_place_is_not_ignored():
    rule, time, grid = Ceiling(most=1), TimeData([1]), [Source("grid", "town")]
    on_node = System(time, [Node("town", Electricity, constraints=rule)], grid)
    with pytest.raises(horae.InputError, match='"town" has a Ceiling, which needs an edge'):
        horae.solve(on_node, plugins=[ceilings])
    on_system = System(time, [Node("town", Electricity)], grid, constraints=[rule])
    with pytest.raises(horae.InputError, match="belongs on a component"):
        horae.solve(on_system, plugins=[ceilings])
