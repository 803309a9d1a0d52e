"""Benders on a real Dask scheduler with worker processes, all on loopback."""

import os
import signal
import subprocess
import sys

import pytest
from random_systems import random_system

import horae
from horae.solvers.methods.benders import cluster

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture
def client():
    """A scheduler with two worker processes that nobody restarts."""
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        distributed.LocalCluster(n_workers=0, **local) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def kill_one_worker(client):
    os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)


def assert_optimal(result, system):
    optimum = horae.solve(system, method="whole").objective
    assert (result.status, result.info["method"]) == ("optimal", "benders")
    assert result.lower_bound - 1e-7 * optimum <= optimum <= result.upper_bound + 1e-7 * optimum
    assert result.costs["discounted"].sum() == pytest.approx(result.objective)


SYSTEM = random_system(3, subperiods=6, varying=True, yearly_cap=True)


def test_pieces_travel_once_and_are_freed_afterwards(client, monkeypatch):
    sent, submit = [], cluster._Request

    def counting(*arguments):
        request = submit(*arguments)
        sent.append(len(request.pieces or ()))
        return request

    monkeypatch.setattr(cluster, "_Request", counting)
    result = horae.solve(SYSTEM, scheduler=client.scheduler.address, gap=1e-4)
    assert_optimal(result, SYSTEM)
    assert sent[:2] == [3, 3]
    assert len(sent) > 6 and not any(sent[2:])
    left = client.run(lambda: len(sys.modules["horae.solvers.methods.benders.cluster"]._shards))
    assert list(left.values()) == [0, 0]


@pytest.mark.parametrize("moment", ["solve", "operations"])
def test_a_lost_workers_subproblems_are_rebuilt(client, monkeypatch, moment):
    original, calls = getattr(cluster.ClusterPool, moment), []

    def losing_a_worker(self, *arguments):
        calls.append(None)
        if len(calls) == (3 if moment == "solve" else 1):
            kill_one_worker(client)
        return original(self, *arguments)

    monkeypatch.setattr(cluster.ClusterPool, moment, losing_a_worker)
    result = horae.solve(SYSTEM, scheduler=client, gap=1e-4)
    assert_optimal(result, SYSTEM)
    assert any("was lost" in note for note in result.info["notes"])
    assert len(client.nthreads()) == 1
