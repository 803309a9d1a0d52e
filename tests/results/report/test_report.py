import os
import shutil

import attrs
import numpy as np
import pandas as pd
import pytest
from small_systems import close, one_node, optimum
from worked_results import growing, seasons, town

import horae as h
from horae.results.period import Block

MARKUP = '</script><img src=x onerror="document.title=1"><b>%{y}</b>'
QUIET_BROWSER = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]


def values(figure, name):
    return [np.asarray(t.y).tolist() for t in figure.data if t.name == name]


def with_records(result):
    errors = {"period": 1, "series": [MARKUP], "rmse": 0.1, "rmse_duration": 0.02, "mae": 0.05}
    path = {"period": 1, "typical_periods": [1, 2], "segments": 2, "steps": [2, 4], "rmse": 0.1}
    steps = {"iteration": [1, 2, 3], "seconds": 1.0, "lower_bound": [-np.inf, 90, 100]}
    steps |= {"upper_bound": [np.inf, 900, 100], "gap": [np.inf, 9, 0]}
    unserved = {"period": 1, "node": [MARKUP], "time": 3, "shortfall": 2.5}
    names = ("aggregation_error", "aggregation_path", "convergence", "unserved")
    tables = map(pd.DataFrame, (errors, path, steps, unserved))
    return attrs.evolve(result, records=dict(zip(names, tables, strict=True)))


def year_of_days(name="pv"):
    """Two typical days for a year, with a store."""
    time = h.TimeData.uniform(24, subperiods=2, period_map=[1] * 200 + [2] * 165, start="2030")
    sun = np.tile(np.sin(np.linspace(0, np.pi, 24)) ** 2, 2) * np.repeat([1, 0.3], 24)
    pv = h.Source(name, "e", availability=sun, annualized_investment_cost=100)
    store = h.Store("battery", "e", long_duration=True, annualized_investment_cost=0.1)
    return optimum(one_node(time, pv, store, demand=5))


def test_figures_show_the_results_numbers():
    result = optimum(town())
    dispatch = result.figure("dispatch", h.Electricity)
    assert values(dispatch, "plant") == [close([10, 0, 10, 0, 10, 20, 20])]
    assert values(dispatch, "demand") == [close([10, 20, 10, 20, 10, 30, 30])]
    assert values(result.figure("dispatch", "NaturalGas"), "plant")[0][0] == close(-20)
    curve = result.figure("prices").data[0]
    assert (curve.x[1], curve.x[-1]) == (12, 72)
    assert list(curve.y) == pytest.approx([21 + 100 / 12, 21, 21, 0, 0], abs=1e-5)
    assert result.figure("calendar").data[0].z == (0, 0, 1)
    levels = optimum(seasons()).figure("storage")
    assert values(levels, "tank") == [close([40, 30, 60, 50, 20, 30, 0, 10])]
    assert values(optimum(growing()).figure("capacity"), "g") == [close([1, 2, 4])]


def test_a_technology_keeps_its_colour_and_axes_have_units():
    result = with_records(year_of_days())
    (colour,) = {t.line.color for t in result.figure("dispatch").data if t.name == "battery"}
    assert result.figure("storage").data[0].line.color == colour
    red, green, blue = bytes.fromhex(colour[1:])
    assert f"rgba({red},{green},{blue},1)" in result.figure("costs").data[0].marker.color
    for name in ("capacity", "costs", "dispatch", "storage", "prices", *list(result.records)[:3]):
        layout = result.figure(name).layout
        assert any(axis.title.text.endswith(")") for axis in (layout.yaxis, layout.xaxis)), name


def test_only_what_the_run_has_appears(tmp_path):
    result = optimum(one_node([1], h.Source("g", "e"), demand=1))
    page = (result.write(tmp_path) / "report.html").read_text("utf-8")
    assert '<section id="dispatch"' in page
    for name in ("capacity", "costs", "storage", "calendar", "convergence", "aggregation_error"):
        assert f'<section id="{name}"' not in page
        with pytest.raises(h.InputError, match="nothing to show"):
            result.figure(name)


def test_many_assets_are_grouped_by_technology():
    zones = ["north", "south", "east", "west"]
    nodes = [h.Node(f"power_{zone}", h.Electricity, demand=10) for zone in zones]
    assets = [
        h.Source(f"{zone}_{kind}_{n}", f"power_{zone}", existing_capacity=size)
        for zone in zones
        for kind, size in (("solar", 2), ("wind", 3))
        for n in range(3)
    ]
    bars = optimum(h.System(h.TimeData([1]), nodes, assets)).figure("capacity").data[0]
    assert dict(zip(bars.customdata, bars.x, strict=True)) == {"wind": 36, "solar": 24}


@pytest.mark.slow
def test_the_report_of_five_hourly_years_of_eight_commodities_stays_under_15_mb(tmp_path):
    nodes = [h.Node(f"n{k}", h.Commodity(f"C{k}"), demand=1) for k in range(8)]
    assets = [h.Store(f"{c}{n.id}", n, existing_capacity=1) for n in nodes for c in "abcdefghij"]
    assets += [h.Source(f"to_{node.id}", node) for node in nodes]
    small = optimum(h.System(h.TimeData([1]), nodes, assets))
    year, rng = h.TimeData.uniform(8760), np.random.default_rng(1)
    series = {
        name: tuple(Block(b.ids, year, rng.random((len(b.ids), 8760))) for b in blocks)
        for name, blocks in small.periods[0].series.items()
    }
    periods = [attrs.evolve(small.periods[0], series=series, year=n, number=n) for n in range(1, 6)]
    from horae.results.report.page import write_report

    write_report(attrs.evolve(small, periods=tuple(periods)), tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 15e6


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET_BROWSER)


@pytest.fixture
def open_report(browser, tmp_path):
    page, complaints = browser.new_page(viewport={"width": 1280, "height": 1400}), []
    url = (tmp_path / "report.html").as_uri()
    page.on("console", lambda said: said.type == "error" and complaints.append(said.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda asked: asked.url != url and complaints.append(asked.url))

    def opened(result):
        result.write(tmp_path)
        page.goto(url)
        return page

    yield opened
    page.close()
    assert not complaints


def assert_drawn(section):
    section.and_(section.page.locator('[aria-busy="false"]')).wait_for()
    assert section.locator(".point, path.point, .js-fill, .js-line, .hm image").count() > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "count"),
    [(lambda: with_records(year_of_days(MARKUP)), 10), (lambda: optimum(growing()), 5)],
)
def test_every_view_of_every_chart_is_drawn(open_report, make, count):
    sections = open_report(make()).locator("section.chart").all()
    assert len(sections) == count
    for section in sections:
        assert_drawn(section)
        for label in section.locator("nav button").all_inner_texts():
            section.get_by_role("button", name=label, exact=True).click()
            assert_drawn(section)


@pytest.mark.slow
def test_markup_in_an_id_is_shown_as_text(open_report):
    result = with_records(year_of_days(MARKUP))
    page = open_report(attrs.evolve(result, info={**result.info, "case": MARKUP}))
    assert_drawn(page.locator("#dispatch"))
    assert MARKUP in page.locator("#dispatch .legendtext").all_text_contents()
    assert page.title() == page.locator("h1").inner_text() == MARKUP
    assert MARKUP in page.locator(".notice").inner_text()
    assert page.locator("img, b").count() == 0


@pytest.mark.slow
def test_choosing_days_on_the_year_zooms_the_lower_chart(open_report):
    page = open_report(year_of_days())
    assert_drawn(page.locator("#dispatch"))
    year = page.locator("#dispatch .nsewdrag").first.bounding_box()
    y = year["y"] + year["height"] / 2
    shown = "document.querySelector('#dispatch .plot').layout.xaxis2.range"
    page.mouse.click(year["x"] + year["width"] * 288 / 365, y, delay=100)
    page.wait_for_function(f"() => {shown}.every(day => day.startsWith('2030-10'))")
    page.mouse.move(year["x"] + year["width"] * 135 / 365, y)
    page.mouse.down()
    page.mouse.move(year["x"] + year["width"] * 196 / 365, y, steps=5)
    page.mouse.up()
    page.wait_for_function(f"() => {shown}.map(day => day.slice(5, 7)).join() == '05,07'")
