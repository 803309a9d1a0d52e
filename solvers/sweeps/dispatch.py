"""Hands runs to workers until all have ended, or a signal has come."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

from horae.common.signals import Interruption
from horae.solvers.sweeps.processes import Answer, Crew, Worker
from horae.solvers.sweeps.shares import Shares

T = TypeVar("T")
_POLL_SECONDS = 0.2
_NEWS_SECONDS = 30.0


def dispatched(
    runs: Sequence[T],
    task_of: Callable[[T], bytes],
    crew: Crew,
    interruption: Interruption,
    on_silence: Callable[[list[T]], None],
) -> Iterator[tuple[T, Answer]]:
    """Each run with its answer, as they end. `on_silence` learns which are under way."""
    shares, news_at = Shares(runs), time.monotonic()
    busy: dict[Worker, tuple[T, Future[Answer]]] = {}
    ended: list[tuple[T, Answer]] = []
    lost: list[T] = []
    while True:
        is_stopped = interruption.name is not None
        # Workers get their next runs before anything is done with their last.
        for worker in crew.workers() if (shares or busy) and not is_stopped else ():
            if shares and worker not in busy:
                run = shares.take(worker)
                busy[worker] = run, _in_thread(worker, task_of(run))
        # The signal may have reached a worker too; its run has not failed.
        yield from ((run, answer) for run, answer in ended if answer.result or not is_stopped)
        if ended or time.monotonic() - news_at > _NEWS_SECONDS:
            if not ended:
                on_silence([run for run, _ in busy.values()])
            news_at, ended = time.monotonic(), []
        if is_stopped or not (shares or busy):
            return
        if busy:
            wait([future for _, future in busy.values()], _POLL_SECONDS, FIRST_COMPLETED)
        else:
            time.sleep(_POLL_SECONDS)
        for worker in [worker for worker, (_, future) in busy.items() if future.done()]:
            run, future = busy.pop(worker)
            if future.result().was_lost and run not in lost:
                lost.append(run)
                shares.put_back(run)
            else:
                ended.append((run, future.result()))


def _in_thread(worker: Worker, task: bytes) -> Future[Answer]:
    future: Future[Answer] = Future()

    def work() -> None:
        try:
            future.set_result(worker.answer(task))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future
