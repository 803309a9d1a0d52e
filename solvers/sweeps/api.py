"""`sweep`: the entry to solving many variants of a case."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from horae.aggregation.validators import at_least
from horae.common.monitor import Monitor
from horae.common.writing import PathLike
from horae.components.case import Case, case_for
from horae.components.system import System
from horae.plugins.hooks import Plugin
from horae.results.comparison import Comparison
from horae.solvers.control import usable_cores
from horae.solvers.options import Scheduler
from horae.solvers.sweeps.cluster import ClusterCrew
from horae.solvers.sweeps.folder import SweepFolder
from horae.solvers.sweeps.processes import Crew, LocalCrew
from horae.solvers.sweeps.runner import Sweep
from horae.solvers.sweeps.variants import Grid, Variant, Variants, variants_of


@attrs.frozen(kw_only=True)
class Machines:
    """What a sweep may run on; see `sweep`."""

    parallel: int | None = attrs.field(default=None, validator=at_least(1, int))
    workers: int | None = attrs.field(default=None, validator=at_least(1, int))
    scheduler: "Scheduler | None" = None

    def crew_for(self, runs: int) -> tuple[Crew, int]:
        """The workers for so many runs, and the cores of each."""
        if self.scheduler is not None:
            cores = self.workers or 1
            return ClusterCrew(self.scheduler, self.parallel, cores), cores
        available = self.workers or usable_cores()
        count = min(self.parallel or available, runs)
        cores = max(available // count, 1)
        return LocalCrew(count, cores), cores


def sweep(
    case: Case | System,
    variants: Variants | None = None,
    *,
    grid: Grid | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    parallel: int | None = None,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    plugins: Iterable[Plugin] = (),
    progress: bool | None = None,
    **options: Any,
) -> Comparison:
    """Solves variants of a case, each in another process, and sets them side by side.

    A run that fails or crashes is marked so, and the others go on. Ctrl-C or SIGTERM ends the
    sweep with the runs that have finished.

    Args:
        case: A case, or a system to be planned for one year.
        variants: The changes of each, as `Case.updated` takes them: in a list, or by name.
        grid: For each "ID.KEY", a list of values. Every variant is run with every combination.
        out: A folder that keeps each run as it ends, and the comparison. The same sweep, or a
            larger one, goes on there with what is not done.
        overwrite: Whether to solve all anew, in the place of any earlier sweep in `out`.
        parallel: The most runs at once; one for each core, or each Dask thread, if left out.
        workers: The cores that all runs share; all if left out. On a cluster, those of each run.
        scheduler: A Dask scheduler's address, or a client, to run the variants on.
        plugins: Plugins beyond the installed ones: modules, objects or single families.
        progress: Whether to report on standard error. Left out, only long sweeps do.
        options: Any others of `solve`, for each run.
    """
    machines = Machines(parallel=parallel, workers=workers, scheduler=scheduler)
    folder = None if out is None else SweepFolder(root=Path(out), overwrite=overwrite)
    return run_sweep(
        case, variants_of(variants, grid), machines, folder, plugins, options, progress=progress
    )


def run_sweep(
    case: Case | System,
    variants: list[Variant],
    machines: Machines,
    folder: SweepFolder | None,
    plugins: Iterable[Plugin],
    options: Mapping[str, Any],
    *,
    progress: bool | None,
) -> Comparison:
    """`sweep`, with the choices of files that only the command line has."""
    passed = tuple(plugins) if isinstance(plugins, Iterable) else (plugins,)
    given = {name: value for name, value in options.items() if value is not None}
    whole = Sweep(case_for("sweep", case), variants, passed, given, Monitor(progress))
    if left := whole.unfinished(folder):
        whole.solve(left, *machines.crew_for(len(left)), folder)
    return whole.compared(folder)
