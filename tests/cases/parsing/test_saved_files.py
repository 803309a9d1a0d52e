"""Files as people save them give the clean result, or a message that names the ambiguity."""

import gzip

import pandas as pd
import pytest
from case_folders import block, column, make, power, priced, read, steps, write

import horae
from horae.common.reading import read_json, read_table

CLEAN = "hour,Süd\n1,1234.5\n2,0.25\n"


def demand(folder, content, name="d.csv", time=None, **keys):
    nodes = [power(demand=column(name, "Süd", **keys), supply=priced(1))]
    make(folder, nodes, time=time or steps(2), ours=True, files={name: content})
    return read(folder)[0].system.nodes["el"].demand.tolist()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        gzip.compress(CLEAN.encode(), mtime=0),  # The bytes are the test's id.
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.upper(),
        CLEAN.replace("ü", "u\u0308"),
        "Süd,time\n1234.5,2030-01-01 00:00\n0.25,2030-01-01 01:00\n",
        "hour;Süd\n1;1234,5\n2;0,25\n",
        "hour;Süd\n1;1.234,5\n2;0,25\n",
        "sep=;\nhour;Süd\n1;1\u00a0234,5\n2;2,5E-1\n",
        'hour,Süd\n1,"1,234.5"\n2,.25\n',
        'hour,Süd\n1,"1234,5"\n2,"0,25"\n',
        "Süd\n1234,5\n0,25\n",
        "Demand\n\nSüd\n1234.5\n0.25\n\n",
        "Demand, in MW\nhour;Süd\n1;1234,5\n2;0,25\n",
        "Demand,,\n,,\nhour,Süd,\n1,1234.5,\n,,\n2,0.25,\n,,\n",
        "# made up\n hour , Süd \n 1 , 1234.5 \n\n2 , 0.25",
        ",Süd\n0,1234.5\n1,0.25\n",
    ],
)
def test_series(tmp_path, content):
    assert demand(tmp_path, content) == [1234.5, 0.25]


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_series_from_workbooks_and_parquet(tmp_path, suffix):
    stamps = pd.date_range("2030-01-01", periods=4, freq="30min", name="time")
    frame, path = pd.DataFrame({"Süd": [1, 2, 3, 5.5]}, stamps), tmp_path / f"made.{suffix}"
    frame.to_excel(path, startrow=2) if suffix == "xlsx" else frame.to_parquet(path)
    assert demand(tmp_path, path.read_bytes(), f"d.{suffix}") == [1.5, 4.25]
    with pytest.raises(horae.InputError, match=f"d.{suffix}.*damaged"):
        demand(tmp_path, path.read_bytes()[:300], f"d.{suffix}")


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d/%m/%y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d %b %Y %H:%M",
        "%B %d, %Y %H:%M",
    ],
)
def test_dates(tmp_path, spelling):
    stamps = pd.date_range("2030-02-12 22:00", periods=4, freq="h").strftime(spelling)
    content = "Süd,time\n" + "".join(f'{k},"{stamp}"\n' for k, stamp in enumerate(stamps))
    assert demand(tmp_path, content, time=steps(2, Start="2030-02-12 23:00")) == [1, 2]


def test_day_or_month_first_must_be_clear(tmp_path):
    content, time = (
        "time,Süd\n01/02/2030 00:00,1\n01/02/2030 01:00,2\n",
        steps(2, Start="2030-02-01"),
    )
    with pytest.raises(horae.InputError, match=r'line 2 holds "01/02/2030".*day or the month'):
        demand(tmp_path, content, time=time)
    assert demand(tmp_path, content, time=time, day_first=True) == [1, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('hour,Süd\n1,"1,234"\n2,5\n', 'line 2: "1,234" is ambiguous'),
        ("hour;Süd\n1;1.234\n2;5\n", 'line 2: "1.234" is ambiguous'),
        ("hour;Süd\n1;0,5\n2;0.5\n", 'line 3 holds "0.5"'),
        ("hour,Süd\n1,0,5\n2,3\n", "line 2: it has more cells.*decimal comma"),
        ("hour,Süd\n1,\n2,3\n", 'column "Süd": line 2 is blank'),
        ("Süd\n1\n\n3\n", "line 3 is blank"),
        ("hour,Süd\n1,2\n2,NaN\n", 'line 3 holds "NaN"'),
        ("hour,Süd\n1,#N/A\n2,3\n", 'line 2 holds "#N/A"'),
        ("hour,Sud\n1,2\n2,3\n", 'no column "Süd". Did you mean "Sud"'),
        ("Süd,Süd\n1,2\n2,3\n", '2 columns are called "Süd"'),
        ("hour,Süd\n", "no values"),
        ("", "empty"),
    ],
)
def test_unclear_series_are_refused(tmp_path, content, message):
    with pytest.raises(horae.InputError, match=f"d.csv.*{message}"):
        demand(tmp_path, content)


@pytest.mark.parametrize("written", [r"data\\Nodes.JSON", r"data\nodes.json", r"DATA\Nodes.json"])
def test_paths_with_backslashes_and_other_letter_case(tmp_path, written):
    entry = '{"time_data": {"HoursPerSubperiod": 1}, "horae": 1, "nodes": "PATH"}'
    write(
        tmp_path, {"System_Data.json": entry.replace("PATH", written), "data/nodes.json": power()}
    )
    assert list(read(tmp_path)[0].system.nodes) == ["el"]


def test_csv_assets_and_maps_from_a_spreadsheet(tmp_path):
    table = (
        "TYPE;ID;Elec;Investment_Cost;CAN_RETIRE;\nvre;007;1; 2,5;FALSE;\n;;;;;\nVRE;'=x;1;;True;\n"
    )
    files = {"assets/PV.CSV": f"My assets\n{table}".encode("utf-16"), "assets/~$PV.csv": "lock"}
    files["map.csv"] = "rep_period;PERIOD_INDEX;Rep_Period_Index\n1;1;1\n1,0;2;1\n"
    time = steps(SubPeriodMap={"path": "map.csv"})
    system = read(make(tmp_path, [power("1")], time=time, ours=True, files=files))[0].system
    found = {
        a.id: (a.elec.end, a.elec.investment_cost, a.elec.can_retire)
        for a in system.assets.values()
    }
    assert found == {"007": ("1", 2.5, False), "=x": ("1", None, True)}
    assert system.time["Electricity"].subperiod_map == {1: 1, 2: 1}


def test_json_as_typed(tmp_path):
    text = '// note\n{" a ": [TRUE, False, Infinity,], /* b */ "c": " x//y, ]",}'
    write(tmp_path, {"a.json": text.encode("utf-16")})
    assert read_json(tmp_path / "a.json") == {"a": [True, False, float("inf")], "c": "x//y, ]"}


def test_json_in_a_code_fence(tmp_path):
    write(tmp_path, {"a.json": '```json\n{"a": "```"}\n```\n'})
    assert read_json(tmp_path / "a.json") == {"a": "```"}


def test_a_map_under_a_row_of_groups_is_explained(tmp_path):
    write(tmp_path, {"map.csv": "a,b,b\nPeriod_Index,Rep_Period,Rep_Period_Index\n1,1,1\n"})
    with pytest.raises(horae.InputError, match="It stands in line 2"):
        horae.cases.load_period_map(tmp_path / "map.csv")


def test_a_guessed_code_page_is_named(tmp_path):
    nodes = '{"type": "Heat", "instance_data": {"id": "Süd"}}'.encode("cp1252")
    case, warning = read(make(tmp_path, nodes))
    assert list(case.system.nodes) == ["Süd"]
    assert "nodes.json is not UTF-8 (see line 1), so it was read as Windows-1252" in warning


def test_tables_keep_their_types(tmp_path):
    write(tmp_path, {"t.csv": "id;n;x;flag\n007;1;0,5;TRUE\n'=a;2;;false\n"})
    frame = read_table(tmp_path / "t.csv")
    expected = {"id": ["007", "=a"], "n": [1, 2], "x": [0.5, None], "flag": [True, False]}
    pd.testing.assert_frame_equal(frame, pd.DataFrame(expected))


def test_a_long_plain_file_reads_like_a_short_one(tmp_path):
    rows = "".join(f"{k},{k / 7!r}\n" for k in range(100))
    assert demand(tmp_path, f"t,Süd\n{rows}", time=steps(100)) == [k / 7 for k in range(100)]
    with pytest.raises(horae.InputError, match="line 102 holds"):
        demand(tmp_path, f"t,Süd\n{rows}100,nan\n", time=steps(101))


def test_a_column_may_end_before_the_others(tmp_path):
    pv = block("VRE", "pv", elec="el", availability=column("s.csv", "sun", hours=2))
    make(tmp_path, [power()], [pv], time=steps(2), ours=True, files={"s.csv": "t,sun\n1,0.5\n2,\n"})
    assert read(tmp_path)[0].system.edges["pv_edge"].availability.tolist() == [0.5, 0.5]
