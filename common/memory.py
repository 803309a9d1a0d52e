"""Spares work that makes millions of lasting objects the cost of Python's cycle collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Inside, garbage without cycles is still freed at once; the rest waits until later."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            if not gc.get_freeze_count():
                # This makes what is left old without a search, which its age would cost twice.
                gc.freeze()
                gc.unfreeze()
            gc.enable()
