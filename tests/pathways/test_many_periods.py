"""A period of a long pathway is no more work than one of a short pathway."""

from collections import Counter

import pandas as pd
import pytest

import horae
from horae.plugins.emission import emit
from horae.plugins.registry import Registry
from horae.plugins.settled import SettledQuantities


def pathway(periods, **options):
    town = horae.Node("town", horae.Electricity, demand=10)
    plant = horae.Source("plant", "town", investment_cost=6, lifetime=3, **options)
    horizon = horae.Horizon(range(2030, 2030 + periods), end=2030 + periods, discount_rate=0)
    return horae.pathway(horizon, horae.TimeData.uniform(2), [town], [plant])


def test_only_vintages_that_can_leave_have_columns():
    def leaving(can_retire):
        blocks = emit(pathway(7, can_retire=can_retire), Registry()).ledger.columns
        periods = (b.emitter.period for b in blocks if b.name[-1].isdigit())
        return Counter(periods)

    # What was built one and two years ago still stands.
    assert leaving(can_retire=True) == {1: 1, 2: 2, 3: 2, 4: 2, 5: 2, 6: 2}
    assert not leaving(can_retire=False)


@pytest.mark.parametrize("foresight", ["myopic", "perfect"])
def test_a_result_holds_every_vintage(foresight):
    values = horae.solve(pathway(5), foresight=foresight).periods[-1].values
    # Built in the first year, and again in the fourth.
    found = [values[f"vintage_{age}"]["plant_edge"] for age in ("existing", 1, 2, 3, 4, 5)]
    assert found == pytest.approx([0, 0, 0, 0, 10, 0])


def test_a_settled_period_is_read_only_as_far_as_it_is_asked():
    class Watched(dict):
        def __getitem__(self, name):
            read.append(name)
            return super().__getitem__(name)

    read = []
    settled = SettledQuantities(
        Watched({name: pd.Series({"a": 1.0}) for name in ("capacity", "vintage_1", "built")})
    )
    assert settled.get("built", ["a", "b"], 0).ids == ("a", "b")
    assert read == ["built"]
    with pytest.raises(KeyError, match='Did you mean "capacity"'):
        settled.get("capacty", ["a"], None)
