"""`--plugin`: imports the files and modules that it names."""

import argparse
import contextlib
import importlib
import importlib.util
import sys
import traceback
from itertools import count
from pathlib import Path
from types import ModuleType

_PACKAGE_FILE = "__init__.py"


def add_argument(parser: argparse.ArgumentParser) -> None:
    """Declares the flag."""
    parser.add_argument(
        "--plugin",
        action="append",
        metavar="FILE_OR_MODULE",
        help="a plugin that is not installed, such as my_types.py; may be repeated",
    )


def plugins(arguments: argparse.Namespace) -> list[ModuleType]:
    """The plugins that were named, each once. Raises `PluginError` if one cannot be imported."""
    sources = dict.fromkeys(map(_source_of, arguments.plugin or ()))
    # Standard output is for the outcome alone, whatever a plugin prints.
    with contextlib.redirect_stdout(sys.stderr):
        return [_imported(source) for source in sources]


def _source_of(text: str) -> Path | str:
    """The Python file that the text names, or else the name of a module that exists."""
    from horae.common.errors import PluginError, did_you_mean

    path = Path(text).expanduser()
    if path.suffix.lower() == ".py" and path.is_file():
        return path.resolve()
    is_name = path.suffix.lower() != ".py" and all(map(str.isidentifier, text.split(".")))
    spec = importlib.util.find_spec(text.partition(".")[0]) if is_name else None
    # Any folder on Python's path has a spec, but one without code has no origin.
    if spec and (spec.origin or "." in text):
        return text
    for file in (path / _PACKAGE_FILE, Path(f"{path}.py")):
        if text and file.is_file():
            return file.resolve()
    if path.is_dir():
        inside = ", ".join(str(file) for file in sorted(path.glob("*.py")))
        cause = f"is a folder without {_PACKAGE_FILE}. Name a Python file"
        cause += f", such as {inside}." if inside else "."
    elif path.exists():
        cause = "is no Python file: its name must end in .py."
        if path.suffix == ".jl":
            cause += " A Julia type must be ported; see docs/porting-a-julia-type.md."
    else:
        near = did_you_mean(path.name, (file.name for file in path.parent.glob("*.py")))
        cause = f"names no file{' and no installed module' if is_name else ''}.{near}"
    raise PluginError(f'--plugin "{text}" {cause}')


def _imported(source: Path | str) -> ModuleType:
    from horae.common.errors import PluginError

    try:
        return _run_file(source) if isinstance(source, Path) else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}{_line_of(error, source)}"
        missing = error.name if isinstance(error, ModuleNotFoundError) else None
        if missing and isinstance(source, Path) and (source.parent / f"{missing}.py").is_file():
            cause += (
                f". Files beside a plugin are not searched: add an {_PACKAGE_FILE}, name the "
                f'folder, and write "from . import {missing}".'
            )
        raise PluginError(f'--plugin "{source}" failed on import: {cause}') from error


def _run_file(file: Path) -> ModuleType:
    """Runs that file alone. Its folder may be a stranger's case, so it stays off Python's path."""
    stem = file.parent.name if file.name == _PACKAGE_FILE else file.stem
    stem = stem.replace(".", "_")
    for number in count(1):
        name = stem if number == 1 else f"{stem}_{number}"
        taken = importlib.util.find_spec(name) if name not in sys.modules else None
        if taken and taken.origin and Path(taken.origin).resolve() == file:
            # It may be installed as well, and must then be the same module.
            return importlib.import_module(name)
        if name not in sys.modules and not (taken and taken.origin):
            break
    spec = importlib.util.spec_from_file_location(name, file.with_suffix(".py"))
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Compiled here, so that no __pycache__ is left beside the file.
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module


def _line_of(error: BaseException, source: Path | str) -> str:
    """The last line of the plugin's own code that the error passed through."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        file, module = Path(frame.f_code.co_filename), frame.f_globals.get("__name__", "")
        if isinstance(source, str):
            is_own = module.partition(".")[0] == source.partition(".")[0]
        else:
            in_package = source.name == _PACKAGE_FILE and file.is_relative_to(source.parent)
            is_own = file == source or in_package
        if is_own:
            place = f" ({file.name}, line {line})"
    return place
