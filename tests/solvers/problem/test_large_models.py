"""What lets large models be built and presolved: batches, steady rows, and signs of progress."""

import contextlib

import attrs
import numpy as np
import pytest
from random_programs import TRAITS, random_program
from random_systems import random_system

import horae
from horae.common import progress
from horae.plugins import coefficients
from horae.plugins.emission import emit
from horae.plugins.registry import Registry
from horae.plugins.term import compact_parts
from horae.solvers.problem import pivots, shrinking
from horae.solvers.problem.assembly import assemble
from horae.solvers.problem.presolve import presolve
from horae.solvers.problem.proposal import Proposal
from horae.solvers.problem.scaling import scale

SWITCHES = {"varying": True, "commitment": True, "yearly_cap": True, "ramps": True, "linked": True}


def case_of(seed):
    return horae.Case(random_system(seed, subperiods=2, period_map=True, **SWITCHES))


def compiled(case):
    return assemble(emit(case, Registry()).ledger).program


def numbers_of(p):
    vectors = p.row_lower, p.row_upper, p.cost, p.lower, p.upper, p.groups.rows, p.groups.columns
    return [p.matrix.toarray(), p.offset, *map(np.copy, vectors)]


def presolved_and_restored(program):
    presolved, random = presolve(program), np.random.default_rng(0)
    duals, x = (random.uniform(-1, 1, count) for count in presolved.program.matrix.shape)
    restored = presolved.postsolve(Proposal("solved", "none", x, duals))
    return [*numbers_of(presolved.program), restored.x, restored.duals]


@pytest.mark.parametrize("seed", range(4))
def test_the_size_of_a_batch_changes_nothing(monkeypatch, seed):
    def everything():
        programs = compiled(case_of(seed)), random_program(seed, TRAITS)
        return [numbers_of(programs[0]), *map(presolved_and_restored, programs)]

    at_once = everything()
    monkeypatch.setattr(coefficients, "_BATCH_ROWS", 1)
    monkeypatch.setattr(shrinking, "BATCH_ENTRIES", 37)
    monkeypatch.setattr(pivots, "_BATCH", 5)
    np.testing.assert_equal(everything(), at_once)


@pytest.mark.parametrize("seed", range(4))
def test_presolve_and_scaling_leave_their_input_as_it_is(seed):
    for program in (compiled(case_of(seed)), random_program(seed, TRAITS)):
        stated = numbers_of(program)
        smaller = presolve(program).program
        unscaled = numbers_of(smaller)
        scale(smaller, drop_limits=True, lower_prices=True)
        np.testing.assert_equal([numbers_of(program), numbers_of(smaller)], [stated, unscaled])


def test_rows_that_are_alike_in_all_steps_are_held_once():
    nodes = [
        horae.Node("gas", horae.NaturalGas, supply=horae.Supply(price=30)),
        horae.Node("town", horae.Electricity, demand=np.arange(1.0, 101)),
    ]
    plant = horae.Converter("plant", inputs={"gas": 2}, outputs={"town": 1}, existing_capacity=200)
    system = horae.System(horae.TimeData.uniform(100), nodes, [plant])
    ledger = emit(horae.Case(system), Registry()).ledger
    held = [
        compact_parts(rows.term)[0]
        for rows in ledger.rows
        if rows.emitter.family in ("conversion", "node_balance")
    ]
    # Fuel and power in the ratio; supply and fuel at one node, and power at the other.
    assert sum(part.steady.nnz for part in held) == 5
    assert all(part.rest is None for part in held)


@attrs.define
class Recorder:
    details: list = attrs.field(factory=list)

    def phase(self, name):
        return contextlib.nullcontext()

    def advance(self, detail, done=None, total=None):
        assert done is None or 0 <= done <= total
        self.details.append(detail)


def prepare(case):
    return scale(presolve(compiled(case)).program)


def test_each_stage_reports_its_progress():
    with progress.reporting_to(recorder := Recorder()):
        prepare(case_of(0))
    stages = ["retirement", "conversion", "assembling rows", "finding pivots", "scaling"]
    places = [recorder.details.index(stage) for stage in stages]
    assert places == sorted(places)


@pytest.mark.parametrize("stage", ["ramps", "assembling rows", "rewriting rows", "scaling"])
def test_each_stage_can_be_stopped(stage):
    recorder = Recorder()
    with (
        progress.reporting_to(recorder),
        progress.stopping_when(lambda: "time is up" if stage in recorder.details else ""),
        progress.phase("building", stoppable=True),
        pytest.raises(progress.Stopped, match="time is up"),
    ):
        prepare(case_of(0))
    assert recorder.details[-1] == stage
