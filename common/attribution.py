"""Says where a piece of other people's code came from, for messages about it."""

import hashlib
import inspect
import sys
import traceback
from importlib import metadata
from pathlib import Path


def distribution_of(code: object) -> str:
    """The installed distribution that holds a module, class or function; or else its file."""
    module = code.__name__ if inspect.ismodule(code) else getattr(code, "__module__", "")
    package = module.partition(".")[0]
    if package == "horae":
        return "horae"
    for entry in metadata.entry_points(group="horae"):
        if entry.dist and entry.module.partition(".")[0] == package:
            return f"{entry.dist.name} {entry.dist.version}"
    file = getattr(code, "__file__", None) or getattr(sys.modules.get(module), "__file__", None)
    return f"passed in from {file}" if file else "passed in"


def source_hash(code: object) -> str | None:
    """A digest of the file that holds a module, class or function, or of a whole package."""
    file = Path(getattr(inspect.getmodule(code), "__file__", None) or "")
    files = sorted(file.parent.rglob("*.py")) if file.name == "__init__.py" else [file]
    try:
        return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    except OSError:
        return None


def described(error: Exception, code: object = None) -> str:
    """An error in one line, with the last line of `code`'s package that it passed through."""
    cause = error.args[0] if isinstance(error, KeyError) and error.args else error
    package = (getattr(code, "__module__", None) or "").partition(".")[0]
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__", "").partition(".")[0] == package:
            place = f" ({frame.f_code.co_filename}, line {line})"
    return f"{type(error).__name__}: {cause}{place}"
