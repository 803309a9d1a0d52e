import numpy as np
import pandas as pd
import pytest
from small_systems import close, one_node, optimum

from horae import InputError, Profile, Source, TimeData, reconstruct
from horae.timedata import resample

STAMPS = pd.to_datetime(["2025-01-01 00:00", "2025-01-01 00:15", "2025-01-01 02:15"])


def demand_on(time, series):
    return one_node(time, Source("g", "e"), demand=series).nodes["e"].demand.tolist()


def test_points_bound_the_steps():
    assert TimeData.from_points(STAMPS).durations.tolist() == [0.25, 2]
    numbered = TimeData.from_points([6, 6.5, 9])
    assert (numbered.durations.tolist(), numbered.index.tolist()) == ([0.5, 2.5], [6, 6.5])


@pytest.mark.parametrize(("stamped", "hours"), [("start", [0.25, 2, 2]), ("end", [0.25, 0.25, 2])])
def test_the_open_step_is_as_long_as_its_neighbour(stamped, hours):
    time = TimeData.from_stamps(STAMPS, stamped=stamped)
    assert time.durations.tolist() == hours
    assert time.index.tolist() == STAMPS.tolist()


def test_months_have_their_own_lengths():
    time = TimeData.from_stamps(pd.date_range("2028-01-01", periods=2, freq="MS"))
    assert time.durations.tolist() == [31 * 24, 29 * 24]


def test_months_are_recognised_without_a_stated_frequency():
    time = TimeData.from_stamps(["2025-01-01", "2025-02-01", "2025-03-01"])
    assert time.durations.tolist() == [31 * 24, 28 * 24, 31 * 24]


def test_time_spans_are_step_lengths_in_hours():
    assert TimeData(np.diff(STAMPS.to_numpy())).durations.tolist() == [0.25, 2]
    assert TimeData(STAMPS[1:] - STAMPS[:-1]).durations.tolist() == [0.25, 2]


def test_text_stamps_may_change_their_offset():
    texts = ["2027-03-28T01:00+01:00", "2027-03-28T03:00+02:00", "2027-03-28T04:00+02:00"]
    assert TimeData.from_stamps(texts).durations.tolist() == [1, 1, 1]


def test_stamps_that_were_left_as_text_still_count():
    series = pd.Series([1, 2], ["2025-01-01", "2025-01-02"])
    assert demand_on(TimeData([12, 12], start="2025-01-02"), series) == [2, 2]


def test_p5_a_leap_year_keeps_its_day():
    stamps = pd.date_range("2028-01-01", "2028-12-31 23:00", freq="h")
    hourly = TimeData.from_stamps(stamps)
    days = TimeData.uniform(24, subperiods=2, period_map=np.arange(366) % 2, start=stamps[0])
    weeks = TimeData.uniform(168, period_map=[0] * 52, total_hours=8784, start=stamps[0])
    assert len(hourly) == 8784
    for time in (hourly, days, weeks):
        demand = demand_on(time, pd.Series(5.0, stamps))
        assert time.yearly_hours @ demand == close(43_920)
        full = reconstruct(time, pd.Series(demand))
        assert full.index.equals(stamps)
        assert full.sum() == close(43_920)


def test_p6_clock_changes():
    stamps = pd.date_range("2027-01-01", "2027-12-31 23:00", freq="h", tz="Europe/Berlin")
    time = TimeData.from_stamps(stamps)
    assert time.durations.tolist() == [1] * 8760
    result = optimum(one_node(time, Source("g", "e"), demand=pd.Series(4.0, stamps)))
    flow = result.flows()["g_edge"]
    assert flow.index.equals(stamps)
    assert str(flow.index.tz) == "Europe/Berlin"
    assert (flow["2027-03-28"].sum(), flow["2027-10-31"].sum()) == (92, 100)


@pytest.mark.parametrize(
    ("day", "message"),
    [("2027-03-28", "skip 2027-03-28 02:00"), ("2027-10-31", "2027-10-31 02:00:00 repeats")],
)
def test_p6_a_clock_change_without_a_zone_is_named(day, message):
    naive = pd.date_range(day, periods=48, freq="h", tz="Europe/Berlin").tz_localize(None)
    with pytest.raises(InputError, match=message):
        TimeData.from_stamps(naive)


def test_local_days_last_23_to_25_hours():
    days = pd.date_range("2027-03-27", periods=2, freq="D", tz="Europe/Berlin")
    assert TimeData.from_stamps(days).durations.tolist() == [24, 23]


@pytest.mark.parametrize("stated", [True, False], ids=["stated", "inferred"])
@pytest.mark.parametrize(
    ("first", "frequency", "stamped", "hours"),
    [
        ("2027-03-26", "D", "start", [24, 24, 23]),
        ("2027-10-29", "D", "start", [24, 24, 25]),
        ("2027-03-29", "D", "end", [23, 24, 24]),
        ("2027-03-23", "2D", "start", [48, 48, 47]),
        ("2027-11-01", "3D", "end", [73, 72, 72]),
        ("2027-03-08", "7D", "start", [168, 168, 167]),
        ("2027-03-14", "W", "start", [168, 168, 167]),
        ("2027-11-01", "2W-MON", "end", [337, 336, 336]),
        ("2027-01-01", "MS", "start", [744, 672, 743]),
    ],
)
def test_an_open_step_of_local_days_follows_the_clock(first, frequency, stamped, hours, stated):
    stamps = pd.date_range(first, periods=3, freq=frequency, tz="Europe/Berlin")
    time = TimeData.from_stamps(stamps if stated else list(stamps), stamped=stamped)
    assert time.durations.tolist() == hours
    assert time.index.tolist() == stamps.tolist()


@pytest.mark.parametrize(
    ("first", "frequency", "hours"),
    [("2027-03-12", "D", 24), ("2027-02-28", "W", 168), ("2027-11-05", "D", 24)],
)
def test_an_open_step_may_end_at_a_midnight_that_is_skipped_or_repeated(first, frequency, hours):
    stamps = pd.date_range(first, periods=2, freq=frequency, tz="America/Havana")
    assert TimeData.from_stamps(stamps).durations.tolist() == [hours, hours]


def test_steps_of_24_hours_do_not_follow_the_clock():
    stated = pd.date_range("2027-03-26", periods=3, freq="24h", tz="Europe/Berlin")
    utc_days = pd.date_range("2027-03-01 12:00", "2027-10-30 12:00", freq="D", tz="UTC")
    for stamps in (stated, utc_days.tz_convert("Europe/Berlin")):
        assert set(TimeData.from_stamps(stamps).durations) == {24}


def test_resampling_conserves_energy_on_grids_that_do_not_nest():
    assert resample([3, 6, 12], TimeData([2, 2, 2]), TimeData([3, 3])).tolist() == close([4, 10])
    assert demand_on(TimeData([3, 3]), Profile([3, 6, 12], hours=2)) == close([4, 10])
    assert demand_on(TimeData([1, 1, 2]), Profile([8, 4], hours=[1, 3])) == close([8, 4, 4])


def test_stamps_pick_the_grids_part_of_a_longer_series():
    series = pd.Series(np.arange(8.0), pd.date_range("2025-01-01", periods=8, freq="h", tz="UTC"))
    berlin = pd.Timestamp("2025-01-01 03:00", tz="Europe/Berlin")
    assert demand_on(TimeData([2, 2], start=berlin), series) == [2.5, 4.5]
    assert demand_on(TimeData([2, 2], start=berlin, stamped="end"), series) == [3.5, 5.5]
    at_end = Profile.from_series(series, stamped="end")
    assert demand_on(TimeData([2, 2], start=berlin), at_end) == [3.5, 5.5]


def test_a_full_series_is_averaged_onto_typical_periods():
    time = TimeData.uniform(2, subperiods=2, period_map=[0, 1, 0])
    assert demand_on(time, Profile([1, 2, 7, 8, 3, 6])) == [2, 4, 7, 8]


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ([1, 2, 3], "has 3 values, but its time grid has 2 steps"),
        (Profile([1, 2, 3]), "covers 3 h, but its time grid has 2 h"),
        (Profile([1, 2], start="2025-01-01 01:00"), "needs 2 h from 2025-01-01 00:00"),
        (Profile([1, 2], start="2025-01-01 00:00Z"), "time zone"),
        (pd.Series([1, 2], pd.to_timedelta([0, 6], unit="h")), "time spans"),
        ([1, np.nan], "value 2 is blank"),
        ([1, "2"], "not a number"),
    ],
)
def test_a_series_that_does_not_fit_is_refused(series, message):
    with pytest.raises(InputError, match=f'node "e": "demand" .*{message}'):
        demand_on(TimeData([1, 1], start="2025-01-01"), series)
