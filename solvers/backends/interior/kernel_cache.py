"""Keeps compiled kernels on disk, and loads them without starting Numba's compiler."""

import contextlib
import hashlib
from functools import cache
from pathlib import Path

from numba.core.base import BaseContext
from numba.core.caching import FunctionCache
from numba.core.codegen import Codegen
from numba.core.compiler import CompileResult
from numba.core.typing import Signature


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache. Whatever goes wrong with it, the kernel is compiled anew."""

    def load_overload(self, sig: Signature, target_context: BaseContext) -> CompileResult | None:
        # Numba's own first sets up all that it can compile, which takes longer than loading.
        try:
            return self._load_overload(sig, target_context)
        except Exception:
            return None

    def save_overload(self, sig: Signature, data: CompileResult) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            # The disk is full, or the index is damaged. An empty one lets the next run save.
            with contextlib.suppress(OSError):
                self.flush()

    def _index_key(self, sig: Signature, codegen: Codegen) -> tuple[object, ...]:
        # Numba looks at the kernel's own file only, but kernels are made of parts from others.
        return *super()._index_key(sig, codegen), _digest_of_sources()


@cache
def _digest_of_sources() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
