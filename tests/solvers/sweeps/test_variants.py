"""Which runs a sweep has, in which order, and what it refuses before it solves."""

import argparse
import json
import threading
import warnings
from itertools import pairwise

import attrs
import pytest
from worked_results import town

import horae
from horae import InputError
from horae.commands import variant_flags
from horae.common.errors import ShortenedWarning
from horae.common.monitor import Monitor
from horae.results.stored_runs import Listed
from horae.solvers.sweeps.api import sweep
from horae.solvers.sweeps.folder import SweepFolder
from horae.solvers.sweeps.packing import Packer
from horae.solvers.sweeps.runner import Sweep
from horae.solvers.sweeps.shares import Shares
from horae.solvers.sweeps.variants import variants_of
from horae.solvers.sweeps.worker import answers


def test_a_list_is_crossed_with_a_grid():
    found = variants_of({"today": {}, "dark": {"pv": None}}, {"gas.price": [1, "*2"]})
    assert [variant.name for variant in found] == [
        *("today, gas.price=1", "today, gas.price=*2"),
        *("dark, gas.price=1", "dark, gas.price=*2"),
    ]
    assert found[3].steps == ({"pv": None}, {"gas.price": "*2"})
    assert [variant.name for variant in variants_of([{}, {}], None)] == ["base", "base (2)"]


def test_each_turn_of_a_grid_moves_one_value_by_one_place():
    found = variants_of(None, {"a": range(3), "b": range(4), "c": range(3)})
    points = [list(one.steps[0].values()) for one in sorted(found, key=lambda one: one.turn)]
    assert len({tuple(point) for point in points}) == 36
    for before, after in pairwise(points):
        assert sum(abs(a - b) for a, b in zip(before, after, strict=True)) == 1


def test_workers_get_neighbours_and_help_each_other_out():
    shares = Shares(range(9))
    taken = [shares.take(worker) for worker in "abababb"]
    assert taken == [0, 5, 1, 6, 2, 7, 8]
    assert [shares.take("b"), shares.take("a"), len(shares)] == [4, 3, 0]


def test_flags_and_tables_state_variants(tmp_path):
    (tmp_path / "runs.csv").write_text("name;gas.price;pv\n2030;1,5;\nnight;*2,5;null\n")
    parser = argparse.ArgumentParser()
    variant_flags.add_arguments(parser)
    words = ["--variants", str(tmp_path / "runs.csv"), "--vary", 'e.demand=[1,2], *3,"a,b"']
    found = variant_flags.variants(parser.parse_args(words))
    assert [variant.steps for variant in found[2:5]] == [
        ({"gas.price": 1.5}, {"e.demand": "a,b"}),
        ({"gas.price": "*2.5", "pv": None}, {"e.demand": [1, 2]}),
        ({"gas.price": "*2.5", "pv": None}, {"e.demand": "*3"}),
    ]
    assert found[0].name == "2030, e.demand=[1, 2]"
    with pytest.raises(InputError, match="without commas"):
        variant_flags.variants(parser.parse_args(["--vary", "air.yearly_cap=200,000"]))


def test_a_doubt_names_its_variant():
    variants = variants_of({"fine": {}, "idle": {"pv.variable_om_cost": "*2"}}, None)
    with pytest.warns(horae.HoraeWarning, match=r'^In variant "idle": .* changes nothing'):
        Sweep(horae.Case(town()), variants, (), {}, Monitor(False))


def test_a_worker_hands_on_a_shortened_warning():
    @horae.family("doubtful")
    def doubtful(model):
        warnings.warn(ShortenedWarning(["one", "two"], 1), stacklevel=1)

    (answer,) = answers([Packer([doubtful]).packed(horae.Case(town()), {})])
    assert "one\n... and 1 more." in answer.warnings


def test_a_run_s_tables_are_those_of_its_result(tmp_path):
    run, folder = Listed("run", "run-1", ()), SweepFolder(root=tmp_path, report=False)
    folder.open([run])
    folder.keep(run, horae.solve(town()))
    attrs.evolve(folder, all_files=True).close(horae.compare(tmp_path))
    record = tmp_path / "run-1/run.json"
    assert json.loads(record.read_text())["objective"] == pytest.approx(14_600)
    folder.keep(run, horae.solve(town().updated({"gas.price": 20})))
    assert json.loads(record.read_text())["objective"] == pytest.approx(26_600)


def unpicklable():
    lock = threading.Lock()
    return horae.family("locked")(lambda model: lock.locked())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs a list of variants"),
        ({"variants": []}, "one or more"),
        ({"variants": {"gas.price": [1, 2]}}, "give a grid"),
        ({"grid": {"gas.price": "*2"}}, "takes a list of values"),
        ({"grid": {"gas.prize": [1, 2]}}, 'variant "gas.prize=1" and 1 more, .*"price"'),
        ({"grid": {"pv.availability": [1, -1]}}, 'variant "pv.availability=-1", '),
        ({"variants": [{}], "gapp": 0.1}, 'Did you mean "gap"'),
        ({"variants": [{}], "gap": -1}, "gap"),
        ({"variants": [{}], "parallel": 0}, "parallel"),
        ({"variants": [{}], "plugins": [unpicklable()]}, "cannot be pickled"),
    ],
)
def test_a_slip_is_refused_before_anything_is_written(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep(town(), out=tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()
