"""Finds how large a case's problem is, building no more of it than it must."""

from collections.abc import Iterable

import attrs

from horae.common.machine import memory_left
from horae.components.case import Case
from horae.plugins.hooks import Plugin
from horae.solvers.control import Control
from horae.solvers.options import Options
from horae.solvers.runs.job import Job
from horae.solvers.runs.size import Size, component_steps, memory_before_building, shortage

# Of a pathway whose solve takes more bytes than this, only the first period is built.
_WHOLE_PATHWAY = 2e9
# Building takes about this share of the memory of a solve.
_BUILDING = 0.15


@attrs.frozen(eq=False)
class Survey:
    """The largest problem that a run of a case would solve, on the full series.

    Attributes:
        size: None if there was not the memory to build it.
        is_exact: False if it was scaled up from the first period.
        memory: Roughly the bytes that solving it takes, beyond those held after loading.
        shortage: What to tell the user if that much is not left.
    """

    size: Size | None
    is_exact: bool
    memory: float
    shortage: str


def survey(case: Case, plugins: Iterable[Plugin]) -> Survey:
    """Raises what building would raise."""
    options, available = Options.merged(case.options, {}), memory_left()
    periods = list(range(len(case.systems)))
    if options.foresight == "myopic":
        periods = [max(periods, key=lambda period: component_steps(case, [period]))]
    memory = memory_before_building(case, periods)
    built = periods if len(periods) == len(case.systems) and memory < _WHOLE_PATHWAY else [0]
    size = None
    if _BUILDING * memory_before_building(case, built) < available:
        settled = None if len(built) == len(case.systems) else ()
        job = Job(case, tuple(plugins), options, Control(progress=None), settled)
        size = Size.of(job.build(case)[1])
        if built != periods:
            size = size.times(component_steps(case, periods) / max(component_steps(case, built), 1))
        memory = size.memory
    advice = shortage(case, periods, memory, available) if memory > available else ""
    return Survey(size, built == periods, memory, advice)
