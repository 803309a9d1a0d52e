import attrs
import numpy as np
import pandas as pd
import pytest
from small_systems import close, one_node, optimum

from horae import (
    Asset,
    Case,
    Commodity,
    Converter,
    Electricity,
    Heat,
    HoraeWarning,
    Hydrogen,
    InputError,
    Link,
    NaturalGas,
    Node,
    Sink,
    Source,
    Store,
    Supply,
    System,
    TimeData,
    inflow,
    outflow,
    parameter,
)

HOUR = TimeData([1])


class Cell(Asset):
    power = inflow(Electricity)
    hydrogen = outflow(Hydrogen, sized=True)
    yield_ = parameter(0.5, above=0)

    def balances(self):
        yield self.hydrogen == self.yield_ * self.power


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series])
def test_series_may_be_lists_arrays_or_pandas(kind):
    plant = Source("g", "e", variable_om_cost=kind([10, 20]))
    assert optimum(one_node([1, 2], plant, demand=kind([3, 4]))).objective == close(30 + 160)


def test_components_are_frozen_and_keep_their_own_copy_of_a_series():
    demand = np.array([1.0, 2.0])
    node = one_node([1, 1], Source("g", "e"), demand=demand).nodes["e"]
    demand[0] = 9
    assert node.demand.tolist() == [1, 2]
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        node.demand = 0
    with pytest.raises(ValueError, match="read-only"):
        node.demand[0] = 9


def test_a_converter_with_two_outputs_and_a_sink():
    nodes = [
        Node("gas", NaturalGas, supply=Supply(price=20)),
        Node("e", Electricity, demand=8),
        Node("heat", Heat, demand=4),
    ]
    chp = Converter("chp", inputs={"gas": 1}, outputs={"e": 0.4, "heat": 0.5})
    result = optimum(System(HOUR, nodes, [chp, Sink("cooler", "heat", variable_om_cost=1)]))
    flows = {"chp_gas_edge": 20, "chp_e_edge": 8, "chp_heat_edge": 10, "cooler_edge": 6}
    assert result.flows().iloc[0].to_dict() == close(flows)
    assert result.objective == close(406)
    assert result.prices().iloc[0].to_dict() == close({"gas": 20, "e": 51.25, "heat": -1})


@pytest.mark.parametrize(("sized", "capacity"), [(None, 12), ("e", 6)])
def test_a_converter_is_sized_by_one_port(sized, capacity):
    nodes = [Node("e", Electricity, supply=Supply(price=0)), Node("heat", Heat, demand=12)]
    pump = Converter(
        "pump", inputs={"e": 1}, outputs={"heat": [2, 4]}, sized=sized, annualized_investment_cost=1
    )
    assert optimum(System(TimeData([1, 1]), nodes, [pump])).objective == close(capacity)


def test_a_declared_asset_finds_its_nodes_by_location():
    nodes = [
        Node("e", Electricity, location="port", supply=Supply(price=10)),
        Node("h", Hydrogen, location="port", demand=3),
    ]
    assert optimum(System(HOUR, nodes, [Cell("c", location="port")])).objective == close(60)


def test_an_edge_on_a_node_of_the_wrong_commodity_is_refused():
    nodes = [Node("e", Electricity), Node("h", Hydrogen)]
    with pytest.raises(InputError) as raised:
        System(HOUR, nodes, [Cell("c", power="h", hydrogen="h"), Link("line", "e", "h")])
    assert [str(fault) for fault in raised.value.faults] == [
        'asset "c": port "power" carries Electricity, but node "h" is Hydrogen.',
        'asset "line": port "nodes" carries Electricity, but node "h" is Hydrogen.',
    ]


def test_a_sub_commodity_may_flow_to_its_parents_node():
    green = Commodity("Green", Hydrogen)
    nodes = [Node("g", green, supply=Supply(price=7)), Node("h", Hydrogen, demand=2)]
    assert optimum(System(HOUR, nodes, [Link("pipe", "g", "h")])).objective == close(14)


@pytest.mark.parametrize(
    ("keys", "has_capacity", "can_expand"),
    [
        ({}, False, False),
        ({"existing_capacity": 0}, True, False),
        ({"existing_capacity": 5, "fixed_om_cost": 1, "max_capacity": 9}, True, False),
        ({"existing_capacity": 5, "investment_cost": 0}, True, True),
        ({"existing_capacity": 5, "max_new_capacity": 2}, True, True),
        ({"annualized_investment_cost": 3}, True, True),
        ({"max_capacity": 10}, True, True),
        ({"fixed_om_cost": 10}, True, True),
        ({"investment_cost": 3, "can_expand": False}, True, False),
        ({"can_expand": True}, True, True),
    ],
)
def test_what_is_inferred_about_capacity(keys, has_capacity, can_expand):
    edge = one_node([1], Source("g", "e", **keys)).edges["g_edge"]
    assert (edge.has_capacity, edge.can_expand) == (has_capacity, can_expand)


@pytest.mark.parametrize("keys", [{"lifetime": 20, "investment_cost": 1}, {"discharge_wacc": 0.05}])
def test_an_overnight_cost_that_lost_its_lifetime_is_pointed_out(keys):
    system = one_node([1], Store("s", "e", discharge_investment_cost=100, **keys))
    with pytest.warns(HoraeWarning, match='of "s_discharge_edge" is charged to one year'):
        Case(system)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Source("g", "e", ramp_up_fracton=1), 'Did you mean "ramp_up_fraction"'),
        (lambda: Source("g", "ee"), 'no node or location. Did you mean "e"'),
        (lambda: Source("g", "e", availability=0.5), '"availability" needs a capacity'),
        (lambda: Source("g", "e", existing_capacity=-1), "at least 0"),
        (lambda: Source("g", "e", existing_capacity=1, min_up_time=2), 'needs "uc"'),
        (lambda: Source("g", "e", build_cost=1), 'need a "max_capacity"'),
        (lambda: Source("g", "e", efficiency=0.9), '"efficiency" is for'),
        (
            lambda: Source("g", "e", build_cost=1, max_capacity=1, lifetime=np.inf),
            "capital_recovery_period",
        ),
        (lambda: Converter("c", outputs={1: 1}), "by node id"),
        (lambda: Converter("c", outputs={"time": 1}), "rename it"),
        (lambda: Converter("c"), "needs inputs or outputs"),
        (lambda: Converter("c", outputs={"e": 0}), "must stay above 0"),
        (lambda: Converter("c", outputs={"e": 1}, sized="x"), "not a port"),
        (lambda: Converter("c", outputs={"e": 1}, startup_fuel_consumption=1), "to draw from"),
    ],
)
def test_bad_assets_are_named(make, message):
    with pytest.raises(InputError, match=message):
        one_node([1], make())
