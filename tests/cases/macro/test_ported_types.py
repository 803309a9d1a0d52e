"""A plugin's type that is marked `macro_rules` is read as Macro's own types are."""

from types import SimpleNamespace

import pytest
from case_folders import block, make, on, optimum, power, priced, read, steps

import horae
from horae import Electricity

PLANNED = {"has_capacity": True, "can_expand": True}
BACKUP = priced(100)


def offering(kind):
    return [SimpleNamespace(horae_asset_types=horae.hookimpl(lambda: [kind]))]


def generator(mark, **defaults):
    """A plugin with a type whose name begins as some of Macro's do, which must not count."""

    class ThermalTide(horae.Asset):
        macro_rules = mark
        elec = horae.outflow(Electricity, sized=True, **PLANNED, **defaults)

    return offering(ThermalTide)


def tide(folder, demand=4, hours=1, **keys):
    nodes = [power(demand=demand, supply=BACKUP)]
    return make(folder, nodes, [block("ThermalTide", "t", elec="el", **keys)], time=steps(hours))


@pytest.mark.parametrize(
    ("mark", "corrected", "cost"), [(True, False, 40), (True, True, 4), (False, False, 4)]
)
def test_it_is_paid_for_in_one_year(tmp_path, mark, corrected, cost):
    tide(tmp_path, investment_cost=10, lifetime=10)
    assert optimum(tmp_path, plugins=generator(mark), corrected=corrected) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("declared", "switches", "cost"),
    [
        ({}, {}, 0),
        ({}, on("MaxCapacity"), 100),
        ({"max_capacity": 9}, {}, 100),
        ({"max_capacity": 9}, on(off=["MaxCapacity"]), 0),
    ],
)
def test_a_number_needs_its_constraint(tmp_path, declared, switches, cost):
    tide(tmp_path, max_capacity=3, constraints=switches)
    assert optimum(tmp_path, plugins=generator(True, **declared)) == pytest.approx(cost)


@pytest.mark.parametrize("declared", [{}, {"uc": False}])
def test_commitment_counts_where_it_is_declared(tmp_path, declared):
    case, warning = read(tide(tmp_path, uc=True), plugins=generator(True, **declared))
    assert case.system.edges["t_elec_edge"].uc == bool(declared)
    assert ('"uc" is not offered' in warning) != bool(declared)


def test_a_type_without_the_mark_is_warned_of(tmp_path):
    assert "macro_rules = True" in read(tide(tmp_path), plugins=generator(None))[1]
    assert "macro_rules" not in read(tmp_path, plugins=generator(False))[1]


def test_a_store_may_name_its_edges_freely(tmp_path):
    class Cavern(horae.Asset):
        macro_rules = True
        store = horae.storage(Electricity, sized=True, max_duration=1)
        fill = horae.edge("node", "storage")
        drain = horae.edge("storage", "node", **PLANNED)

    keys = {"node": "el", "has_capacity": True, "can_expand": True, "investment_cost": 2}
    nodes = [power(demand=[0, 3, 3], supply=priced([1, 100, 100]))]
    make(tmp_path, nodes, [block("Cavern", "c", drain_investment_cost=5, **keys)], time=steps(3))
    # 6 MWh are bought and stored; to hold them for at most an hour takes 6 MW.
    assert optimum(tmp_path, plugins=offering(Cavern)) == pytest.approx(6 + 6 * 2 + 6 * 5)
