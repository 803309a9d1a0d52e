"""Package exports that are imported on first use."""

import importlib
from collections.abc import Callable, Sequence


def lazy_exports(
    package: str, modules: Sequence[str], names: Sequence[str]
) -> Callable[[str], object]:
    """A module-level `__getattr__` that finds `names` in `modules`; list the light ones first."""

    def resolve(name: str) -> object:
        if name in names:
            for path in modules:
                found = vars(importlib.import_module(path))
                if name in found:
                    return found[name]
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return resolve
