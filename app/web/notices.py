"""Catch what the library would say on the terminal, so that the page can show it."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ladderkit.netlist.errors import LadderkitWarning

_this_thread = threading.local()


class _CompileNotice(logging.Handler):
    """The library logs one thing: that it has begun to compile."""

    def emit(self, record: logging.LogRecord) -> None:
        is_compiling.set()


is_compiling = threading.Event()  # whoever waited for the work clears it
_handler = _CompileNotice()


def listen() -> None:
    """Give each warning to the thread that it arose in. `catch_warnings` would mix up those of two requests."""
    show_elsewhere = warnings.showwarning

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        caught = getattr(_this_thread, "caught", None)
        if caught is None or not isinstance(message, LadderkitWarning):
            show_elsewhere(message, *details, **more)
        elif str(message) not in caught:
            caught.append(str(message))

    warnings.simplefilter("always", LadderkitWarning)
    warnings.showwarning = show
    logging.getLogger("ladderkit").addHandler(_handler)


@contextmanager
def caught_warnings() -> Iterator[list[str]]:
    """The distinct warnings that arise in this thread meanwhile."""
    outer, _this_thread.caught = getattr(_this_thread, "caught", None), []
    try:
        yield _this_thread.caught
    finally:
        _this_thread.caught = outer
