"""`Alternatives`: the comparison of an optimum with plans near it."""

import numpy as np
import pandas as pd

from horae.results.comparison import Comparison
from horae.results.tables.formatting import number, percent

# With more groups, their totals would not fit a line.
_GROUPS_SHOWN = 4


class Alternatives(Comparison):
    """A comparison whose first run is the optimum; `alternatives` makes it."""

    @property
    def goals(self) -> pd.DataFrame:
        """By plan: its cost, what it was chosen for, and how well that is proved.

        `extra_cost` is a share of the optimal cost. No plan gets beyond `bound`, and
        `goal_status` is "optimal" if `value` is within the gap of it.
        """
        rows = []
        for result in self.results.values():
            goal = result.info.get("goal", {})
            rows.append(
                {
                    "status": result.status,
                    "cost": result.objective,
                    "goal": goal.get("what"),
                    "sense": goal.get("sense"),
                    "goal_status": goal.get("status"),
                    **{name: goal.get(name) for name in ("value", "bound", "gap")},
                }
            )
        table = pd.DataFrame(rows, index=self._index).rename(columns={"gap": "goal_gap"})
        table = table.astype(dict.fromkeys(("cost", "value", "bound", "goal_gap"), float))
        least = table["cost"].iloc[0]
        table.insert(2, "extra_cost", (table["cost"] - least) / (abs(least) or np.nan))
        return table

    @property
    def totals(self) -> pd.DataFrame:
        """By plan and group, the capacity that stands."""
        rows = [result.info.get("group_totals", {}) for result in self.results.values()]
        return pd.DataFrame(rows, index=self._index, dtype=float)

    @property
    def _index(self) -> pd.Index:
        return pd.Index(list(self.results), name="run")

    def _shown(self) -> pd.DataFrame:
        goals, totals = self.goals, self.totals
        proved = goals["goal_status"].map({"optimal": "proved", "feasible": "not proved"})
        own = {
            "extra": goals["extra_cost"].round(6).map(percent, na_action="ignore"),
            "extreme": proved,
        }
        parts = [super()._shown()[["status", "objective"]], pd.DataFrame(own)]
        if len(totals.columns) <= _GROUPS_SHOWN:
            parts.append(totals.map(number, na_action="ignore"))
        return pd.concat(parts, axis=1).astype(object).fillna("").rename_axis(None)
