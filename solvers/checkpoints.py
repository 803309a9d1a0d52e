"""Saves the state of long solves now and then, so that a run that was killed can go on."""

import hashlib
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from time import monotonic

import numpy as np

from horae.common.progress import phase
from horae.common.writing import atomic_file
from horae.solvers.problem.program import Program

# All that a method needs to go on, as arrays of numbers. They are never pickled, since the folder
# may come with a case, and a case runs no code.
State = Mapping[str, np.ndarray]
# Part of each file's name. Raise it when a method's state changes its meaning.
_VERSION = 1
# Saving may take this share of the run's time, and pauses at least this long.
_SHARE, _LEAST_PAUSE = 0.015, 2.0
# What a first save is expected to take, for each coefficient.
_SECONDS_FOR_A_NONZERO = 1e-7
_STATES = "horae-state-*.npz"
_DAMAGE = (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


def holds_states(folder: Path) -> bool:
    """Whether any solve has saved its state in this folder."""
    return any(folder.glob(_STATES))


class Checkpoints:
    """The saved states of one run, one for each method and program. Without a folder it keeps none.

    Attributes:
        was_cut_short: Whether a solve was saved because it had to stop.
    """

    def __init__(self, folder: Path | None = None, note: Callable[[str], None] = print) -> None:
        self.folder, self.note = folder, note
        self._start = self._last_save = monotonic()
        self._spent = 0.0
        self.was_cut_short = False

    def of(self, method: str, program: Program) -> "Checkpoint":
        """The place for one solve's state."""
        return Checkpoint(self, method, program)

    def start_afresh(self) -> None:
        """Forgets the solves so far and removes their states, once their results are safe."""
        for file in self.folder.glob(_STATES) if self.folder else ():
            file.unlink(missing_ok=True)
        self.was_cut_short = False

    def can_afford(self, seconds: float) -> bool:
        """Whether a save that takes this long is due."""
        now = monotonic()
        is_cheap = self._spent + seconds <= _SHARE * (now - self._start)
        return is_cheap and now - self._last_save >= _LEAST_PAUSE

    def charge(self, seconds: float) -> None:
        """Counts a save that has just ended."""
        self._spent, self._last_save = self._spent + seconds, monotonic()


class Checkpoint:
    """The state of one solve. It is found again only for the very same program."""

    def __init__(self, run: Checkpoints, method: str, program: Program) -> None:
        self._run, self._method, self._program = run, method, program
        self._seconds = _SECONDS_FOR_A_NONZERO * program.matrix.nnz
        self._fingerprint = ""

    def load(self) -> State | None:
        """What an earlier run saved of this solve, if anything."""
        folder = self._run.folder
        if folder is None or not holds_states(folder):
            return None
        file = self._file(folder)
        try:
            with np.load(file, allow_pickle=False) as arrays:
                state = dict(arrays)
        except FileNotFoundError:
            return None
        except _DAMAGE as error:
            self._run.note(f"{file} is damaged ({error}), so its solve starts again.")
            return None
        self._run.note(f"Going on from the saved iteration {state['iterations']}.")
        return state

    def save_if_due(self, state: Callable[[], State]) -> None:
        """Saves, unless that would take more than its share of the time."""
        if self._run.can_afford(self._seconds):
            self._save(state)

    def save_at_stop(self, state: Callable[[], State]) -> None:
        """Saves a solve that was cut short."""
        self._run.was_cut_short = True
        self._save(state)

    def _save(self, state: Callable[[], State]) -> None:
        if (folder := self._run.folder) is None:
            return
        began = monotonic()
        try:
            with phase("saving the state"), atomic_file(self._file(folder)) as file:
                np.savez(file, **state())  # type: ignore[arg-type]
        except OSError as error:
            self._run.note(f"The solve's state could not be saved in {folder}: {error.strerror}.")
        self._seconds = monotonic() - began
        self._run.charge(self._seconds)

    def _file(self, folder: Path) -> Path:
        self._fingerprint = self._fingerprint or _fingerprint(self._program)
        return folder / _STATES.replace("*", f"{self._method}-{_VERSION}-{self._fingerprint}")


def _fingerprint(p: Program) -> str:
    digest = hashlib.sha256(repr(p.offset).encode())
    entries = p.matrix.indptr, p.matrix.indices, p.matrix.data
    for array in (*entries, p.row_lower, p.row_upper, p.cost, p.lower, p.upper, p.integer):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:24]
