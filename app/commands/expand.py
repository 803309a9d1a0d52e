"""`horae expand`: rebuilds the full series from a result file and its period map."""

import argparse
import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from horae.timedata.grid import TimeData

# A result file lies at most this deep in its case: OUT/results_period_2/grid_2/flows.csv.
_LEVELS_UP = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
    add = parser.add_argument
    add("file", metavar="FILE", help="a table over time, long or wide: horae's or Macro's")
    add(
        "--map",
        metavar="PATH",
        help="a time_data.json or a Period_map.csv (default: that of the run, or of its case)",
    )
    add("--out", metavar="PATH", help="the CSV file to write (default: FILE's name with _full)")
    add("--overwrite", action="store_true", help="replace that file if it exists")


def run(arguments: argparse.Namespace) -> int:
    """Runs the command and returns its exit code."""
    from horae.aggregation.expansion import expanded, step_count
    from horae.common.errors import Fault, InputError
    from horae.common.reading import read_table
    from horae.common.writing import atomic_file, write_csv

    file = Path(arguments.file)
    table = read_table(file)
    stem = Path(file.name.removesuffix(".gz")).stem
    out = Path(arguments.out or file.with_name(f"{stem}_full.csv"))
    if os.path.lexists(out) and not (arguments.overwrite and out.is_file()):
        raise InputError(Fault("this exists; give --overwrite or another --out.", file=str(out)))
    time = _grid(file, arguments.map and Path(arguments.map), step_count(table))
    levels = stem.startswith("storage_level")
    try:
        full = expanded(table, time, levels=levels)
    except InputError as error:
        raise InputError(Fault(str(error), file=str(file))) from None
    with atomic_file(out) as staged:
        write_csv(full, staged)
    if levels and not time.map.is_identity:
        print(
            "warning: each period repeats its typical one's levels. A linked store's true level "
            "is in the file seasonal_level of a horae run.",
            file=sys.stderr,
        )
    print(f"Wrote {step_count(full)} steps to {out}")
    return 0


def _grid(file: Path, given: Path | None, steps: int) -> "TimeData":
    """The grid that the file's rows stand on: the finest of its run, or else a commodity's."""
    from horae.common.errors import Fault, InputError
    from horae.results.tables.series import aligned_groups
    from horae.timedata.resampling import common_refinement

    grids = _grids_in(given, file, steps) if given else _grids_near(file, steps)
    grids = [*map(common_refinement, aligned_groups(grids)), *grids]
    for grid in grids:
        if len(grid) == steps:
            return grid
    cause = f"it has {steps} steps, but its time data has {len(grids[0])}. Name its own with --map."
    raise InputError(Fault(cause, file=str(file)))


def _grids_near(file: Path, steps: int) -> list["TimeData"]:
    """The grids of the nearest stored result, time data or period map above the file."""
    from horae.common.errors import Fault, InputError
    from horae.common.reading import find_path
    from horae.results import load_results
    from horae.results.archive import ARCHIVE

    folders = file.resolve().parents[:_LEVELS_UP]
    numbers = (re.fullmatch(r"results_period_(\d+)", folder.name) for folder in folders)
    number = next((int(found[1]) for found in numbers if found), None)
    for folder in folders:
        if (folder / ARCHIVE).is_file():
            for period in load_results(folder).periods:
                if number in (None, period.number):
                    return [block.time for blocks in period.series.values() for block in blocks]
        for name in ("system/time_data.json", "time_data.json", "Period_map.csv"):
            if found := find_path(folder, name):
                return _grids_in(found, file, steps)
    raise InputError(Fault("no period map was found near it; name one with --map.", file=str(file)))


def _grids_in(path: Path, file: Path, steps: int) -> list["TimeData"]:
    from horae.cases import load_time_data

    if path.suffix.lower() == ".json":
        return list(load_time_data(path).values())
    return [_grid_of_map(path, file, steps)]


def _grid_of_map(path: Path, file: Path, steps: int) -> "TimeData":
    """Step lengths and the year's hours come from the run's weights; without them, hours."""
    import pandas as pd

    from horae.cases import load_period_map
    from horae.common.errors import Fault, InputError
    from horae.common.reading import read_table
    from horae.timedata.grid import TimeData

    period_map = load_period_map(path)
    beside = next(iter(sorted(file.parent.glob("time_weights.*"))), None)
    if beside is None:
        count = len(period_map.labels)
        if steps % count:
            cause = f"its {steps} steps do not split into the {count} subperiods of {path}."
            raise InputError(Fault(cause, file=str(file)))
        return TimeData.uniform(steps // count, subperiods=count, period_map=period_map)
    weights = read_table(beside)
    if not {"weight", "subperiod_index"} <= set(weights):
        raise InputError(Fault('it needs "subperiod_index" and "weight".', file=str(beside)))
    if tuple(weights["subperiod_index"].unique()) != period_map.labels:
        raise InputError(Fault(f"its subperiods are not those of {path}.", file=str(beside)))
    hours = weights["duration"] if "duration" in weights else pd.Series(1.0, index=weights.index)
    return TimeData.from_subperiods(
        (
            durations.tolist()
            for _, durations in hours.groupby(weights["subperiod_index"], sort=False)
        ),
        period_map=period_map,
        total_hours=round(float(hours @ weights["weight"]), 6),
    )
