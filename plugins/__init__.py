"""The hooks, the registry, what a plugin is handed, and every built-in equation."""

from typing import TYPE_CHECKING

from horae.common.lazy import lazy_exports
from horae.plugins.hooks import Family, family, hookimpl

__all__ = ["Batch", "Family", "Model", "Term", "family", "hookimpl"]

if TYPE_CHECKING:
    from horae.plugins.batch import Batch
    from horae.plugins.model import Model
    from horae.plugins.term import Term
else:
    # These need cvxpy, which reading and checking a case does not.
    _MODULES = ["horae.plugins.batch", "horae.plugins.term", "horae.plugins.model"]
    __getattr__ = lazy_exports(__name__, _MODULES, __all__)
