"""A decomposition that starts from an earlier one still finds its own optimum."""

import pytest
from random_systems import random_system

import horae
from horae.solvers.methods.benders.memory import Earlier, Memory, remembering

GAP = 1e-4
# Each change, and whether the cuts of the solve before still hold.
CHANGES = [
    ({"wind.investment_cost": "*0.6"}, True),
    ({"backup.variable_om_cost": "*0.1"}, False),
    ({"north.demand": "*0.5"}, False),
    ({"solar.investment_cost": "*1.3"}, True),
]


@pytest.mark.parametrize(
    "kind",
    [{"yearly_cap": True}, pytest.param({"integer_investment": True}, marks=pytest.mark.slow)],
)
def test_only_cuts_that_still_hold_are_reused(monkeypatch, kind):
    system, reused, cuts_for = random_system(3, subperiods=3, **kind), [], Earlier.cuts_for

    def noting(self, split):
        reused.append((cuts := cuts_for(self, split)) is not None)
        return cuts

    monkeypatch.setattr(Earlier, "cuts_for", noting)
    with remembering(Memory()):
        horae.solve(system, method="benders", gap=GAP)
        for changes, _ in CHANGES:
            system = system.updated(changes)
            result = horae.solve(system, method="benders", gap=GAP)
            optimum = horae.solve(system, solver="highs").objective
            assert (result.status, result.info["method"]) == ("optimal", "benders")
            assert result.records["convergence"].lower_bound.max() <= optimum * (1 + 1e-7)
            assert result.objective == pytest.approx(optimum, rel=GAP)
    assert reused == [holds for _, holds in CHANGES]


def test_a_problem_of_another_shape_starts_afresh():
    with remembering(Memory()):
        for shape in ({"subperiods": 3}, {"subperiods": 3, "steps": 4}, {"subperiods": 2}):
            system = random_system(0, **shape)
            result = horae.solve(system, method="benders", gap=GAP)
            assert result.info["method"] == "benders"
            assert result.objective == pytest.approx(horae.solve(system).objective, rel=GAP)
