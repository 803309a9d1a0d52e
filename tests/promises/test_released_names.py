"""Names in released programs stay theirs, whatever horae or Macro has come to call so."""

import types

import pandas as pd
import pytest

import horae
from horae.components import commodities
from horae.components.catalogue import CementPlant


def town(*constraints):
    node = horae.Node("el", horae.Electricity, demand=2)
    plant = horae.Source("plant", "el", investment_cost=5, lifetime=1)
    return horae.System(horae.TimeData([1]), [node], [plant], constraints=constraints)


def test_the_emissions_of_a_cement_plant(tmp_path):
    kinds = {"elec": "Electricity", "fuel": "Coal", "co2": "CO2", "co2_captured": "CO2Captured"}
    nodes = [horae.Node(port, getattr(commodities, kinds[port]), balanced=False) for port in kinds]
    nodes.append(horae.Node("site", commodities.Cement, demand=4))
    kiln = CementPlant("kiln", cement="site", process_emission_rate=0.5, **{p: p for p in kinds})
    result = horae.solve(horae.System(horae.TimeData([1]), nodes, [kiln]))
    assert result.flows()["kiln_co2_emissions"].item() == pytest.approx(2)
    result.write(tmp_path, layout="wide", report=False)
    assert "kiln_co2_emissions" in pd.read_csv(tmp_path / "results/flows.csv")


@pytest.mark.parametrize(("macro", "written"), [(False, ", "), (True, ",")])
def test_a_label_with_two_commodities(tmp_path, macro, written):
    class Boiler(horae.Asset):
        labelled_by = ("power", "heat")
        power = horae.inflow(horae.Electricity)
        heat = horae.outflow(horae.Heat)

        def balances(self):
            yield self.heat == self.power

    nodes = [
        horae.Node("el", horae.Electricity, balanced=False),
        horae.Node("home", horae.Heat, demand=1),
    ]
    system = horae.System(horae.TimeData([1]), nodes, [Boiler("b", power="el", heat="home")])
    assert system.assets["b"].type_label == "Boiler{Electricity, Heat}"
    horae.solve(horae.Case(system, macro_equations=macro)).write(tmp_path, report=False)
    labels = pd.read_csv(tmp_path / "results/flows.csv")["resource_type"]
    assert set(labels) == {f"Boiler{{Electricity{written}Heat}}"}


def test_a_plugins_table_called_capex(tmp_path):
    @horae.family("spending")
    def spending(model):
        for edges in model.edges():
            model.report("capex", 7 * model.capacity(edges))
        yield from ()

    horae.solve(town(), plugins=[spending]).write(tmp_path, report=False)
    assert pd.read_csv(tmp_path / "results/capex.csv")["value"].tolist() == pytest.approx([14])
    assert not (tmp_path / "results/table_capex.csv").exists()


def test_a_plugins_series_called_overnight_cost():
    @horae.family("nights")
    def nights(model):
        for edges in model.edges():
            model.report("overnight_cost", 3 * model.flow(edges))
        yield from ()

    table = horae.solve(town(), plugins=[nights]).table("overnight_cost")
    assert table["plant_edge"].tolist() == pytest.approx([6])


def test_a_plugins_own_group_limits_hold_beside_ours(tmp_path):
    class GroupLimit(horae.Constraint):
        least = horae.parameter(kind="number")

    @horae.family("group_limits")
    def group_limits(model):
        for limit in model.system_constraints(GroupLimit):
            for edges in model.edges():
                yield model.capacity(edges) >= limit.least

    plugin = types.ModuleType("groups")
    plugin.horae_constraint_types = horae.hookimpl(lambda: [GroupLimit])
    plugin.horae_families = horae.hookimpl(lambda: [group_limits])

    def built(case):
        return horae.solve(case, plugins=[plugin]).capacity["capacity"].item()

    horae.save_case(town(GroupLimit(least=3)), tmp_path)
    assert built(horae.load_case(tmp_path, plugins=[plugin])) == pytest.approx(3)
    ours = horae.GroupLimit(assets="plant", min_capacity=4)
    assert built(town(GroupLimit(least=3), ours)) == pytest.approx(4)
