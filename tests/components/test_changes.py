"""`updated` on systems built in Python. The made-up town needs 10 MW and then 20 MW, for an hour
each. Gas at 30 burns at 50 %, so its power costs 60; the sun shines in the first hour only."""

import copy
import pickle

import numpy as np
import pytest

import horae
from horae import (
    Converter,
    Electricity,
    GroupLimit,
    Heat,
    HoraeWarning,
    InputError,
    NaturalGas,
    Node,
    Profile,
    Source,
    Store,
    Supply,
    System,
    TimeData,
)
from horae.components.catalogue import Battery

TIME = TimeData([1, 1])


def town(*more, price=30, demand=(10, 20), ratio=2, constraints=(), **pv):
    nodes = [
        Node("el", Electricity, demand=list(demand)),
        Node("gas", NaturalGas, supply=Supply(price=price)),
    ]
    pv = {"annualized_investment_cost": 40, "availability": [1, 0]} | pv
    assets = [
        Source("pv.1", "el", **pv),
        Converter("ccgt", inputs={"gas": ratio}, outputs={"el": 1}),
    ]
    return System(TIME, nodes, [*assets, *more], constraints=constraints)


def test_twice_the_gas_price_doubles_the_second_hour():
    system = town()
    dearer = system.updated({"gas.price": "*2"})
    before, after = horae.solve(system), horae.solve(dearer)
    assert before.objective == pytest.approx(10 * 40 + 20 * 60)
    assert after.objective == pytest.approx(10 * 40 + 20 * 120)
    assert before.info["model_hash"] != after.info["model_hash"]
    assert system == town()


@pytest.mark.parametrize(
    ("changes", "stated"),
    [
        ({"pv.1.annualized_investment_cost": 7}, {"annualized_investment_cost": 7}),
        ({"pv.1_edge.max_capacity": 3}, {"max_capacity": 3}),
        ({"pv*.availability": "*0.5"}, {"availability": [0.5, 0]}),
        ({"pv.1.availability": None}, {"availability": 1}),
        ({"*.*investment_cost": "*2"}, {"annualized_investment_cost": 80}),
        ({"el.demand": Profile([1, 3, 5, 7], hours=0.5)}, {"demand": [2, 6]}),
        ({"el.demand": np.array([1, 2]), "e*.demand": "*3"}, {"demand": [3, 6]}),
        ({"gas.supply.segment1.price": [1, 2]}, {"price": [1, 2]}),
        ({"gas_segment1.price": "1e2"}, {"price": 100}),
        ({"*.inputs.gas": "*1.5"}, {"ratio": 3}),
    ],
)
def test_a_change_equals_the_system_stated_so(changes, stated):
    assert town().updated(changes) == town(**stated)


@pytest.mark.parametrize("kept", [lambda one: one, copy.deepcopy, pickle.dumps])
@pytest.mark.parametrize(
    ("before", "change"),
    [
        ({}, {"existing_capacity": 0}),
        ({"existing_capacity": 5}, {"investment_cost": 3}),
        ({"existing_capacity": 5, "can_expand": False}, {"investment_cost": 3}),
        ({"max_capacity": 5}, {"existing_capacity": 2}),
        ({}, {"variable_om_cost": 2}),
    ],
)
def test_what_was_inferred_is_inferred_anew(before, change, kept):
    system = kept(town(Source("s", "el", **before)))
    system = pickle.loads(system) if isinstance(system, bytes) else system
    changes = {f"s.{key}": value for key, value in change.items()}
    twice = system.updated({"gas.price": 1}).updated(changes)
    assert twice == town(Source("s", "el", **before | change), price=1)


def test_a_node_s_inferences_follow_too():
    def system(**air):
        return System(TIME, [Node("air", horae.CO2, **air)])

    assert system().updated({"air.yearly_cap": 5}) == system(yearly_cap=5)
    for lifted in ("inf", None):
        with pytest.raises(InputError, match=r'no net inflow at all. Set "air.balanced"'):
            system(yearly_cap=5).updated({"air.yearly_cap": lifted})
    assert system(yearly_cap=5).updated({"air.yearly_cap": "inf", "air.balanced": True}) == system()
    free = system(yearly_cap=5, balanced=False)
    assert free.updated({"air.yearly_cap": None}) == system(balanced=False)
    assert system(price_nsd=1).updated({"air.price_nsd": [1, 2]}) == system(price_nsd=[1, 2])


def test_components_are_added_swapped_and_removed():
    wind = Source("wind", "el", variable_om_cost=5)
    assert town().updated({"wind": wind}) == town(wind)
    stated = {"wind.variable_om_cost": "*5", "wind": {"type": "Source", "node": "el"}}
    stated["wind"]["variable_om_cost"] = 1
    assert town().updated(stated) == town(wind)
    assert town(wind).updated({"w*": None}) == town()
    assert town(Store("wind", "el")).updated({"wind": wind, "wi*": None}) == town(wind)
    heated = town().updated(
        {
            "boiler": Converter("boiler", inputs={"gas": 1}, outputs={"heat": 1}),
            "heat": Node("heat", Heat, demand=1),
        }
    )
    assert horae.solve(heated).objective == pytest.approx(1600 + 2 * 30)


def test_constraints_go_by_name_or_by_type():
    class Quota(horae.Constraint):
        share = horae.parameter(0.5)

    def system(most, share):
        limit = GroupLimit(assets="pv*", name="sun", max_capacity=most)
        return town(constraints=[limit], max_capacity=9).updated(
            {"s": Source("s", "el", constraints=Quota(share=share))}
        )

    changes = {"sun.max_capacity": "*2", "s.Quota.share": [0, 1]}
    assert system(1, 0.5).updated(changes) == system(2, [0, 1])
    limited = town().updated({"sun": {"type": "GroupLimit", "assets": "pv*", "max_capacity": 4}})
    assert horae.solve(limited).objective == pytest.approx(4 * 40 + 26 * 60)
    assert limited.updated({"sun": None}) == town()


def test_a_series_comes_from_a_file(tmp_path):
    (tmp_path / "cold.csv").write_text("hour,load\n1,11\n2,22\n")
    column = {"timeseries": {"path": str(tmp_path / "cold.csv"), "header": "load", "scale": 2}}
    assert town().updated({"el.demand": column}) == town(demand=[22, 44])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"wind*.availability": 1}, 'no id matches "wind\\*"'),
        ({"cgt.lifetime": 1}, 'nothing has the id "cgt". Did you mean "ccgt"'),
        ({"pv.1.availabilty": 1}, 'has no key "availabilty". Did you mean "availability"'),
        ({"*.demnd": 1}, 'nothing that "\\*" matches has the key "demnd". Did you mean "demand"'),
        ({"cell.lifetime": 1}, 'Did you mean "charge_lifetime", "storage_lifetime"'),
        ({"coal": None}, 'nothing has the id "coal"'),
        ({"ccgt": 5}, "it needs a key"),
        ({"el.price": 5}, "only with a supply"),
        ({"pv.1.node": "gas"}, "give a whole new one"),
        ({"ccgt.sized": "gas"}, "decides its ports"),
        ({"pv.1.availability": -1}, '"availability" of asset "pv.1" is -1; it must be at least 0'),
        ({"pv.1.availability": "*-1"}, "after the changes, .* it must be at least 0"),
        ({"el.demand": [1, 2, 3]}, "has 3 values"),
        ({"pv.1.uc": "*2"}, "takes no factor"),
        ({"gas.price@2030": 2}, "a system has no periods"),
        ({"gas": None}, 'refers to "gas", which is no node'),
        ({"wind": Source("sun", "el")}, 'its value is the asset "sun"'),
        ({"wind": {"type": "Sorce"}}, 'Did you mean "Source"'),
        ({"a.b": 1, "c.d": 1}, "2 problems"),
        (["gas.price"], "changes are a mapping"),
    ],
)
def test_a_bad_change_is_refused(changes, message):
    system = town(Battery("cell", charge="el", discharge="el"))
    with pytest.raises(InputError, match=message):
        system.updated(changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"*.fixed_om_cost": 1}, "leaves out cell.storage_fixed_om_cost"),
        ({"ccgt.investment_cost": "*2"}, "changes nothing"),
        ({"pv.1.investment_cost": 2}, 'only without the "annualized_investment_cost"'),
    ],
)
def test_a_change_that_does_less_than_it_seems_warns(changes, message):
    system = town(Battery("cell", charge="el", discharge="el", storage_fixed_om_cost=1))
    with pytest.warns(HoraeWarning, match=message):
        system.updated(changes)


def test_replacing_one_value_of_an_asset_points_to_updated():
    system = town()
    with pytest.raises(InputError, match=r'updated\(\{"ccgt.investment_cost"'):
        system.assets["ccgt"].replace(investment_cost=2)
