"""The flags that reduce a model, shared by `horae run` and `horae aggregate`."""

import argparse
from typing import Any

_KEYWORDS = (
    *("typical_days", "segments", "steps", "scheme"),
    *("stage_factor", "stage_stores", "validate"),
)
_SETTINGS = (
    *("period_hours", "clustering", "representation", "weights", "extreme_method"),
    *("max_value", "min_value", "max_period", "min_period"),
    *("segment_values", "keep_periods", "critical_periods", "link_stores", "typical_assets"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the flags of `run`: those that reduce a model, and those that solve in stages."""
    add_aggregation_arguments(parser)
    add = parser.add_argument_group("validation and staging").add_argument
    add(
        "--validate",
        action="store_const",
        const="check",
        help="run the reduced model's sizes on the full series, for their true cost",
    )
    add(
        "--refine",
        action="store_const",
        const="refine",
        dest="validate",
        help="validate and add periods until the true cost is within --gap (0.005) of the estimate",
    )
    add("--stage-factor", type=int, metavar="N", help="steps averaged by --method staged (4)")
    add(
        "--stage-stores",
        action="store_true",
        default=None,
        help="let the first stage bound the sizes of stores too",
    )


def add_aggregation_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the flags that say how a model is reduced."""
    add = parser.add_argument_group(
        "aggregation", 'SERIES is a name such as north.demand, or a pattern such as "*.demand".'
    ).add_argument
    add("--steps", type=int, metavar="N", help="choose typical days and segments for N steps")
    add("--typical-days", type=int, metavar="N", help="the number of typical periods")
    add("--segments", type=int, metavar="N", help="in each typical period; if alone, in all")
    add("--period-hours", type=float, metavar="H", help="the length of a typical period (24)")
    add("--clustering", metavar="NAME", help="hierarchical (default), kmeans, kmedoids, ...")
    add("--representation", metavar="NAME", help="joint (default), mean, medoid, ...")
    add("--segment-values", choices=("mean", "distribution"), help="(default: as represented)")
    add(
        "--weight",
        action="append",
        type=_weight,
        dest="weights",
        metavar="SERIES=W",
        help="how much a series counts (1); may be repeated, as may the next four",
    )
    for name, what in {
        "max-value": "highest step",
        "min-value": "lowest step",
        "max-period": "highest sum",
        "min-period": "lowest sum",
    }.items():
        add(f"--{name}", action="append", metavar="SERIES", help=f"add the period of its {what}")
    add("--extreme-method", metavar="NAME", help="append (default), new_cluster or replace")
    add(
        "--keep-period",
        action="append",
        type=int,
        dest="keep_periods",
        metavar="N",
        help="model calendar period N, from 1, as it is; may be repeated",
    )
    add(
        "--critical-periods",
        action=argparse.BooleanOptionalAction,
        help="keep the periods in which demand most exceeds availability (default: with --steps)",
    )
    add(
        "--link-stores",
        action=argparse.BooleanOptionalAction,
        help="carry levels from one typical period to the next (default: yes)",
    )
    add("--scheme", choices=("M1", "M2"), help="reduce everything (default), or only some assets")
    add(
        "--typical-asset",
        action="append",
        dest="typical_assets",
        metavar="ID",
        help="an id, pattern or type that M2 reduces; may be repeated",
    )


def _weight(text: str) -> tuple[str, float]:
    name, _, weight = text.rpartition("=")
    try:
        if name:
            return name, float(weight)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f'"{text}" is not SERIES=NUMBER')


def options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The `solve` keywords that the flags stand for."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    settings = {name: given[name] for name in _SETTINGS if name in given}
    if "weights" in settings:
        settings["weights"] = dict(settings["weights"])
    keywords = {name: given[name] for name in _KEYWORDS if name in given}
    if settings:
        keywords["aggregation"] = settings
    return keywords
