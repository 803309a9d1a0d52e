"""`Result`, its tables, result files and the report."""

from horae.results.result import Result

__all__ = ["Result"]
