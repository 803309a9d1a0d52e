"""Operating a given plan, against sums worked out by hand."""

import json
import math

import attrs
import pandas as pd
import pytest
from random_systems import random_pathway
from small_systems import close, one_node, optimum

import horae as h
from horae import Case, HoraeWarning, Horizon, InputError, Source, Store, cli, solve


def town(demand=(4, 10), *, base=None, more=(), **node):
    """Base costs 30 + 1 a MWh and peak 10 + 15, so base takes 4 MW and peak 6: 278."""
    base = {"annualized_investment_cost": 30, "variable_om_cost": 1, **(base or {})}
    peak = Source("peak", "e", annualized_investment_cost=10, variable_om_cost=15)
    return one_node([1, 1], Source("base", "e", **base), peak, *more, demand=list(demand), **node)


@pytest.fixture(scope="module")
def plan():
    return optimum(town())


def test_a_plan_gives_back_its_cost_and_says_that_it_was_given(plan):
    result = optimum(town(), capacities=plan)
    assert result.objective == close(4 * 30 + 6 * 10 + 8 + 6 * 15)
    assert result.costs.groupby("category").yearly.sum()["Investment"] == close(180)
    assert "given by the earlier result; the status is that of operating them" in repr(result)
    # Only fuel is still to be decided, so no price holds any capital.
    assert optimum(town((3, 9)), capacities=plan).prices()["e"].tolist() == close([1, 15])


@pytest.mark.parametrize(
    "table",
    [
        {"base": 7, "peak": 5},
        {"base_edge": {"new_capacity": 7}, "peak": {"capacity": 5}},
        pd.Series({"base": 7.0, "peak_edge": 5.0}),
        pd.DataFrame({"capacity": [7, 5]}, index=["base", "peak"]),
        "Asset;Capacity;Remark\nbase;7,0;old site\npeak;5,0;\n",
        "component_id,variable,value\nbase_edge,capacity,7\npeak_edge,new_capacity,5\n",
    ],
)
def test_a_typed_table_is_operated(table, tmp_path):
    if isinstance(table, str):
        (tmp_path / "sizes.csv").write_text(table)
        table = tmp_path / "sizes.csv"
    assert optimum(town(), capacities=table).objective == close(210 + 50 + 11 + 3 * 15)


def pathway():
    """The old plant's upkeep beats its use in 2040, and what is built in 2030 has aged by then."""

    def system(demand, upkeep):
        old = {"existing_capacity": 5, "can_retire": True, "lifetime": math.inf}
        new = Source("new", "e", annualized_investment_cost=10, lifetime=10)
        return one_node([1], Source("old", "e", fixed_om_cost=upkeep, **old), new, demand=demand)

    return Case([system(8, 1), system(9, 20)], Horizon([2030, 2040], end=2050))


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
@pytest.mark.slow
def test_a_pathway_keeps_what_was_built_and_retired(foresight):
    given = {2030: {"old": 5, "new": 4}, 2040: {"old": 2, "new": 7}}
    result = optimum(pathway(), capacities=given, foresight=foresight)
    assert result.objective == close(10 * (5 + 40) + 10 * (40 + 70))
    assert result.capacity.retired_by_choice[2040, "old_edge"] == close(3)
    for again in (result, result.capacity):
        assert optimum(pathway(), capacities=again).objective == close(1550)
    with pytest.raises(InputError, match='each size needs a "year"'):
        solve(pathway(), capacities={"old": 5, "new": 4})


@pytest.mark.parametrize(("layout", "format"), [("long", "csv"), ("wide", "parquet")])
@pytest.mark.slow
def test_our_own_files_are_read(plan, layout, format, tmp_path):
    style = {"layout": layout, "format": format, "report": False}
    root = plan.write(tmp_path / "year", **style)
    for path in (root, root / "results" / f"capacity.{format}"):
        assert optimum(town((1, 1)), capacities=path).objective == close(182)
    summary = optimum(pathway()).write(tmp_path / "path", **style) / f"capacity_summary.{format}"
    assert optimum(pathway(), capacities=summary).objective == close(10 * (5 + 30) + 10 * 90)


@pytest.mark.slow
def test_whole_units_build_costs_and_retrofits_are_fixed_and_paid():
    def system(demand):
        old = Source(
            "old", "e", existing_capacity=10, variable_om_cost=50, retrofit_options="r_edge"
        )
        refit = Source("r", "e", annualized_investment_cost=5, retrofit_efficiency=0.8)
        whole = {"capacity_size": 3, "integer_decisions": True, "max_capacity": 1e10}
        unit = Source(
            "u", "e", annualized_investment_cost=9, build_cost=7, standing_cost=2, **whole
        )
        return one_node([1], old, refit, unit, demand=demand)

    built = optimum(system(12))
    assert built.objective == close(6 * 9 + 7 + 2 + 6 * 5)
    # No whole-number decision is left, so a solver that takes none will do.
    for given in (built, {"r": 6, "u": 6}):
        result = optimum(system(14), capacities=given, solver="clarabel")
        assert result.objective == close(93 + 2 * 50)
    with pytest.raises(InputError, match=r"nearest that the case allows is 6\. It comes in whole"):
        solve(system(12), capacities={"r": 6, "u": 7})


def test_a_plan_that_cannot_serve_says_where_and_when(plan):
    result = solve(town((4, 12)), capacities=plan)
    assert result.status == "infeasible"
    assert 'Electricity at "e" is 2 MW short in step 2' in result.message
    assert '"peak_edge" has a given capacity of 6 MW' in result.message
    assert "max_capacity" not in result.message
    shed = optimum(town((4, 12), price_nsd=100), capacities=plan)
    assert shed.objective == close(278 + 200)


@pytest.mark.slow
def test_sizes_that_are_short_by_rounding_still_serve_and_say_so():
    result = optimum(town(), capacities={"base": 4 - 2e-5, "peak": 6 - 2e-5})
    assert result.objective == pytest.approx(278, rel=1e-6)
    assert any("no more than rounding" in note for note in result.info["notes"])
    assert solve(town(), capacities={"base": 4, "peak": 5.999}).status == "infeasible"


@pytest.mark.parametrize(
    ("base", "table", "said"),
    [
        ({}, {"base": 4, "peek": 6}, r'no "peek"\. Did you mean "peak"'),
        ({}, {"base": 4}, 'no size for "peak_edge"'),
        ({}, {"base": 4, "peak": math.nan}, 'no size for "peak_edge"'),
        ({}, {"base": 4, "base_edge": 5, "peak": 6}, "given twice"),
        ({}, {"base": "four", "peak": 6}, '"four" is no finite number'),
        ({}, {"base": -4, "peak": 16}, "at least 0"),
        ({}, pd.DataFrame({"id": ["base"], "mw": [4]}), '"mw" is no size'),
        ({}, {"base": {"capacity": 5, "new_capacity": 4}, "peak": 6}, r"existing \+ new"),
        ({"max_capacity": 3}, {"base": 4, "peak": 6}, "max_capacity = 3"),
        ({"min_capacity": 5}, {"base": 4, "peak": 6}, "min_capacity = 5"),
        ({"existing_capacity": 5}, {"base": 4, "peak": 6}, "can_retire = false"),
        ({"can_expand": False}, {"base": 4, "peak": 6}, "can_expand = false"),
        ({}, "nowhere.csv", "no such file"),
    ],
)
def test_a_faulty_table_is_refused(base, table, said):
    with pytest.raises(InputError, match=said):
        solve(town(base=base), capacities=table)


def test_a_limit_across_sizes_is_named():
    limit = h.GroupLimit(assets=["base", "peak"], max_capacity=11)
    with pytest.raises(InputError, match="has max_capacity = 11"):
        solve(attrs.evolve(town(), constraints=[limit]), capacities={"base": 6, "peak": 6})


@pytest.mark.slow
def test_sizes_that_follow_from_others_need_not_be_given():
    def system(**keys):
        store = Store("s", "e", annualized_investment_cost=1, discharge_fixed_om_cost=3, **keys)
        return one_node([1, 1], store, demand=[0, 5], supply=h.Supply(price=[1, 10]))

    result = optimum(system(min_duration=2, max_duration=2), capacities={"s": 4})
    assert result.objective == close(4 + 2 * 3 + 2 + 3 * 10)
    with pytest.raises(InputError, match='no size for "s_discharge_edge"'):
        solve(system(), capacities={"s": 4})


@pytest.mark.slow
def test_a_case_that_differs_from_the_plans_own_says_how(plan):
    with pytest.warns(HoraeWarning, match='"base_edge" has 6, not 4'):
        result = optimum(town(base={"existing_capacity": 2}), capacities=plan)
    assert result.objective == close(180 + 10 + 4 * 15)
    alone = one_node([1], Source("base", "e", annualized_investment_cost=30), demand=1)
    with pytest.warns(HoraeWarning, match='also has "peak_edge"'):
        assert optimum(alone, capacities=plan).objective == close(120)
    with pytest.raises(InputError, match='no size for "pv_edge"'):
        solve(town(more=[Source("pv", "e", annualized_investment_cost=1)]), capacities=plan)


def test_a_size_that_could_be_misread_is_refused_or_warned_of():
    with pytest.raises(InputError, match='"1,500" is ambiguous'):
        solve(town(), capacities={"base": "1,500", "peak": 6})
    with pytest.raises(InputError, match="row 3: it has a size, but no id"):
        solve(town(), capacities=pd.DataFrame({"id": ["base", "peak", None], "value": [4, 6, 10]}))
    table = pd.DataFrame({"id": ["base", "peak"], "capacity": [4, 6], "Unit": ["GW", "MW"]})
    with pytest.warns(HoraeWarning, match="GW.*are not applied"):
        assert optimum(town(), capacities=table).objective == close(278)


def test_a_size_that_shrinks_while_its_plant_lives_is_explained():
    plant = Source("g", "e", investment_cost=300, lifetime=20)
    nodes = [h.Node("e", h.Electricity, demand=5)]
    case = h.pathway(Horizon([2030, 2040], end=2050), h.TimeData([1]), nodes, [plant])
    with pytest.raises(InputError, match="also serves the next"):
        solve(case, capacities={2030: {"g": 20}, 2040: {"g": 10}})


@h.family("connection")
def connection(model):
    """A size that no table shows, and a charge on the peak that is none."""
    for edges in model.edges():
        cable, peak = (model.planning_variable(name, edges) for name in ("cable", "peak"))
        yield model.flow(edges) <= cable
        yield model.flow(edges) <= peak
        model.add_cost(10 * cable, "Investment")
        model.add_cost(100 * peak, "PeakCharge")


def wired(demand):
    return one_node([1, 1], Source("g", "e"), demand=demand)


@pytest.mark.slow
def test_one_rule_tells_a_plugins_plan_from_its_operation_in_given_plans_and_scenarios():
    plan = solve(wired([3, 9]), plugins=connection)
    futures = [h.Scenario(f"to {peak}", case=wired([3, peak])) for peak in (9, 5)]

    def costs(**stated):
        given = solve(wired([3, 5]), plugins=connection, capacities=plan, **stated)
        joint = solve(wired([3, 9]), plugins=connection, scenarios=futures, **stated)
        return [given.objective, joint.scenarios["to 5"].objective]

    with pytest.warns(HoraeWarning, match='"peak" is taken to be part of the operation') as said:
        assert costs() == close([90 + 500] * 2)
    assert len(said) == 2
    assert costs(shared_variables={"peak": True}) == close([90 + 900] * 2)
    assert costs(shared_variables={"peak": False, "cable": False}) == close([50 + 500] * 2)
    with pytest.raises(InputError, match="To fix it, put it in the"):
        solve(wired([3, 5]), plugins=connection, capacities={"g_edge": {"cable": 7, "peak": 7}})
    with pytest.raises(InputError, match='Did you mean "peak"'):
        solve(wired([3, 5]), plugins=connection, capacities=plan, shared_variables={"pek": True})


@pytest.mark.slow
def test_a_plugins_own_size_is_fixed_and_its_peak_follows_the_flow(tmp_path):
    def run(demand, **options):
        return solve(wired(demand), plugins=connection, shared_variables={"peak": False}, **options)

    built = solve(wired([3, 9]), plugins=connection).write(tmp_path / "built", report=False)
    assert run([3, 5], capacities=built).objective == close(90 + 500)
    assert run([3, 5], capacities={"g_edge": {"cable": 7}}).objective == close(70 + 500)
    assert '"cable" of "g_edge"' in run([3, 10], capacities=built).message
    with pytest.warns(HoraeWarning, match='lacks "cable" of "g_edge", so the solve chooses'):
        assert run([3, 5], capacities={}).objective == close(550)


@pytest.mark.slow
def test_the_command_line_operates_a_folder(plan, tmp_path, capsys):
    h.save_case(town((1, 1)), tmp_path / "case")
    folder = str(plan.write(tmp_path / "plan", report=False))
    assert (
        cli.main(["run", str(tmp_path / "case"), "--capacities", folder, "--json", "--no-report"])
        == 0
    )
    said = json.loads(capsys.readouterr().out)
    assert (said["objective"], said["capacities"]) == (close(182), folder)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_an_inexact_plan_gives_back_its_cost_in_every_form(seed):
    case = random_pathway(seed, period_map=True, linked=True, yearly_cap=True)
    built = optimum(case, solver="clarabel")
    for given in (built, built.capacity, built.capacity.capacity):
        assert optimum(case, capacities=given).objective == pytest.approx(built.objective, rel=1e-6)
