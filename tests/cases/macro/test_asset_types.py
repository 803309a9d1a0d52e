"""Every type of the catalogue, with flows worked out by hand and a price on each of them."""

import pytest
from case_folders import block, make, on, optimum, power, priced, read, steps

import horae
from horae.components import catalogue

E, H2, GAS, CO2, CC, LIQUID = [
    "Electricity",
    "Hydrogen",
    "NaturalGas",
    "CO2",
    "CO2Captured",
    "LiquidFuels",
]
THERMAL = {"fuel_consumption": 2, "emission_rate": 0.3}
BURNT = {"fuel": (GAS, -20), "co2": (CO2, 6)}
BIO = {"co2_content": 1.7, "emission_rate": 0.2, "capture_rate": 1.1}
GROWN = {"biomass": ("Biomass", -10), "co2": (CO2, -17), "co2_emission": (CO2, 2)}
GROWN |= {"co2_captured": (CC, 11)}
POWERED, DRAWN = {"electricity_consumption": 0.4}, {"elec": (E, -4)}
REFINED = {"gasoline_production": 0.5, "jetfuel_production": 0.7, "diesel_production": 0.9}
LIQUIDS = {"gasoline": (LIQUID, 5), "jetfuel": (LIQUID, 7), "diesel": (LIQUID, 9)}
SYNTHESIS = POWERED | {"h2_consumption": 3, "emission_rate": 0.1}
JOINED = {"co2_captured": (CC, -10), "h2": (H2, -30), "co2_emission": (CO2, 1)} | DRAWN
STEEL = {"crudesteel": ("CrudeSteel", 10), "co2": (CO2, 18)}
BLAST = {"emission_rate": 1.8, "ironore_consumption": 1.5, "steelscrap_consumption": 0.2}
BLAST |= {"metcoal_consumption": 0.6, "thermalcoal_consumption": 0.1, "natgas_consumption": 0.3}
BLASTED = STEEL | {"ironore": ("IronOre", -15), "steelscrap": ("SteelScrap", -2)}
BLASTED |= {"metcoal": ("Coal", -6), "thermalcoal": ("Coal", -1), "natgas": (GAS, -3)}
REDUCTION = POWERED | {"emission_rate": 1.8, "ironore_consumption": 1.5, "reductant_consumption": 3}
REDUCED = STEEL | DRAWN | {"ironore": ("IronOre", -15), "reductant": (GAS, -30)}

# Rates, then each port's commodity and flow; negative is in. The first flow is the sized one.
CONVERTERS = {
    "ThermalPower": (THERMAL, {"elec": (E, 10)} | BURNT),
    "ThermalHeating": (THERMAL, {"heat": ("Heat", 10)} | BURNT),
    "ThermalSteam": (
        THERMAL | {"elec_cogen_rate": 0.1},
        {"steam": ("Steam", 10), "elec": (E, 2)} | BURNT,
    ),
    "ThermalHydrogen": (THERMAL | POWERED, {"h2": (H2, 10)} | BURNT | DRAWN),
    "ThermalAmmonia": (THERMAL | POWERED, {"nh3": ("Ammonia", 10)} | BURNT | DRAWN),
    "ThermalMethanol": (THERMAL | POWERED, {"ch3oh": ("Methanol", 10)} | BURNT | DRAWN),
    "Electrolyzer": ({"efficiency_rate": 0.8}, {"h2": (H2, 10), "elec": (E, -12.5)}),
    "FuelCell": ({"efficiency_rate": 0.5}, {"elec": (E, 10), "h2": (H2, -20)}),
    "ElectricHeating": ({"elec_consumption": 0.4}, {"heat": ("Heat", 10)} | DRAWN),
    "ElectricSteam": ({"elec_consumption": 0.4}, {"steam": ("Steam", 10)} | DRAWN),
    "BECCSElectricity": (BIO | {"electricity_production": 1.3}, GROWN | {"elec": (E, 13)}),
    "BECCSHydrogen": (BIO | POWERED | {"hydrogen_production": 3}, GROWN | DRAWN | {"h2": (H2, 30)}),
    "BECCSNaturalGas": (
        BIO | POWERED | {"natgas_production": 3},
        GROWN | DRAWN | {"natgas": (GAS, 30)},
    ),
    "BECCSGasoline": (
        BIO | POWERED | {"gasoline_production": 3},
        GROWN | DRAWN | {"gasoline": (LIQUID, 30)},
    ),
    "BECCSLiquidFuels": (
        BIO | POWERED | REFINED | {"electricity_production": 1.3},
        GROWN | LIQUIDS | {"elec_production": (E, 13), "elec_consumption": (E, -4)},
    ),
    "SyntheticNaturalGas": (SYNTHESIS | {"natgas_production": 2}, JOINED | {"natgas": (GAS, 20)}),
    "SyntheticLiquidFuels": (SYNTHESIS | REFINED, JOINED | LIQUIDS),
    "SyntheticMethanol": (
        SYNTHESIS | {"co2_consumption": 2},
        {"ch3oh": ("Methanol", 10)}
        | JOINED
        | {"co2_captured": (CC, -20), "co2_emission": (CO2, 2)},
    ),
    "SyntheticAmmonia": (
        POWERED | {"h2_consumption": 3, "n2_consumption": 0.8},
        {"nh3": ("Ammonia", 10), "h2": (H2, -30), "n2": ("Nitrogen", -8)} | DRAWN,
    ),
    "ElectricDAC": (POWERED, {"co2": (CO2, -10), "co2_captured": (CC, 10)} | DRAWN),
    "NaturalGasDAC": (
        THERMAL | {"electricity_production": 0.1, "capture_rate": 0.2},
        {"co2": (CO2, -10), "natgas": (GAS, -20), "elec": (E, 1)}
        | {"co2_emission": (CO2, 6), "co2_captured": (CC, 14)},
    ),
    "CO2Injection": ({}, {"co2_captured": (CC, -10), "co2_storage": (CC, 10)}),
    "UpstreamEmissions": (
        {"emission_rate": 0.3},
        {"fossil_fuel": (LIQUID, -10), "fuel": (LIQUID, 10), "co2": (CO2, 3)},
    ),
    "DownstreamEmissions": (
        {"emission_rate": 0.3},
        {"fuel": (LIQUID, -10), "fuel_demand": (LIQUID, 10), "co2": (CO2, 3)},
    ),
    "CementPlant": (
        {"elec_consumption_rate": 0.4, "fuel_consumption_rate": 2, "co2_capture_rate": 0.75}
        | {"fuel_emission_rate": 0.3, "process_emission_rate": 0.5},
        {"cement": ("Cement", 10), "fuel": (GAS, -20), "co2": (CO2, 2), "co2_captured": (CC, 6)}
        | DRAWN,
    ),
    "AluminaPlant": (
        {"elec_alumina_rate": 0.4, "bauxite_alumina_rate": 2.4}
        | {"fuel_alumina_rate": 2, "fuel_emissions_rate": 0.3},
        {"alumina": ("Alumina", 10), "bauxite": ("Bauxite", -24)} | BURNT | DRAWN,
    ),
    "AluminumSmelting": (
        {"elec_aluminum_rate": 0.4, "alumina_aluminum_rate": 1.9}
        | {"graphite_aluminum_rate": 0.5, "graphite_emissions_rate": 3},
        {"aluminum": ("Aluminum", 10), "alumina": ("Alumina", -19)}
        | {"graphite": ("Graphite", -5), "co2": (CO2, 15)}
        | DRAWN,
    ),
    "AluminumRefining": (
        {"elec_aluminum_rate": 0.4, "aluminumscrap_aluminum_rate": 1.1},
        {"aluminum": ("Aluminum", 10), "aluminumscrap": ("AluminumScrap", -11)} | DRAWN,
    ),
    "BlastFurnaceBasicOxygenFurnace": (
        BLAST | {"electricity_production": 0.7},
        BLASTED | {"elec": (E, 7)},
    ),
    "BlastFurnaceBasicOxygenFurnaceCCS": (
        BLAST | POWERED | {"capture_rate": 0.9},
        BLASTED | DRAWN | {"co2_captured": (CC, 9)},
    ),
    "ElectricArcFurnace": (
        POWERED
        | {"emission_rate": 1.8, "steelscrap_consumption": 1.1}
        | {"naturalgas_consumption": 0.3, "carbonsource_consumption": 0.2},
        STEEL
        | DRAWN
        | {
            "steelscrap": ("SteelScrap", -11),
            "naturalgas": (GAS, -3),
            "carbonsource": ("Coal", -2),
        },
    ),
    "DirectReductionElectricArcFurnace": (
        REDUCTION | {"carbonsource_consumption": 0.2},
        REDUCED | {"carbonsource": ("Coal", -2)},
    ),
    "DirectReductionElectricArcFurnaceCCS": (
        REDUCTION | {"capture_rate": 0.9},
        REDUCED | {"co2_captured": (CC, 9)},
    ),
}
for base in ("ThermalPower", "ThermalHydrogen", "ThermalAmmonia", "ThermalMethanol"):
    rates, flows = CONVERTERS[base]
    CONVERTERS[f"{base}CCS"] = (rates | {"capture_rate": 0.7}, flows | {"co2_captured": (CC, 14)})
CONVERTERS["FossilFuelsUpstream"] = CONVERTERS["UpstreamEmissions"]
CONVERTERS["FuelsEndUse"] = CONVERTERS["DownstreamEmissions"]
UNSIZED = ("UpstreamEmissions", "DownstreamEmissions", "FossilFuelsUpstream", "FuelsEndUse")
PRICES = (2, 3, 5, 7, 11, 13, 17, 19, 23)


def surroundings(flows):
    """A node for each port: inputs are bought, and outputs cost money to be rid of."""
    nodes, sinks, cost = [], [], 0
    for k, ((port, (commodity, flow)), price) in enumerate(
        zip(flows.items(), PRICES, strict=False)
    ):
        cost += price * abs(flow)
        if flow < 0:
            nodes.append(block(commodity, port, supply=priced(price, min=-flow * (k == 0))))
        else:
            nodes.append(block(commodity, port))
            forced = {"existing_capacity": flow, "must_run": True} if k == 0 else {}
            sinks.append(block("Sink", f"{port}_sink", node=port, variable_om_cost=price, **forced))
    return nodes, sinks, cost


def vertices(flows):
    return {f"{p}_{'start' if flow < 0 else 'end'}_vertex": p for p, (_, flow) in flows.items()}


def test_the_tests_here_cover_the_catalogue():
    others = {"VRE", "MustRun", "Battery", "GasStorage", "HydroRes", "PowerLine"}
    others |= {"TransmissionLink", "OneWayTransmissionLink"}
    assert set(catalogue.__all__) == set(CONVERTERS) | others
    assert len(catalogue.__all__) == 44 + 3


@pytest.mark.parametrize("kind", CONVERTERS)
def test_converter(tmp_path, kind):
    rates, flows = CONVERTERS[kind]
    nodes, sinks, cost = surroundings(flows)
    keys, sized = vertices(flows), next(iter(flows))
    if kind not in UNSIZED:
        keys |= {f"{sized}_investment_cost": 100, f"{sized}_can_expand": True}
        cost += 1000
    make(tmp_path, nodes, [block(kind, "plant", transforms=rates, **keys), *sinks])
    assert read(tmp_path)[1] == ""
    assert optimum(tmp_path) == pytest.approx(cost)


@pytest.mark.parametrize(
    "kind",
    [
        "CementPlant",
        "SyntheticMethanol",
        "SyntheticAmmonia",
        "DirectReductionElectricArcFurnace",
        "DirectReductionElectricArcFurnaceCCS",
    ],
)
def test_a_plain_cost_misses_the_sized_edge_unless_corrected(tmp_path, kind):
    rates, flows = CONVERTERS[kind]
    nodes, sinks, cost = surroundings(flows)
    plant = block(kind, "plant", transforms=rates, investment_cost=100, **vertices(flows))
    make(tmp_path, nodes, [plant, *sinks])
    assert "keys without a prefix" in read(tmp_path)[1]
    assert optimum(tmp_path) == pytest.approx(cost)
    assert optimum(tmp_path, corrected=True) == pytest.approx(cost + 1000)


def test_an_arc_furnace_with_flat_rates_makes_steel_from_nothing_unless_corrected(tmp_path):
    rates, flows = CONVERTERS["ElectricArcFurnace"]
    nodes, sinks, cost = surroundings(flows)
    make(tmp_path, nodes, [block("ElectricArcFurnace", "eaf", **rates, **vertices(flows)), *sinks])
    assert 'under "transforms" only' in read(tmp_path)[1]
    assert optimum(tmp_path) == pytest.approx(10 * 2)
    assert optimum(tmp_path, corrected=True) == pytest.approx(cost)


def test_a_blast_furnace_emits_what_it_captures_unless_corrected(tmp_path):
    kind = "BlastFurnaceBasicOxygenFurnaceCCS"
    rates, flows = CONVERTERS[kind]
    nodes, sinks, cost = surroundings(flows)
    nodes[-1]["instance_data"]["location"] = "works"
    keys = vertices(flows)
    del keys["co2_captured_end_vertex"]
    plant = block(kind, "plant", transforms=rates, co2_sink="co2", location="works", **keys)
    make(tmp_path, nodes, [plant, *sinks])
    assert "sends what it captures" in read(tmp_path)[1]
    assert optimum(tmp_path) == pytest.approx(cost - 9 * 23 + 9 * 3)
    assert optimum(tmp_path, corrected=True) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("kind", "fuel_in_macro"), [("ThermalHeating", 20), ("AluminumSmelting", 0)]
)
def test_start_up_fuel(tmp_path, kind, fuel_in_macro):
    # 10 MW start once and burn 2 MWh each; the plant uses nothing else.
    ports = CONVERTERS[kind][1]
    output, fuel = next(iter(ports)), "fuel" if "fuel" in ports else "elec"
    keys = {output: {"demand": [10, 0]}, fuel: {"supply": priced(1)}}
    nodes = [block(c, port, **keys.get(port, {})) for port, (c, _) in ports.items()]
    plant = block(kind, "plant", uc=True, startup_fuel_consumption=2, min_flow_fraction=1)
    plant["instance_data"] |= vertices(ports) | {f"{output}_constraints": on("MinFlow")}
    plant["instance_data"] |= {"fuel_consumption": 0} if fuel == "fuel" else {}
    make(tmp_path, nodes, [plant], time=steps(2))
    assert optimum(tmp_path) == pytest.approx(fuel_in_macro)
    assert optimum(tmp_path, corrected=True) == pytest.approx(20)


@pytest.mark.parametrize(
    ("kind", "cost"), [("VRE", 20 * 3 + 20 * 2), ("MustRun", 10 * 3 + 15 * 2 + 500)]
)
def test_sources(tmp_path, kind, cost):
    # The second step has half the availability. Only the VRE may grow and curtail in the first.
    source = block(kind, "s", end_vertex="el", availability=[1, 0.5], investment_cost=3)
    source["instance_data"]["variable_om_cost"] = 2
    make(tmp_path, [power(demand=[10, 10], supply=priced(100))], [source], time=steps(2))
    assert optimum(tmp_path) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("kind", "ends", "cost"),
    [
        ("TransmissionLink", {"transmission_origin": "a", "transmission_dest": "b"}, 30 + 10 + 5),
        ("PowerLine", {"line_origin": "a", "line_dest": "b"}, 30 + 10 + 5),
        ("OneWayTransmissionLink", {"start_vertex": "a", "end_vertex": "b"}, 30 + 10 + 400),
    ],
)
def test_links(tmp_path, kind, ends, cost):
    # 10 MW are sent for the 8 that b needs; then 5 come back for the 4 that a needs.
    nodes = [
        power("a", demand=[0, 4], supply=priced([1, 100])),
        power("b", demand=[8, 0], supply=priced([100, 1])),
    ]
    link = block(
        kind, "line", commodity="Electricity", loss_fraction=0.2, investment_cost=3, **ends
    )
    assert optimum(make(tmp_path, nodes, [link], time=steps(2))) == pytest.approx(cost)


STORE = {"charge_efficiency": 0.8, "discharge_efficiency": 0.5, "storage_investment_cost": 3}
STORE |= {"charge_variable_om_cost": 5, "discharge_variable_om_cost": 7, "location": "here"}
STORE |= {"discharge_investment_cost": 11}


def test_battery(tmp_path):
    # 4 MWh out need 8 stored and 10 bought. The one power rating must cover the 10.
    nodes = [power(location="here", demand=[0, 4], supply=priced([2, 1000]))]
    make(tmp_path, nodes, [block("Battery", "b", **STORE)], time=steps(2))
    assert optimum(tmp_path) == pytest.approx(10 * 2 + 8 * 3 + 10 * 5 + 4 * 7 + 10 * 11)


def test_gas_storage(tmp_path):
    nodes = [
        block(H2, "h2", location="here", demand=[0, 4], supply=priced([2, 1000])),
        power(location="here", supply=priced([13, 17])),
    ]
    keys = {"charge_electricity_consumption": 0.1, "discharge_electricity_consumption": 0.5}
    keys |= {"external_charge_variable_om_cost": 19, "external_discharge_variable_om_cost": 23}
    store = block(
        "GasStorage", "g", storage_commodity=H2, charge_investment_cost=29, **keys, **STORE
    )
    gas = 10 * (2 + 5 + 19 + 29) + 8 * 3 + 4 * (7 + 11 + 23)
    make(tmp_path, nodes, [store], time=steps(2))
    assert optimum(tmp_path) == pytest.approx(gas + 1 * 13 + 2 * 17)


def test_hydro_reservoir(tmp_path):
    # 20 MWh flow in and 16 are kept. The demand of 4 takes 8, and the other 8 are spilt.
    nodes = [power(location="here", demand=[0, 4]), power("river", constraints=on(off=["Balance"]))]
    keys = {"inflow_availability": [1, 0], "inflow_efficiency": 0.8, "discharge_efficiency": 0.5}
    keys |= {"discharge_existing_capacity": 20, "discharge_can_retire": False}
    keys |= {
        f"{port}_variable_om_cost": p for port, p in (("inflow", 2), ("discharge", 3), ("spill", 5))
    }
    dam = block("HydroRes", "dam", location="here", hydro_source="river", **keys)
    make(tmp_path, nodes, [dam], time=steps(2))
    assert optimum(tmp_path) == pytest.approx(20 * 2 + 4 * 3 + 8 * 5)


def test_the_catalogue_works_from_python():
    nodes = [
        horae.Node("el", horae.Electricity, demand=10),
        horae.Node("gas", horae.NaturalGas, supply=horae.Supply(price=3)),
        horae.Node("air", horae.CO2, yearly_cap=1, cap_penalty=7),
    ]
    plant = catalogue.ThermalPower(
        "ccgt", elec="el", fuel="gas", co2="air", investment_cost=100, **THERMAL
    )
    system = horae.System(horae.TimeData([1]), nodes, [plant])
    assert system.assets["ccgt"].type_label == "ThermalPower{NaturalGas}"
    assert horae.solve(system).objective == pytest.approx(1000 + 20 * 3 + 5 * 7)
