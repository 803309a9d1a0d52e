"""What a run shows and logs, and the memory that it believes it has."""

import os
import re
import subprocess
import sys
import threading

import pytest

from horae.common import machine, monitor
from horae.common.monitor import Monitor
from horae.common.progress import Stopped, advance, phase, stopping_when
from horae.common.screen import Screen


@pytest.fixture
def shown(monkeypatch):
    """The lines that reach the screen, without pauses, and a function that waits for one."""
    for name in ("_LEAST_PAUSE", "_LONGEST_PAUSE"):
        monkeypatch.setattr(monitor, name, 0.0)
    monkeypatch.setattr(monitor, "_BEAT_SECONDS", 0.001)
    lines, news = [], threading.Condition()

    def show(self, line):
        with news:
            lines.append(line)
            news.notify()

    def wait_for(words):
        with news:
            assert news.wait_for(lambda: any(words in line for line in lines), timeout=30), lines

    monkeypatch.setattr(Screen, "print", show)
    return lines, wait_for


def test_a_phase_that_says_nothing_is_shown_all_the_same(shown):
    _, wait_for = shown
    with Monitor(shown=True).listening(), phase("solving"):
        wait_for("s  solving")
        advance("iteration 3")
        with phase("pieces"):
            advance("", 12, 1052)
            wait_for("solving: iteration 3; pieces: 12 of 1,052")


def test_a_quiet_run_shows_only_what_is_urgent_and_logs_everything(shown, tmp_path):
    lines, _ = shown
    quiet = Monitor(shown=False)
    with quiet.listening():
        with phase("loading"):
            quiet.say("before there was a folder")
        quiet.keep_log(tmp_path / "run.log")
        for _ in range(2):
            with phase("solving"), phase("presolve"):
                pass
            with phase("writing"):
                pass
        with phase("solving"), phase("judging"):
            quiet.say("warning: look", urgent=True)
    quiet.log(quiet.account())
    log = (tmp_path / "run.log").read_text()
    assert lines == ["warning: look"]
    assert "before there was a folder" in log and "warning: look" in log
    times = re.findall(r"^ {12}( *[a-z]+) +[\d.]+ s$", log, re.MULTILINE)
    assert times == ["loading", "solving", "  presolve", "  judging", "writing"]
    assert re.search(r"Peak memory: [\d.]+ GB", log)


def test_a_screen_or_a_log_that_is_gone_does_not_end_the_run(monkeypatch, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    monkeypatch.setattr(sys, "stderr", open(writing, "w", closefd=False))  # noqa: SIM115
    loud = Monitor(shown=True)
    loud.keep_log(tmp_path / "not yet" / "run.log")
    loud.say("first")
    (tmp_path / "not yet").mkdir()
    loud.say("second")
    assert (tmp_path / "not yet" / "run.log").read_text().split()[2::3] == ["first", "second"]


def test_only_a_stoppable_phase_is_stopped():
    with stopping_when(lambda: "time is up"), phase("building", stoppable=True):
        with phase("writing"):
            advance("goes on")
        with pytest.raises(Stopped, match="time is up"):
            advance("ends")


def test_memory_that_is_nearly_gone_is_announced_once(shown, monkeypatch):
    lines, wait_for = shown
    monkeypatch.setattr(monitor, "memory_left", lambda: 1000)
    with Monitor(shown=False).listening():
        wait_for("memory is nearly gone")
    assert len(lines) == 1


@pytest.mark.parametrize(
    ("own", "folder", "limit", "use", "cached"),
    [
        ("0::/job/step", "job", "memory.max", "memory.current", "file"),
        (
            *("4:cpu:/\n3:memory:/job/step", "memory/job"),
            *("memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache"),
        ),
    ],
)
def test_a_jobs_limit_counts(monkeypatch, tmp_path, own, folder, limit, use, cached):
    (tmp_path / "own").write_text(own)
    for name, most in ((folder, "1000"), (f"{folder}/step", "max")):
        (tmp_path / name).mkdir(parents=True)
        for file, text in ((limit, most), (use, "700"), ("memory.stat", f"anon 5\n{cached} 200")):
            (tmp_path / name / file).write_text(f"{text}\n")
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_CONTROL_GROUPS", tmp_path)
    assert machine.memory_left() == 1000 - 700 + 200


ON_A_TERMINAL = """
import sys
from horae.common.monitor import Monitor
from horae.common.progress import advance, phase
with Monitor(shown=True).listening(), phase("building"):
    advance("[bold]ramps", 3, 20)
    sys.stdin.read()
"""


@pytest.mark.slow
def test_a_terminal_gets_a_bar_that_is_redrawn():
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "80", "PYTHONIOENCODING": "utf-8"}
    command = [sys.executable, "-c", ON_A_TERMINAL]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=theirs, env=environment):
        os.close(theirs)
        seen = b""
        while seen.count(b"building: [bold]ramps, 3 of 20") < 3:
            seen += os.read(ours, 4096)
    os.close(ours)
    assert "━".encode() in seen and b"\n" not in seen
