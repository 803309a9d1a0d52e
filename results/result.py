"""`Result`: what a solve found, as pandas tables."""

import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import attrs
import pandas as pd

from horae.common.errors import InputError, NoSolutionError, did_you_mean
from horae.components.commodities import Commodity
from horae.results.gap import relative_gap
from horae.results.period import PeriodResult
from horae.results.tables import accounts, balances
from horae.results.tables.expectation import expected
from horae.results.tables.formatting import percent
from horae.results.tables.series import frame_of
from horae.results.tables.summary import largest_capacities

if TYPE_CHECKING:
    import plotly.graph_objects as go

_Table = TypeVar("_Table", pd.DataFrame, "pd.Series[float]")
Status = Literal["optimal", "feasible", "infeasible", "unbounded", "stopped"]
_ALWAYS_KNOWN = ("flow", "level", "price", "non_served_demand", "supply", "demand", "curtailment")
_PRICES = ("price", "cap_price", "minimum_price")
_OF_THE_WHOLE = ("risk", "money_scale", "gap_asked")
_SCENARIOS_SHOWN = 10


class _ByName(dict[str, "Result"]):
    """The results of scenarios. A name that is not among them gets a hint."""

    def __missing__(self, name: str) -> "Result":
        known = f" It has {', '.join(self)}." if self else ""
        raise KeyError(
            f'this result has no scenario "{name}".{did_you_mean(str(name), self) or known}'
        )


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of a solve.

    Attributes:
        status: "optimal" (to the gap asked for), "feasible" (a plan that is not proved to be
            that good), "infeasible", "unbounded", or "stopped" (before any plan was found).
        objective: The plan's cost, or None without a plan. A reduced model's is an estimate.
        lower_bound: No plan for the full-resolution problem costs less; None if not proved.
            With given capacities, it and the status refer to plans with those sizes.
        upper_bound: The true cost of a plan that holds on the full series; None if not proved.
        message: Why the status is not "optimal", in the user's own ids.
        periods: The numbers of each planning period.
        info: How it was solved: method, solver, versions, options, seconds, input hash.
        records: Tables about the run itself, by name, such as "convergence".
        scenarios: With scenarios, the result of each by its name. The whole then has the plan,
            expected costs and yearly figures, and series with the scenario as the outer index.
    """

    status: Status
    objective: float | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    message: str = ""
    periods: tuple[PeriodResult, ...] = ()
    info: Mapping[str, Any] = attrs.field(factory=dict)
    records: Mapping[str, pd.DataFrame] = attrs.field(factory=dict)
    scenarios: Mapping[str, "Result"] = attrs.field(factory=dict, converter=_ByName)

    @property
    def gap(self) -> float | None:
        """The distance between the bounds, relative to the smaller in size; None if not proved."""
        if self.lower_bound is None or self.upper_bound is None:
            return None
        money = self.info.get("money_scale")
        # Results that were stored without a scale of money keep the gap that they had.
        if money is None and self.upper_bound - self.lower_bound <= 1e-12:
            return 0.0
        return relative_gap(self.lower_bound, self.upper_bound, money or 0.0)

    @property
    def is_pathway(self) -> bool:
        """Whether the case has several planning periods."""
        return len(self.periods) > 1 or self.info.get("planning_periods", 1) > 1

    @property
    def capacity(self) -> pd.DataFrame:
        """Standing, new and retired capacity by component id; in a pathway by (period, id)."""
        return self._stacked(accounts.capacity)

    @property
    def costs(self) -> pd.DataFrame:
        """A row for each period, component and category: yearly, discounted and undiscounted."""
        return pd.concat(map(accounts.costs, self._chosen(None)), ignore_index=True)

    def flows(
        self,
        *,
        period: float | None = None,
        commodity: Commodity | str | None = None,
        full: bool = False,
    ) -> pd.DataFrame:
        """The mean rate that leaves each edge's start, by step. The keywords are `table`'s."""
        return self._series("flow", period, commodity, full)

    def storage_levels(
        self,
        *,
        period: float | None = None,
        commodity: Commodity | str | None = None,
        full: bool = False,
    ) -> pd.DataFrame:
        """Each storage's level at the end of each step; with `full`, its true seasonal level."""
        return self._series("level", period, commodity, full)

    def prices(
        self,
        *,
        period: float | None = None,
        commodity: Commodity | str | None = None,
        full: bool = False,
    ) -> pd.DataFrame:
        """The cost of one more MWh at each balanced node, in the period's own money."""
        return self._series("price", period, commodity, full)

    def non_served_demand(
        self,
        *,
        period: float | None = None,
        commodity: Commodity | str | None = None,
        full: bool = False,
    ) -> pd.DataFrame:
        """The mean rate left unserved in each segment, `<node>_seg<k>`, by step."""
        return self._series("non_served_demand", period, commodity, full)

    @property
    def table_names(self) -> list[str]:
        """The names that `table` takes."""
        names = (
            {name for p in self._operated(None) for name in (*p.series, *p.values)}
            if self.periods
            else set()
        )
        return sorted(names | set(self.records) | set(_ALWAYS_KNOWN if self.periods else ()))

    def table(
        self,
        name: str,
        *,
        period: float | None = None,
        commodity: Commodity | str | None = None,
        full: bool = False,
    ) -> Any:
        """Any table, a plugin's included: a frame of time by id, or a series by id.

        Series on different grids come on the grids' common refinement.

        Args:
            name: One of `table_names`.
            period: The year in which a planning period starts. Left out, a pathway's periods
                are stacked, with the year as the outer index.
            commodity: Only this commodity and its sub-commodities, on their own grid.
            full: On the full calendar, with its time stamps, not on the modelled steps.
        """
        if name in self.records:
            return self.records[name].copy()
        periods = self._operated(period)
        if name in _PRICES:
            self._require_prices(periods)
        known = self.table_names
        if name not in known:
            hint = did_you_mean(name, known) or " See `table_names`."
            raise InputError(f'this result has no table "{name}".{hint}')
        if not any(name in p.values for p in self.periods):
            return self._series(name, period, commodity, full)
        wanted = self._commodity(commodity)

        def by_id(one: PeriodResult) -> "pd.Series[float]":
            values = one.values.get(name, pd.Series(dtype=float)).rename(name).rename_axis("id")
            return values[values.index.isin(one.ids_of(wanted))] if wanted else values

        return self._stacked(by_id, period)

    def energy_balance(
        self, *, period: float | None = None, commodity: Commodity | str | None = None
    ) -> pd.DataFrame:
        """Yearly `inflow` and `outflow` by commodity, node and asset or demand."""
        wanted = self._commodity(commodity)

        def balance(one: PeriodResult) -> pd.DataFrame:
            table = balances.energy_balance(one)
            return table[table.index.isin(one.ids_of(wanted), level="node")] if wanted else table

        return self._expected(balance, period)

    def capacity_factors(self, *, period: float | None = None) -> "pd.Series[float]":
        """Each sized edge's mean flow over its capacity; NaN where that is 0."""
        return self._expected(balances.capacity_factors, period)

    def curtailment(self, *, period: float | None = None) -> pd.DataFrame:
        """For each source whose availability varies: yearly `available`, `curtailed`, `share`."""
        table = self._expected(balances.curtailment, period)
        if self.scenarios:
            # The share of the expected amounts, which is not the expected share.
            table["share"] = (table["curtailed"] / table["available"]).where(
                table["available"] > 1e-6
            )
        return table

    def emissions(self, *, period: float | None = None) -> "pd.Series[float]":
        """Each asset's yearly net flow into the CO2 nodes; negative where it removes CO2."""
        return self._expected(balances.emissions, period)

    def revenue(self, *, period: float | None = None) -> pd.DataFrame:
        """Each asset's yearly sales and outlays at the solved prices; `margin` pays for capital."""
        self._require_prices(self._operated(period))
        return self._expected(balances.revenue, period)

    def figure(
        self, name: str, view: Commodity | str = "", *, period: float | None = None
    ) -> "go.Figure":
        """One of the report's charts as a plotly figure.

        Args:
            name: "capacity", "costs", "dispatch", "storage", "prices", "system", "calendar",
                "aggregation_error", "aggregation_path", "convergence" or "scenarios".
            view: One of the chart's tabs, which are mostly commodities; the first if left out.
            period: The year in which a planning period starts; the first if left out.
        """
        # The report is built on `Result`, so it cannot be imported at the top.
        from horae.results.report.charts import plotly_figure

        return plotly_figure(self, name, self._chosen(period)[0].name, str(view))

    def write(
        self,
        folder: str | os.PathLike[str],
        *,
        overwrite: bool = False,
        layout: str | Mapping[str, str] | None = None,
        format: str = "csv",
        full_time_series: bool | None = None,
        report: bool = True,
    ) -> Path:
        """Writes the result files, whole or not at all; `load_results` reads the folder back.

        Args:
            folder: The output root, as `horae run --out` takes it.
            overwrite: Whether earlier results in it may be replaced.
            layout: "long", "wide" or Macro's mapping; the case's own if left out.
            format: "csv" or "parquet".
            full_time_series: Whether a reduced model's series are also written on the full
                calendar. Left out they are, unless the case's settings say otherwise.
            report: Whether to write `report.html`.
        """
        # The files are built on `Result`, so they cannot be imported at the top.
        from horae.results.files.destination import Destination
        from horae.results.files.style import Choices

        self._require_solution()
        choices = Choices(layout=layout, format=format, full_time_series=full_time_series)
        place = Destination(Path(folder), overwrite=overwrite, choices=choices, report=report)
        return place.write(self)

    def __repr__(self) -> str:
        listed = "; ".join(f"{label.lower()} {text}" for label, text in facts(self).items())
        message = f". {self.message}" if self.message else ""
        return f"<Result: {listed}{message}>"

    def _repr_html_(self) -> str:
        rows = facts(self)
        if self.message:
            rows["Message"] = self.message
        html = pd.Series(rows).to_frame().to_html(header=False)
        if self.periods:
            html += largest_capacities(self.periods, is_pathway=self.is_pathway).to_html()
        if self.scenarios:
            html += scenario_table(self).to_html()
        return html

    def _series(
        self, name: str, period: float | None, commodity: Commodity | str | None, full: bool
    ) -> pd.DataFrame:
        if self.scenarios:
            results = self.scenarios.items()
            frames = {key: one._series(name, period, commodity, full) for key, one in results}
            return pd.concat(frames, names=["scenario"])
        periods = self._chosen(period)
        if name in _PRICES:
            self._require_prices(periods)
        wanted = self._commodity(commodity)
        return self._stacked(lambda one: frame_of(one, name, wanted, full=full), period)

    def _chosen(self, year: float | None) -> tuple[PeriodResult, ...]:
        """The period that starts in this year, or all periods."""
        self._require_solution()
        found = tuple(p for p in self.periods if year in (None, p.year, round(p.year, 4)))
        if not found:
            years = ", ".join(p.name for p in self.periods)
            raise InputError(f"no period starts in {year!r}; they start in {years}.")
        return found

    def _operated(self, year: float | None) -> tuple[PeriodResult, ...]:
        """The chosen periods that hold operation: those of all scenarios, if there are any."""
        results = self.scenarios.values() or [self]
        return tuple(period for result in results for period in result._chosen(year))

    def _expected(self, make: Callable[[PeriodResult], _Table], year: float | None) -> _Table:
        """A table of yearly operation; with scenarios, its mean by their probabilities."""
        if not self.scenarios:
            return self._stacked(make, year)
        results = self.scenarios.values()
        chances = [result.info["probability"] for result in results]
        return expected([result._stacked(make, year) for result in results], chances)

    def _stacked(self, make: Callable[[PeriodResult], _Table], year: float | None = None) -> _Table:
        """One period's table, or a pathway's tables with the year as the outer index."""
        periods = self._chosen(year)
        if year is not None or not self.is_pathway:
            return make(periods[0])
        return pd.concat({period.label: make(period) for period in periods}, names=["period"])

    def _commodity(self, commodity: Commodity | str | None) -> str | None:
        if commodity is None:
            return None
        name = commodity.name if isinstance(commodity, Commodity) else commodity
        if not any(period.ids_of(name) for period in self._chosen(None)):
            known = sorted({carried for period in self.periods for carried in period.times})
            hint = did_you_mean(name, known) or f" It has {', '.join(known)}."
            raise InputError(f'this result has no commodity "{name}".{hint}')
        return name

    def _require_solution(self) -> None:
        if not self.periods:
            raise NoSolutionError(self.message or f"there is no solution; it is {self.status}.")

    def _require_prices(self, periods: tuple[PeriodResult, ...]) -> None:
        for period in periods:
            if not period.priced:
                where = f" for the period {period.name}" if self.is_pathway else ""
                raise NoSolutionError(
                    f"prices are missing{where}: the solve ended without dual values."
                )


def status_and_bounds(result: Result) -> dict[str, str | float | None]:
    """Status, cost and bounds for JSON; None stands for what is not proved."""
    return {
        "status": result.status,
        "objective": _if_finite(result.objective),
        "objective_is_estimate": bool(result.info.get("aggregation")),
        "lower_bound": _if_finite(result.lower_bound),
        "upper_bound": _if_finite(result.upper_bound),
        "gap": _if_finite(result.gap),
        "message": result.message,
    }


def facts(result: Result) -> dict[str, str]:
    """The headline facts, as text by label."""
    info = result.info
    aggregation = info.get("aggregation")
    found: dict[str, str] = {"Status": result.status}
    if result.objective is not None:
        found["Objective"] = f"{result.objective:,.2f}"
    if source := info.get("options", {}).get("capacities"):
        found["Capacities"] = f"given by {source}; the status is that of operating them"
    if aggregation:
        found["Aggregated"] = str(aggregation)
        if "Objective" in found:
            found["Objective"] += " in the reduced model (an estimate)"
    upper_label = "True cost" if aggregation else "Upper bound"
    for label, bound in (("Lower bound", result.lower_bound), (upper_label, result.upper_bound)):
        if _if_finite(bound) is not None and f"{bound:,.2f}" != found.get("Objective"):
            found[label] = f"{bound:,.2f}"
    if result.periods:
        gap = _if_finite(result.gap)
        found["Gap"] = "not proved" if gap is None else percent(gap)
    if result.is_pathway and result.periods:
        total = info.get("planning_periods", len(result.periods))
        part = f" ({len(result.periods)} of {total})" if len(result.periods) < total else ""
        found["Periods"] = ", ".join(period.name for period in result.periods) + part
    found |= _scenario_facts(result)
    if "method" in info:
        seconds = info.get("build_seconds", 0) + info.get("solve_seconds", 0)
        found["Solved by"] = f"{info['method']}, {info.get('solver')}, {seconds:.1f} s"
    if info.get("read_as"):
        found["Read as"] = info["read_as"]
    if not is_priced(result):
        found["Prices"] = "missing: the solve ended without dual values"
    return found


def is_priced(result: Result) -> bool:
    """Whether every period of every scenario has its prices."""
    results = result.scenarios.values() or [result]
    return all(period.priced for one in results for period in one.periods)


def _scenario_facts(result: Result) -> dict[str, str]:
    info = result.info
    if "scenario" in info:
        return {"Scenario": f"{info['scenario']}, with probability {info['probability']:.4g}"}
    if not result.scenarios:
        return {}
    risk, count = info["risk"], len(result.scenarios)
    if "cvar" not in risk:
        return {"Scenarios": f"{count}; the objective is their expected cost"}
    weight = risk["cvar_weight"]
    return {
        "Scenarios": f"{count}; the objective is {1 - weight:g} x expected + {weight:g} x CVaR",
        "Expected": f"{risk['expected_cost']:,.2f}",
        "CVaR": f"{risk['cvar']:,.2f} at the level {risk['cvar_level']:g}",
    }


def scenario_table(result: Result) -> pd.DataFrame:
    """The probability and cost of the dearest scenarios, as text."""
    table = result.records["scenarios"].set_index("scenario").rename_axis(None)
    shown = table if len(table) <= _SCENARIOS_SHOWN else table.nlargest(_SCENARIOS_SHOWN, "cost")
    text = pd.DataFrame(
        {
            "probability": shown["probability"].map("{:.4g}".format),
            "cost": shown["cost"].map("{:,.2f}".format),
        }
    )
    if len(shown) < len(table):
        text.loc[f"and {len(table) - len(shown)} cheaper"] = ""
    return text


def with_info(result: Result, info: Mapping[str, object]) -> Result:
    """The result with this `info`. Its scenarios, which come of the same run, get it too."""
    of_run = {name: value for name, value in info.items() if name not in _OF_THE_WHOLE}
    scenarios = {}
    for name, one in result.scenarios.items():
        own = {key: one.info[key] for key in ("scenario", "probability", "changes")}
        scenarios[name] = attrs.evolve(one, info={**of_run, **own})
    return attrs.evolve(result, info=info, scenarios=scenarios)


def _if_finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
