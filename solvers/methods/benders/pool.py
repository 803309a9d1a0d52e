"""Keeps subproblems alive on this machine's cores."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import Protocol

from horae.common.arrays import Floats
from horae.common.progress import advance
from horae.solvers.control import POLL_SECONDS, Control, usable_cores
from horae.solvers.methods.benders.split import Piece
from horae.solvers.methods.benders.subproblem import Basis, Cut, Operation, Subproblem


class Pool(Protocol):
    """Somewhere that the subproblems live. Pieces are known by their place in the split."""

    def solve(self, which: Sequence[int], point: Floats, penalty: float) -> dict[int, Cut] | None:
        """A cut from each of these pieces; None if the run was stopped first."""

    def keep(self) -> None:
        """Marks the point that was solved last, by every piece, as the incumbent."""

    def operations(self) -> Mapping[int, Operation | None]:
        """Each piece's columns at the incumbent."""

    def bases(self) -> Mapping[int, Basis]:
        """Starts for the pieces of a like problem, as far as they are at hand."""

    def close(self) -> None:
        """Frees the subproblems."""


class Shard:
    """The subproblems that live together in one process, each built when it is first solved."""

    def __init__(
        self, pieces: Iterable[tuple[int, Piece]], starts: Mapping[int, Basis] | None = None
    ) -> None:
        self._pieces, self._starts = dict(pieces), starts or {}
        self._alive: dict[int, Subproblem] = {}

    def solve(self, k: int, links: Floats, penalty: float) -> Cut:
        """The cut of piece k at these values of its links."""
        if k not in self._alive:
            self._alive[k] = Subproblem(self._pieces[k], self._starts.get(k))
        return self._alive[k].solve(links, penalty)

    def bases(self) -> dict[int, Basis]:
        """Where each subproblem's last solve ended."""
        return {k: subproblem.basis() for k, subproblem in self._alive.items()}

    def interrupt(self) -> None:
        """Ends the solves that other threads are in."""
        for subproblem in list(self._alive.values()):
            subproblem.interrupt()

    def keep(self) -> None:
        """Marks the last solutions as those of the incumbent."""
        for subproblem in self._alive.values():
            subproblem.keep()

    def operations(self) -> dict[int, Operation | None]:
        """The solutions that were marked."""
        return {k: self._alive[k].kept if k in self._alive else None for k in self._pieces}


class ThreadPool:
    """A thread for each core; HiGHS releases the interpreter lock while it pivots."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        workers: int | None,
        control: Control,
        starts: Mapping[int, Basis],
    ) -> None:
        self._pieces, self._control = pieces, control
        self._shard = Shard(enumerate(pieces), starts)
        self._threads = ThreadPoolExecutor(workers or usable_cores())

    def solve(self, which: Sequence[int], point: Floats, penalty: float) -> dict[int, Cut] | None:
        started = {
            k: self._threads.submit(self._shard.solve, k, point[self._pieces[k].links], penalty)
            for k in which
        }
        running = set(started.values())
        while running:
            advance("", len(which) - len(running), len(which))
            if self._control.should_stop:
                self._give_up(running)
                return None
            ended, running = wait(running, POLL_SECONDS, FIRST_EXCEPTION)
            for future in ended:
                future.result()
        return {k: future.result() for k, future in started.items()}

    def _give_up(self, running: set[Future[Cut]]) -> None:
        running = {future for future in running if not future.cancel()}
        # Again and again, since a subproblem that is being built cannot hear it yet.
        while running:
            self._shard.interrupt()
            running = wait(running, POLL_SECONDS).not_done

    def keep(self) -> None:
        self._shard.keep()

    def operations(self) -> Mapping[int, Operation | None]:
        return self._shard.operations()

    def bases(self) -> Mapping[int, Basis]:
        return self._shard.bases()

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        self._shard = Shard(())
