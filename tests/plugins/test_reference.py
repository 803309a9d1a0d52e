"""`horae plugins` and the reference page, which both follow from the declarations."""

from pathlib import Path

from horae import reference
from horae.cli import main
from horae.plugins.registry import Registry

PAGE = Path(__file__).resolve().parents[2] / "docs" / "reference.md"


def printed(capsys, *words):
    assert main(["plugins", *words]) == 0
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_the_page_is_current():
    stale = PAGE.read_text(encoding="utf-8") != reference.page()
    assert not stale, "regenerate it: python -m horae.reference > docs/reference.md"


def test_the_listing_says_what_comes_from_where(capsys):
    lines = printed(capsys)
    assert lines[0].startswith("builtin (horae), in ")
    assert any(line.startswith("asset types: Source, Sink") for line in lines)


def test_an_asset_type_is_described_with_inherited_ports_units_and_defaults(capsys):
    lines = printed(capsys, "ThermalPowerCCS")
    assert "fuel node to transforms any" in lines
    assert "co2_captured transforms to node CO2Captured" in lines
    assert any(line.startswith("capture_rate series, >= 0 t/unit 1 ") for line in lines)


def test_an_edge_is_described_with_its_capacity_parameters(capsys):
    lines = printed(capsys, "Edge")
    assert any(line.startswith("max_capacity number, >= 0 unit no limit") for line in lines)


def test_every_asset_type_has_a_description_and_one_section():
    page = reference.page()
    for name, kind in Registry().asset_types.items():
        if kind.__module__.startswith("horae."):
            assert reference.summary(kind)
            assert page.count(f"### {name}\n") == 1


def test_an_unknown_type_gets_the_nearest_name(capsys):
    assert main(["plugins", "Batery"]) == 2
    assert 'Did you mean "Battery"?' in capsys.readouterr().err
