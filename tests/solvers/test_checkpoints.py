"""A solve that was cut short goes on from its saved state, to the same optimum."""

import numpy as np
import pytest
from random_systems import random_pathway, random_system

import horae
from horae.solvers import checkpoints
from horae.solvers.checkpoints import Checkpoints
from horae.solvers.control import Control

KINDS = {
    "linked": {"period_map": True, "linked": True},
    "no shedding": {"shedding": False, "yearly_cap": True},
    "integer": {"integer_investment": True},
}
BENDERS = {"method": "benders", "gap": 1e-5}


class Killed(BaseException):
    pass


def system_of(kind="linked"):
    return random_system(2, subperiods=4, varying=True, **KINDS[kind])


def solve_counting(monkeypatch, system, *, killed_at=None, **options):
    """The result, and how many iterations it reported. Every iteration is saved."""
    lines = []

    def count(self, line):
        if "gap near" in line or "lower bound" in line:
            lines.append(line)
            if len(lines) == killed_at:
                raise Killed

    with monkeypatch.context() as patch:
        patch.setattr(Control, "progress", count)
        patch.setattr(Checkpoints, "can_afford", lambda *_: True)
        return horae.solve(system, **options), len(lines)


@pytest.mark.parametrize("kind", KINDS)
def test_benders_goes_on_one_iteration_at_a_time(kind, tmp_path):
    system = system_of(kind)
    optimum = horae.solve(system, solver="highs").objective
    for count in range(2, 200, 2):
        result = horae.solve(system, **BENDERS, max_iterations=2, checkpoint=tmp_path)
        if result.status == "optimal":
            break
        assert result.info["cut_short"]
        assert result.status == "stopped" or len(result.records["convergence"]) == count
    history = result.records["convergence"]
    assert count > 4 and (result.status, result.info["method"]) == ("optimal", "benders")
    assert history.lower_bound.is_monotonic_increasing and history.seconds.is_monotonic_increasing
    assert history.upper_bound.is_monotonic_decreasing
    assert result.lower_bound <= optimum * (1 + 1e-9)
    assert result.objective == pytest.approx(optimum, rel=1e-5)


def test_a_period_that_was_cut_short_is_solved_again_with_its_scenarios():
    case = random_pathway(0, varying=True)
    futures = [horae.Scenario("mild"), horae.Scenario("cold", changes={"north.demand": "*1.2"})]
    options = {"scenarios": futures, "foresight": "myopic"}
    first = horae.solve(case, **options, stop_after_period=1)
    rough = {"method": "benders", "max_iterations": 2, "stop_after_period": 2}
    cut = horae.solve(case, **options, resume=first, **rough)
    assert (cut.status, len(cut.periods), cut.info["cut_short"]) == ("feasible", 2, True)
    rest, whole = horae.solve(case, **options, resume=cut), horae.solve(case, **options)
    assert (rest.status, rest.info["cut_short"]) == ("optimal", False)
    assert rest.objective == pytest.approx(whole.objective)
    assert rest.scenarios["cold"].objective == pytest.approx(whole.scenarios["cold"].objective)
    assert rest.info["risk"] == pytest.approx(whole.info["risk"])


def test_a_saved_plan_is_returned_even_if_no_better_one_is_found(monkeypatch, tmp_path):
    first = horae.solve(system_of(), **BENDERS, max_iterations=3, checkpoint=tmp_path)

    def stop_at_once(self, line):
        self.interrupted = line.startswith("iteration 4")

    monkeypatch.setattr(Control, "progress", stop_at_once)
    again = horae.solve(system_of(), **BENDERS, checkpoint=tmp_path)
    assert (first.status, again.status) == ("feasible", "feasible")
    assert again.objective == pytest.approx(first.objective, rel=1e-12)
    assert again.lower_bound == pytest.approx(first.lower_bound, rel=1e-7)


def test_the_interior_method_loses_no_iteration(monkeypatch, tmp_path):
    system, options = system_of(), {"solver": "interior"}
    _, whole = solve_counting(monkeypatch, system, **options)
    with pytest.raises(Killed):
        solve_counting(monkeypatch, system, killed_at=8, checkpoint=tmp_path, **options)
    result, rest = solve_counting(monkeypatch, system, checkpoint=tmp_path, **options)
    assert (result.status, result.info["solver"], rest) == ("optimal", "interior", whole - 7)
    assert "Going on from the saved iteration 7." in result.info["notes"]
    assert result.objective == pytest.approx(horae.solve(system, solver="highs").objective)


@pytest.mark.parametrize(
    ("changes", "options", "named"),
    [
        ({"wind.investment_cost": 1.0}, {}, 'asset "wind" has changed'),
        ({}, {"typical_days": 2}, "the option typical_days is new"),
    ],
)
def test_a_changed_model_is_refused_by_name(tmp_path, changes, options, named):
    horae.solve(system_of(), **BENDERS, max_iterations=1, checkpoint=tmp_path)
    with pytest.raises(horae.InputError) as refusal:
        horae.solve(system_of().updated(changes), **options, checkpoint=tmp_path)
    assert f"another model: {named}." in str(refusal.value)


@pytest.mark.parametrize("damage", ["cut off", "pickled"])
def test_a_damaged_state_is_named_and_not_used(tmp_path, damage):
    horae.solve(system_of(), **BENDERS, max_iterations=2, checkpoint=tmp_path)
    (file,) = tmp_path.glob("*.npz")
    if damage == "pickled":
        np.savez(file, iterations=np.array([print], dtype=object))
    else:
        file.write_bytes(file.read_bytes()[:-100])
    result = horae.solve(system_of(), **BENDERS, checkpoint=tmp_path)
    assert result.status == "optimal"
    assert any(f"{file} is damaged" in note for note in result.info["notes"])


def test_a_full_disk_does_not_end_the_solve(monkeypatch, tmp_path):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", full)
    result, _ = solve_counting(monkeypatch, system_of(), **BENDERS, checkpoint=tmp_path)
    assert result.status == "optimal"
    assert any("No space left" in note for note in result.info["notes"])


@pytest.mark.parametrize("seconds_to_save", [0.01, 1.0, 30.0])
def test_saving_takes_under_two_percent(monkeypatch, seconds_to_save):
    now = spent = 0.0
    monkeypatch.setattr(checkpoints, "monotonic", lambda: now)
    run = Checkpoints()
    while now < 10_000:
        now += 1
        if run.can_afford(seconds_to_save):
            now, spent = now + seconds_to_save, spent + seconds_to_save
            run.charge(seconds_to_save)
        assert spent < 0.02 * now
    assert spent >= 4 * seconds_to_save
