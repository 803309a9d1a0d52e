"""Both readings of each of Macro's quirks, on cases small enough to work out by hand."""

import attrs
import pytest
from case_folders import block, column, make, on, optimum, period_map, power, priced, read, steps

import horae

FREE = on(off=["Balance"])


def check(folder, macro, corrected, named, **options):
    assert named in read(folder)[1]
    assert optimum(folder, **options) == pytest.approx(macro, abs=1e-7)
    if isinstance(corrected, str):
        with pytest.raises(horae.InputError, match=corrected):
            read(folder, corrected=True)
    else:
        assert "Macro's reading" not in read(folder, corrected=True)[1]
        assert optimum(folder, corrected=True, **options) == pytest.approx(corrected, abs=1e-7)


def plant(**keys):
    return block("VRE", "plant", end_vertex="el", **keys)


def battery(**storage):
    keys = {"charge_start_vertex": "el", "discharge_end_vertex": "el"}
    return block("Battery", "battery", storage={"investment_cost": 1, **storage}, **keys)


def thermal(**keys):
    nodes = {"end_vertex": "el", "fuel_start_vertex": "gas", "co2_sink": "air"}
    return block("ThermalPower", "plant", **nodes, **keys)


GAS = block("NaturalGas", "gas", constraints=FREE)


def test_q1_the_price_of_exceeding_a_cap_is_weighted_twice(tmp_path):
    cap = {"rhs_policy": {"CO2CapConstraint": 4}, "price_unmet_policy": {"CO2CapConstraint": 5}}
    nodes = [power(demand=[1]), GAS, block("CO2", "air", constraints=on("CO2Cap") | FREE, **cap)]
    make(tmp_path, nodes, [thermal(emission_rate=1)], time=steps(TotalHoursModeled=10))
    check(tmp_path, 6 * 5 * 10, 6 * 5, "least weight")


def test_q2_blocks_follow_the_sorted_representatives(tmp_path):
    time = steps(1, 2, TotalHoursModeled=3, SubPeriodMap=period_map([1, 3, 3], [2, 1, 1]))
    make(tmp_path, [power(demand=[1, 10], supply=priced(1))], time=time)
    check(tmp_path, 1 + 2 * 10, 2 * 1 + 10, "Rep_Period_Index is ignored")


def test_p4_a_representative_that_does_not_stand_for_itself(tmp_path):
    time = steps(1, 2, TotalHoursModeled=4, SubPeriodMap=period_map([2, 4, 4, 4]))
    make(tmp_path, [power(demand=[1, 10], supply=priced(1))], time=time)
    check(
        tmp_path, 31, "period 2.*Rep_Period 2.*sent to 4", "(Rep_Period 2) but is itself sent to 4"
    )


def seasons(folder, calendar, assets, nodes=(), **options):
    """Power is free in the first block; the second has a demand of 1."""
    time = steps(1, 2, TotalHoursModeled=len(calendar), SubPeriodMap=period_map(calendar))
    nodes = [power(demand=[0, 1], supply=priced([0, 100])), *nodes]
    return make(folder, nodes, assets, time=time, **options)


# The level rises by 1 twice and falls by 1 twice. Both representatives end half way up.
FLOORED = {"long_duration": True, "min_storage_level": 0.5}


def test_q3_a_floor_holds_in_the_representatives_only(tmp_path):
    seasons(tmp_path, [1, 1, 3, 3], [battery(**FLOORED, constraints=on("MinStorageLevel"))])
    check(tmp_path, 2, 4, "its bounds are 0 and its capacity")
    levels = horae.solve(read(tmp_path)[0]).periods[0].series["calendar_level"][0].values
    assert levels[0] == pytest.approx([1, 2, 1, 0])


def test_q4_benders_adds_the_floor_at_each_opening(tmp_path):
    store = battery(**FLOORED, constraints=on("MinStorageLevel"))
    seasons(tmp_path, [1, 1, 3, 3], [store], case={"SolutionAlgorithm": "Benders"})
    check(tmp_path, 4, 4, "Under Benders", method="whole")


def test_the_opening_floor_can_be_asked_for(tmp_path):
    seasons(tmp_path, [1, 1, 3, 3], [battery(**FLOORED, constraints=on("MinInitStorageLevel"))])
    check(tmp_path, 4, 4, "long-duration")


def test_q5_every_period_loses_what_its_representative_does(tmp_path):
    # Macro: L + 2 (-L/4 - 1) = 0. Right: 3/4 (3/4 L - 1) = 1.
    seasons(tmp_path, [1, 2, 2], [battery(long_duration=True, loss_fraction=0.25)])
    check(tmp_path, 4, 28 / 9, "loses what its representative does")


def reservoir(**keys):
    keys |= {"hydro_source": "river", "discharge_end_vertex": "el", "discharge_can_retire": False}
    return block("HydroRes", "dam", discharge_can_expand=False, **keys)


def test_a_long_duration_reservoir_is_bounded_without_its_capacity_constraint(tmp_path):
    store = {"long_duration": True, "investment_cost": 1}
    dam = reservoir(storage=store, discharge_existing_capacity=1, inflow_availability=[1, 0])
    seasons(tmp_path, [1, 1, 3, 3], [dam], [power("river", constraints=FREE)])
    check(tmp_path, 2, 0, "whatever it states")


def test_q6_spill_in_the_first_step_is_not_seen_in_other_periods(tmp_path):
    # Both periods must let 2 out at once, though their inflow of 2 comes a step later; that takes
    # a capacity of 2. Macro believes that the second period keeps its 2, and so needs 4.
    store = {"long_duration": True, "investment_cost": 1, "min_outflow_fraction": [1, 0]}
    store["constraints"] = on("MinStorageOutflow", "StorageCapacity")
    dam = reservoir(storage=store, discharge_existing_capacity=2, inflow_availability=[0, 1])
    time = steps(2, TotalHoursModeled=4, SubPeriodMap=period_map([1, 1]))
    make(tmp_path, [power(), power("river", constraints=FREE)], [dam], time=time)
    check(tmp_path, 4, 2, "long-duration")


def test_an_inflow_copies_the_existing_turbines_whatever_their_ratio(tmp_path):
    dam = reservoir(discharge_existing_capacity=1, storage_charge_discharge_ratio=2)
    nodes = [power(demand=[3], supply=priced(100)), power("river", constraints=FREE)]
    case, warning = read(make(tmp_path, nodes, [dam]))
    assert "whatever their ratio" in warning
    assert horae.solve(case).status == "infeasible"
    assert optimum(tmp_path, corrected=True) == pytest.approx(200)


def test_q7_a_misplaced_key_is_named_and_in_our_format_refused(tmp_path):
    assets = [battery(efficiency=0.5)]
    make(tmp_path, [power(demand=[0, 1], supply=priced([0, 100]))], assets, time=steps(2))
    check(tmp_path, 1, 1, 'unknown key "storage.efficiency". It belongs to a part: charge_eff')
    make(tmp_path, [power()], assets, ours=True)
    with pytest.raises(horae.InputError, match=r"storage\.efficiency"):
        read(tmp_path)


def test_q8_a_number_needs_its_constraint_except_in_our_format(tmp_path):
    nodes = [power(demand=[10], supply=priced(100))]
    make(tmp_path, nodes, [plant(max_capacity=4)])
    check(tmp_path, 0, 0, '"max_capacity" needs MaxCapacityConstraint. [plant]')
    assert optimum(make(tmp_path, nodes, [plant(max_capacity=4)], ours=True)) == pytest.approx(600)
    make(tmp_path, nodes, [plant(max_capacity=4, constraints=on(off=["MaxCapacity"]))], ours=True)
    check(tmp_path, 0, 0, '"max_capacity" needs MaxCapacityConstraint')


def test_q9_wacc_does_not_fall_back_to_the_discount_rate(tmp_path):
    make(tmp_path, [power(demand=[1])], [plant(investment_cost=100)], case={"DiscountRate": 0.1})
    check(tmp_path, 100 / 1.1, 110 / 1.1, '"wacc"')


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
@pytest.mark.parametrize(
    ("keys", "macro", "corrected", "named"),
    [
        ({"can_retire": True}, 300, "lifetime", "retire one period later"),
        ({"can_retire": False, "lifetime": 1}, 100, 300, "outlives"),
        ({"can_retire": True, "lifetime": 2, "existing_capacity": 1}, 0, 100, "never ages"),
    ],
)
def test_q10_lifetimes(tmp_path, keys, macro, corrected, named, foresight):
    source = plant(investment_cost=100, capital_recovery_period=1, **keys)
    make(tmp_path, [power(demand=[1])], [source], case={"PeriodLengths": [1, 1, 1]})
    check(tmp_path, macro, corrected, named, foresight=foresight)


@pytest.mark.parametrize("rounding", [-1e-5, 1e-5])
def test_a_solvers_rounding_cannot_break_the_age_rule_of_a_myopic_run(tmp_path, rounding):
    source = plant(investment_cost=100, capital_recovery_period=1, can_retire=True, lifetime=1)
    make(tmp_path, [power(demand=[1])], [source], case={"PeriodLengths": [1, 1, 1]})
    case, _ = read(tmp_path)
    first = horae.solve(case, foresight="myopic", stop_after_period=1)
    values = dict(first.periods[0].values)
    values["new_capacity"] = values["new_capacity"] + rounding
    noisy = attrs.evolve(first, periods=(attrs.evolve(first.periods[0], values=values),))
    assert optimum(tmp_path, foresight="myopic", resume=noisy) == pytest.approx(300, abs=1e-7)


def test_q10_the_recovery_period_does_not_fall_back_to_the_lifetime(tmp_path):
    make(tmp_path, [power(demand=[1])], [plant(investment_cost=100, lifetime=20)])
    check(tmp_path, 100, 5, "paid in one year")


def test_forced_retirement_adds_to_the_age_rule(tmp_path):
    # One of the two existing units must go in each period, and each is replaced.
    keys = {"existing_capacity": 2, "min_retired_capacity": 1, "can_retire": True, "lifetime": 9}
    source = plant(investment_cost=100, capital_recovery_period=1, **keys)
    make(tmp_path, [power(demand=[2])], [source], case={"PeriodLengths": [1, 1]})
    assert optimum(tmp_path) == pytest.approx(200)


def test_q11_a_nodes_price_has_no_effect_in_a_current_case(tmp_path):
    nodes = [power(demand=[2]), block("CO2", "air", constraints=FREE)]
    make(tmp_path, [*nodes, block("NaturalGas", "gas", price=[7], constraints=FREE)], [thermal()])
    check(tmp_path, 0, 14, '"price" has no effect')


def test_q11_the_old_map_key_has_no_effect_in_a_current_case(tmp_path):
    time = steps(1, 2, TotalHoursModeled=4, PeriodMap=period_map([1, 2, 2, 2]))
    make(tmp_path, [power(demand=[1, 10], supply=priced(1))], time=time)
    check(tmp_path, 22, 31, '"PeriodMap" is ignored')


def test_q11_lists_of_global_data_are_extended(tmp_path):
    shared = {"max_nsd": [0.5], "price_nsd": [1], "constraints": on("MaxNonServedDemandPerSegment")}
    own = {"id": "el", "demand": [2], "max_nsd": [1], "price_nsd": [10]}
    make(tmp_path, [{"type": "Electricity", "global_data": shared, "instance_data": [own]}])
    check(tmp_path, 1 + 10, 20, "extends that of its global data")


@pytest.mark.parametrize(
    ("assets", "named"),
    [({"path": "asets"}, 'Did you mean "assets"'), ([plant() | {"note": 1}], 'key "note"')],
)
def test_q11_lost_content(tmp_path, assets, named):
    make(tmp_path, [power(demand=[1], supply=priced(100))], assets)
    check(tmp_path, 100, named, named)


def link(**keys):
    keys |= {"existing_capacity": 4, "can_expand": False, "commodity": "Electricity"}
    return block("TransmissionLink", "line", start_vertex="el", end_vertex="far", **keys)


def test_q12_reverse_flow_earns_the_variable_cost(tmp_path):
    make(tmp_path, [power(demand=[1]), power("far", supply=priced(0))], [link(variable_om_cost=3)])
    check(tmp_path, -3, 3, "earned back")


def test_q13_one_end_of_a_lossy_link_destroys_energy_alone(tmp_path):
    # To lose 1 MWh, one pair of directions must send 4/3 out and 2/3 back.
    nodes = [power(supply=priced(0, min=1)), power("far")]
    make(tmp_path, nodes, [link(variable_om_cost=1, loss_fraction=0.5)])
    check(tmp_path, 0, 2, "destroy energy")


@pytest.mark.parametrize("corrected", [False, True])
def test_q13_without_a_cost_both_readings_destroy_as_much(tmp_path, corrected):
    # A capacity of 4 carries 8/3 out and 4/3 back, which loses 2 of the 3 MWh.
    nodes = [power(supply=priced(0, min=3)), power("far")]
    assets = [link(loss_fraction=0.5), block("Sink", "dump", node="el", variable_om_cost=10)]
    assert optimum(make(tmp_path, nodes, assets), corrected=corrected) == pytest.approx(10)


def test_q14_a_negative_cost_counts_as_zero(tmp_path):
    check(make(tmp_path, [power(demand=[1])], [plant(variable_om_cost=-2)]), 0, -2, "negative")


def test_q15_a_vre_cannot_retire(tmp_path):
    make(tmp_path, [power(demand=[1])], [plant(existing_capacity=10, fixed_om_cost=1)])
    check(tmp_path, 10, 1, "cannot retire")


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"can_retrofit": True, "can_retire": False, "existing_capacity": 10}, "can_retrofit"),
        ({"is_retrofit": True}, "is_retrofit"),
    ],
)
def test_q16_half_a_retrofit(tmp_path, keys, named):
    check(make(tmp_path, [power(demand=[1])], [plant(fixed_om_cost=1, **keys)]), 1, named, named)


def test_q17_a_store_loses_the_share_of_the_step_before(tmp_path):
    nodes = [power(demand=[0, 1], supply=priced([0, 100]))]
    make(tmp_path, nodes, [battery(loss_fraction=[0.5, 0])], time=steps(2))
    check(tmp_path, 2, 1, "the step before")


AIR = block("CO2", "air", constraints=FREE)
COMMITTED = {"uc": True, "existing_capacity": 1, "can_expand": False, "min_flow_fraction": 0.5}


def test_a_unit_cannot_run_just_before_an_outage(tmp_path):
    keys = {"availability": [1, 0], "ramp_down_fraction": 1, "elec_constraints": on("MinFlow")}
    nodes = [power(demand=[1, 0], supply=priced(100)), GAS, AIR]
    make(tmp_path, nodes, [thermal(**COMMITTED, **keys)], time=steps(2))
    check(tmp_path, 100, 0, "stopping unit")


def test_commitment_forces_its_minimum_times_on(tmp_path):
    keys = {"min_up_time": 2, "elec_constraints": on("MinFlow", off=["MinUpTime"])}
    nodes = [power(demand=[1, 0], supply=priced(100)), GAS, AIR]
    make(tmp_path, nodes, [thermal(**COMMITTED, **keys)], time=steps(2))
    check(tmp_path, 100, 0, "turns MinUpTimeConstraint on")


def test_commitment_is_ignored_where_macro_does_not_offer_it(tmp_path):
    # Half the capacity must stop for the second step, and start again.
    source = plant(**COMMITTED, startup_cost=10, constraints=on("MinFlow"))
    make(tmp_path, [power(demand=[1, 0.25])], [source], time=steps(2))
    case, warning = read(tmp_path)
    assert '"uc" is not offered' in warning
    assert horae.solve(case).status == "infeasible"
    assert optimum(tmp_path, corrected=True) == pytest.approx(5)


def test_a_long_series_labelled_with_another_year_is_read_from_its_top(tmp_path):
    rows = "time,d\n" + "".join(f"20190101{hour:02},{hour + 1}\n" for hour in range(6))
    node = power(demand=column("d.csv", "d"), supply=priced(1))
    make(tmp_path, [node], time=steps(3, Start="2030-01-01"), files={"d.csv": rows})
    assert "read row by row" in read(tmp_path)[1]
    assert optimum(tmp_path) == pytest.approx(1 + 2 + 3)
