import runpy
from pathlib import Path

import pytest
from small_systems import close

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def run(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    return lambda name: runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_the_heat_pump_heats_the_house_and_the_boiler_covers_the_peaks(run, capsys):
    script = run("household.py")
    result, series = script["result"], script["hourly_series"]()
    assert capsys.readouterr().out.startswith("optimal")
    assert (result.capacity.capacity > 0.1).all()
    heat = 6 * result.flows(commodity="Heat")
    assert heat.to_numpy().sum() == close(series.heat.sum())
    assert heat["heat_pump_heat_edge"].sum() > 0.8 * series.heat.sum()
    assert heat["boiler_heat_edge"]["2025-06":"2025-08"].sum() == close(0)
    steps = [len(result.flows(commodity=name)) for name in ("Electricity", "Heat", "NaturalGas")]
    assert steps == [2920, 1460, 365]


def test_the_boiler_retires_and_a_heat_pump_takes_over(run, capsys):
    result = run("boiler_to_heat_pump.py")["result"]
    assert capsys.readouterr().out.startswith("optimal")
    boiler, pump = (
        result.capacity.xs(f"{name}_heat_edge", level="id") for name in ("boiler", "heat_pump")
    )
    assert boiler.capacity.tolist() == close([6, 6, 0, 0, 0])
    assert boiler.retired_by_age[2035] == close(6)
    assert (pump.capacity > 1e-6).tolist() == [False, False, True, True, True]
