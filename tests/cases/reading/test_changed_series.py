"""A series in a change is read by the rules of the period that it is for."""

from case_folders import make, power, priced, read, steps


def test_each_period_keeps_its_own_series_hours(tmp_path):
    time = {"by_period": [steps(4, SeriesHours=2), steps(4)]}
    node = power(demand=1, supply=priced(1))
    case, _ = read(make(tmp_path, [node], time=time, ours=True, case={"PeriodLengths": [1, 1]}))
    first = case.horizon.years[0]
    changed = case.updated({f"el.demand@{first:g}": [1, 2]})
    assert changed.systems[0].nodes["el"].demand.tolist() == [1, 1, 2, 2]
