"""Spares work that makes millions of lasting objects the cost of Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# Fewer new objects than this are searched in a few hundredths of a second.
_MANY_OBJECTS = 200_000


@contextmanager
def collector_paused() -> Iterator[None]:
    """Inside, garbage without cycles is still freed at once; the rest waits until later."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            # This makes what is left old without a search, which its age would cost twice. It
            # also puts off the next full search, which a loop of small loads would never reach.
            if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
                gc.freeze()
                gc.unfreeze()
            gc.enable()
