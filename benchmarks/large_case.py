"""Net Zero Brazil: loading it, writing the results of its first period, and opening the report.

    python benchmarks/large_case.py [--scratch DIR]

The plan is made up, since a solve would take longer than all the rest. The files take 4 GB.
"""

import argparse
import gc
import importlib.util
import shutil
import sys
import tempfile
import time
import warnings
from pathlib import Path

import psutil
from made_up import built, made_up_result
from measure import SHARED_CASES, Stopwatch, in_process, show

import horae
from horae.results.archive import save_archive
from horae.results.provenance import provenance
from horae.results.report.page import write_report

PLUGIN = Path(__file__).resolve().parents[1] / "examples" / "brazil" / "brazil.py"
QUIET_BROWSER = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]
ALL_DRAWN = "[...document.querySelectorAll('.chart')].every((chart) => chart.ariaBusy === 'false')"


def plugin():
    spec = importlib.util.spec_from_file_location("brazil", PLUGIN)
    sys.modules["brazil"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    warnings.simplefilter("ignore", horae.HoraeWarning)
    return module


def megabytes_held():
    gc.collect()
    return psutil.Process().memory_info().rss / 2**20


def loading():
    plugins, load_case, before = [plugin()], horae.load_case, megabytes_held()
    with Stopwatch() as watch:
        case = load_case(SHARED_CASES / "brazil", plugins=plugins)
    with Stopwatch() as hashing:
        provenance(case, {}, {})
    held = megabytes_held() - before
    return {"wall": watch.wall, "cpu": watch.cpu, "provenance_cpu": hashing.cpu, "held_mb": held}


def store_made_up_result(folder):
    plugins = [plugin()]
    case = horae.load_case(SHARED_CASES / "brazil", plugins=plugins)
    result = made_up_result(case, *built(case, plugins, first_period_only=True))
    save_archive(result, folder / "made_up.zip")
    return {}


def writing(folder):
    result = horae.load_results(folder / "made_up.zip")
    with Stopwatch() as files:
        result.write(folder / "out", report=False)
    with Stopwatch() as report:
        write_report(result, folder / "report.html")
    return {
        "wall": files.wall + report.wall,
        "cpu": files.cpu + report.cpu,
        "report_cpu": report.cpu,
        "files_mb": sum(file.stat().st_size for file in (folder / "out").rglob("*")) / 2**20,
        "report_mb": (folder / "report.html").stat().st_size / 2**20,
    }


def opening(report):
    """Seconds from asking a running browser for the page until every chart is drawn."""
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET_BROWSER)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        started = time.perf_counter()
        page.set_default_timeout(120_000)
        page.goto(report.as_uri())
        page.wait_for_function(f"() => {ALL_DRAWN}")
        return {"wall": time.perf_counter() - started}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scratch", help="where to write (default: the temporary folder)")
    with tempfile.TemporaryDirectory(dir=parser.parse_args().scratch) as scratch:
        folder = Path(scratch).resolve()
        show("loading six periods", in_process(loading))
        in_process(store_made_up_result, folder)
        show("writing one period", in_process(writing, folder))
        show("opening the report", opening(folder / "report.html"))
