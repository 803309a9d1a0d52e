"""Downloads load as they come, in a case and in Python. Every sample is made up."""

import datetime
import io
import re
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from case_folders import column, make, power, priced, read, steps

import horae
from horae.cases import load_time_data

BERLIN = "Europe/Berlin"


def grid(hours, start=None, zone=None, **keys):
    stated = {"Start": start, "TimeZone": zone}
    return steps(hours, **{key: value for key, value in stated.items() if value}, **keys)


def in_a_case(folder, content, header, time, ours=True, **keys):
    """The series on its grid, and the warning."""
    nodes = [power(demand=1, supply=priced(column("d.csv", header, **keys)))]
    case, warning = read(make(folder, nodes, time=time, ours=ours, files={"d.csv": content}))
    return np.atleast_1d(case.system.nodes["el"].supply[0].price).tolist(), warning


def in_python(folder, content, header, time, **keys):
    make(folder, [], files={"d.csv": content, "time.json": time})
    time = load_time_data(folder / "time.json")["Electricity"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        profile = horae.read_series(folder / "d.csv", header, time=time, **keys)
    return placed(profile, time), "".join(str(warning.message) for warning in caught)


def placed(series, time):
    node = horae.Node("el", horae.Electricity, supply=horae.Supply(price=series))
    return horae.System(time, [node], []).nodes["el"].supply[0].price.tolist()


@pytest.fixture(params=[in_a_case, in_python])
def load(request, tmp_path):
    return lambda *arguments, **keys: request.param(tmp_path, *arguments, **keys)


def lines(*rows):
    return "\n".join(rows) + "\n"


def quoted(*rows):
    return lines(*('"' + row.replace(";", '","') + '"' for row in rows))


def hourly(*values, header="time,x", day="2030-01-01"):
    return lines(header, *(f"{day} {hour:02}:00,{value}" for hour, value in enumerate(values)))


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


NINJA = lines(
    "# Made-up sun, in the layout of renewables.ninja - 50.000, 9.000 - Version: 1.3",
    "# Units: time in UTC, local_time in Europe/Berlin, electricity in kW",
    '# {"units": {"time": "UTC", "electricity": "kW"}, "params": {"lat": "50", "a": 1, "b": 2}}',
    "time,local_time,electricity",
    "2023-07-01 09:00,2023-07-01 11:00,0.1",
    "2023-07-01 10:00,2023-07-01 12:00,0.2",
    "2023-07-01 11:00,2023-07-01 13:00,0.3",
)
PVGIS = lines(
    "Latitude (decimal degrees):\t47.000",
    "Radiation database:\tmade up",
    "",
    "",
    "Slope: 30 deg. ",
    "time,P,H_sun,T2m",
    "20230101:0910,100.0,12.0,3.5",
    "20230101:1010,200.0,17.0,4.5",
    "20230101:1110,300.0,19.0,5.5",
    "",
    "P: power (W)",
    "Int: 1 means estimated",
    "",
    "A made-up notice, 2001-2024",
)
TYPICAL_YEAR = lines(
    "Latitude (decimal degrees): 47.000",
    "month,year",
    *(f"{month},{2020 - month}" for month in range(1, 13)),
    "time(UTC),T2m,G(h)",
    "20190131:2200,1.5,0.0",
    "20190131:2300,2.5,0.0",
    "20180201:0000,3.5,0.0",
    "",
    "T2m: temperature (degree Celsius)",
)
PRICE = "Price [EUR/MWh]"
OLD_SPRING = quoted(
    f"MTU (CET/CEST);{PRICE};Currency;BZN|XX",
    "26.03.2023 00:00 - 26.03.2023 01:00;n/e;EUR",
    "26.03.2023 01:00 - 26.03.2023 02:00;1.50;EUR",
    "26.03.2023 02:00 - 26.03.2023 03:00;;",
    "26.03.2023 03:00 - 26.03.2023 04:00;-2.50;EUR",
    "26.03.2023 04:00 - 26.03.2023 05:00;-;",
)
OLD_AUTUMN = quoted(
    "Area;MTU;Sun [MW]",
    "XX;29.10.2023 01:30 - 29.10.2023 02:00 (CET);9",
    "XX;29.10.2023 02:00 - 29.10.2023 02:30 (CET);1",
    "XX;29.10.2023 02:30 - 29.10.2023 03:00 (CET);3",
    "XX;29.10.2023 02:00 - 29.10.2023 02:30 (CET);5",
    "XX;29.10.2023 02:30 - 29.10.2023 03:00 (CET);7",
    "XX;29.10.2023 03:00 - 29.10.2023 03:30 (CET);N/A",
)
NEW_SPRING = quoted(
    f"MTU (CET/CEST);Area;{PRICE};Intraday Period (CET/CEST)",
    "30/03/2025 01:00:00 - 30/03/2025 01:45:00 (CET);BZN|XX;4;",
    "30/03/2025 01:45:00 (CET) - 30/03/2025 03:00:00 (CEST);BZN|XX;8;",
    "30/03/2025 03:00:00 (CEST) - 30/03/2025 04:00:00;BZN|XX;2;",
)
NEW_AUTUMN = quoted(
    f"MTU (CET/CEST);Area;Sequence;{PRICE}",
    *(
        f"26/10/2025 {begin} - 26/10/2025 {end};BZN|XX;Sequence {sequence};{sequence * value}"
        for begin, end, value in [
            ("01:00:00", "02:00:00 (CEST)", 1),
            ("02:00:00 (CEST)", "02:45:00 (CEST)", 2),
            ("02:45:00 (CEST)", "02:00:00 (CET)", 6),
            ("02:00:00 (CET)", "03:00:00", 4),
        ]
        for sequence in (1, 2)
    ),
)
LOAD = "Netzlast [MWh] Originalauflösungen"
SMARD = lines(
    f"\ufeffDatum von;Datum bis;{LOAD}",
    "01.07.2024 00:00;01.07.2024 00:15;1.000",
    "01.07.2024 00:15;01.07.2024 00:30;1.100,25",
    "01.07.2024 00:30;01.07.2024 00:45;900,75",
    "01.07.2024 00:45;01.07.2024 01:00;2.000",
    "01.07.2024 01:00;01.07.2024 01:15;-",
)
SMARD_SPLIT = lines(
    f"Datum;Anfang;Ende;{LOAD}",
    "29.10.2023;01:00;02:00;1.000,5",
    "29.10.2023;02:00;02:00;2.000",
    "29.10.2023;02:00;03:00;3.000",
    "29.10.2023;03:00;04:00;4.000",
)
SMARD_ENGLISH = lines(
    "Start date;End date;Load [MWh] Calculated resolutions",
    "Jan 1, 2024 11:00 PM;Jan 2, 2024 12:00 AM;1,234.50",
    "Jan 2, 2024 12:00 AM;Jan 2, 2024 1:00 AM;2,000",
)
OPSD_ROWS = (
    "2022-12-31T23:00:00Z,2023-01-01T00:00:00+0100,,,7",
    "2023-01-01T00:00:00Z,2023-01-01T01:00:00+0100,200.0,1,8",
    "2023-01-01T01:00:00Z,2023-01-01T02:00:00+0100,300.0,2,9",
)
OPSD = lines("utc_timestamp,cet_cest_timestamp,XX_load,XX_solar,YY_load", *OPSD_ROWS)
OPSD_LEVELS = lines(
    "region,cet_cest_timestamp,XX,XX,YY",
    "variable,,load,solar,load",
    "unit,,MW,MW,MW",
    "utc_timestamp,,,,",
    *OPSD_ROWS,
)
MIDNIGHT = grid(2, "2030-01-01")
DAY_OF_HOURS = lines("date,hour,x", *(f"2030-01-01,{hour},{hour}" for hour in range(1, 25)))
LOST_ROW = hourly(*range(24)).replace("2030-01-01 05:00,5\n", "")
OLDER_SMARD = lines("Datum;Uhrzeit;x[MWh]", *(f"01.07.2020;0{h}:00;{h},5" for h in range(4)))
NEWEST_FIRST = lines("t,x", *(f"2030-01-01 0{hour}:00,{hour}" for hour in (2, 1, 0)))
QUARTERS = lines("t,x", *(f"2019-01-01 00:{15 * at:02},{at}" for at in range(4)))
MOVED = {"start": "2030-01-01"}


def on_the_clock(header, zone, start, hours):
    stamps = pd.date_range(start, periods=hours, freq="h", tz=zone)
    return lines(f"{header},x", *(f"{at:%Y-%m-%d %H:%M},{row}" for row, at in enumerate(stamps)))


# A file, a header, a grid, keys and the values on that grid.
CLEAN = {
    "ninja": (NINJA, "electricity", grid(3), {}, [0.1, 0.2, 0.3]),
    "ninja is in UTC": (NINJA, "electricity", grid(2, "2023-07-01 11:00", BERLIN), {}, [0.1, 0.2]),
    "ninja, local": (
        NINJA, "electricity", grid(2, "2023-07-01 10:00", "UTC"), {"stamps": "local_time"},
        [0.2, 0.3],
    ),
    "ninja, no zone": (NINJA, "electricity", grid(2, "2023-07-01 10:00"), {}, [0.2, 0.3]),
    "PVGIS": (PVGIS, "P", grid(3), {}, [100, 200, 300]),
    "PVGIS, whole hours of UTC": (
        PVGIS, "P", grid(2, "2023-01-01 10:00", BERLIN), {"scale": 1e-3}, [0.1, 0.2]
    ),
    "PVGIS, typical": (TYPICAL_YEAR, "T2m", grid(3), {}, [1.5, 2.5, 3.5]),
    "PVGIS, typical, dated": (TYPICAL_YEAR, "T2m", grid(2, "2030-02-01", BERLIN), {}, [2.5, 3.5]),
    "ENTSO-E, spring": (OLD_SPRING, PRICE, grid(2, "2023-03-26", "UTC"), {}, [1.5, -2.5]),
    "ENTSO-E, no zone": (OLD_SPRING, PRICE, grid(2, "2023-03-26 01:00"), {}, [1.5, -2.5]),
    "ENTSO-E, grid stamped at ends": (
        OLD_SPRING, PRICE, grid(2, "2023-03-26", "UTC", Stamped="end"), {}, [1.5, -2.5]
    ),
    "ENTSO-E, autumn": (OLD_AUTUMN, "Sun [MW]", grid(2, "2023-10-29", "UTC"), {}, [2, 6]),
    "ENTSO-E, new, spring": (NEW_SPRING, PRICE, grid(2), {}, [5, 2]),
    "ENTSO-E, new, autumn": (
        NEW_AUTUMN,
        PRICE,
        grid(3, "2025-10-25 23:00", "UTC"),
        {"where": {"Sequence": "Sequence 2"}},
        [2, 6, 8],
    ),
    "ENTSO-E, day first, saved as one column": (
        lines(
            '"MTU (UTC),""x"""',
            '"01/02/2030 00:00:00 - 01/02/2030 01:00:00,""1"""',
            '"01/02/2030 01:00:00 - 01/02/2030 02:00:00,""2"""',
        ),
        "x", grid(2, "2030-02-01"), {}, [1, 2],
    ),
    "SMARD": (SMARD, LOAD, grid(1, "2024-06-30 22:00", "UTC"), {"energy": True}, [5001]),
    "SMARD, split": (SMARD_SPLIT, LOAD, grid(3, "2023-10-29", "UTC"), {}, [2000, 3000, 4000]),
    "SMARD, English": (
        SMARD_ENGLISH, "Load [MWh] Calculated resolutions", grid(2, "2024-01-01 22:00", "UTC"), {},
        [1234.5, 2000],
    ),
    "OPSD": (OPSD, "XX_load", grid(2, "2023-01-01", "UTC"), {}, [200, 300]),
    "OPSD, levels": (OPSD_LEVELS, "YY / load", grid(2, "2023-01-01", BERLIN), {}, [7, 8]),
    "OPSD, one level": (OPSD_LEVELS, "solar", grid(2, "2023-01-01", "UTC"), {}, [1, 2]),
    "units": (hourly(1, 2, header="time,x\n-,MW"), "x", MIDNIGHT, {}, [1, 2]),
    "dashes for units": (hourly(1, 2, header="time,x\n,-"), "x", MIDNIGHT, {}, [1, 2]),
    "serial days": (
        "time,x\n47483.95833,9\n47484,1\n47484.04167,2\n47484.08333,9\n", "x", MIDNIGHT, {}, [1, 2]
    ),
    "a counter is no serial day": ("time,x\n47484,1\n47485,2\n", "x", grid(2), {}, [1, 2]),
    "CET with a skipped hour": (
        hourly(1, 2, "", 3, 4, header="time (CET),x", day="2030-03-31"), "x",
        grid(2, "2030-03-31 01:00", "UTC"), {}, [3, 4],
    ),
    "CET without one": (
        hourly(1, 2, 3, 4, header="time (CET),x", day="2030-03-31"), "x",
        grid(2, "2030-03-31 01:00", "UTC"), {}, [3, 4],
    ),
    "units, no stamps": ("t,x\nh,MW\n1,5\n2,6\n", "x", grid(2), {}, [5, 6]),
    "merged groups": (",N,,S,\nt,x,y,x,y\n1,1,2,3,4\n2,5,6,7,8\n", "S / y", grid(2), {}, [4, 8]),
    "the name as a title": ("x\n2030\n\nt,x,y\n1,5,0\n2,6,0\n", "x", grid(2), {}, [5, 6]),
    "details above": ("Series,x\nYear,2030\n\nt,x\n1,5\n2,6\n", "x", grid(2), {}, [5, 6]),
    "years as headers": ("Title\n\nt,2029,2030\n1,2030,5\n2,1,6\n", "2030", grid(2), {}, [5, 6]),
    "totals": (hourly(1, 2) + "Total,3\n", "x", MIDNIGHT, {}, [1, 2]),
    "totals on top": ("t,x\nSum,11\n1,5\n2,6\n", "x", grid(2), {}, [5, 6]),
    "totals, no label": ("t,x\n1,5\n2,6\n,11\n", "x", grid(2), {}, [5, 6]),
    "a last remark is no total": ("x,note\n5,\n7,total loss\n", "x", grid(2), {}, [5, 7]),
    "remarks": ("t,x\n1,5,estimated\n2,6\n", "x", grid(2), {}, [5, 6]),
    "comments": ('# a, "b\nt,x\n1,5\n# x, later\n2,6\n', "x", grid(2), {}, [5, 6]),
    "semicolons and a footer": (
        "By A, B\nt;x\n1;0,5\n2;1,5\nSource: A, B\n", "x", grid(2), {}, [0.5, 1.5]
    ),
    "rows to skip": ("t,x\n1,9\n\nt,x\n1,5\n2,6\n", "x", grid(2), {"skip_rows": 3}, [5, 6]),
    "decimal comma": ("t;x\n1;1.234\n2;5\n", "x", grid(2), {"decimal": ","}, [1234, 5]),
    "decimal point": ("t;x\n1;1.234\n2;5\n", "x", grid(2), {"decimal": "."}, [1.234, 5]),
    "energy, no stamps": ("x\n1\n2\n", "x", grid(1), {"energy": True, "hours": 0.5}, [3]),
    "hours from 1": (DAY_OF_HOURS, "x", MIDNIGHT, {}, [1, 2]),
    "named columns": (
        "d,t,x\n2030-01-01,23:00,1\n2030-01-02,00:00,2\n", "x", grid(2, "2030-01-01 23:00"),
        {"stamps": ["d", "t"]}, [1, 2],
    ),
    "ends come first": (
        "to,from,x\n2030-01-01 01:00,2030-01-01 00:00,1\n2030-01-01 02:00,2030-01-01 01:00,2\n",
        "x", MIDNIGHT, {}, [1, 2],
    ),
    "offset in the header": (
        hourly(1, 2, 3, header="time (UTC-03:00),x"), "x", grid(2, "2030-01-01 04:00", "UTC"), {},
        [2, 3],
    ),
    "zone in the preamble": (
        hourly(1, 2, 3, header="Time zone,Asia/Tokyo\n\ntime,x"), "x",
        grid(2, "2029-12-31 16:00", "UTC"), {}, [2, 3],
    ),
    "the key overrides the header": (
        hourly(1, 2, 3, header="time (CET),x", day="2030-07-01"), "x",
        grid(2, "2030-07-01", "UTC"), {"zone": "+01:00"}, [2, 3],
    ),
    "lost row outside": (LOST_ROW, "x", grid(2, "2030-01-01 06:00"), {}, [6, 7]),
    "lost row filled": (LOST_ROW, "x", grid(3, "2030-01-01 04:00"), {"fill": "linear"}, [4, 5, 6]),
    "linear": (hourly("", 1, "-", "", 7, ""), "x", grid(6), {"fill": "linear"}, [1, 1, 3, 5, 7, 7]),
    "previous": (hourly(1, "n/e", 7), "x", grid(3), {"fill": "previous"}, [1, 1, 7]),
    "a number": (hourly(1, "", 7), "x", grid(3), {"fill": 0, "scale": 2}, [2, 0, 14]),
    "empty row filled": ("x,y\n5,0\n,\n7,1\n", "x", grid(3), {"fill": "linear"}, [5, 6, 7]),
    "first hour filled": (
        hourly(1, 2, header="time (UTC),x"), "x", grid(3, "2030-01-01", BERLIN), {"fill": 0},
        [0, 1, 2],
    ),
    "moved to another year": (PVGIS, "P", MIDNIGHT, {"start": "2029-12-31 23:00"}, [200, 300]),
    "moved, without the skipped hour": (
        OLD_SPRING, PRICE, grid(3, "2030-01-01"), {**MOVED, "fill": 0}, [0, 1.5, -2.5]
    ),
    "row by row, without the skipped hour": (
        OLD_SPRING, PRICE, grid(4), {"hours": 1, "fill": 0}, [0, 1.5, -2.5, 0]
    ),
    "moved, with a late first stamp": (
        hourly(1, 2, 3).replace("00:00", "00:10"), "x", MIDNIGHT, MOVED, [1, 2]
    ),
    "SMARD, older": (OLDER_SMARD, "x[MWh]", grid(2, "2020-07-01", "UTC"), {}, [2.5, 3.5]),
    "a mark": (hourly(1, -999, 3), "x", grid(3), {"missing": -999, "fill": "linear"}, [1, 2, 3]),
    "no mark": (hourly(1, -999), "x", MIDNIGHT, {"missing": []}, [1, -999]),
    "-999 among its like": (hourly(-900, -999), "x", MIDNIGHT, {}, [-900, -999]),
    "a mean is no sum": ("kind,x\nlow,1\nhigh,2\nmean,3\n", "x", grid(3), {}, [1, 2, 3]),
    "CET, uneven, on a grid of no zone": (
        "time (CET),x\n2030-03-31 00:00,1\n2030-03-31 01:00,2\n2030-03-31 05:00,3\n"
        "2030-03-31 07:00,4\n", "x", grid(6, "2030-03-31"), {}, [1, 2, 2, 2, 2, 3],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CLEAN)
def test_files_load_as_they_come(load, name):
    content, header, time, keys, expected = CLEAN[name]
    assert load(content, header, time, **keys) == (pytest.approx(expected), "")


@pytest.mark.parametrize(
    "spelling",
    [
        "{0:%Y%m%d%H%M}",
        "{0:%Y%m%d%H}",
        "{0:%Y%m%d %H%M}",
        "{0:%Y%m%dT%H%M%S}",
        "{0:%Y%m%d},{0:%H:%M}",
        "{0:%d.%m.%Y},{0:%I:%M %p}",
        "{0:%Y-%m-%d},{0.hour}",
        "{0:%Y-%m-%d},{0:%H:%M}-{1:%H:%M}",
        "{0:%Y-%m-%d %H:%M} - {1:%H:%M}",
        "{0:%Y-%m-%d %H:%M}-{1:%H:%M}",
        "{0:%Y-%m-%d %H:%M} - {0:%Y-%m-%d %H}:59",
        "{0:%Y-%m-%dT%H:%M}/{1:%Y-%m-%dT%H:%M}",
    ],
)
def test_spellings_of_stamps(tmp_path, spelling):
    points = pd.date_range("2030-01-01 22:00", periods=5, freq="h")
    rows = [f"{spelling.format(*points[at : at + 2])},{at}" for at in range(4)]
    content = lines("date,hour,x" if "," in spelling else "date,x", *rows)
    assert in_a_case(tmp_path, content, "x", grid(3, "2030-01-01 23:00")) == ([1, 2, 3], "")


UNCLEAR = {
    "gap inside": (OPSD, "XX_load", grid(2, "2023-01-01", BERLIN), {}, 'line 2 is blank.*"fill"'),
    "mark inside": (OLD_SPRING, PRICE, grid(2, "2023-03-26"), {}, 'line 2 holds "n/e"'),
    "gap at the end": (hourly(1, 2, ""), "x", grid(3, "2030-01-01"), {}, 'to line 3.*"fill"'),
    "lost row": (LOST_ROW, "x", grid(6, "2030-01-01"), {}, "skip .* 05:00:00, after line 6"),
    "lost interval": (
        re.sub(".*1.100,25\n", "", SMARD), LOAD, grid(1, "2024-07-01"),
        {"energy": True}, "skip 2024-07-01 00:15",
    ),
    "another year": (PVGIS, "P", grid(3, "2030-01-01", "UTC"), {"fill": 0}, 'set "start"'),
    "energy": (SMARD, LOAD, grid(1, "2024-07-01", BERLIN), {}, 'MWh.*Set "energy"'),
    "quarter hours moved": (SMARD, LOAD, MIDNIGHT, {"start": "2030-01-01"}, 'set "hours"'),
    "newest first": (NEWEST_FIRST, "x", MIDNIGHT, {}, "from the newest to the oldest"),
    "a stated mark": (hourly(1, -99), "x", MIDNIGHT, {"missing": -99}, 'line 3 holds "-99"'),
    "part of a name": (SMARD, "Netzlast", grid(1), {}, r'Did you mean "Netzlast \[MWh'),
    "24 rows on every day": (
        hourly(1, 2, 3, 4, header="time (CET/CEST),x", day="2030-03-31"), "x",
        grid(2, "2030-03-31", "UTC"), {}, "skips 2030-03-31 02:00",
    ),
    "thousands": ("t;x\n1;1.234\n2;5\n", "x", grid(2), {}, '"1.234" is ambiguous.*"decimal"'),
    "two series": (NEW_AUTUMN, PRICE, grid(3), {}, '"where": {"Sequence": "Sequence 1"}'),
    "no such rows": (
        NEW_AUTUMN, PRICE, grid(3), {"where": {"Area": "YY"}}, 'no row holds "YY"'
    ),
    "two columns": (OPSD_LEVELS, "load", grid(2), {}, 'in full, as "XX / load / MW"'),
    "a group": (",N,\nt,x,y\n1,1,2\n2,5,6\n", "N", grid(2), {}, '2 columns are called "N"'),
    "name in a comment": ("# y, x\nt,y\n1,5\n2,6\n", "x", grid(2), {}, 'no column "x"'),
    "misspelt": (PVGIS, "Hsun", grid(3), {}, 'Did you mean "H_sun"'),
    "two tables": ("t,x\n1,9\n\nt,x\n1,5\n", "x", grid(2), {}, 'line 4 holds "x"'),
    "dirty first value": ("x\nabout 5\n6\n7\n", "x", grid(2), {}, 'line 2 holds "about 5"'),
    "missing first value": ("x\n#N/A\n6\n7\n", "x", grid(2), {}, 'line 2 holds "#N/A"'),
    "summer time or not": (
        hourly(1, 2, header="time (CET),x", day="2030-07-01"), "x",
        grid(1, "2030-06-30 23:00", "UTC"), {}, '"zone" to "Europe/Berlin" or to "\\+01:00"',
    ),
    "a value in a skipped hour": (
        hourly(1, 2, 3, 4, day="2030-03-31"), "x", grid(2, "2030-03-31", BERLIN), {},
        "skips 2030-03-31 02:00",
    ),
    "hours from 0 or 1": (
        "date,hour,x\n2030-01-01,1,5\n2030-01-01,2,6\n", "x", grid(2), {}, "neither 0 nor 24"
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", UNCLEAR)
def test_unclear_files_are_refused(load, name):
    content, header, time, keys, message = UNCLEAR[name]
    with pytest.raises(horae.InputError, match=f"d.csv.*{message}"):
        load(content, header, time, **keys)


DOUBTFUL = {
    "empty row": ("x,y\n5,0\n6,0\n,\n7,1\n", grid(3), [5, 6, 7], "line 4 is empty"),
    "long step": (
        hourly(*range(5)).replace("2030-01-01 02:00,2\n", ""), grid(5), [0, 1, 1, 3, 4],
        "line 4: the stamps jump by 2 h",
    ),
    "energy": (
        "t,x\n,kWh\n2030-01-01 00:00,1\n2030-01-01 00:30,3\n", grid(1), [2], 'Set "energy"'
    ),
    "labels": ("time,x\n2019010100,5\n2019010101,6\n", MIDNIGHT, [5, 6], "read row by row"),
    "days as labels": ("date,x\n20190101,5\n20190102,6\n", grid(2), [5, 6], "24 h apart"),
    "a likely mark": (hourly(1, -999), MIDNIGHT, [1, -999], '-999 in line 3.*"missing"'),
    "thousands between tabs": ("t\tx\na\t1.234\nb\t5\n", grid(2), [1.234, 5], '"decimal"'),
    "a level between starts and ends": (
        "start,end,x\n,,MWh\n2030-01-01 00:00,2030-01-01 02:00,1\n"
        "2030-01-01 02:00,2030-01-01 04:00,2\n", grid(4), [1, 1, 2, 2], 'Set "energy"',
    ),
    "a faulty end": (
        "from,to,x\n2030-01-01 00:00,2030-01-01 01:00,1\n2030-01-01 01:00,2030-01-01 01:00,2\n",
        MIDNIGHT, [1, 2], "line 3: its step ends before it begins",
    ),
    "GMT for the local clock": (
        on_the_clock("time (GMT)", "Europe/London", "2030-10-27", 4),
        grid(4, "2030-10-27", "Europe/London"), [0, 1, 2, 3], "keep the clock of Europe/London",
    ),
    "summer time all year": (
        on_the_clock("time (CEST)", "+02:00", "2030-03-31", 4), grid(4, "2030-03-31", "+02:00"),
        [0, 1, 2, 3], "names CEST",
    ),
    "winter's offset in summer": (
        hourly(1, 2, 3, header="time (UTC+1),x", day="2030-07-01"),
        grid(2, "2030-07-01 01:00", BERLIN), [1, 2], "without the summer time",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", DOUBTFUL)
def test_doubtful_files_load_with_a_warning(load, name):
    content, time, expected, message = DOUBTFUL[name]
    values, warning = load(content, "x", time)
    assert values == expected
    assert re.search(f"d.csv.*{message}", warning)


@pytest.mark.parametrize(
    ("content", "hours", "expected", "message"),
    [
        (NEWEST_FIRST, 2, [2, 1], "from the newest to the oldest"),
        (LOST_ROW, 2, [0, 1], "23 steps of 1 h.* 23 h apart"),
        (QUARTERS, 4, [0, 1, 2, 3], "0.75 h apart"),
        (QUARTERS.replace(" 00:", " 00:00:"), 2, [0, 1], "0.0125 h apart"),
    ],
)
def test_moved_rows_are_checked_by_their_stamps(load, content, hours, expected, message):
    values, warning = load(content, "x", grid(hours, "2030-01-01"), **MOVED)
    assert values == expected
    assert re.search(f"d.csv.*{message}", warning)


@pytest.mark.parametrize(
    ("header", "zone"),
    [
        ("time (PST)", "Asia/Manila"),
        ("time (EST)", "Australia/Brisbane"),
        ("time (CDT)", "America/Havana"),
        ("Date West", "America/Los_Angeles"),
        ("Date (est.)", BERLIN),
    ],
)
def test_names_that_leave_the_grids_zone_in_place(load, header, zone):
    content = on_the_clock(header, zone, "2030-07-01", 2)
    assert load(content, "x", grid(2, "2030-07-01", zone)) == ([0, 1], "")


def test_a_constant_may_have_a_remark_below(tmp_path):
    assert in_a_case(tmp_path, "x,note\n5,\n,see the report\n", "x", grid(3)) == ([5], "")


def test_a_short_series_names_the_rows_left_out(tmp_path):
    with pytest.raises(horae.InputError, match=r"2 hourly values.*line 3 is empty"):
        in_a_case(tmp_path, "x,y\n5,0\n,\n7,1\n", "x", grid(3))
    with pytest.raises(horae.InputError, match=r"1 hourly values.*lines 2 to 2"):
        in_a_case(tmp_path, "x\n5\nsix\n", "x", grid(2))


def test_macro_needs_no_values_past_its_hours(tmp_path):
    assert in_a_case(tmp_path, "t,x\n1,5\n2,6\n3,\n4,7\n", "x", grid(2), ours=False)[0] == [5, 6]


def test_macro_says_when_it_takes_quarter_hours_for_hours(tmp_path):
    assert "stamped 0.25 h apart" in in_a_case(tmp_path, SMARD, LOAD, grid(2), ours=False)[1]


def test_energy_is_questioned_without_stamps_too(load):
    values, warning = load("x [kWh]\n1\n3\n", "x [kWh]", grid(1), hours=0.5)
    assert values == [2]
    assert 'Set "energy"' in warning


def test_files_of_two_zones_on_a_grid_of_none(tmp_path):
    files = {f"{zone}.csv": hourly(1, 2, header=f"time ({zone}),x") for zone in ("UTC", "EET")}
    nodes = [power(name, demand=column(name, "x"), supply=priced(1)) for name in files]
    warning = read(make(tmp_path, nodes, time=grid(2), ours=True, files=files))[1]
    assert "UTC.csv at 00:00, EET.csv at 22:00" in warning


def test_sheets(load):
    day, about = datetime.datetime(2030, 1, 1), [["Column", "Meaning"], ["x", "load"]]
    data = [["Load"], [], ["day", "time", "x"], *([day, datetime.time(h), h] for h in range(3))]
    time = grid(2, "2030-01-01 01:00")
    assert load(workbook(About=about, Empty=[], Data=data), "x", time) == ([1, 2], "")
    twice = workbook(About=about, Low=[["x"], [0], [0]], High=data)
    with pytest.raises(horae.InputError, match=r'Low, High.*set "sheet"'):
        load(twice, "x", time)
    with pytest.raises(horae.InputError, match=r'none of the sheets.*Did you mean "time"'):
        load(twice, "times", time)
    assert load(twice, "x", time, sheet="high") == ([1, 2], "")


def test_plain_dates_in_parquet(load):
    days = [datetime.date(2030, 1, day) for day in (1, 2)]
    content = pd.DataFrame({"day": days, "x": [1, 2]}).to_parquet()
    assert load(content, "x", grid(2, "2030-01-01 23:00")) == ([1, 2], "")


def test_a_whole_typical_year_wraps_round(tmp_path):
    hours = pd.date_range("2011", periods=8760, freq="h")
    rows = (f"{2010 + at.month % 3}{at:%m%d:%H%M},{row}" for row, at in enumerate(hours))
    values, _ = in_python(tmp_path, lines("time(UTC),x", *rows), "x", grid(8760, "2030", BERLIN))
    assert values == [8759, *range(8759)]


def test_without_a_grid_gaps_wait_for_one(tmp_path):
    (tmp_path / "d.csv").write_text(OPSD)
    profile = horae.read_series(tmp_path / "d.csv", "XX_load")
    series = pd.Series([np.nan, 200, 300], pd.date_range("2022-12-31 23:00Z", periods=3, freq="h"))
    for given in (profile, series):
        assert placed(given, horae.TimeData.uniform(2, start="2023-01-01 00:00Z")) == [200, 300]
        with pytest.raises(horae.InputError, match="value 1 is blank"):
            placed(given, horae.TimeData.uniform(2, start="2022-12-31 23:00Z"))


@pytest.mark.parametrize("keys", [{"fill": "mean"}, {"decimal": ";"}, {"zone": "Mars"}])
def test_wrong_options_are_refused(load, keys):
    with pytest.raises(
        horae.InputError, match=f"{next(iter(keys))}.* is .*{next(iter(keys.values()))}"
    ):
        load(hourly(1, 2), "x", grid(2), **keys)
