"""What a large case repeats is read once. Each use must still get its own values and messages."""

import gc
import weakref

import pytest
from case_folders import block, column, make, on, power, read, steps, write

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


def test_small_loads_do_not_keep_garbage_from_being_collected(tmp_path):
    folder = make(tmp_path, [power()])
    read(folder)  # The first load imports much.
    gc.collect()

    def circle():
        """Garbage that only the collector can free."""

    circle.itself, watch = circle, weakref.ref(circle)
    del circle
    read(folder)
    gc.collect(1)
    assert watch() is None


def pathway_of_tables(folder, *tables, nodes=(NODES, NODES, NODES), **options):
    """A case of three periods, each with its own table of assets."""
    files = {"settings.json": {"PeriodLengths": [1, 1, 1]}}
    systems = []
    for number, (table, its_nodes) in enumerate(zip(tables, nodes, strict=True)):
        files |= {f"{number}.csv": table, f"nodes{number}.json": its_nodes}
        paths = {"nodes": f"nodes{number}.json", "assets": f"{number}.csv"}
        systems.append({"time_data": steps(), **paths})
    files["system_data.json"] = {"case": systems, "settings": {"path": "settings.json"}}
    return read(write(folder, files), **options)[0]


PLANT = "Type,id,elec_end_vertex,fuel_start_vertex,fuel_commodity,co2_sink,{}\n"
PLANT += "ThermalPower,a,el,gas,NaturalGas,air,{}\n"


def of_each_period(case, edge, field):
    return [getattr(system.edges[edge], field) for system in case.systems]


@pytest.mark.parametrize(
    ("key", "cells", "costs"),
    [
        ("variable_om_cost", ["1", "2", "1"], [1, 2, 1]),
        ("variable_om_cost--by_period", ['"[1, 2, 3]"'] * 3, [1, 2, 3]),
    ],
)
def test_each_period_gets_its_own_value_from_rows_that_look_alike(tmp_path, key, cells, costs):
    case = pathway_of_tables(tmp_path, *(PLANT.format(key, cell) for cell in cells))
    assert of_each_period(case, "a_elec_edge", "variable_om_cost") == costs


def test_equal_cells_mean_what_their_own_table_makes_of_them(tmp_path):
    keys = ["variable_om_cost", "fuel_variable_om_cost", "variable_om_cost"]
    case = pathway_of_tables(tmp_path / "headers", *(PLANT.format(key, 5) for key in keys))
    assert of_each_period(case, "a_elec_edge", "variable_om_cost") == [5, 0, 5]

    table = PLANT.format("variable_om_cost", "1.250") + "ThermalPower,b,el,gas,NaturalGas,air,"
    tables = (table.replace(",", ";") + cell for cell in ("0.5", "0,5", "0.5"))
    case = pathway_of_tables(tmp_path / "marks", *tables)
    assert of_each_period(case, "a_elec_edge", "variable_om_cost") == [1.25, 1250, 1.25]


def test_what_one_period_adds_to_a_repeated_row_stays_out_of_the_next(tmp_path):
    def nodes(price):
        gas = block("NaturalGas", "gas", price=price, constraints=on("Balance"))
        return [power(), gas, block("CO2", "air")]

    tables = [PLANT.format("fuel_variable_om_cost", 1)] * 3
    case = pathway_of_tables(tmp_path, *tables, nodes=map(nodes, (10, 20, 30)))
    assert of_each_period(case, "a_fuel_edge", "variable_om_cost") == [11, 21, 31]


def test_a_repeated_row_is_warned_of_and_faulted_in_each_of_its_files(tmp_path):
    case = pathway_of_tables(tmp_path / "doubt", *[PLANT.format("colour", "red")] * 3)
    (line,) = (line for line in case.warnings if "colour" in line)
    assert line.endswith("[a, in 0.csv, 1.csv, 2.csv]")
    with pytest.raises(horae.InputError) as refusal:
        pathway_of_tables(tmp_path / "fault", *[PLANT.format("variable_om_cost", "much")] * 3)
    assert [fault.file for fault in refusal.value.faults] == ["0.csv", "1.csv", "2.csv"]


def test_a_change_to_a_repeated_row_takes_effect(tmp_path):
    case = pathway_of_tables(tmp_path, *[PLANT.format("variable_om_cost", 1)] * 3)
    changed = case.updated({"a.variable_om_cost": "*2"})
    assert of_each_period(changed, "a_elec_edge", "variable_om_cost") == [2, 2, 2]
    assert of_each_period(case, "a_elec_edge", "variable_om_cost") == [1, 1, 1]
