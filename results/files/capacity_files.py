"""The files on capacity: each period's own, what it costs up front, and a pathway's summary."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from horae.results.files.labels import LABEL_COLUMNS, labels_for, labels_of
from horae.results.files.style import Style
from horae.results.period import PeriodResult
from horae.results.tables import accounts

_LABELS = list(LABEL_COLUMNS)
# The order of a period's columns in the wide summary. Any others follow.
_SUMMARY_ORDER = ["existing_capacity", "new_capacity", "retired_capacity", "capacity"]


def capacity_files(
    period: PeriodResult, labels: pd.DataFrame, style: Style, names: Mapping[str, str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """A period's capacities, and the overnight cost of what it builds.

    `names` has the files of plugins' tables, which go ahead of ours on overnight costs.
    """
    wide = _capacities(period, labels, style)
    table = wide if style.is_wide("Capacity") else wide.melt(_LABELS)
    if style.has_start_year:
        place = len(_LABELS) if style.is_wide("Capacity") else len(_LABELS) + 1
        table.insert(place, "year", period.label)
    yield "capacity", table
    is_taken = "overnight_cost" in names or "capex" in map(str.lower, names.values())
    if "overnight_cost" in period.values and not is_taken:
        spent = period.values["overnight_cost"].reindex(accounts.capacity(period).index).to_numpy()
        yield "capex", wide[_LABELS].assign(variable="capex", value=spent)


def capacity_summary(periods: Sequence[PeriodResult], style: Style) -> pd.DataFrame:
    """The capacities of all periods. Only the first has existing ones; later they are carried."""
    by_year = style.has_start_year or not style.macro
    tables = {}
    for period in periods:
        wide = _capacities(period, labels_of(period, macro=style.macro), style)
        when = period.label if by_year else period.number
        tables[when] = wide if period is periods[0] else wide.drop(columns="existing_capacity")
    if style.is_wide("CapacitySummary"):
        columns = [_side_by_side(table, when) for when, table in tables.items()]
        return pd.concat(columns, axis=1).fillna(0.0).reset_index()
    stamp = "year" if by_year else "period"
    long = pd.concat(table.melt(_LABELS).assign(**{stamp: when}) for when, table in tables.items())
    return long[[*_LABELS, "variable", stamp, "value"]].reset_index(drop=True)


def _capacities(period: PeriodResult, labels: pd.DataFrame, style: Style) -> pd.DataFrame:
    table = accounts.capacity(period)
    variables = ["capacity", "new_capacity", "retired_capacity"]
    if style.retrofitting or table["retrofitted_capacity"].fillna(0).any():
        variables.append("retrofitted_capacity")
    variables.append("existing_capacity")
    if not style.macro:
        variables += ["retired_by_age", "retired_by_choice"]
    named = labels_for(labels, list(table.index))[_LABELS]
    return pd.concat([named, table[variables].reset_index(drop=True)], axis=1)


def _side_by_side(table: pd.DataFrame, when: float) -> pd.DataFrame:
    numbers = table.set_index(_LABELS)
    order = dict.fromkeys(name for name in (*_SUMMARY_ORDER, *numbers.columns) if name in numbers)
    return numbers[list(order)].add_suffix(f"_{when}")
