"""Runs one measurement in a process of its own, so that time and memory are its alone."""

import json
import multiprocessing
import platform
import resource
import time
from importlib import metadata, util
from pathlib import Path

import psutil

SHARED_CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"


class Stopwatch:
    """Wall and CPU seconds of a `with` block."""

    def __enter__(self):
        self.wall, self.cpu = time.perf_counter(), time.process_time()
        return self

    def __exit__(self, *_):
        self.wall, self.cpu = time.perf_counter() - self.wall, time.process_time() - self.cpu


def _child(pipe, function, arguments):
    figures = function(*arguments)
    pipe.send(figures | {"peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024})


def in_process(function, *arguments, patience=None):
    """The dict that `function` returns, with peak memory; None if it outlasts `patience`."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_child, args=(theirs, function, arguments))
    process.start()
    theirs.close()
    figures = ours.recv() if ours.poll(patience) else None
    process.kill()
    process.join()
    return figures


def machine():
    """One line on the hardware and the versions of the packages that are installed."""
    packages = ("horae", "cvxpy", "highspy", "clarabel", "numba", "pypsa")
    installed = filter(util.find_spec, packages)
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in installed)
    memory = psutil.virtual_memory().total / 2**30
    hardware = f"{psutil.cpu_count()} cores, {memory:.0f} GiB"
    return f"{hardware}, Python {platform.python_version()}, {versions}"


def show(label, figures):
    """Prints one measurement as it is made."""
    rounded = figures and {
        k: float(f"{v:.7g}") if isinstance(v, float) else v for k, v in figures.items()
    }
    print(f"{label}: {json.dumps(rounded)}", flush=True)
    return figures
