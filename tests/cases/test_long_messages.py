"""A large case still gets an error and a warning that can be read."""

import json

import pytest
from case_folders import block, make, power, priced, read, steps, write

import horae
from horae import cli
from horae.cases.parsing.comments import is_comment
from horae.cases.parsing.notes import GENERAL, Notes


def error_of(folder):
    with pytest.raises(horae.InputError) as caught:
        read(folder)
    return caught.value


def test_an_unknown_type_is_one_fault_over_all_files_and_periods(tmp_path):
    header = "Type,id,transforms--yield,edges--wood_edge--lifetime,edges--coal_edge--end_vertex\n"
    rows = "".join(f"Kiln,kiln{number},0.3,20,el\n" for number in range(50))
    entries = [
        {"time_data": steps(), "nodes": [power()], "assets": folder} for folder in ("early", "late")
    ]
    files = {
        "system_data.json": {"case": entries, "settings": {"PeriodLengths": [1, 1]}},
        "early/kilns.csv": header + rows,
        "late/kilns.csv": header + rows,
        "late/more.json": [block("Kiln", "big", location="north", transforms={"heat_use": 2})],
    }
    (fault,) = error_of(write(tmp_path, files)).faults
    first, *details = str(fault).splitlines()
    assert first.startswith('early/kilns.csv, line 2: the type "Kiln" is no commodity or asset')
    assert "docs/porting-a-julia-type.md" in first and "--plugin" in first
    assert details == [
        "  Used in early/kilns.csv, late/kilns.csv, late/more.json.",
        "  Keys of the top level: id, location.",
        "  Keys of transforms: yield, heat_use.",
        "  Keys of wood_edge: lifetime.",
        "  Keys of coal_edge: end_vertex.",
    ]


def test_repeated_faults_are_grouped_and_hide_no_other(tmp_path):
    same = [block("VRE", f"pv{n}", elec="el", lifetime="long") for n in range(100)]
    alike = [block("VRE", f"wind{n}", elec="el", existing_capacity=-1 - n) for n in range(100)]
    other = [block("VRE", "last", elec="el", capacity_size=-3)]
    error = error_of(make(tmp_path, [power()], same + alike + other))
    lines = str(error).splitlines()
    assert len(error.faults) == 201 and lines[0] == "201 problems in the input:"
    assert [sum(key in line for line in lines) for key in ('"lifetime"', '"existing_')] == [1, 5]
    assert lines[3].startswith('  The same in 99 more: assets/assets.json, asset "pv1"; ')
    assert lines[-2].startswith("  The like in 95 more: ")
    assert '"capacity_size" is -3' in lines[-1]


@pytest.mark.parametrize(
    "key", ["Note", "notes", "Myopic_note", "dataComment", "note2", "_max", "//", "CMOUT_demand"]
)
def test_keys_that_are_comments(key):
    assert is_comment(key, "x")


def test_keys_that_may_be_mistakes():
    assert not any(is_comment(key, "x") for key in ("noted", "hourly", "doing", "source", "cost"))
    assert is_comment("source", "Survey of 2020") and not is_comment("resource", "sea wind")


def test_a_comment_is_passed_over_in_macros_cases_only(tmp_path):
    nodes = [power(supply=priced(1), Note="from the survey")]
    case, warning = read(make(tmp_path, nodes))
    assert warning == "" and '"Note"' in case.warnings[0]
    assert '"Note"' in str(error_of(make(tmp_path, nodes, ours=True)))


def test_a_long_warning_is_short_and_the_results_have_it_whole(tmp_path, capsys):
    odd = {f"odd{number}": 1 for number in range(40)}
    plants = [
        block("VRE", f"pv{n}", elec="el", investment_cost=1, lifetime=9, max_capacity=5, **odd)
        for n in range(4)
    ]
    typo = {"assets/z.json": [block("VRE", "late", elec="el", fixed_om_cots=1)]}
    make(tmp_path, [power(supply=priced(1))], plants, files=typo)
    assert cli.main(["run", str(tmp_path), "--no-report", "--out", str(tmp_path / "out")]) == 0
    warning = capsys.readouterr().err
    order = ["paid in one year", "MaxCapacityConstraint", "fixed_om_cots", "odd0", "warnings.txt"]
    assert sorted(order, key=warning.index) == order
    assert "[late, in assets/z.json]" in warning and len(warning.splitlines()) < 12
    whole = (tmp_path / "out/warnings.txt").read_text(encoding="utf-8").splitlines()
    assert sum("[pv0, pv1, pv2, pv3, in assets/assets.json]" in line for line in whole) == 42
    assert horae.load_results(tmp_path / "out").info["warnings"] == whole
    assert cli.main(["check", str(tmp_path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["warnings"] == whole


def test_what_is_said_of_other_nodes_in_each_period_is_said_once():
    found = Notes()
    for period in range(13):
        found.add(GENERAL, f'Nothing feeds the nodes "a", "n{period % 2}", so they are idle.')
        found.add(GENERAL, f"Doubt {period}.")
    first = str(found).splitlines()[0]
    assert first == '  - Nothing feeds the nodes "a", "n0", "n1", so they are idle.'
    assert len(list(found.whole())) == 15


def test_every_doubt_of_a_system_is_in_the_whole_list(tmp_path):
    case, warning = read(make(tmp_path, [power(f"n{k}", demand=[1]) for k in range(25)]))
    assert sum("Nothing can serve" in line for line in case.warnings) == 25
    assert len(warning.splitlines()) < 20
    with pytest.warns(horae.HoraeWarning, match=r"\.\.\. and 15 more"):
        horae.System(case.system.time, case.system.nodes)
