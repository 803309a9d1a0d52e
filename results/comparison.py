"""`Comparison`: several results side by side."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path

import pandas as pd

from horae.common.errors import Fault, InputError
from horae.common.writing import PathLike, check_writable, contents, publish, staging, write_csv
from horae.results import comparison_tables
from horae.results.archive import ARCHIVE, find_archive
from horae.results.comparison_tables import Run
from horae.results.files.style import FORMATS
from horae.results.parquet import write_parquet
from horae.results.report.comparison_page import PAGE, write_page
from horae.results.result import Result
from horae.results.stored_runs import StoredRuns, is_sweep, runs_of_sweep
from horae.results.tables.formatting import percent

_TABLES = ("runs", "costs", "capacities", "emissions", "prices")
FILES = (PAGE, *(f"{name}.{ending}" for name in _TABLES for ending in FORMATS))


class Comparison:
    """Results by name, as tidy tables. Differences are from the first that has a plan.

    Every table has each run's `status` and `gap`. A run without a plan is only in `runs`.

    Attributes:
        results: The whole `Result` of each run.
    """

    def __init__(self, results: Mapping[str, Result]) -> None:
        if not isinstance(results, Mapping) or not results:
            raise InputError(
                "a comparison takes a mapping from names to results, with one or more."
            )
        self.results = results if isinstance(results, StoredRuns) else dict(results)
        for name, result in () if isinstance(results, StoredRuns) else results.items():
            if not isinstance(result, Result):
                raise InputError(f'"{name}" is {result!r}, and no Result; `compare` takes folders.')

    @cached_property
    def _runs(self) -> list[Run]:
        return [Run.of(str(name), result) for name, result in self.results.items()]

    @property
    def runs(self) -> pd.DataFrame:
        """By name: status, objective, its `difference`, bounds, and each value that was changed."""
        return comparison_tables.runs(self._runs)

    @property
    def costs(self) -> pd.DataFrame:
        """Yearly, discounted and undiscounted cost, by run, period, component and category."""
        return comparison_tables.costs(self._runs)

    @property
    def capacities(self) -> pd.DataFrame:
        """Standing, new and retired capacity, by run, period and component."""
        return comparison_tables.capacities(self._runs)

    @property
    def emissions(self) -> pd.DataFrame:
        """The yearly net flow into the CO2 nodes, by run, period and asset."""
        return comparison_tables.emissions(self._runs)

    @property
    def prices(self) -> pd.DataFrame:
        """Mean, demand-weighted, least and highest price, by run, period and node."""
        return comparison_tables.prices(self._runs)

    def write(
        self, folder: PathLike, *, overwrite: bool = False, format: str = "csv", report: bool = True
    ) -> Path:
        """Writes the five tables and `comparison.html`, whole or not at all.

        Args:
            folder: Where they go. Other files in it stay.
            overwrite: Whether files of the same names may be replaced.
            format: "csv" or "parquet".
            report: Whether to write the page.
        """
        root = Path(folder)
        check_room(root, overwrite=overwrite, format=format)
        with staging(root) as staged:
            for name in _TABLES:
                table = self.runs.reset_index() if name == "runs" else getattr(self, name)
                if format == "csv":
                    write_csv(table, staged / f"{name}.csv")
                else:
                    write_parquet(table, str(staged / f"{name}.parquet"), index=False)
            if report:
                write_page(self._runs, staged / PAGE)
            publish(staged, root, lambda present: _in_the_way(root, present, overwrite))
        return root

    def _shown(self) -> pd.DataFrame:
        runs = self.runs
        estimate = runs["objective_is_estimate"].map({True: " (estimate)", False: ""})
        gaps = runs["gap"].map(percent, na_action="ignore").astype(object)
        shown = {
            "status": runs["status"],
            "objective": runs["objective"].map("{:,.2f}".format, na_action="ignore").astype(object)
            + estimate.astype(object),
            "difference": runs["difference"].map("{:+z,.2f}".format, na_action="ignore"),
            "gap": gaps.mask(runs["gap"].isna() & runs["objective"].notna(), "not proved"),
        }
        return pd.DataFrame(shown).astype(object).fillna("").rename_axis(None)

    def __repr__(self) -> str:
        return "\n".join([self._shown().to_string(), *comparison_tables.notices(self._runs)])

    def _repr_html_(self) -> str:
        notices = (f"<p>{notice}</p>" for notice in comparison_tables.notices(self._runs))
        return self._shown().to_html() + "".join(notices)


def check_room(folder: Path, *, overwrite: bool, format: str) -> None:
    """Raises `InputError` if a comparison could not be written there."""
    if format not in FORMATS:
        raise InputError(f'format is {format!r}; it takes "csv" or "parquet".')
    check_writable(folder)
    _in_the_way(folder, contents(folder), overwrite)


def _in_the_way(folder: Path, present: list[str], overwrite: bool) -> list[str]:
    found = [name for name in present if name in FILES]
    if found and not any(_is_table_of_runs(folder / name) for name in found):
        cause = f'"{found[0]}" is in the way, and no comparison wrote it. Choose another folder.'
        raise InputError(Fault(cause, file=str(folder)))
    if found and not overwrite:
        cause = "it holds an earlier comparison. Choose another folder, or overwrite it"
        raise InputError(Fault(f"{cause} (--overwrite, or overwrite=True).", file=str(folder)))
    return found


def _is_table_of_runs(file: Path) -> bool:
    """A user's list of variants may be called runs.csv too."""
    return file.stem == "runs" and file.is_file() and b"objective_is_estimate" in file.read_bytes()


def compare(
    results: Mapping[str, Result | PathLike] | Iterable[Result | PathLike] | PathLike,
) -> Comparison:
    """Sets results side by side.

    Args:
        results: Results or their folders, by name or in a list. The folder of a sweep stands for
            all its runs, and so does any folder that holds the folders of several.
    """
    if isinstance(results, str | os.PathLike | Result):
        results = [results]
    if isinstance(results, Mapping):
        return compare_named([(str(name), given) for name, given in results.items()])
    if not isinstance(results, Iterable):
        raise InputError(f"compare takes results or their folders, not {results!r}.")
    return compare_named([("", given) for given in results])


def compare_named(given: list[tuple[str, Result | PathLike]]) -> Comparison:
    """As `compare`, with "" where a name is to be found."""
    found: list[tuple[str, Result | Path]] = []
    for name, one in given:
        if isinstance(one, Result):
            info = one.info
            own = ", ".join(info.get("changes", ())) or info.get("case") or "base"
            found.append((name or own, one))
        elif not isinstance(one, str | os.PathLike):
            raise InputError(f"compare takes results or their folders, not {one!r}.")
        elif inside := _runs_inside(Path(one)):
            found += [(f"{name}: {own}" if name else own, run) for own, run in inside.items()]
        else:
            archive = find_archive(Path(one))
            found.append((name or _name_of(archive, [other for _, other in given]), archive))
    names = numbered(name for name, _ in found)
    return Comparison(StoredRuns({name: run for name, (_, run) in zip(names, found, strict=True)}))


def _runs_inside(folder: Path) -> Mapping[str, Result | Path]:
    if is_sweep(folder):
        return runs_of_sweep(folder)
    if (folder / ARCHIVE).is_file():
        return {}
    archives = sorted(folder.glob(f"[!.]*/{ARCHIVE}"))
    return {archive.parent.name: archive for archive in archives}


def _name_of(archive: Path, all_given: list[Result | PathLike]) -> str:
    """The folder's name, with its parent's if another is called the same."""
    folder = archive.resolve().parent
    paths = (Path(one).resolve() for one in all_given if not isinstance(one, Result))
    is_shared = sum(path.name == folder.name for path in paths) > 1
    return f"{folder.parent.name}/{folder.name}" if is_shared else folder.name


def numbered(names: Iterable[str]) -> list[str]:
    """The names, with a number after each that has come before."""
    seen, unique = Counter[str](), dict[str, None]()
    for name in names:
        own = name
        while own in unique:
            seen[name] += 1
            own = f"{name} ({seen[name] + 1})"
        unique[own] = None
    return list(unique)
