"""`--set`: changes to a case, from the command line."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from horae.components.case import Case

_WORDS = {"true": True, "false": False, "none": None, "null": None}


def add_argument(parser: argparse.ArgumentParser) -> None:
    """Declares the flag."""
    parser.add_argument(
        "--set",
        action="append",
        type=name_and_text,
        metavar="ID.KEY=VALUE",
        help="a new value, a factor as in 'pv*.investment_cost=*0.8', or a series as in "
        "FILE:COLUMN; ID=null removes a component; may be repeated",
    )


def name_and_text(text: str) -> tuple[str, str]:
    """The two sides of a flag's value."""
    name, equals, value = text.partition("=")
    if not (name.strip() and equals and value.strip()):
        raise argparse.ArgumentTypeError(f'"{text}" is not ID.KEY=VALUE')
    return name.strip(), value.strip()


def changed(case: "Case", arguments: argparse.Namespace) -> "Case":
    """The case with the changes that were given, in their order."""
    changes: dict[str, object] = {}
    for name, text in arguments.set or ():
        if name in changes:
            case, changes = case.updated(changes), {}
        changes[name] = value_of(name, text)
    return case.updated(changes) if changes else case


def value_of(name: str, text: str) -> object:
    """What a change's value is in Python: JSON, a column of a file, or else the text itself."""
    from horae.common.errors import InputError
    from horae.common.reading import TABLE_SUFFIXES

    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return json.loads(text)
    except ValueError as error:
        if text.startswith(("{", "[")):
            raise InputError(f'the value of "{name}" is no valid JSON: {error}.') from None
    # Both a path and a header may hold colons.
    for at in (at for at, letter in enumerate(text) if letter == ":"):
        if text[:at].lower().endswith(TABLE_SUFFIXES):
            path = Path(text[:at]).expanduser()
            found = path.resolve() if path.is_file() else text[:at]
            return {"timeseries": {"path": str(found), "header": text[at + 1 :]}}
    if text.lower().endswith(TABLE_SUFFIXES):
        raise InputError(f'the value of "{name}" needs a column too, as in "{text}:COLUMN".')
    return text
