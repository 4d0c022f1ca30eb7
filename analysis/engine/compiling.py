"""Compile functions with numba, and keep the result on disk. Importing this module loads numba."""

import inspect
import logging
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba

from ladderkit.analysis.engine.records import as_memoryviews, by_pointer
from ladderkit.netlist.garbage import collector_paused

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Fields = TypeVar("_Fields", bound=tuple[Any, ...])

_ALLOCATES_NOTHING = {"_nrt": False, "error_model": "numpy"}
_NOTICE = "Compiling ladderkit's numerical code. This happens once, and takes some seconds."
_notified = threading.Event()
_lock = threading.Lock()


class _OnlyToLink(numba.core.compiler.Compiler):  # type: ignore[misc]
    """numba optimises each function, and then again inside its caller. This skips the first time.

    That saves a quarter of the time to compile. If numba renames the method, it only stops saving.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library._optimize_final_module = lambda: None
        return super().compile_extra(function)


def inner(**options: Any) -> Callable[[_Function], _Function]:
    """For a function that only compiled code calls."""
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(pipeline_class=_OnlyToLink, **unwrapped, **options)  # type: ignore[no-any-return]


def entry(**options: Any) -> Callable[[_Function], _Function]:
    """For a function that Python calls, always with the same types. It lets other threads run."""

    def decorate(function: _Function) -> _Function:
        if numba.config.DISABLE_JIT:
            return function
        # numba renews a cache only when the function's own file changes. Its callees lie in the files beside it.
        sources = sorted(Path(inspect.getfile(function)).parent.glob("*.py"))
        function.__qualname__ += f"_{zlib.crc32(b''.join(source.read_bytes() for source in sources)):08x}"
        try:
            dispatcher = numba.njit(nogil=True, cache=True, no_cfunc_wrapper=True, **options)(function)
        except RuntimeError:  # nowhere to write the cache
            dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
        ready = threading.Event()

        def call(*arguments: Any) -> Any:
            if not ready.is_set():
                with _lock:
                    types = tuple(map(numba.typeof, arguments))
                    if options.get("_nrt", True) or not _load_quickly(dispatcher, types):
                        _load_or_compile(dispatcher, types)
                    ready.set()
            return dispatcher(*arguments)

        return cast("_Function", call)

    return decorate


def on_fields(function: Callable[[_Fields], int]) -> Callable[[_Fields, bool], int]:
    """For a function of one named tuple of arrays. A second argument says whether to compile it, or run it plain."""
    compiled, plain = entry(**_ALLOCATES_NOTHING)(function), _plain_copy(function)
    return lambda fields, is_compiled: compiled(by_pointer(fields)) if is_compiled else plain(as_memoryviews(fields))


def fields_helper(function: _Function) -> _Function:
    """For a function that one marked `on_fields` calls. It must stand above that one, in the same file.

    numba would compile it again for each constant and each width of integer that it is given. Here all are int64.
    """
    dispatcher: Any = inner(**_ALLOCATES_NOTHING)(function)
    template_for = dispatcher.get_call_template

    def widened(types: tuple[Any, ...], keywords: Any) -> Any:
        return template_for([numba.int64 if isinstance(one, numba.types.Integer) else one for one in types], keywords)

    dispatcher.get_call_template = widened
    return cast("_Function", dispatcher)


def _plain_copy(function: _Function) -> _Function:
    """The function, with plain Python in the place of each compiled function of its file."""
    namespace = dict(function.__globals__)
    for name, value in function.__globals__.items():
        if numba.extending.is_jitted(value):
            namespace[name] = FunctionType(value.py_func.__code__, namespace)
    return cast("_Function", FunctionType(function.__code__, namespace))


def _load_quickly(dispatcher: Any, types: tuple[Any, ...]) -> bool:
    """Load cached code that allocates nothing, without first importing all that numba needs to compile.

    That saves half a second. It leans on numba's private names, so on any failure the usual way is taken.
    """
    try:
        if types not in dispatcher.overloads:
            dispatcher.add_overload(dispatcher._cache._load_overload(types, dispatcher.targetctx))
    except Exception:
        return False
    return True


def _load_or_compile(dispatcher: Any, types: tuple[Any, ...]) -> None:
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if not _notified.is_set():
                _notified.set()
                logging.getLogger("ladderkit").warning(_NOTICE)

        def on_end(self, _: object) -> None:
            pass

    with collector_paused(), event.install_listener("numba:compile", Notice()):
        try:
            dispatcher.compile(types)
        except Exception:  # a damaged cache can raise anything; a fault of ours will be raised again
            dispatcher.recompile()  # this empties the cache
            dispatcher.compile(types)
