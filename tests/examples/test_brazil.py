"""The asset types of Net Zero Brazil, with flows worked out by hand, and the study itself."""

import importlib.util
import itertools
import json
import shutil
from pathlib import Path

import pytest
from case_folders import block, make, read

import horae
from horae import cli

PLUGIN = Path(__file__).resolve().parents[2] / "examples" / "brazil" / "brazil.py"
E, LIQUID, WOOD = "Electricity", "LiquidFuels", "Biomass"

# Beside each type's feedstock: an edge, its commodity, its rate, and 1 if it leaves or else -1.
CARBON = [
    ("co2", "CO2", "co2_content", -1),
    ("co2_emission", "CO2", "emission_rate", 1),
    ("co2_captured", "CO2Captured", "capture_rate", 1),
]
ELEC = ("elec", E, "electricity_consumption", -1)
USED = ("elec_consumption", E, "electricity_consumption", -1)
MADE = ("elec_production", E, "electricity_production", 1)
COINPUT = ("coinput", WOOD, "coinput_rate", -1)
GENERAL = ("general", WOOD, "transformation_rate", 1)


def product(name, commodity=LIQUID):
    return (name, commodity, f"{name}_production", 1)


TYPES = {
    "BECCSATJ": ("ethanol", LIQUID, [USED, product("jetfuel")]),
    "BECCSCharcoal": ("biomass", WOOD, [ELEC, product("charcoal", "Charcoal")]),
    "BECCSDieselv2": ("biomass", WOOD, [ELEC, COINPUT, product("diesel")]),
    "BECCSEthanolv2": (
        "biomass",
        WOOD,
        [USED, MADE, COINPUT, product("ethanol"), product("coproduct", WOOD)],
    ),
    "BioGasifSNG": ("biomass", WOOD, [USED, MADE, product("sng", "NaturalGas")]),
    "BiomassTransformation": ("origin", WOOD, [USED, MADE, GENERAL]),
    "BiomassTransformation_coprod": (
        "origin",
        WOOD,
        [USED, MADE, GENERAL, ("coproduct", WOOD, "coproduct_rate", 1)],
    ),
    "FischerTropsch": ("biomass", WOOD, [USED, MADE, product("greendiesel"), product("gasoline")]),
    "GeneralFuelsEndUse": ("fuel", LIQUID, [("fuel_demand", "Ammonia", "conversion_rate", 1)]),
    "HEFA": (
        "biomass",
        WOOD,
        [USED, ("hydrogen", "Hydrogen", "hydrogen_consumption", -1), *map(product, ("hvo", "saf"))],
    ),
}
# The rates that are 1 when left out, as in the Julia types. All others are 0.
ONES = {"HEFA": (), "GeneralFuelsEndUse": ("conversion_rate",)}


@pytest.fixture(scope="module")
def brazil():
    spec = importlib.util.spec_from_file_location("brazil", PLUGIN)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_all_ten_are_tested(brazil):
    assert sorted(kind.__name__ for kind in brazil.horae_asset_types()) == sorted(TYPES)


@pytest.mark.parametrize("stated", [True, False], ids=["stated", "defaults"])
@pytest.mark.parametrize("kind", TYPES)
def test_flows_for_ten_units_of_feedstock(tmp_path, brazil, kind, stated):
    feed, commodity, others = TYPES[kind]
    others = [*others, *CARBON]
    ones = ONES.get(kind, ("emission_rate", "capture_rate"))
    rates = {
        rate: 0.25 * number if stated else float(rate in ones)
        for number, (_, _, rate, _) in enumerate(others, start=5)
    }
    nodes = [block(commodity, "feed", demand=-10)]
    edges = {f"{feed}_edge": {"start_vertex": "feed"}}
    for name, carried, _, sign in others:
        nodes.append(block(carried, name, constraints={"BalanceConstraint": False}))
        edges[f"{name}_edge"] = {"end_vertex" if sign > 0 else "start_vertex": name}
    sized = kind != "GeneralFuelsEndUse"
    keys = {"transforms": rates if stated else {}} | ({"investment_cost": 7} if sized else {})
    make(tmp_path, nodes, [block(kind, "a", edges=edges, **keys)])
    case, warning = read(tmp_path, plugins=[brazil])
    result = horae.solve(case)
    assert "unknown key" not in warning
    assert (result.status, result.objective) == ("optimal", pytest.approx(70 if sized else 0))
    expected = {f"a_{name}_edge": 10 * rates[rate] for name, _, rate, _ in others}
    assert result.flows().iloc[0].to_dict() == pytest.approx(expected | {f"a_{feed}_edge": 10})
    assert case.system.edges[f"a_{feed}_edge"].can_retire == sized


@pytest.mark.slow
def test_six_periods_of_the_study_on_24_hours(tmp_path, shared_cases, capsys):
    case = shutil.copytree(shared_cases / "brazil", tmp_path / "cut", copy_function=shutil.copyfile)
    file = case / "system" / "time_data.json"
    time = json.loads(file.read_text(encoding="utf-8"))
    time["HoursPerSubperiod"] = dict.fromkeys(time["HoursPerSubperiod"], 2)
    file.write_text(json.dumps(time), encoding="utf-8")
    out = tmp_path / "out"
    flags = ["--plugin", str(PLUGIN), "--out", str(out)]
    brief = ["--no-report", "--no-full-time-series", "--layout", "wide", "--quiet"]
    assert cli.main(["run", str(case), *flags, *brief]) == 0

    result = horae.load_results(out)
    assert (result.status, len(result.periods)) == ("optimal", 6)
    # From an earlier trial with stand-ins for the ten types, so known to five digits only.
    assert result.periods[0].objective == pytest.approx(3.3218e11, abs=0.00005e11)
    years = [period.year for period in result.periods]
    for before, now in itertools.pairwise(years):
        left = result.capacity.loc[before, "capacity"]
        taken_over = result.capacity.loc[now, "existing_capacity"].reindex(left.index).dropna()
        assert len(taken_over) > 1000
        assert taken_over.to_dict() == pytest.approx(left[taken_over.index].to_dict(), abs=1e-3)

    on_loading = capsys.readouterr().err.split("warning: ")[1]
    whole = (out / "warnings.txt").read_text(encoding="utf-8")
    assert len(on_loading.splitlines()) < 30
    assert "CMOUT_constraints" in whole and "CMOUT" not in on_loading
