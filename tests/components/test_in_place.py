"""Assignments to a system's tables. The made-up plant makes 2 MW for an hour, at 10 a MWh."""

import copy
import pickle

import attrs
import pytest
from case_folders import block, make, power, priced

import horae
from horae import Electricity, InputError, Node, Source, Store, System, TimeData
from horae.results.provenance import model_hash


def village(demand=2, cost=10, loss=0.1, **keys):
    assets = [
        Source("plant", "el", variable_om_cost=cost, **keys),
        Store("cell", "el", existing_capacity=1, loss_fraction=loss),
    ]
    return System(TimeData([1]), [Node("el", Electricity, demand=demand)], assets)


def test_an_assigned_node_is_solved():
    system = village()
    system.nodes["el"] = attrs.evolve(system.nodes["el"], demand=3.0)
    assert horae.solve(system).objective == pytest.approx(30)


@pytest.mark.parametrize(
    "kept", [lambda one: one, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))]
)
def test_updated_keeps_what_was_assigned(kept):
    system = village()
    system.nodes["el"] = Node("el", Electricity, demand=[3])
    system.storages["cell_storage"] = village(loss=0.2).storages["cell_storage"]
    assert kept(system).updated({"plant.max_capacity": 5}) == village([3], loss=0.2, max_capacity=5)
    system.edges["plant_edge"] = village(cost=7).edges["plant_edge"]
    assert kept(system).updated({}) == village([3], cost=7, loss=0.2)


def test_a_loaded_case_keeps_what_was_assigned(tmp_path):
    nodes = [power(demand=1, supply=priced(10)), block("Heat", "h")]
    case = horae.load_case(make(tmp_path, nodes, ours=True))
    case.system.nodes["el"] = attrs.evolve(case.system.nodes["el"], demand=3.0)
    dearer = case.updated({"el.price": "*2"})
    assert (dearer.system.nodes["el"].demand, dearer.system.nodes["el"].supply[0].price) == (3, 20)
    assert dearer.changes == ("el=(changed in place)", "el.price=*2")


def test_an_updated_copy_shares_no_table():
    system = village()
    del system.updated({}).assets["cell"]
    assert system == village()


@pytest.mark.parametrize(
    ("table", "name", "value", "message"),
    [
        ("nodes", "el", Node("other", Electricity), 'under the id "el"'),
        ("nodes", "el", Node("el", Electricity, demand=[1, 2]), "has 2 values"),
        ("assets", "wind", Source("wind", "nowhere"), "no node or location"),
        ("edges", "stray", village().edges["plant_edge"], "only with its asset"),
    ],
)
def test_what_was_assigned_is_checked(table, name, value, message):
    system = village()
    getattr(system, table)[name] = value
    with pytest.raises(InputError, match=message):
        system.updated({})


def test_each_solve_of_a_case_has_its_assets_and_hash_of_that_time(tmp_path):
    case = horae.Case(village())
    before = horae.solve(case)
    case.system.assets["plant"] = Source("plant", "el", variable_om_cost=99)
    after = horae.solve(case)
    assert (before.objective, after.objective) == pytest.approx((20, 198))
    assert after.info["model_hash"] == model_hash(horae.Case(village(cost=99)))
    assert after.info["changes"] == ["plant=(changed in place)"]
    horae.save_case(case, tmp_path / "saved")
    assert horae.load_case(tmp_path / "saved").system.edges["plant_edge"].variable_om_cost == 99
    future = horae.Scenario("dear", case=case.system)
    assert horae.solve(village(), scenarios=[future]).objective == pytest.approx(198)
