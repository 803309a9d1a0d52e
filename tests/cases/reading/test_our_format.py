"""The extensions of the case format, and saving."""

import json
import math

import attrs
import numpy as np
import pandas as pd
import pytest
from case_folders import block, column, make, optimum, power, priced, read, steps
from random_systems import random_pathway, random_system

import horae
from horae import ByPeriod, Case, Horizon, Node, Source, Supply, System, TimeData
from horae.cases import save_case, write_example
from horae.components import catalogue
from horae.components.parameters import parameters_of

both_formats = pytest.mark.parametrize("ours", [True, False])
Brine = horae.Commodity("Brine", horae.Heat, unit="t")


class Well(horae.Asset):
    brine = horae.outflow(Brine, sized=True)
    pump = horae.inflow(horae.Electricity)
    lift = horae.parameter(at_least=0)

    def balances(self):
        yield self.pump == self.lift * self.brine


class Ceiling(horae.Constraint):
    most = horae.parameter()


@horae.family("ceiling")
def ceiling(model):
    for edges in model.having(Ceiling):
        yield model.flow(edges) <= edges.data("most")


class Geothermal:
    @horae.hookimpl
    def horae_commodities(self):
        return [Brine]

    @horae.hookimpl
    def horae_asset_types(self):
        return [Well]

    @horae.hookimpl
    def horae_constraint_types(self):
        return [Ceiling]

    @horae.hookimpl
    def horae_families(self):
        return [ceiling]


@both_formats
def test_plugin_types(tmp_path, ours):
    nodes = [power(supply=priced(1)), block("Brine", "b", demand=4, supply=priced(100))]
    rule = {"Ceiling": {"most": [3, 9]}}
    well = block("Well", "w", brine="b", pump="el", lift=2, brine_constraints=rule)
    make(tmp_path, nodes, [well], time=steps(2), ours=ours)
    assert optimum(tmp_path, plugins=[Geothermal]) == pytest.approx(7 * 2 + 100)
    with pytest.raises(horae.InputError, match=r'"Well".*plugin'):
        read(tmp_path)


@both_formats
def test_p8_general_assets_on_two_grids(tmp_path, ours):
    nodes = [power(supply=priced([10, 50, 20, 80])), block("Hydrogen", "h2", demand=2)]
    keys = {"inputs": {"el": 1}, "outputs": {"h2": 0.5}, "sized": "el", "existing_capacity": 10}
    time = steps(4, HoursPerTimeStep={"Electricity": 1, "Hydrogen": 4})
    make(tmp_path, nodes, [block("Converter", "c", **keys)], time=time, ours=ours)
    assert optimum(tmp_path) == pytest.approx(220)


def test_general_assets_read_as_in_python(tmp_path):
    assets = [
        block("Link", "l", start="el", end="far", loss_fraction=0.1, max_capacity=4),
        block("Store", "s", node="el", investment_cost=2, charge_efficiency=0.9, initial_level=1),
        block("Sink", "x", node="far", variable_om_cost=-1),
    ]
    case, _ = read(make(tmp_path, [power(), power("far")], assets, ours=True))
    in_python = [
        horae.Link("l", "el", "far", loss_fraction=0.1, max_capacity=4),
        horae.Store("s", "el", investment_cost=2, charge_efficiency=0.9, initial_level=1),
        horae.Sink("x", "far", variable_om_cost=-1),
    ]
    nodes = [Node(name, horae.Electricity) for name in ("el", "far")]
    assert case == Case(System(TimeData([1]), nodes, in_python))


def demand_of(folder, series, time, ours=True, **files):
    files = {f"{name}.csv": text for name, text in files.items()}
    make(folder, [power(demand=series, supply=priced(1))], time=time, ours=ours, files=files)
    return read(folder)[0].system.nodes["el"].demand.tolist()


STAMPED = "time,d\n" + "".join(f"2030-01-01 {h:02}:00,{h}\n" for h in range(1, 7))


@both_formats
@pytest.mark.parametrize(
    ("series", "time", "expected"),
    [
        ([1, 2, 3, 6], {"HoursPerTimeStep": 2}, [1.5, 4.5]),
        ([1, 2, 3, 7], {"HoursPerTimeStep": [1, 3]}, [1, 4]),
        ([1, 2], {"HoursPerTimeStep": [1, 3], "SeriesHours": "step"}, [1, 2]),
        ([1, 2], {"SeriesHours": 2}, [1, 1, 2, 2]),
        ({"timeseries": {"values": [1, 5], "hours": [1, 3]}}, {"HoursPerTimeStep": 2}, [3, 5]),
        (column("d.csv", "d"), {"Start": "2030-01-01 02:00"}, [2, 3, 4, 5]),
        (column("d.csv", "d", stamped="end"), {"Start": "2030-01-01 02:00"}, [3, 4, 5, 6]),
        (
            column("d.csv", "d", zone="UTC"),
            {"Start": "2030-01-01 02:00", "TimeZone": "Europe/Berlin"},
            [1, 2, 3, 4],
        ),
    ],
)
def test_series_land_on_their_grid(tmp_path, series, time, expected, ours):
    assert demand_of(tmp_path, series, steps(4, **time), ours, d=STAMPED) == pytest.approx(expected)


@both_formats
def test_a_value_for_each_short_step_is_not_taken_for_hourly(tmp_path, ours):
    with pytest.raises(horae.InputError, match="SeriesHours"):
        demand_of(tmp_path, [1, 2, 3, 4], steps(2, HoursPerTimeStep=0.5), ours)


def test_p6_local_stamps_across_a_clock_change(tmp_path):
    text = "time,d\n" + "".join(f"31.10.2027 0{h}:00,{k}\n" for k, h in enumerate([1, 2, 2, 3]))
    time = steps(4, Start="2027-10-31 01:00", TimeZone="Europe/Berlin")
    assert demand_of(tmp_path, column("d.csv", "d"), time, d=text) == [0, 1, 2, 3]


def test_p5_a_leap_year_is_not_scaled_down(tmp_path):
    time = {"HoursPerSubperiod": 8784, "HoursPerTimeStep": 8784}
    make(tmp_path, [power(demand=5, supply=priced(1))], time=time, ours=True)
    assert optimum(tmp_path) == pytest.approx(43_920)


@both_formats
def test_p15_values_by_period_and_calendar_years(tmp_path, ours):
    node = power(
        demand={"by_period": {"2030": 1, "2035": 2}}, supply=priced({"by_period": [100, 50]})
    )
    settings = {"StartYear": 2030, "PeriodLengths": [5, 5], "DiscountRate": 0.05}
    make(tmp_path, [node], case=settings | {"SolveOptions": {"solver": "highs"}}, ours=ours)
    case, _ = read(tmp_path)
    assert (case.horizon.years, case.options) == ((2030, 2035), {"solver": "highs"})
    assert optimum(tmp_path) == pytest.approx(772.17, abs=0.005)


def test_a_fault_in_one_period_names_it(tmp_path):
    node = power(max_total_nsd={"by_period": [1, -1]})
    make(tmp_path, [node], case={"Years": [2030, 2035], "EndYear": 2040}, ours=True)
    with pytest.raises(horae.InputError, match=r'nodes.json, period 2035, node "el"'):
        read(tmp_path)


def test_a_pathway_needs_lifetimes(tmp_path):
    pv = block("VRE", "pv", elec="el", investment_cost=1)
    make(tmp_path, [power()], [pv], case={"PeriodLengths": [5, 5]}, ours=True)
    with pytest.raises(horae.InputError, match=r'assets/assets.json, asset "pv".*lifetime'):
        read(tmp_path)


def reloaded(case, folder, **options):
    save_case(case, folder / "saved")
    return read(folder / "saved", **options)[0]


@pytest.mark.parametrize(
    "time",
    [
        TimeData([1]),
        TimeData([1 / 6] * 6, cyclic=False, start=3),
        TimeData([1, 2.5, 0.25], start="2030-01-01T00:00+02:00"),
        TimeData.uniform(2, subperiods=2, period_map=[0, 1, 1], total_hours=8760),
        TimeData.uniform(2, subperiods=2, weights=[1.5, 200], calendar_durations=[1] * 403),
        TimeData.from_subperiods([[1, 3], [2]], period_map=horae.PeriodMap([1, 0, 0], [7, 1])),
        TimeData.from_stamps(
            pd.date_range("2027-03-28", periods=5, freq="h", tz="Europe/Berlin"), stamped="end"
        ),
    ],
    ids=str,
)
def test_every_grid_loads_back_equal(tmp_path, time):
    rng = np.random.default_rng(1)
    node = Node("=el; 1", horae.Electricity, demand=rng.random(len(time)), supply=Supply(price=1))
    heat = Node("heat", horae.Heat)
    system = System({"Electricity": time, "Heat": TimeData([5], cyclic=False)}, [node, heat])
    loaded = reloaded(system, tmp_path).system
    assert loaded == system
    assert str(loaded.time["Electricity"].index) == str(time.index)


def test_every_field_loads_back_equal(tmp_path):
    size = {
        "existing_capacity": 2,
        "age": 1,
        "capacity_size": 2,
        "integer_decisions": True,
        "wacc": 0.1,
    }
    size |= {"min_capacity": 1, "max_capacity": 9, "min_final_capacity": 2, "min_new_capacity": 1}
    size |= {
        "max_new_capacity": 8,
        "min_build_size": 2,
        "min_retired_capacity": 1,
        "can_retire": True,
    }
    size |= {
        "investment_cost": 5,
        "annualized_investment_cost": 1,
        "build_cost": 3,
        "fixed_om_cost": -1,
    }
    size |= {"standing_cost": 2, "lifetime": math.inf, "capital_recovery_period": 9}
    size |= {"has_capacity": True, "can_expand": True}
    flow = {
        "loss_fraction": [0, 0.1],
        "variable_om_cost": [-1, 2],
        "availability": [1, 0.5],
        "uc": True,
    }
    flow |= {
        "limited_by_capacity": False,
        "must_run": True,
        "limited_by_min_flow": False,
        "distance": 3,
    }
    flow |= {
        "min_flow_fraction": 0.2,
        "ramp_up_fraction": 0.3,
        "ramp_down_fraction": 0.4,
        "min_up_time": 1,
    }
    flow |= {
        "integer_commitment": True,
        "min_down_time": 2,
        "startup_cost": 1,
        "retrofit_efficiency": 2,
    }
    flow |= {"startup_fuel_consumption": 1, "retrofit_options": ["dam_discharge_edge"]}
    level = {"loss_fraction": 0.1, "long_duration": True, "cycle_hours": 2, "initial_level": 1}
    level |= {"min_storage_level": 0.1, "max_storage_level": [2, math.inf], "min_duration": 1}
    level |= {"max_duration": 2, "charge_discharge_ratio": 3, "symmetric_capacity": True}
    level |= {"min_outflow_fraction": 0.1, "storage_balanced": False}
    others = {"unidirectional", "efficiency", "shares_capacity_with", "limited_by_level"}
    assert {*size, *flow, *others} == parameters_of(horae.components.Edge).keys()
    assert {*size, *level} ^ parameters_of(horae.components.Storage).keys() == {
        "balanced",
        "storage_balanced",
    }
    supply = [Supply(price=[1, 2], max=3, min=1, name="price"), Supply(price=4)]
    nsd = {"price_nsd": [5, 6], "max_nsd": [0.1, math.inf], "max_total_nsd": 0.5}
    nodes = [
        Node("el", horae.Electricity, location="x", demand=[1, 2], supply=supply, **nsd),
        Node("far", horae.Electricity, balanced=False),
        Node("b", Brine, yearly_cap=5, yearly_minimum=1, cap_penalty=2),
    ]
    rules = [Ceiling(most=[1, 2]), Ceiling(most=3)]
    dam = {"inflow": "far", "spill": "far", "discharge_existing_capacity": 3}
    assets = [
        horae.Converter("c", inputs={"el": [1, 2]}, outputs={"b": 1, "el": 2}, **size, **flow),
        horae.Store(
            "s",
            "el",
            **size,
            **level,
            charge_efficiency=0.9,
            charge_existing_capacity=0,
            discharge_shares_capacity_with="c",
            discharge_limited_by_level=True,
        ),
        horae.Link("l", "el", "far", unidirectional=False, constraints=rules, balanced=False),
        Well("w", brine="b", pump="el", lift=[1, 2], brine_constraints=rules[0]),
        Source("own", "el", time=TimeData([2]), variable_om_cost=[3]),
        catalogue.HydroRes("dam", location="x", storage_charge_discharge_ratio=None, **dam),
        catalogue.Battery("bat", location="x", storage_symmetric_capacity=False),
    ]
    case = Case(
        System(TimeData([1, 1]), nodes, assets, constraints=[rules[1]]),
        Horizon([2030], end=2030.5, discount_rate=0.03, convention="salvage", continuous=True),
        options={"gap": 0.01, "solver_options": {"presolve": "off"}},
        output={"layout": "wide", "directory": "out"},
    )
    assert reloaded(case, tmp_path, plugins=[Geothermal]) == case


def test_a_pathway_loads_back_equal(tmp_path):
    horizon = Horizon([2025, 2030], end=2040, discount_rate=[0.05, 0.03])
    time = ByPeriod({2025: TimeData([1, 1]), 2030: TimeData([4])})
    nodes = [Node("el", horae.Electricity, demand=ByPeriod({2025: [1, 2], 2030: [3]}))]
    case = horae.pathway(horizon, time, nodes, [Source("g", "el", investment_cost=1, lifetime=9)])
    assert reloaded(case, tmp_path) == case


def test_hourly_time_data_is_saved_in_macros_form(tmp_path):
    time = TimeData.uniform(24, subperiods=2, period_map=[0, 1, 1])
    save_case(System(time, [Node("el", horae.Electricity)]), tmp_path / "saved")
    assert json.loads((tmp_path / "saved/system/time_data.json").read_text()) == {
        "NumberOfSubperiods": 2,
        "HoursPerSubperiod": {"Electricity": 24},
        "HoursPerTimeStep": {"Electricity": 1},
        "TotalHoursModeled": 72,
        "SubPeriodMap": {"path": "system/Period_map.csv"},
    }
    table = (tmp_path / "saved/system/Period_map.csv").read_text().split()
    assert table == ["Period_Index,Rep_Period,Rep_Period_Index", "1,1,1", "2,2,2", "3,2,2"]


def test_saving_overwrites_nothing_and_leaves_nothing_half_done(tmp_path):
    case = Case(System(TimeData([1]), [Node("el", horae.Electricity)]))
    (tmp_path / "mine.txt").write_text("keep")
    with pytest.raises(horae.InputError, match="not empty"):
        save_case(case, tmp_path)
    with pytest.raises(horae.InputError, match="data only"):
        save_case(attrs.evolve(case, options={"gap": object()}), tmp_path / "new")
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]


def test_the_example_loads_without_a_warning(tmp_path):
    write_example(tmp_path / "example")
    case, warning = read(tmp_path / "example")
    assert warning == ""
    assert not case.macro_equations
    assert sum(case.system.time["Hydrogen"].subperiod_weights.values()) == pytest.approx(8760 / 168)
    assert reloaded(case, tmp_path) == case


@pytest.mark.slow
def test_the_example_uses_every_asset_and_meets_its_cap(tmp_path):
    write_example(tmp_path / "example")
    result = horae.solve(read(tmp_path / "example")[0])
    assert result.status == "optimal"
    assert (result.periods[0].values["capacity"] > 1).all()
    assert result.periods[0].values["cap_price"]["air"] > 1


@pytest.mark.parametrize("seed", range(3))
def test_random_systems_and_pathways_load_back_equal(tmp_path, seed):
    system = random_system(seed, subperiods=2, period_map=True, uneven=bool(seed))
    for name, case in (("one", Case(system)), ("many", random_pathway(seed))):
        assert reloaded(case, tmp_path / name) == case
