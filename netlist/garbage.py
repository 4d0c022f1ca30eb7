"""Pause Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes a great many small objects and few cycles. The collector would only look them over again."""
    collecting = gc.isenabled()
    try:
        if collecting:  # else another thread may have paused it, and may resume it at any moment
            gc.disable()
        yield
    finally:
        if collecting:
            gc.enable()
