"""Case folders in and out."""

from horae.cases.example import write_example
from horae.cases.load import load_case, load_period_map, load_scenarios, load_time_data
from horae.cases.save import save_case

__all__ = [
    "load_case",
    "load_period_map",
    "load_scenarios",
    "load_time_data",
    "save_case",
    "write_example",
]
