"""What a large case repeats is read once. Each use must still get its own values and messages."""

import gc

import pytest
from case_folders import block, column, make, power, read, steps

import horae

NODES = [power(), *(block("NaturalGas", name) for name in ("gas", "other")), block("CO2", "air")]
HOURS = 100
SERIES = "hour,wind\n" + "".join(f"{hour},0.5\n" for hour in range(1, HOURS + 1))


def plant(name, fuel=(), **keys):
    edges = {
        "elec_edge": {"end_vertex": "el"},
        "fuel_edge": {"start_vertex": "gas", "commodity": "NaturalGas", **dict(fuel)},
        "co2_edge": {"commodity": "CO2"},
    }
    return block("ThermalPower", name, edges=edges, **{"co2_sink": "air", **keys})


def test_keys_outside_an_edge_count_although_an_earlier_one_is_worded_alike(tmp_path):
    nodes = [*NODES, block("CO2", "sky")]
    assets = [plant("a"), plant("b", fuel_variable_om_cost=3, co2_sink="sky"), plant("c")]
    system = read(make(tmp_path, nodes, assets))[0].system
    assert [system.edges[f"{one}_fuel_edge"].variable_om_cost for one in "abc"] == [0, 3, 0]
    assert [system.edges[f"{one}_co2_edge"].end for one in "abc"] == ["air", "sky", "air"]


def test_a_misspelt_key_of_a_known_edge_gets_its_hint(tmp_path):
    _, warning = read(make(tmp_path, NODES, [plant("a"), plant("b", fuel_start_vertx="other")]))
    assert 'Did you mean "fuel_start_vertex"? [b' in warning


@pytest.mark.parametrize(
    ("fuel", "said"),
    [({"colour": "red"}, 'unknown key "edges.fuel_edge.colour"'), ({"location": "a"}, "location")],
)
def test_each_of_the_edges_that_are_worded_alike_is_warned_of(tmp_path, fuel, said):
    assets = [plant(name, fuel, location=name) for name in "abc"]
    case, _ = read(make(tmp_path, NODES, assets))
    (line,) = (line for line in case.warnings if said in line)
    assert "b" in line.rpartition("[")[2] and "c," in line.rpartition("[")[2]


def test_each_of_the_edges_that_are_worded_alike_has_its_fault(tmp_path):
    assets = [plant(name, {"must_run": "perhaps"}) for name in "ab"]
    with pytest.raises(horae.InputError) as refusal:
        read(make(tmp_path, NODES, assets))
    assert [fault.owner for fault in refusal.value.faults] == ["a", "b"]


def winds(folder, *columns):
    assets = [
        block("Source", f"w{number}", node="el", existing_capacity=1, availability=one)
        for number, one in enumerate(columns)
    ]
    files = {"2030.csv": SERIES, "2040.csv": SERIES}
    case, _ = read(
        make(folder, [power(demand=1)], assets, time=steps(HOURS), ours=True, files=files)
    )
    return [edge.availability for edge in case.system.edges.values()]


def test_copies_of_a_file_share_their_numbers(tmp_path):
    first, copy, halved = winds(
        tmp_path,
        column("2030.csv", "wind"),
        column("2040.csv", "wind"),
        column("2040.csv", "wind", scale=0.5),
    )
    assert first is copy and not first.flags.writeable
    assert (first.tolist(), halved.tolist()) == ([0.5] * HOURS, [0.25] * HOURS)


def test_a_fault_names_the_copy_that_was_asked(tmp_path):
    with pytest.raises(horae.InputError, match=r'2040\.csv.*no column "sun"'):
        winds(tmp_path, column("2030.csv", "wind"), column("2040.csv", "sun"))


@pytest.mark.parametrize("was_on", [True, False])
def test_loading_leaves_the_garbage_collector_as_it_was(tmp_path, was_on):
    (gc.enable if was_on else gc.disable)()
    try:
        with pytest.raises(horae.InputError):
            read(make(tmp_path, [power(demand="much")]))
        assert gc.isenabled() == was_on
    finally:
        gc.enable()
