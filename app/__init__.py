"""Least-cost planning of multi-commodity energy systems, right on any time grid."""

from typing import TYPE_CHECKING

from horae.common.lazy import lazy_exports

__version__ = "0.1.0"
__all__ = [
    "CO2",
    "Aggregation",
    "Alternatives",
    "Asset",
    "BuiltProblem",
    "ByPeriod",
    "CO2Captured",
    "Case",
    "Commodity",
    "Comparison",
    "Constraint",
    "Converter",
    "Electricity",
    "GroupLimit",
    "Heat",
    "HoraeError",
    "HoraeWarning",
    "Horizon",
    "Hydrogen",
    "InputError",
    "Link",
    "NaturalGas",
    "NoSolutionError",
    "Node",
    "PeriodMap",
    "PluginError",
    "Profile",
    "Result",
    "Scenario",
    "Sink",
    "Source",
    "Store",
    "Supply",
    "System",
    "TimeData",
    "aggregate",
    "alternatives",
    "build",
    "compare",
    "continuous_pathway",
    "edge",
    "family",
    "hookimpl",
    "inflow",
    "load_case",
    "load_results",
    "load_scenarios",
    "outflow",
    "parameter",
    "pathway",
    "read_series",
    "reconstruct",
    "save_case",
    "solve",
    "storage",
    "sweep",
]

if TYPE_CHECKING:
    from horae.aggregation import Aggregation, aggregate
    from horae.cases import load_case, load_scenarios, save_case
    from horae.common.errors import (
        HoraeError,
        HoraeWarning,
        InputError,
        NoSolutionError,
        PluginError,
    )
    from horae.components import (
        Asset,
        ByPeriod,
        Case,
        Commodity,
        Constraint,
        Converter,
        GroupLimit,
        Link,
        Node,
        Scenario,
        Sink,
        Source,
        Store,
        Supply,
        System,
        continuous_pathway,
        edge,
        inflow,
        outflow,
        parameter,
        pathway,
        storage,
    )
    from horae.components.commodities import (
        CO2,
        CO2Captured,
        Electricity,
        Heat,
        Hydrogen,
        NaturalGas,
    )
    from horae.plugins import family, hookimpl
    from horae.results import Result, load_results
    from horae.results.comparison import Comparison, compare
    from horae.solvers.alternatives.api import alternatives
    from horae.solvers.alternatives.tables import Alternatives
    from horae.solvers.api import solve
    from horae.solvers.built.api import BuiltProblem, build
    from horae.solvers.sweeps.api import sweep
    from horae.timedata import Horizon, PeriodMap, Profile, TimeData, read_series, reconstruct
else:
    # Every `horae.*` import passes through here, so a name is imported on first use.
    __getattr__ = lazy_exports(
        __name__,
        [
            "horae.common.errors",
            "horae.timedata",
            "horae.components",
            "horae.components.commodities",
            "horae.results",
            "horae.results.comparison",
            "horae.cases",
            "horae.aggregation",
            "horae.plugins",
            "horae.solvers.api",
            "horae.solvers.alternatives.api",
            "horae.solvers.built.api",
            "horae.solvers.sweeps.api",
        ],
        __all__,
    )


def __dir__() -> list[str]:
    return list(__all__)
