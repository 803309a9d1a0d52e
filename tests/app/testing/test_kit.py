"""The test kit catches wrong plugins, and passes right ones and the built-in equations."""

import attrs
import cvxpy as cp
import numpy as np
import pytest

import horae
from horae import CO2, Converter, Electricity, Hydrogen, Link, Node, Source, Store, System, TimeData
from horae.testing import check_plugin

STEPS, REACH = "counts steps in place of hours", "reaches across a subperiod"


def small():
    return System(
        TimeData([1, 1, 1]),
        [Node("town", Electricity, demand=[3, 9, 5]), Node("works", Hydrogen, demand=1)],
        [
            Source("plant", "town", existing_capacity=20, variable_om_cost=[10, 40, 20]),
            Source("backup", "town", variable_om_cost=100),
            Converter("cell", inputs={"town": 2}, outputs={"works": 1}),
        ],
    )


def charging(model, flow):
    rate = model.variable("charging", "tank", time=flow.time, lower=-2, upper=2)
    model.add_to_balance(-rate, "town")
    return rate


def level(model, flow):
    return model.variable("level", "tank", time=flow.time, upper=5)


def store_without_hours(model, flow):
    held = level(model, flow)
    yield held == held.previous() + charging(model, flow)


def store_without_hours_but_right_loss(model, flow):
    held = level(model, flow)
    yield held == 0.99**flow.time.durations * held.previous() + charging(model, flow)


def loss_per_step(model, flow):
    held = level(model, flow)
    yield held == 0.99 * held.previous() + flow.time.durations * charging(model, flow)


def store_moved_by_weights(model, flow):
    held = level(model, flow)
    yield held == held.previous() + flow.time.yearly_hours * charging(model, flow)


def ramp_per_step(model, flow):
    yield flow - flow.previous() <= 0.1 * model.capacity("plant_edge")


def convex_ramp_per_step(model, flow):
    yield cp.abs(flow - flow.previous()) <= 2


def window_of_steps(model, flow):
    yield flow + flow.previous() + flow.previous().previous() <= 20


def budget_of_steps(model, flow):
    yield cp.sum(flow) <= 100


def budget_without_weights(model, flow):
    yield flow @ flow.time.durations <= 100


def hours_charged_twice(model, flow):
    model.add_cost(flow * flow.time.durations, "Fee")


def sliced_ramp(model, flow):
    yield flow[:, 1:] - flow[:, :-1] <= 2 * flow.time.durations[None, 1:]


def rolled_store(model, flow):
    held = level(model, flow)
    before = held.map_columns(np.roll(np.eye(len(flow.time)), 1, axis=0), flow.time)
    yield held == before + flow.time.durations * charging(model, flow)


def plain_variable_for_each_step(model, flow):
    excess = cp.Variable(len(flow.time), nonneg=True)
    yield flow <= 5 + excess
    model.add_cost(cp.sum(excess), "Fee")


def one_grid_assumed(model, flow):
    yield model.flow("cell_town_edge") <= np.full(len(flow.time), 9)


def nothing(model, flow):
    return None


def impossible(model, flow):
    yield model.flow("cell_works_edge") <= 0.5


def right_store(model, flow):
    model.stock("level", charging(model, flow), loss=0.01, upper=5)


def right_store_by_hand(model, flow):
    held = level(model, flow)
    yield (held - held.previous()) / flow.time.durations == charging(model, flow)


def right_ramps(model, flow):
    yield flow.ramp() <= 0.1 * model.capacity("plant_edge")
    yield cp.abs(flow.ramp()) <= 3


def right_sums(model, flow):
    yield flow.window(3) <= 20
    yield flow.total() <= 500
    yield flow <= 0.02 * flow.total()


def right_wear(model, flow):
    """An amount in each step, here the rise of a flow, becomes a rate when divided by hours."""
    rise = model.variable("rise", flow.ids, time=flow.time)
    yield rise >= flow - flow.previous()
    model.add_cost(rise / flow.time.durations, "Wear")
    yield (rise / flow.time.durations).total() <= 400


def right_peak(model, flow):
    peak = cp.Variable()
    yield flow + model.flow("cell_works_edge") <= peak
    model.add_cost(100 * peak, "Peak")


def right_quadratic(model, flow):
    model.add_cost(cp.square(flow), "Fuel")


def check(rule):
    plugin = horae.family(rule.__name__)(lambda model: rule(model, model.flow("plant_edge")))
    check_plugin(small(), [plugin])


@pytest.mark.parametrize(
    ("rule", "fault"),
    [
        (store_without_hours, STEPS),
        (store_without_hours_but_right_loss, STEPS),
        (loss_per_step, STEPS),
        (ramp_per_step, STEPS),
        (convex_ramp_per_step, STEPS),
        (window_of_steps, STEPS),
        (budget_of_steps, STEPS),
        (budget_without_weights, STEPS),
        (hours_charged_twice, STEPS),
        (plain_variable_for_each_step, STEPS),
        (store_moved_by_weights, "uses weights in place of hours"),
        (sliced_ramp, REACH),
        (rolled_store, REACH),
    ],
)
def test_a_wrong_family_is_named_with_its_fault(rule, fault):
    with pytest.raises(AssertionError) as caught:
        check(rule)
    (line,) = str(caught.value).splitlines()
    assert line.startswith(f'The family "{rule.__name__}"')
    assert fault in line


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (one_grid_assumed, 'On a grid of Electricity\'s own, .* "one_grid_assumed"'),
        (nothing, "nothing to check"),
        (impossible, 'no optimum.*"works"'),
    ],
)
def test_a_plugin_that_cannot_be_checked_does_not_pass(rule, message):
    with pytest.raises(AssertionError, match=message):
        check(rule)


@pytest.mark.parametrize(
    "rule",
    [
        right_store,
        right_store_by_hand,
        right_ramps,
        right_sums,
        right_wear,
        right_peak,
        right_quadratic,
    ],
)
def test_a_right_family_passes(rule):
    check(rule)


def test_a_decomposed_solve_that_disagrees_is_reported(monkeypatch):
    def solve(*arguments, **options):
        result = horae.solve(*arguments, **options)
        factor = 1.001 if result.info["method"] == "benders" else 1
        return attrs.evolve(result, objective=factor * result.objective)

    monkeypatch.setattr("horae.testing.check.solve", solve)
    with pytest.raises(AssertionError, match="Decomposed, the cost is"):
        check(right_peak)


def test_the_built_in_equations_pass():
    running = {"ramp_up_fraction": 0.3, "ramp_down_fraction": 0.2, "min_flow_fraction": 0.1}
    committed = {"uc": True, "min_up_time": 3, "min_down_time": 24, "startup_cost": 5}
    nodes = [
        Node("town", Electricity, demand=[3, 9, 5], price_nsd=[500]),
        Node("hills", Electricity),
        Node("works", Hydrogen, demand=1),
        Node("air", CO2, yearly_cap=8),
    ]
    assets = [
        Converter(
            "gas", outputs={"town": 1, "air": 0.4}, investment_cost=9, **running, **committed
        ),
        Source("hydro", "hills", existing_capacity=4, variable_om_cost=2, **running),
        Link("line", "hills", "town", unidirectional=False, loss_fraction=0.05, investment_cost=3),
        Converter("cell", inputs={"town": 2}, outputs={"works": 1}, investment_cost=7),
        Store("battery", "town", investment_cost=5, loss_fraction=0.01, charge_efficiency=0.9),
        Store("cavern", "works", investment_cost=1, loss_fraction=0.001, long_duration=True),
    ]
    check_plugin(System(TimeData([1, 1, 1]), nodes, assets))
