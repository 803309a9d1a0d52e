import attrs
import pandas as pd
import pytest
from small_systems import close, one_node, optimum
from worked_results import growing, seasons, town, two_grids

import horae as h


@pytest.fixture(scope="module")
def result():
    return optimum(town(start=pd.Timestamp("2027-03-27", tz="Europe/Berlin")))


def test_capacity_and_costs(result):
    assert result.capacity["capacity"].to_dict() == close({"pv_edge": 40, "plant_e_edge": 20})
    assert result.capacity["new_capacity"].to_dict() == close({"pv_edge": 0, "plant_e_edge": 20})
    assert result.capacity["asset"].tolist() == ["pv", "plant"]
    assert result.costs.groupby("asset")["yearly"].sum().to_dict() == close(
        {"gas": 12000, "plant": 2600}
    )


def test_series_on_the_modelled_steps(result):
    assert result.flows()["plant_gas_edge"].tolist() == close([20, 0, 20, 40])
    assert result.prices()["e"].tolist() == close([21, 0, 21, 21 + 100 / 12])
    assert list(result.flows(commodity=h.CO2)) == ["plant_air_edge"]
    assert result.storage_levels().shape == result.non_served_demand().shape == (4, 0)


def test_the_full_series_keeps_the_zone_across_a_clock_change(result):
    flows = result.flows(full=True)
    assert flows["plant_e_edge"].tolist() == close([10, 0, 10, 0, 10, 20])
    assert str(flows.index[3]) == "2027-03-28 13:00:00+02:00"


def test_energy_balance(result):
    power = result.energy_balance(commodity="Electricity").loc["Electricity", "e"]
    assert power["inflow"].to_dict() == close({"pv": 600, "plant": 600, "(demand)": 0})
    assert power.loc["(demand)", "outflow"] == close(1200)
    assert result.energy_balance().loc[("NaturalGas", "gas", "(supply)"), "inflow"] == close(1200)


def test_capacity_factors_curtailment_and_emissions(result):
    factors = {"pv_edge": 600 / 40 / 72, "plant_e_edge": 600 / 20 / 72}
    assert result.capacity_factors().to_dict() == close(factors)
    assert result.curtailment().loc["pv_edge"].tolist() == close([1080, 480, 480 / 1080])
    assert result.emissions().to_dict() == close({"plant": 240})


def test_the_marginal_plant_earns_just_its_annuity(result):
    assert result.revenue().loc["plant"].tolist() == close([14600, 12000, 0, 600, 2000])
    assert result.revenue().loc["pv", "margin"] == close(120 * (21 + 100 / 12))


def test_a_cap_charges_the_emitter_and_captured_co2_is_no_emission():
    nodes = [
        h.Node("e", h.Electricity, demand=10),
        h.Node("air", h.CO2, yearly_cap=4),
        h.Node("well", h.CO2Captured, balanced=False),
    ]
    coal = h.Converter("coal", outputs={"e": 1, "air": 1, "well": 3}, variable_om_cost=10)
    clean = h.Source("clean", "e", variable_om_cost=30)
    result = optimum(h.System(h.TimeData([2]), nodes, [coal, clean]))
    assert result.emissions().to_dict() == close({"coal": 4})
    assert result.revenue().loc["coal"].tolist() == close([120, 0, 80, 40, 0])
    assert result.curtailment().empty


def test_a_lossy_two_way_link_shows_its_losses_and_its_rent():
    nodes = [
        h.Node("a", h.Electricity, demand=[0, 8], supply=h.Supply(price=[10, 100])),
        h.Node("b", h.Electricity, demand=[8, 0], supply=h.Supply(price=[100, 10])),
    ]
    link = h.Link("ab", "a", "b", unidirectional=False, loss_fraction=0.2, existing_capacity=5)
    result = optimum(h.System(h.TimeData([1, 3]), nodes, [link]))
    balance = result.energy_balance().loc["Electricity"]
    assert balance.loc[("a", "ab"), ["inflow", "outflow"]].tolist() == close([12, 5])
    assert result.revenue().loc["ab", "margin"] == close(4 * (400 - 50))
    assert result.capacity_factors()["ab_edge"] == close(1)


def test_p10_the_full_series_shows_the_true_seasonal_level():
    levels = optimum(seasons()).storage_levels(full=True)["tank_storage"]
    assert levels.tolist() == close([40, 30, 60, 50, 20, 30, 0, 10])


def test_different_grids_meet_on_their_refinement():
    result = optimum(two_grids())
    assert result.prices()["h"].tolist() == close([40] * 4)
    assert result.flows()["ely_e_edge"].tolist() == close([10, 0, 6, 0])
    assert result.flows(commodity="Hydrogen")["ely_h_edge"].tolist() == close([2])
    assert result.revenue().loc["ely", "margin"] == close(8 * 40 - 220)


def test_a_coarse_level_is_interpolated_on_a_finer_grid():
    time = {h.Electricity: h.TimeData([1] * 4), h.Heat: h.TimeData([2, 2])}
    nodes = [h.Node("e", h.Electricity), h.Node("q", h.Heat, demand=[-3, 3])]
    stores = [h.Store(f"{n}s", n, annualized_investment_cost=1) for n in "eq"]
    levels = optimum(h.System(time, nodes, stores)).storage_levels()
    assert levels["qs_storage"].tolist() == close([3, 6, 3, 0])


def test_a_pathway_is_stacked_by_year():
    result = optimum(growing(0.05))
    assert result.capacity["new_capacity"].to_dict() == close(
        {(2025, "g_edge"): 1, (2030, "g_edge"): 1, (2035, "g_edge"): 3}
    )
    assert result.capacity.loc[(2035, "g_edge"), "retired_by_age"] == close(1)
    assert result.flows(period=2030)["g_edge"].tolist() == close([2])
    assert result.flows().loc[2035, "g_edge"].tolist() == close([4])
    assert result.costs["discounted"].sum() == close(result.objective)
    with pytest.raises(h.InputError, match="2025, 2030, 2035"):
        result.flows(period=2031)


def test_a_plugins_tables_and_balance_terms():
    @h.family("gift")
    def gift(model):
        for nodes in model.nodes():
            given = model.variable("gift", nodes, upper=2)
            model.add_to_balance(given, nodes.ids)
            model.report("gift", given)
            model.report("gift_total", given.total())

    source = h.Source("g", "e", variable_om_cost=1)
    result = optimum(one_node([1, 2], source, demand=5), plugins=[gift])
    assert result.table("gift")["e"].tolist() == close([2, 2])
    assert result.table("gift_total")["e"] == close(6)
    assert result.energy_balance().loc[("Electricity", "e", "(other)"), "inflow"] == close(6)
    with pytest.raises(h.InputError, match='Did you mean "gift"'):
        result.table("gif")


def test_an_unknown_commodity_is_refused(result):
    with pytest.raises(h.InputError, match='Did you mean "Electricity"'):
        result.flows(commodity="electricty")


@pytest.mark.parametrize(
    "ask",
    [
        *(lambda r: r.capacity, lambda r: r.costs, lambda r: r.table("flow")),
        *(h.Result.flows, h.Result.prices, h.Result.revenue, h.Result.energy_balance),
        *(lambda r: r.figure("costs"), lambda r: r.write("unused")),
    ],
)
def test_without_a_solution_there_are_no_tables(ask):
    result = h.Result(status="infeasible", message="north is 20 MW short")
    with pytest.raises(h.NoSolutionError, match="north is 20 MW short"):
        ask(result)
    assert repr(result) == "<Result: status infeasible. north is 20 MW short>"


def test_missing_prices_are_said_to_be_missing(result, tmp_path):
    series = {name: blocks for name, blocks in result.periods[0].series.items() if name != "price"}
    unpriced = attrs.evolve(result, periods=(attrs.evolve(result.periods[0], series=series),))
    for ask in (unpriced.prices, unpriced.revenue, lambda: unpriced.table("cap_price")):
        with pytest.raises(h.NoSolutionError, match="prices are missing"):
            ask()
    assert "prices missing" in repr(unpriced)
    unpriced.write(tmp_path)
    assert not list(tmp_path.rglob("balance_duals*"))
    assert "Prices are missing" in (tmp_path / "report.html").read_text("utf-8")


def test_a_notebook_shows_ids_as_text():
    page = optimum(town(pv="<b>pv"))._repr_html_()
    assert "14,600.00" in page and "&lt;b&gt;pv_edge" in page and "<b>" not in page
