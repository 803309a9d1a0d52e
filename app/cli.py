"""The command line. It imports only the command that was asked for, so that it starts at once."""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from horae import __version__

COMMANDS = {
    "run": "solve a case and write its results",
    "check": "list a case's faults and its size, without solving",
    "alternatives": "find plans that cost little more than the optimum",
    "sweep": "solve variants of a case, and compare them",
    "compare": "set results side by side, in tables and a report",
    "new": "write a small working case to start from",
    "aggregate": "write a case reduced to typical periods or segments",
    "expand": "rebuild the full series from a result file and its period map",
    "report": "draw the HTML report of a finished run",
    "plugins": "list the installed plugins, or describe an asset type",
}
_EXIT_CODES = """exit codes:
  0 done    1 results could not be written    2 bad input
  3 infeasible, unbounded, or the plan failed its validation
  4 stopped without a solution"""


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit code."""
    code = _run(list(sys.argv[1:] if argv is None else argv))
    control = sys.modules.get("horae.solvers.control")
    if argv is None and control and control.has_abandoned_work():
        # The interpreter would wait for a solver that does not listen, or crash beneath it.
        os._exit(code)
    return code


def _run(words: list[str]) -> int:
    arguments = _parser(words).parse_args(words)
    from horae.common.errors import HoraeError, HoraeWarning, InputError, PluginError
    from horae.common.machine import is_cramped, is_out_of_memory

    # With standard error closed, `print` would put errors into standard output.
    sys.stderr = sys.stderr or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        # Ids may hold letters that the terminal's encoding lacks.
        if getattr(stream, "errors", None) == "strict" and hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", HoraeWarning)
        warnings.showwarning = _show_warning
        if is_cramped():
            _show_warning("ulimit leaves under 1 GB, which may be too little even to start.")
        try:
            code = int(arguments.run_command(arguments))
            sys.stdout.flush()
            return code
        except BrokenPipeError:
            # Keeps the interpreter from failing once more as it flushes on its way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except Exception as error:
            if is_out_of_memory(error):
                advice = getattr(error, "__notes__", ["It needs more than this process may take."])
                print("error: out of memory.", *advice, file=sys.stderr)
                return 4
            if not isinstance(error, HoraeError | OSError):
                raise
            print(f"error: {error}", file=sys.stderr)
            return 2 if isinstance(error, InputError | PluginError) else 1
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return 4


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="horae",
        description="Plans multi-commodity energy systems at least cost.",
        epilog=_EXIT_CODES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"horae {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        description = f"{purpose[0].upper()}{purpose[1:]}."
        # A prefix that is unique today would become ambiguous with the next new flag.
        own = commands.add_parser(name, help=purpose, description=description, allow_abbrev=False)
        if words[:1] == [name]:
            command = importlib.import_module(f"horae.commands.{name}")
            command.add_arguments(own)
            own.set_defaults(run_command=command.run)
    return parser


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    from horae.common.monitor import Monitor
    from horae.common.progress import current_listener

    listener = current_listener()
    monitor = listener if isinstance(listener, Monitor) else Monitor()
    monitor.say(f"warning: {message}", urgent=True)
