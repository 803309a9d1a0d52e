"""Circulation is netted out, and running both ways at once to burn energy is warned of."""

import pytest

import horae
from horae import Electricity, Link, Node, Source, Store, System, TimeData, cli

pytestmark = pytest.mark.filterwarnings("error::horae.HoraeWarning")


@pytest.mark.parametrize("solver", ["highs-simplex", "clarabel"])
@pytest.mark.parametrize("efficiency", [1, 0.5])
def test_a_store_moves_only_what_it_must(solver, efficiency):
    assets = [
        Source("sun", "town", availability=[1, 0], existing_capacity=100),
        Store("tank", "town", annualized_investment_cost=1, charge_efficiency=efficiency),
    ]
    system = System(TimeData.uniform(2), [Node("town", Electricity, demand=10)], assets)
    flows = horae.solve(system, solver=solver).flows()
    assert flows["tank_charge_edge"].tolist() == pytest.approx([10 / efficiency, 0], abs=1e-4)
    assert flows["tank_discharge_edge"].tolist() == pytest.approx([0, 10], abs=1e-4)


def test_nothing_goes_round_a_ring_of_lines():
    nodes = [Node("a", Electricity), Node("b", Electricity, demand=10), Node("c", Electricity)]
    ring = [Link(a + b, a, b, existing_capacity=1000) for a, b in ("ab", "bc", "ca")]
    system = System(TimeData.uniform(1), nodes, [Source("plant", "a", variable_om_cost=1), *ring])
    flows = horae.solve(system, solver="clarabel").flows().iloc[0]
    assert flows[["ab_edge", "bc_edge", "ca_edge"]].tolist() == pytest.approx([10, 0, 0], abs=1e-4)


def with_surplus(outlet):
    """5 MW too much in the second hour."""
    nodes = [Node("here", Electricity, demand=[15, 10]), Node("there", Electricity)]
    plant = Source("plant", "here", existing_capacity=15, must_run=True)
    return System(TimeData.uniform(2), nodes, [plant, outlet])


@pytest.mark.parametrize("solver", ["highs-simplex", "clarabel"])
@pytest.mark.parametrize(
    ("outlet", "name"),
    [
        (Link("line", "here", "there", unidirectional=False, loss_fraction=0.1), "line_edge"),
        (Store("tank", "here", charge_efficiency=0.5, existing_capacity=0), "tank_storage"),
    ],
)
def test_burning_a_surplus_is_warned_of(outlet, name, solver):
    said = f'"{name}" runs both ways at once in step 2, and so burns 5 MWh a year.'
    with pytest.warns(horae.HoraeWarning, match=said):
        result = horae.solve(with_surplus(outlet), solver=solver)
    assert said in result.info["notes"]


def test_the_command_line_says_it_once(tmp_path, capsys):
    tank = Store("tank", "here", charge_efficiency=0.5, existing_capacity=0)
    horae.save_case(with_surplus(tank), tmp_path)
    assert cli.main(["run", str(tmp_path), "--no-report"]) == 0
    out, err = capsys.readouterr()
    assert (out.count("runs both ways"), err.count("runs both ways")) == (0, 1)
