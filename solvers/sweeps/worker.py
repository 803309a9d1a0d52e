"""What runs in a worker process: it solves one variant after another."""

import faulthandler
import os
import pickle
import queue
import threading
import warnings
from collections.abc import Iterable, Iterator
from typing import IO

from horae.common.attribution import described
from horae.common.errors import HoraeError, HoraeWarning
from horae.common.signals import catching_signals
from horae.solvers.api import solve
from horae.solvers.control import has_abandoned_work
from horae.solvers.methods.benders.memory import Memory, remembering
from horae.solvers.sweeps.packing import unpacked
from horae.solvers.sweeps.processes import READY, Answer

# On a cluster, nobody ends a worker whose sweep was killed.
_IDLE_SECONDS = 900


def answers(tasks: Iterable[bytes]) -> Iterator[Answer]:
    """Solves each task in turn. One is, as a rule, a neighbour of the one before."""
    memory = Memory()
    for packed in tasks:
        with remembering(memory), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", HoraeWarning)
            try:
                task = unpacked(packed)
                result = solve(task.case, plugins=task.plugins, progress=False, **task.options)
            except Exception as error:
                failure = str(error) if isinstance(error, HoraeError) else described(error)
                answer = Answer(failure=failure, is_last=isinstance(error, MemoryError))
            else:
                doubts = [str(w.message) for w in caught if issubclass(w.category, HoraeWarning)]
                answer = Answer(result, warnings=doubts, is_last=has_abandoned_work())
        yield answer


def serve() -> None:
    """Reads tasks from standard input and writes answers to standard output, for good."""
    faulthandler.enable()
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # The two streams are ours alone, whatever a plugin or a solver prints or reads.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    outgoing.write(b"\n" + READY)
    outgoing.flush()
    with catching_signals() as interruption:
        for answer in answers(_tasks(incoming)):
            if interruption.name:
                # What a signal has cut short is not finished.
                os._exit(1)
            pickle.dump(answer, outgoing)
            outgoing.flush()


def _tasks(incoming: IO[bytes]) -> Iterator[bytes]:
    """Another thread listens, so that the end of the sweep's process ends a solve at once."""
    waiting: queue.Queue[bytes] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                waiting.put(pickle.load(incoming))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            yield waiting.get(timeout=_IDLE_SECONDS)
        except queue.Empty:
            os._exit(0)
