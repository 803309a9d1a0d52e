"""`Result`, its tables, result files and the report."""

from horae.results.archive import load_results
from horae.results.result import Result

__all__ = ["Result", "load_results"]
