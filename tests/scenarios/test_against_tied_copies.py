"""The merged problem against SciPy on whole copies of the case, whose sizes are tied by rows."""

import numpy as np
import pytest
from random_systems import random_pathway, random_system
from scipy import optimize, sparse

import horae
from horae import Case, Scenario
from horae.components.futures import futures_of
from horae.plugins.emission import emit
from horae.plugins.registry import Registry
from horae.solvers.problem.assembly import assemble, span_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*runs both ways")]

SIZES = ("capacity", "new_capacity", "retired_by_choice", "built")
CHANCES, LEVEL = np.array([0.5, 0.3, 0.2]), 0.7
KINDS = {
    "linked": lambda seed: random_system(
        seed, subperiods=3, period_map=True, linked=True, uneven=True, varying=True
    ),
    "capped": lambda seed: random_system(
        seed, subperiods=2, yearly_cap=True, commitment=True, ramps=True, negative_costs=True
    ),
    "integer": lambda seed: random_system(seed, subperiods=2, integer_investment=True),
    "pathway": lambda seed: random_pathway(seed, self_discharge=True, yearly_cap=True),
}
WAYS = {"whole": {}, "interior": {"solver": "interior"}, "benders": {"method": "benders"}}


def with_futures(base):
    case = base if isinstance(base, Case) else Case(base)
    changes = [{}, {"*.demand": "*1.2"}, {"*.demand": "*0.9", "*.variable_om_cost": "*3"}]
    scenarios = [Scenario(*given) for given in zip("abc", CHANCES, changes, strict=True)]
    return Case(case.systems, case.horizon, scenarios=scenarios)


def tied_optimum(case, weight):
    """The columns are those of each copy, then the CVaR's threshold and its three excesses."""
    problems = [assemble(emit(one.case, Registry(())).ledger) for one in futures_of(case)]
    copies = [problem.program for problem in problems]
    is_size = np.zeros(len(copies[0].cost), bool)
    for block in problems[0].ledger.columns:
        is_size[span_of(block)] = block.name in SIZES

    def joined(name, *more):
        return np.concatenate([*(getattr(copy, name) for copy in copies), *more])

    ties = sparse.kron([[1, -1, 0], [1, 0, -1]], sparse.eye_array(len(is_size)).tocsr()[is_size])
    costs = sparse.block_diag([copy.cost[None, :] for copy in copies])
    offsets, tail = np.array([copy.offset for copy in copies]), -np.c_[np.ones(3), np.eye(3)]
    rows = [
        [sparse.block_diag([copy.matrix for copy in copies]), None],
        [ties, None],
        [costs, tail],
    ]
    zeros = np.zeros(ties.shape[0])
    found = optimize.milp(
        np.r_[(1 - weight) * CHANCES @ costs, weight, weight * CHANCES / (1 - LEVEL)],
        integrality=joined("integer", np.zeros(4)),
        bounds=(joined("lower", [-np.inf, 0, 0, 0]), joined("upper", np.full(4, np.inf))),
        constraints=(
            sparse.block_array(rows, format="csr"),
            joined("row_lower", zeros, np.full(3, -np.inf)),
            joined("row_upper", zeros, -offsets),
        ),
        options={"mip_rel_gap": 1e-8},
    )
    return found.fun + (1 - weight) * CHANCES @ offsets


def solved(case, weight, way):
    risk = {"cvar_weight": weight, "cvar_level": LEVEL} if weight else {}
    return horae.solve(case, progress=False, **risk, **WAYS[way])


@pytest.mark.parametrize(("weight", "way"), [(0, "benders"), (0.4, "benders"), (1, "whole")])
@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_that_of_tied_copies(kind, weight, way):
    case = with_futures(KINDS[kind](0))
    result, closeness = solved(case, weight, way), 1e-4 if way == "benders" else 1e-6
    assert (result.status, result.info["method"]) == ("optimal", way)
    assert result.objective == pytest.approx(tied_optimum(case, weight), rel=closeness)
    # Each scenario's cost is the least that the plan allows in it.
    for future in futures_of(case):
        alone = horae.solve(future.case, capacities=result)
        own = result.scenarios[future.name].objective
        assert own == pytest.approx(alone.objective, rel=10 * closeness)
