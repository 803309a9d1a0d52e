"""Signals and time limits end a run soon, in any phase, and keep what it has."""

import multiprocessing
import signal
import threading
import time

import pytest
from random_systems import random_system
from small_systems import one_node

import horae
from horae.common.progress import Stopped
from horae.solvers import control as control_module
from horae.solvers.backends import highs
from horae.solvers.control import Control
from horae.solvers.methods import attempts
from horae.solvers.methods.benders.subproblem import PieceError, Subproblem

SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
PLANT = one_node([1], horae.Source("g", "e", variable_om_cost=3), demand=2)


@pytest.fixture
def own_handlers():
    """The caller has handlers of its own, which must be told and must not be lost."""

    def handler(number, frame):
        handler.heard.append(number)

    handler.heard = []
    before = {number: signal.signal(number, handler) for number in SIGNALS}
    yield handler
    for number, previous in before.items():
        signal.signal(number, previous)


@pytest.mark.parametrize("number", SIGNALS)
def test_a_batch_systems_signal_keeps_the_best_plan(monkeypatch, own_handlers, number):
    def signal_twice_in_the_second_iteration(self, line):
        if line.startswith("iteration 2:"):
            signal.raise_signal(number)
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(Control, "progress", signal_twice_in_the_second_iteration)
    system = random_system(0, subperiods=20, steps=4, varying=True)
    result = horae.solve(system, method="benders", gap=1e-9)
    assert (result.status, len(result.records["convergence"])) == ("feasible", 2)
    assert "interrupted" in result.message and result.info["cut_short"]
    assert result.info["signal"] == number.name and own_handlers.heard == [number, signal.SIGTERM]
    assert [signal.getsignal(each) for each in SIGNALS] == [own_handlers] * len(SIGNALS)


def test_handlers_are_put_back_after_a_second_ctrl_c(own_handlers):
    @horae.family("impatience")
    def impatience(model):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)

    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        horae.solve(PLANT, plugins=[impatience])
    assert signal.getsignal(signal.SIGINT) is before
    assert signal.getsignal(signal.SIGTERM) is own_handlers


def test_an_ignored_signal_stays_ignored(own_handlers):
    @horae.family("hangup")
    def hangup(model):
        signal.raise_signal(SIGNALS[-1])

    signal.signal(SIGNALS[-1], signal.SIG_IGN)
    assert horae.solve(PLANT, plugins=[hangup]).objective == pytest.approx(6)


def test_a_pools_worker_can_still_be_terminated(monkeypatch):
    seen = []

    @horae.family("looking")
    def looking(model):
        seen.append(signal.getsignal(signal.SIGTERM))

    monkeypatch.setattr(multiprocessing, "parent_process", object)
    horae.solve(PLANT, plugins=[looking])
    assert seen == [signal.getsignal(signal.SIGTERM)]


def test_building_ends_at_the_time_limit():
    ran = []

    @horae.family("slow", stage="variables")
    def slow(model):
        time.sleep(0.3)

    @horae.family("later")
    def later(model):
        ran.append("later")

    result = horae.solve(PLANT, plugins=[slow, later], time_limit=0.25)
    assert (result.status, ran) == ("stopped", [])
    assert result.message == "Stopped, no solution: its 0.25 s ran out."


@pytest.mark.parametrize("method", ["whole", "benders"])
def test_presolve_ends_on_a_signal(monkeypatch, method):
    from horae.solvers.methods.benders import decompose

    module, finished = attempts if method == "whole" else decompose, []
    presolve = module.presolve

    def signalled(program, **options):
        if threading.current_thread() is threading.main_thread():
            signal.raise_signal(signal.SIGINT)
            finished.append(presolve(program, **options))
        return presolve(program, **options)

    monkeypatch.setattr(module, "presolve", signalled)
    result = horae.solve(random_system(0, subperiods=3), method=method)
    assert (result.status, finished) == ("stopped", [])
    assert "interrupted" in result.message


def test_a_solver_that_does_not_listen_is_left_behind(monkeypatch):
    monkeypatch.setattr(control_module, "_GRACE_SECONDS", 0.0)
    release = threading.Event()
    with pytest.raises(Stopped, match="its 0 s ran out"):
        Control(time_limit=0).wait_for(release.wait, lambda: "deaf")
    assert control_module.has_abandoned_work()
    release.set()


def test_the_best_plan_of_a_search_that_does_not_listen_is_kept(monkeypatch):
    system = random_system(1, integer_investment=True)
    optimum, wait_for = horae.solve(system).objective, Control.wait_for

    def never_hearing_the_end(self, work, describe):
        found = wait_for(self, work, describe)
        solver = getattr(work, "__self__", None)
        if isinstance(solver, highs.highspy.Highs) and solver.getInfo().mip_node_count >= 0:
            self.interrupted = True
            raise Stopped(self.stop_reason)
        return found

    monkeypatch.setattr(Control, "wait_for", never_hearing_the_end)
    result = horae.solve(system)
    assert result.status == "feasible" and "interrupted" in result.message
    assert result.objective == pytest.approx(optimum, rel=1e-6)


def test_a_piece_can_be_interrupted(monkeypatch):
    solve, errors = Subproblem.solve, []

    def interrupted(self, links, penalty):
        self.interrupt()
        try:
            return solve(self, links, penalty)
        except PieceError as error:
            errors.append(str(error))
            raise

    monkeypatch.setattr(Subproblem, "solve", interrupted)
    horae.solve(random_system(0, subperiods=2, steps=12), method="benders")
    assert set(errors) == {"time limit reached"}
