"""Matches the periods and ids of a given plan with those of a case."""

from collections.abc import Collection, Iterator, Sequence

from horae.common.errors import Fault, InputError, did_you_mean, some_of
from horae.components.case import Case
from horae.components.system import System
from horae.plugins.builtin.retirement import sized_in
from horae.results.files.labels import macro_id
from horae.results.files.size_tables import GivenPlan, GivenSize
from horae.results.period import PeriodResult
from horae.results.tables.accounts import CAPACITY_COLUMNS, capacity
from horae.solvers.control import Control
from horae.solvers.runs.given.size_columns import Decision

# What a plan decides for each part. Its capacity follows from these and the case.
CHOICES = ("new_capacity", "retired_by_choice", "retrofitted_capacity")


def earlier_period(plan: GivenPlan, case: Case, period: int) -> PeriodResult:
    """The period of the earlier result that answers to this one of the case."""
    assert plan.result is not None
    periods, year = plan.result.periods, case.horizon.years[period]
    if len(case.systems) == 1 and not plan.result.is_pathway:
        return periods[0]
    for one in periods:
        if round(one.year, 4) == round(year, 4):
            return one
    years = ", ".join(one.name for one in periods)
    raise InputError(
        plan.fault(
            f"no period starts in {year:g}, as one of the case does; they start in {years}. To "
            'operate one of them, give its column "capacity" as a table.'
        )
    )


def targets_of_result(
    plan: GivenPlan, case: Case, periods: Sequence[int], control: Control
) -> dict[Decision, float]:
    """All that the earlier result holds for each id. Parts that the case lacks are warned of."""
    targets: dict[Decision, float] = {}
    for period in periods:
        earlier, parts = earlier_period(plan, case, period), sized_in(case.systems[period])
        if gone := [f'"{name}"' for name in capacity(earlier).index if name not in parts]:
            control.warn(
                f"The given plan also has {some_of(gone, 6)}, which the case does not size"
                f"{when(case, period)}; the costs leave that out."
            )
        for name, values in earlier.values.items():
            targets |= {(period, name, str(item)): value for item, value in values.items()}
    return targets


def targets_of_table(
    plan: GivenPlan, case: Case, periods: Sequence[int], known: Collection[Decision]
) -> dict[Decision, float]:
    """The table's numbers for these periods. Each must be one of the `known` sizes."""
    dates = _periods_by_date(plan, case)
    spellings = [_spellings(system) for system in case.systems]
    targets: dict[Decision, float] = {}
    faults: list[Fault] = []
    for size in plan.sizes:
        period = dates[size.period]
        part = spellings[period].get(size.id, size.id)
        keys = [(period, size.quantity, name) for name in (size.id, part)]
        key = next((key for key in keys if key in known), None)
        # A pathway's wide summary has a 0 where a part is absent.
        is_filler = not size.value and size.id not in spellings[period]
        if period not in periods or (is_filler and any(size.id in names for names in spellings)):
            continue
        if key is None:
            faults.append(plan.fault(_why_unknown(size, case, period, known), size.place))
        elif key in targets:
            cause = f'"{size.quantity}" of "{key[2]}" is given twice{when(case, period)}.'
            faults.append(plan.fault(cause, size.place))
        else:
            targets[key] = size.value
    if faults:
        raise InputError(faults)
    return targets


def when(case: Case, period: int) -> str:
    """Which planning period, if there are several."""
    return f" in {case.horizon.years[period]:g}" if len(case.systems) > 1 else ""


def _periods_by_date(plan: GivenPlan, case: Case) -> dict[float | None, int]:
    """The period, from 0, of each year or number that the table has."""
    dates, count = {size.period for size in plan.sizes}, len(case.systems)
    if count == 1 and len(dates) == 1:
        return dict.fromkeys(dates, 0)
    years = {round(year, 4): period for period, year in enumerate(case.horizon.years)}
    for periods in (years, {float(period + 1): period for period in range(count)}):
        if all(date is not None and round(date, 4) in periods for date in dates):
            return {date: periods[round(date, 4)] for date in dates if date is not None}
    listed = ", ".join(f"{year:g}" for year in years)
    if None in dates:
        raise InputError(plan.fault(f'each size needs a "year"; the periods start in {listed}.'))
    odd = min(date for date in dates if date is not None and round(date, 4) not in years)
    raise InputError(plan.fault(f"no period of the case starts in {odd:g}, only in {listed}."))


def _spellings(system: System) -> dict[str, str]:
    """The id of each sized part, by every name that a table may give it."""
    names = {}
    for asset in system.assets.values():
        parts = list(_sized_ids(system, asset.id))
        if asset.main and asset.main.has_capacity:
            names[asset.id] = asset.main.id
        elif len(parts) == 1:
            names[asset.id] = parts[0]
        names |= {macro_id(part, asset.id, type(asset).__name__): part for part in parts}
    return names | {name: name for name in sized_in(system)}


def _sized_ids(system: System, asset_id: str) -> Iterator[str]:
    asset = system.assets[asset_id]
    return (
        part.id for part in (*asset.edges.values(), asset.storage) if part and part.has_capacity
    )


def _why_unknown(size: GivenSize, case: Case, period: int, known: Collection[Decision]) -> str:
    system = case.systems[period]
    quantities = {name for _, name, _ in known}
    if size.quantity not in quantities | set(CAPACITY_COLUMNS):
        hint = did_you_mean(size.quantity, quantities) or ' Name it "capacity", or leave it out.'
        return f'"{size.quantity}" is no size.{hint}'
    if size.id in system.assets and len(parts := list(_sized_ids(system, size.id))) > 1:
        listed = ", ".join(f'"{part}"' for part in parts)
        return f'"{size.id}" has several sizes; name each of {listed}.'
    if size.id in system.assets or size.id in system.edges or size.id in system.storages:
        return f'"{size.id}" has no "{size.quantity}" of its own{when(case, period)}.'
    hint = did_you_mean(size.id, _spellings(system))
    return f'the case has no "{size.id}"{when(case, period)}.{hint}'
