"""Terms as a plugin author uses them: each is read as meant, or refused."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import horae
from horae import Electricity, Hydrogen, Node, PluginError, Source, System, TimeData
from horae.plugins import Batch

A, B = "a_edge", "b_edge"
# Two steps of 2 h and 6 h that occur 10 times: they stand for 20 h and 60 h.
TIME = TimeData([2, 6], weights=[10])


def fixed_flows():
    """Flows that have no freedom: a is 1 then 2 MW, b is 3 then 4 MW; capacities are 2 and 4."""
    return System(
        TIME,
        [Node("e", Electricity, demand=[4, 6])],
        [
            Source("a", "e", existing_capacity=2, availability=[0.5, 1], must_run=True),
            Source("b", "e", existing_capacity=4, availability=[0.75, 1], must_run=True),
        ],
    )


def run(emit, system=None):
    return horae.solve(system or fixed_flows(), plugins=[horae.family("probe")(emit)])


def parts(model):
    (edges,) = model.edges()
    return model.flow(edges), model.capacity(edges), edges


def reported(make, system=None):
    period = run(lambda model: model.report("probe", make(model)), system).periods[0]
    if "probe" in period.values:
        return period.values["probe"].to_dict()
    return {
        name: list(row)
        for block in period.series["probe"]
        for name, row in zip(block.ids, block.values, strict=True)
    }


def assert_table(found, expected):
    assert list(found) == list(expected)
    np.testing.assert_allclose(list(found.values()), list(expected.values()), atol=1e-9)


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda f, c, e: np.array([10, 100]) * f, {A: [10, 200], B: [30, 400]}),
        (lambda f, c, e: np.array([[10], [100]]) - f, {A: [9, 8], B: [97, 96]}),
        (lambda f, c, e: np.float64(2) * f / 4, {A: [0.5, 1], B: [1.5, 2]}),
        (lambda f, c, e: pd.Series([10, 100]) * f, {A: [10, 200], B: [30, 400]}),
        (lambda f, c, e: pd.Series({B: 100, A: 10}) * f, {A: [10, 20], B: [300, 400]}),
        (lambda f, c, e: c - f, {A: [1, 0], B: [1, 0]}),
        (lambda f, c, e: e.data("availability") * c, {A: [1, 2], B: [3, 4]}),
        (lambda f, c, e: (1 - e.data("availability")) * c, {A: [1, 0], B: [1, 0]}),
        (lambda f, c, e: (e.data("availability") * c).total(), {A: 140, B: 300}),
        (lambda f, c, e: (np.array([[1, 3]]) * c).on(TIME), {A: [2, 6], B: [4, 12]}),
        (lambda f, c, e: f.where(np.array([0, 5])), {A: [0, 2], B: [0, 4]}),
        (lambda f, c, e: f.take(B), {B: [3, 4]}),
        (lambda f, c, e: f.sum_into("all", "all"), {"all": [4, 6]}),
        (lambda f, c, e: f - f.take([B, A]).named(f.ids), {A: [-2, -2], B: [2, 2]}),
        (lambda f, c, e: f.ramp(), {A: [-0.25, 0.25], B: [-0.25, 0.25]}),
        (lambda f, c, e: f.window(np.array([[1], [3]])), {A: [2, 12], B: [6, 30]}),
        (lambda f, c, e: f[1], {B: [3, 4]}),
        (lambda f, c, e: f[[1, 0], :], {B: [3, 4], A: [1, 2]}),
        (lambda f, c, e: f[:, 1], {A: 2, B: 4}),
        (lambda f, c, e: cp.sum(f, axis=0), {"probe": [4, 6]}),
        (lambda f, c, e: cp.sum(f, axis=1), {A: 3, B: 7}),
        (lambda f, c, e: np.array([1, 10]) @ f, {"probe": [31, 42]}),
        (lambda f, c, e: f - cp.sum(f, axis=0), {A: [-3, -4], B: [-1, -2]}),
        (lambda f, c, e: cp.vstack([f[1], f[0]]), {B: [3, 4], A: [1, 2]}),
        (lambda f, c, e: cp.multiply(f, np.array([[1, 3], [2, 4]])).T.T, {A: [1, 6], B: [6, 16]}),
    ],
)
def test_an_expression_keeps_its_ids_grid_and_values(make, expected):
    assert_table(reported(lambda model: make(*parts(model))), expected)


def test_data_wrapped_as_a_term_multiplies_and_divides():
    def make(model):
        flow, _, edges = parts(model)
        return model.constant([6, 12], edges) * flow / model.constant([2, 3], edges)

    assert_table(reported(make), {A: [3, 8], B: [9, 16]})


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda f, c, e: f, 4 * 20 + 6 * 60),
        (lambda f, c, e: c, 6),
        (lambda f, c, e: c.on(TIME), 6 * 80),
        (lambda f, c, e: (e.data("availability") * c).on(e.time), 4 * 20 + 6 * 60),
        (lambda f, c, e: cp.sum(f, axis=0), 4 * 20 + 6 * 60),
        (lambda f, c, e: f.T, 4 * 20 + 6 * 60),
        (lambda f, c, e: f[:, 1], 6 * 60),
        (lambda f, c, e: f[:, ::-1], 4 * 20 + 6 * 60),
        (lambda f, c, e: cp.square(f), 10 * 20 + 20 * 60),
        (lambda f, c, e: cp.square(f[0]), 1 * 20 + 4 * 60),
        (lambda f, c, e: cp.square(cp.sum(f, axis=0)), 16 * 20 + 36 * 60),
        (lambda f, c, e: cp.max(f, axis=0), 3 * 20 + 4 * 60),
        (lambda f, c, e: cp.max(f, axis=1), 2 + 4),
        (lambda f, c, e: cp.max(f), 4),
        (lambda f, c, e: cp.sum_squares(c), 20),
        (lambda f, c, e: cp.sum(f.total()), 4 * 20 + 6 * 60),
    ],
)
def test_a_cost_is_weighted_by_the_steps_that_its_entries_belong_to(make, expected):
    result = run(lambda model: model.add_cost(make(*parts(model)), "Probe"))
    assert result.objective == pytest.approx(expected, rel=1e-6)
    assert result.periods[0].costs["yearly"].sum() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda f, c, e: cp.sum(f), "adds up steps"),
        (lambda f, c, e: cp.sum_squares(f), "adds up steps"),
        (lambda f, c, e: cp.sum(cp.square(f), axis=1), "adds up steps"),
        (lambda f, c, e: f @ np.ones(2), "adds up steps"),
        (lambda f, c, e: e.data("availability") * c, r"term\.on\(time\)"),
        (lambda f, c, e: np.array([[1, 2]]) * c + c, r"term\.on\(time\)"),
        (lambda f, c, e: cp.multiply(e.data("availability"), cp.square(c)), r"term\.on"),
        (lambda f, c, e: cp.Variable(2, nonneg=True), "no time grid"),
        (lambda f, c, e: np.array([1, 2]) * c, "flat list runs along time"),
        (lambda f, c, e: c + cp.Variable(2), "form a square"),
        (lambda f, c, e: f + f.take([B, A]), "different orders"),
        (lambda f, c, e: cp.maximum(f, f.take([B, A])), "different orders"),
    ],
)
def test_a_cost_that_could_be_misread_is_refused(make, message):
    with pytest.raises(PluginError, match=message):
        run(lambda model: model.add_cost(make(*parts(model)), "Probe"))


def test_flat_sums_against_a_column_are_refused():
    def emit(model):
        flow, capacity, _ = parts(model)
        yield cp.sum(flow, axis=1) <= capacity

    with pytest.raises(PluginError, match="form a square"):
        run(emit)


def test_capacity_times_a_bare_series_enters_a_balance_step_by_step():
    system = System(
        TIME,
        [Node("e", Electricity, demand=10)],
        [Source("a", "e", existing_capacity=10, variable_om_cost=1)],
    )
    result = run(lambda m: m.add_to_balance(np.array([0.1, 0.5]) * m.capacity(A), "e"), system)
    assert result.objective == pytest.approx(9 * 20 + 5 * 60)


def two_grids():
    """As many steps on both, so that no shape gives a mix-up away."""
    return System(
        {Electricity: TimeData([1, 3]), Hydrogen: TimeData([3, 1])},
        [Node("e", Electricity, demand=[1, 2]), Node("h", Hydrogen, demand=[10, 20])],
        [Source("a", "e"), Source("b", "h")],
    )


@pytest.mark.parametrize(
    "hydrogen",
    [
        lambda model: model.flow(B),
        lambda model: model.nodes(lambda node: node.id == "h")[0].data("demand"),
        lambda model: model.constant([10, 20], "h", time=model.system.time["Hydrogen"]),
    ],
)
def test_terms_and_data_on_different_grids_meet_on_their_refinement(hydrogen):
    found = reported(lambda model: (model.flow(A) + hydrogen(model)).named("sum"), two_grids())
    assert_table(found, {"sum": [11, 12, 22]})


def test_atoms_and_bare_arrays_refuse_to_mix_grids():
    with pytest.raises(PluginError, match="cannot align"):
        run(lambda m: m.add_cost(cp.maximum(m.flow(A), m.flow(B)), "Probe"), two_grids())
    with pytest.raises(PluginError, match="different grids"):
        run(lambda m: m.nodes()[0].data("demand") + m.nodes()[1].data("demand"), two_grids())


def test_an_empty_selection_adds_nothing():
    def emit(model):
        nobody = Batch((), TIME)
        yield model.flow(nobody) <= 0
        model.add_cost(model.variable("unused", nobody), "Probe")

    assert run(emit).objective == 0
