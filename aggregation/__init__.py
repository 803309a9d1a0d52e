"""Reduces a system to typical periods and segments, through tsam."""

from horae.aggregation.api import aggregate, reduce_case
from horae.aggregation.reduction import Reduction
from horae.aggregation.settings import Aggregation

__all__ = ["Aggregation", "Reduction", "aggregate", "reduce_case"]
