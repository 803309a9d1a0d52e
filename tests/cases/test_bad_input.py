"""Bad input is found at once, placed, and never ends in a traceback."""

import copy
import cProfile
import gzip
import json
import os
import pstats
import random
import subprocess
import sys
import tracemalloc

import pytest
from case_folders import block, column, make, on, period_map, power, priced, read, steps, write

import horae
from horae.common import reading


def faults_of(folder):
    with pytest.raises(horae.InputError) as caught:
        read(folder)
    return [str(fault) for fault in caught.value.faults]


def test_p19_every_fault_at_once_with_its_place(tmp_path):
    nodes = [power(demand=[1, 2, 3]), power("twin"), power("twin"), block("Electricty", "typo")]
    assets = [
        block("Source", "plant", node="el", existing_capacity=1, ramp_up_fracton=0.1),
        block("VRE", "solar", elec="el", min_storage_level=0.1),
        block("VRE", "lost", elec="ell"),
        block("VRE", "echo", elec="typo"),
        block("Store", "store", node="el", charge_efficiency=-0.9, min_capacity=2, max_capacity=1),
        block("VRE", "wind", elec="el", constraints={"MaxCapacityConstrant": True}),
    ]
    files = {"assets/more.csv": "Type,id,elec,investment_cost\nVRE,row,el,lots\n"}
    faults = faults_of(make(tmp_path, nodes, assets, time=steps(2), ours=True, files=files))
    expected = [
        ('assets/assets.json, asset "plant"', '"ramp_up_fracton". Did you mean "ramp_up_fraction"'),
        ('assets/assets.json, asset "solar"', '"min_storage_level". Only stores have it'),
        ('assets/assets.json, asset "lost"', 'Did you mean "el"'),
        ('assets/assets.json, asset "store", edge "charge"', '"efficiency" is -0.9'),
        ('assets/assets.json, asset "store", storage', '"min_capacity" (2) is above'),
        ('assets/assets.json, asset "wind"', 'Did you mean "MaxCapacityConstraint"'),
        ('assets/more.csv, asset "row" on line 2', '"investment_cost" is "lots"'),
        ('nodes.json, node "el"', "3 hourly values, but 2 h"),
        ('nodes.json, node "twin"', "another node has this id"),
        ("nodes.json", 'Did you mean "Electricity"'),
    ]
    for place, cause in expected:
        assert any(f.startswith(f"{place}:") and cause in f for f in faults), (place, faults)
    assert len(faults) == len(expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"nodes": '{"a": 1,\n "b" 2}'}, "nodes.json, line 2, column 6: not valid JSON"),
        ({"nodes": '{"id": "el", "x": 1, "x": 2}'}, 'the key "x" appears twice'),
        ({"nodes": [power(demand=[float("nan")])]}, '"demand" value 1 is nan'),
        ({"nodes": [power(demand=None)]}, '"demand" is null'),
        ({"nodes": [power(demand=column("no.csv", "x"))]}, '"no.csv" does not exist'),
        ({"nodes": [power(constraints=on("CO2Cap"))]}, "needs its yearly amount"),
        ({"nodes": [power(constraints=on("MinFlow"))]}, "applies to the edge, not to this node"),
        ({"nodes": [power(supply=priced(1, min=2, max=1))]}, '"min" (2) is above "max" (1)'),
        ({"nodes": [{"type": "Heat", "instance_data": {"ID": "h"}}]}, '"id" is required'),
        ({"time": steps(24, HoursPerTimeStep=5)}, "5 h steps do not divide a 24 h period"),
        ({"time": steps(1, 3, SubPeriodMap=period_map([1, 2]))}, "names 2 subperiods"),
        ({"time": steps(HoursPerTimeStep={"Electrcity": 1})}, 'Did you mean "Electricity"'),
        ({"time": steps(Start="2030-01-01", TimeZone="Mars")}, "no time zone"),
        ({"commodities": [{"name": "A", "acts_like": "A"}]}, "A -> A"),
        ({"settings": {"OutputLayot": "wide"}}, 'Did you mean "OutputLayout"'),
        ({"horae": 2}, "this version reads the format 1"),
        ({"settings": {"OutputDir": "../out"}}, "inside the case"),
        ({"settings": {"OutputDir": "/out"}}, "inside the case"),
        ({"settings": {"OutputDir": "C:\\out"}}, "inside the case"),
        ({"case": {"Output": {"directory": "a/../../out"}}}, "inside the case"),
        ({"case": {"SolveOptions": {"scheduler": "a name"}}}, "command line or Python alone"),
        ({"case": {"SolveOptions": {"solver_options": {"log_file": "x"}}}}, "could name a file"),
    ],
)
def test_single_faults(tmp_path, keys, message):
    (fault,) = faults_of(make(tmp_path, **({"nodes": [power()]} | keys)))
    assert message in fault


def test_the_output_folder_cannot_leave_through_a_link(tmp_path):
    case = make(tmp_path / "case", [power()], settings={"OutputDir": "out"})
    (case / "out").symlink_to(tmp_path)
    assert "leads out of the case" in faults_of(case)[0]


def test_loading_writes_nothing(tmp_path):
    def content():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    make(tmp_path, [power()], commodities=["Novel"])
    before = content()
    read(tmp_path)
    assert content() == before


def test_python_warns_of_idle_numbers_and_of_a_node_that_nothing_serves():
    nodes = [horae.Node(name, horae.Electricity, demand=1) for name in ("fed", "island")]
    source = horae.Source("g", "fed", has_capacity=False, max_capacity=5)
    with pytest.warns(horae.HoraeWarning) as caught:
        horae.System(horae.TimeData([1]), nodes, [source])
    assert str(caught[0].message).splitlines() == [
        '"max_capacity" of "g_edge" has no effect, since "has_capacity" is false.',
        'Nothing can serve the demand of node "island": no edge leads to it.',
    ]


CAPPED = """
import resource, sys, horae.cases
with open("/proc/self/statm") as status:
    cap = int(status.read().split()[0]) * resource.getpagesize() + 300 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for folder in sys.argv[1:]:
    try:
        horae.cases.load_case(folder)
    except horae.InputError as error:
        print(error.faults[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are set through Linux's interfaces")
def test_limits_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    oversized = gzip.compress(b"0" * 2**24) * (reading.MAX_BYTES // 2**24 + 1)
    doubling = {f"{k}.json": [f"{k + 1}.json"] * 2 for k in range(60)}
    cases = [
        ({"time": steps(10**9)}, "more steps than the limit"),
        ({"time": steps(1, 10**12)}, "more steps than the limit"),
        ({"time": steps(HoursPerTimeStep=1e-12)}, "more steps than the limit"),
        ({"time": steps(10**6, SubPeriodMap=[1] * 10**4)}, "5,000,000 steps"),
        ({"case": {"PeriodLengths": [1] * 10**5}}, "more planning periods than the limit"),
        ({"files": {"assets/big.csv.gz": oversized}}, "more than the limit of 512 MB"),
        ({"assets": "[" * 10**5 + "]" * 10**5}, "nested deeper than the limit"),
        ({"assets": "[" * 60 + "]" * 60}, "nested deeper than the limit"),
        ({"assets": ["0.json"], "files": doubling}, "nested deeper than the limit"),
        ({"assets": ["a.json"], "files": {"a.json": ["assets"]}}, "files include each other"),
        ({"assets": ["pipe"]}, "it is not a file"),
    ]
    folders = [make(tmp_path / str(k), [power()], **keys) for k, (keys, _) in enumerate(cases)]
    os.mkfifo(folders[-1] / "pipe")
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, *folders], capture_output=True, text=True, timeout=120
    )
    assert run.returncode == 0, run.stderr
    for line, (_, message) in zip(run.stdout.splitlines(), cases, strict=True):
        assert message in line


def valid_files():
    """A case that uses most of the format."""
    committed = {"uc": True, "min_up_time": 2, "min_flow_fraction": 0.4, "ramp_up_fraction": 0.5}
    committed |= {"constraints": on("MinFlow"), "lifetime": 5, "can_retrofit": True}
    plant = block("ThermalPower", "plant", location="x", fuel_commodity="Gas", co2_sink="air")
    plant["instance_data"] |= {
        "edges": {"elec_edge": committed},
        "transforms": {"emission_rate": 1},
    }
    option = {"id": "new", "template_id": "plant", "edges": {"elec_edge": {"is_retrofit": True}}}
    plant["instance_data"]["retrofit_options"] = [option]
    cap = {"rhs_policy": {"CO2CapConstraint": 9}, "price_unmet_policy": {"CO2CapConstraint": 2}}
    store = {
        "long_duration": True,
        "loss_fraction": [0.1] * 4,
        "lifetime": 9,
        "max_storage_level": 1,
    }
    dam = {"hydro_source": "far", "discharge_existing_capacity": 1, "discharge_lifetime": 50}
    link = {
        "commodity": "Electricity",
        "loss_fraction": 0.1,
        "lifetime": 40,
        "nodes": ["el", "far"],
    }
    link["transmission"] = link.pop("nodes")
    pv = {"location": "x", "investment_cost": {"by_period": {"2030": 2, "2035": 1}}, "lifetime": 9}
    time = steps(2, 2, SubPeriodMap={"path": "map.csv"}, Start="2030-01-01", TimeZone="UTC")
    time["HoursPerTimeStep"] = {"Electricity": 1, "NaturalGas": [2], "CO2": 2}
    system = {"time_data": time, "nodes": {"path": "nodes.json"}, "assets": {"path": "assets"}}
    system |= {
        "commodities": ["CO2", {"name": "Gas", "acts_like": "NaturalGas"}],
        "locations": ["x"],
    }
    system["settings"] = {"Retrofitting": True, "OutputLayout": {"Flow": "wide"}, "OutputDir": "o"}
    settings = {"PeriodLengths": [5, 5], "StartYear": 2030, "DiscountRate": 0.05}
    settings |= {"SolutionAlgorithm": "Benders", "BendersSettings": {"ConvTol": 0.01}}
    settings |= {"ExpansionHorizon": "Myopic", "MyopicSettings": {"Restart": {"enabled": False}}}
    nsd = {"max_nsd": [1], "price_nsd": [99]}
    return {
        "system_data.json": {"horae": 1, **system},
        "settings/case_settings.json": settings | {"SolveOptions": {"method": "whole"}},
        "nodes.json": [
            power(location="x", demand=column("series.csv", "demand", hours=1), **nsd),
            power("far", balanced=False),
            block("Gas", "gas", location="x", price_supply=[1, 2], max_supply=[1, 5]),
            block("CO2", "air", constraints=on("CO2Cap", off=["Balance"]), **cap),
        ],
        "assets/all.json": [
            plant,
            {
                "type": "VRE",
                "global_data": pv,
                "instance_data": [{"id": "pv", "availability": [1]}],
            },
            block("HydroRes", "dam", location="x", storage=store, **dam),
            block("TransmissionLink", "line", **link),
            block("Converter", "c", inputs={"gas": 2}, outputs={"el": [1, 1, 2, 2]}),
        ],
        "assets/more.csv": "Type,id,node,availability--timeseries--path,"
        "availability--timeseries--header,existing_capacity,lifetime\n"
        "Source,wind,el,series.csv,wind,1,30\n",
        "series.csv": "time,demand,wind\n"
        + "".join(f"2030-01-01 0{h}:00,{h},0.{h}\n" for h in range(6)),
        "map.csv": "Period_Index,Rep_Period,Rep_Period_Index\n1,1,1\n2,2,2\n3,2,2\n",
    }


JUNK = [
    None,
    True,
    False,
    0,
    -1,
    0.5,
    1e308,
    10**400,
    float("inf"),
    float("nan"),
    "",
    "x",
    "el",
    "\0",
    ".",
    "Inf",
    "series.csv",
    [],
    [[]],
    [None],
    [1, "x"],
    [{}],
    [0],
    {},
    {"x": 1},
    {"path": 1},
    {"timeseries": {}},
    {"by_period": []},
]
TEXT_JUNK = ["", ",", ";", "\n", '"', "x", "-", "9", ".", "\0", "--", "[", "é", "1e999"]


def slots(value):
    items = value.items() if isinstance(value, dict) else enumerate(value)
    for key, item in items:
        yield value, key
        if isinstance(item, dict | list):
            yield from slots(item)


def mutated(rng):
    files = copy.deepcopy(valid_files())
    if rng.random() < 0.5:
        del files["system_data.json"]["horae"]
    if rng.random() < 0.25:
        name = rng.choice(list(files))
        text = files[name] if isinstance(files[name], str) else json.dumps(files[name])
        at = rng.randrange(len(text))
        files[name] = text[:at] + rng.choice(TEXT_JUNK) + text[at + rng.choice([0, 1, 5, 999]) :]
        return files
    owner, key = rng.choice([s for f in files.values() if not isinstance(f, str) for s in slots(f)])
    value = owner.pop(key)
    if (choice := rng.random()) < 0.8:
        junk = copy.deepcopy(rng.choice(JUNK))
        owner.insert(key, junk) if isinstance(owner, list) else owner.update({key: junk})
    elif choice < 0.9 and isinstance(owner, dict):
        owner[key[:-1]] = value
    return files


def outcome(folder, files, solve):
    try:
        case, _ = read(write(folder, files))
        return horae.solve(case).status if solve else "loaded"
    except horae.InputError:
        return "refused"


def test_the_case_that_is_mutated_is_valid(tmp_path):
    assert outcome(tmp_path, valid_files(), solve=True) == "optimal"


@pytest.mark.parametrize(
    ("seeds", "solve"),
    [(range(80), False), pytest.param(range(80, 330), True, marks=pytest.mark.slow)],
)
def test_any_single_mutation_gives_a_result_or_an_input_error(tmp_path, seeds, solve):
    outcomes = [outcome(tmp_path, mutated(random.Random(seed)), solve) for seed in seeds]
    assert 0.3 < outcomes.count("refused") / len(outcomes) < 0.95


def test_ten_times_the_case_takes_at_most_twelve_times_the_work_and_memory(tmp_path):
    def cost(count):
        nodes = [
            power(f"n{k}", location=f"l{k}", demand=column("s.csv", f"c{k}")) for k in range(count)
        ]
        assets = [block("VRE", f"pv{k}", location=f"l{k}", colour="blue") for k in range(count)]
        series = ",".join(f"c{k}" for k in range(count)) + ("\n" + ",".join(["1.5"] * count)) * 168
        folder = make(
            tmp_path / str(count), nodes, assets, time=steps(168), files={"s.csv": series}
        )
        read(folder)
        tracemalloc.start()
        with cProfile.Profile() as profile:
            read(folder)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return pstats.Stats(profile).total_calls, peak

    for small, large in zip(cost(12), cost(120), strict=True):
        assert large <= 12 * small


def test_an_existing_plant_that_would_expand_for_free_is_named(tmp_path):
    make(tmp_path, [power()], [block("VRE", "pv", elec="el", existing_capacity=5)], ours=True)
    assert '"pv_edge" is no limit, since it can expand at no cost' in read(tmp_path)[1]
