"""Keeps subproblems alive on Dask workers. After one iteration, only links and cuts travel."""

import threading
import time
import uuid
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from horae.common.arrays import Floats
from horae.common.errors import HoraeError, InputError
from horae.common.progress import advance
from horae.solvers.control import Control
from horae.solvers.methods.benders.pool import Shard
from horae.solvers.methods.benders.split import Piece
from horae.solvers.methods.benders.subproblem import Basis, Cut, Operation
from horae.solvers.options import Scheduler

if TYPE_CHECKING:
    from distributed import Client, Future

_POLL_SECONDS = 0.5
_WORKER_PATIENCE_SECONDS = 600
_MOST_REBUILDS = 5

# For some pieces, the values of their links.
_Links = dict[int, Floats]
_Answer = Mapping[int, Cut] | Mapping[int, Operation | None]

# On a worker: the shards that live there, by run and number.
_shards: dict[tuple[str, int], Shard] = {}


@attrs.frozen(eq=False)
class _Request:
    """What a worker is asked. Without `links` it returns the shard's best operations."""

    key: tuple[str, int]
    pieces: Sequence[tuple[int, Piece]] | None
    keep_last: bool
    links: _Links | None
    penalty: float


def _serve(request: _Request) -> _Answer | None:
    """Runs on a worker. Returns None if the shard does not live there."""
    if request.pieces is not None:
        _shards[request.key] = Shard(request.pieces)
    shard = _shards.get(request.key)
    if shard is None:
        return None
    if request.keep_last:
        shard.keep()
    if request.links is None:
        return shard.operations()
    # A run that was closed meanwhile has no use for the rest.
    wanted = ((k, links) for k, links in request.links.items() if request.key in _shards)
    return {k: shard.solve(k, links, request.penalty) for k, links in wanted}


def _forget(run: str) -> None:
    for key in [key for key in _shards if key[0] == run]:
        del _shards[key]


def connect(scheduler: "Scheduler") -> "Client":
    """A client for an address; a client is returned as it is."""
    if not isinstance(scheduler, str):
        return scheduler
    try:
        import distributed
    except ImportError:
        raise InputError(
            'a scheduler needs Dask; install horae with its "cluster" extra.'
        ) from None
    try:
        return distributed.Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None


class ClusterPool:
    """One shard for each worker thread. A shard whose worker is lost is rebuilt on another."""

    def __init__(self, pieces: Sequence[Piece], scheduler: "Scheduler", control: Control) -> None:
        self._client = connect(scheduler)
        self._owns_client = self._client is not scheduler
        self._control = control
        self._run = uuid.uuid4().hex
        count = max(min(sum(self._workers().values()), len(pieces)), 1)
        self._pieces = pieces
        self._homes: list[str | None] = [None] * count
        self._to_mark: set[int] = set()
        self._last: tuple[Floats, float]
        self._best: tuple[Floats, float]

    def _workers(self, *, stoppable: bool = True) -> dict[str, int]:
        """Threads by worker address. Waits for a first worker, as a job queue may make one."""
        deadline = time.monotonic() + _WORKER_PATIENCE_SECONDS
        while not (workers := self._client.nthreads()):
            if stoppable and self._control.should_stop:
                break
            if time.monotonic() > deadline:
                raise HoraeError(
                    f"the Dask scheduler had no worker for {_WORKER_PATIENCE_SECONDS} s."
                )
            self._control.progress("waiting for a Dask worker")
            time.sleep(_POLL_SECONDS)
        return dict(workers)

    def _lose(self, shard: int) -> None:
        self._control.note(f"The worker {self._homes[shard]} was lost; rebuilding its subproblems.")
        self._homes[shard] = None

    def _submit(
        self, shard: int, links: _Links | None, penalty: float, workers: dict[str, int]
    ) -> "Future[_Answer | None]":
        pieces = None
        if self._homes[shard] not in workers:
            if self._homes[shard]:
                self._lose(shard)
            # The worker with the fewest shards for each of its threads.
            self._homes[shard] = min(workers, key=lambda w: self._homes.count(w) / workers[w])
            pieces = list(enumerate(self._pieces))[shard :: len(self._homes)]
        request = _Request((self._run, shard), pieces, shard in self._to_mark, links, penalty)
        self._to_mark.discard(shard)
        future: Future[_Answer | None] = self._client.submit(
            _serve, request, workers=[self._homes[shard]], pure=False
        )
        return future

    def _gather(
        self, asked: Mapping[int, _Links | None], penalty: float, stoppable: bool
    ) -> dict[int, Any] | None:
        """What the shards answer, by piece: cuts if they are given links, and else operations."""
        import distributed

        answers: dict[int, _Answer] = {}
        running: dict[int, Future[_Answer | None]] = {}
        rebuilds = dict.fromkeys(asked, 0)
        news = threading.Event()
        while len(answers) < len(asked):
            news.clear()
            workers = self._workers(stoppable=stoppable)
            if stoppable and self._control.should_stop:
                self._client.cancel(list(running.values()))
                return None
            for k in asked.keys() - answers.keys() - running.keys():
                running[k] = self._submit(k, asked[k], penalty, workers)
                running[k].add_done_callback(lambda _: news.set())
            for k, future in list(running.items()):
                lost = self._homes[k] not in workers
                if not (lost or future.done()):
                    continue
                try:
                    answer = None if lost else future.result(timeout=30)
                except (distributed.KilledWorker, distributed.CancelledError, TimeoutError):
                    answer = None
                running.pop(k).cancel()
                if answer is not None:
                    answers[k] = answer
                    continue
                self._lose(k)
                rebuilds[k] += 1
                if rebuilds[k] > _MOST_REBUILDS:
                    raise HoraeError(
                        "workers keep dying on the same subproblems; give them more memory."
                    )
            if running and not news.wait(_POLL_SECONDS):
                advance(
                    "", sum(map(len, answers.values())), sum(len(a or ()) for a in asked.values())
                )
        return {k: item for answer in answers.values() for k, item in answer.items()}

    def _by_shard(self, which: Iterable[int], point: Floats) -> dict[int, _Links]:
        # Pieces are dealt in turn, so that each shard gets its share of the hard season.
        asked: dict[int, _Links] = {}
        for k in which:
            asked.setdefault(k % len(self._homes), {})[k] = point[self._pieces[k].links]
        return asked

    def solve(self, which: Sequence[int], point: Floats, penalty: float) -> dict[int, Cut] | None:
        self._last = (point, penalty)
        return self._gather(self._by_shard(which, point), penalty, stoppable=True)

    def keep(self) -> None:
        # The mark travels with each shard's next request.
        self._best, self._to_mark = self._last, set(range(len(self._homes)))

    def operations(self) -> Mapping[int, Operation | None]:
        point, penalty = self._best
        while True:
            found = self._gather(dict.fromkeys(range(len(self._homes))), 0.0, stoppable=False) or {}
            # A rebuilt or interrupted shard holds no solution, or that of another point.
            if all(
                kept and (kept.links == point[self._pieces[k].links]).all()
                for k, kept in found.items()
            ):
                return found
            self._gather(self._by_shard(found, point), penalty, stoppable=False)
            self._to_mark = set(range(len(self._homes)))

    def bases(self) -> Mapping[int, Basis]:
        # HiGHS' bases cannot be sent between machines.
        return {}

    def close(self) -> None:
        try:
            self._client.run(_forget, self._run, on_error="ignore")
        finally:
            if self._owns_client:
                self._client.close()
