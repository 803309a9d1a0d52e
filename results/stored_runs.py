"""Runs that lie in folders, and the list that a sweep keeps of its own."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import attrs

from horae.common.errors import Fault, InputError
from horae.common.writing import atomic_file
from horae.results.archive import ARCHIVE, load_results
from horae.results.comparison_tables import OUTCOME
from horae.results.result import Result

LISTING = "sweep.json"
_FORMAT_VERSION = 1
NOT_RUN, FAILED = "not run", "failed"


class StoredRuns(Mapping[str, Result]):
    """Results by name. One that is given as a path is read each time, and never held."""

    def __init__(self, runs: Mapping[str, Result | Path]) -> None:
        self._runs = {n: run.resolve() if isinstance(run, Path) else run for n, run in runs.items()}

    def __getitem__(self, name: str) -> Result:
        run = self._runs[name]
        return load_results(run) if isinstance(run, Path) else run

    def __contains__(self, name: object) -> bool:
        return name in self._runs

    def __iter__(self) -> Iterator[str]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    def __repr__(self) -> str:
        return f"<Results of {list(self._runs)}>"


@attrs.frozen
class Listed:
    """One run of a sweep. It is done once its `folder` holds a result.

    Attributes:
        failure: Why it has none, if it was tried.
    """

    name: str
    folder: str
    changes: Sequence[str]
    failure: str = ""

    def without_result(self) -> Result:
        """What stands for it until it is done."""
        info = {"changes": list(self.changes), OUTCOME: FAILED if self.failure else NOT_RUN}
        message = self.failure or "The sweep was stopped before this run had ended."
        return Result(status="stopped", message=message, info=info)


def is_sweep(folder: Path) -> bool:
    """Whether a sweep has written to the folder."""
    return (folder / LISTING).is_file()


def write_listing(folder: Path, runs: Sequence[Listed]) -> None:
    """Stores the list of a sweep's runs."""
    content = {"format_version": _FORMAT_VERSION, "runs": [attrs.asdict(run) for run in runs]}
    with atomic_file(folder / LISTING) as file:
        file.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def read_listing(folder: Path) -> list[Listed]:
    """The runs of the sweep in a folder."""
    try:
        content = json.loads((folder / LISTING).read_bytes())
        if content["format_version"] > _FORMAT_VERSION:
            raise ValueError("a later horae wrote it")
        runs = [Listed(**run) for run in content["runs"]]
        if strays := [run for run in runs if Path(run.folder).name != run.folder.strip(".")]:
            raise ValueError(f'"{strays[0].folder}" is not in its folder')
    except (ValueError, LookupError, TypeError) as error:
        cause = f"this cannot be read as the list of a sweep's runs ({error})."
        raise InputError(Fault(cause, file=str(folder / LISTING))) from None
    return runs


def runs_of_sweep(folder: Path) -> dict[str, Result | Path]:
    """Each run of a sweep by name, those without a result included."""
    found: dict[str, Result | Path] = {}
    for run in read_listing(folder):
        archive = folder / run.folder / ARCHIVE
        found[run.name] = archive if archive.is_file() else run.without_result()
    return found
