"""What was released stays: the public interface, and cases and results that users have stored.

The stored case is made up. Its days run A, A, B, B in steps of 12 h, with a flat demand of 2.5 MW
and 10 MW of sun in the second half of A. So the store moves -30, +90 on A and -30, -30 on B, needs
150 MWh, and costs 150 x 2 a year for ten years.
"""

from pathlib import Path

import pytest
from public_surface import surface

import horae

HERE = Path(__file__).parent
LEVELS = [0, 90, 60, 150, 120, 90, 60, 30]


def test_nothing_public_has_gone():
    promised = set((HERE / "surface.txt").read_text(encoding="utf-8").splitlines())
    assert sorted(promised - set(surface())) == []


def test_nothing_has_become_public_by_accident():
    promised = set((HERE / "surface.txt").read_text(encoding="utf-8").splitlines())
    assert sorted(set(surface()) - promised) == []


def test_format_2_still_opens():
    # A plant of 10 MW at 30 a MW runs for 10; in the cold scenario 10 MW go unserved at 100.
    result = horae.load_results(HERE / "result-2")
    assert (result.status, result.objective) == ("optimal", pytest.approx(600))
    assert result.table("scenarios")["cost"].tolist() == pytest.approx([400, 1400])
    assert result.scenarios["cold"].prices()["e"].item() == pytest.approx(100)


@pytest.mark.parametrize("stored", ["case", "result"])
def test_format_1_still_opens(stored):
    if stored == "case":
        result = horae.solve(horae.load_case(HERE / "case-1"))
    else:
        result = horae.load_results(HERE / "result-1")
    assert (result.status, result.objective) == ("optimal", pytest.approx(3000))
    assert result.costs["discounted"].sum() == pytest.approx(3000)
    assert result.capacity.loc[(2035, "tank_storage"), "capacity"] == pytest.approx(150)
    levels = result.storage_levels(period=2035, full=True)["tank_storage"]
    assert levels.tolist() == pytest.approx(LEVELS)
    assert str(levels.index[-1]) == "2030-01-04 12:00:00+01:00"
