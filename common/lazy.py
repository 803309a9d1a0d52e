"""Package exports that are imported on first use."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any


def lazy_exports(
    package: str, modules: Sequence[str], names: Sequence[str]
) -> Callable[[str], Any]:
    """A module-level `__getattr__` that finds `names` in `modules`; list the light ones first."""

    def resolve(name: str) -> Any:
        for path in modules if name in names else ():
            if name in (found := vars(importlib.import_module(path))):
                return found[name]
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return resolve
