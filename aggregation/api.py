"""`aggregate`: the one entry to reducing a model without solving it."""

import warnings
from typing import TypeVar, cast

import attrs

from horae.aggregation.rebuilding import warned_already
from horae.aggregation.reduction import Reducer, Reduction, check_names, gathered
from horae.aggregation.settings import AggregationInput, Resolution, Scheme, layered
from horae.common.errors import HoraeWarning, InputError
from horae.components.case import Case, case_for
from horae.components.futures import futures_of, with_futures
from horae.components.system import System

T = TypeVar("T", bound=Case | System)


def aggregate(
    case: T,
    *,
    typical_days: int | None = None,
    segments: int | None = None,
    steps: int | None = None,
    scheme: Scheme | None = None,
    aggregation: AggregationInput | None = None,
) -> T:
    """The case or system on fewer time steps. Keywords override a case's own options.

    Args:
        case: A case, whose planning periods are reduced one by one, or a system.
        typical_days: The number of typical periods: days, unless `aggregation` says otherwise.
        segments: The steps in each typical period; without `typical_days`, in the whole horizon.
        steps: The most steps in all, for which typical days and segments are then chosen.
        scheme: "M1" reduces everything but the stores' levels; "M2" reduces only some assets.
        aggregation: How periods are clustered and represented.
    """
    reduction = reduce_case(
        case,
        typical_days=typical_days,
        segments=segments,
        steps=steps,
        scheme=scheme,
        aggregation=aggregation,
    )
    return cast(T, reduction.case.system if isinstance(case, System) else reduction.case)


def reduce_case(
    case: Case | System,
    *,
    typical_days: int | None = None,
    segments: int | None = None,
    steps: int | None = None,
    scheme: Scheme | None = None,
    aggregation: AggregationInput | None = None,
) -> Reduction:
    """As `aggregate`, but with each series' error and the path that `steps` took."""
    case = case_for("aggregate", case)
    sizes = {"typical_days": typical_days, "segments": segments, "steps": steps}
    options = layered(case.options, {**sizes, "scheme": scheme, "aggregation": aggregation})
    asked = {name: options.pop(name) for name in attrs.fields_dict(Resolution) if name in options}
    resolution = Resolution(**asked)
    if not resolution.reduces:
        raise InputError("say how far to reduce: give steps, typical_days or segments.")
    check_names(case, resolution)
    periods = range(len(case.systems))
    reducers = {period: Reducer(case, period, resolution) for period in periods}
    reduction = gathered(case, reducers)
    if doubts := dict.fromkeys(doubt for one in reducers.values() for doubt in one.doubts()):
        warnings.warn("\n".join(doubts), HoraeWarning, stacklevel=2)
    # The full series are left behind, so nothing could be validated on them.
    options.pop("validate", None)
    output = {**case.output, "full_time_series": True}
    with warned_already():
        reduced = attrs.evolve(reduction.case, options=options, output=output, input_hash=None)
    if case.scenarios:
        own = [
            attrs.evolve(one, case=reduce_case(one.case, **asked).case) for one in futures_of(case)
        ]
        reduced = with_futures(reduced, own)
    return attrs.evolve(reduction, case=reduced)
