"""The decorators that compile cwr's kernels with Numba, and the notices shown while they compile."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba._dispatcher import compute_fingerprint
from numba.core import event

from recognizer.kernels.cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result")

# Without Numba's runtime a kernel cannot allocate, and pays for no reference counts on the arrays that it passes on.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}

_log = logging.getLogger(__name__)
_entry_points: dict[tuple[Any, bytes], Callable[..., Any]] = {}


class _CompileNotices(event.Listener):
    """Logs once that kernels are being compiled. On a terminal it also names each module as its turn comes."""

    def __init__(self) -> None:
        self.kernels: set[Any] = set()
        self._modules: set[str] = set()
        self._began = 0.0

    def on_start(self, event: event.Event) -> None:
        dispatcher = event.data["dispatcher"]
        if dispatcher not in self.kernels or (module := dispatcher.py_func.__module__) in self._modules:
            return
        if not self._modules:
            self._began = time.monotonic()
            _log.info("Compiling for this processor. It takes about half a minute, and the result is kept.")
        self._modules.add(module)
        if sys.stderr and sys.stderr.isatty():
            _log.info("compiling %s (%.0f s so far)", module.partition(".")[2], time.monotonic() - self._began)

    def on_end(self, event: event.Event) -> None:
        pass


_notices = _CompileNotices()
event.register("numba:compile", _notices)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk if any folder is writable."""
    dispatcher: Any = numba.njit(function, **_OPTIONS)
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = KernelCache(function)  # as `cache=True` does, with Numba's own class
    _notices.kernels.add(dispatcher)
    return cast(_Function, dispatcher)


def inlined(function: _Function) -> _Function:
    """Compile a function that only kernels call. It is inlined into each of them."""
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(function, **options, **_OPTIONS))


def bound(function: Callable[..., _Result], *leading: Any) -> Callable[..., _Result]:
    """Fix the leading arguments of a kernel, as `functools.partial` does, and check their types only once.

    Numba checks every field of every tuple at each call, which takes longer than a live block's work on them.
    """
    entry_points: dict[bytes, Callable[..., _Result]] = {}

    def call(*arguments: Any) -> _Result:
        types = compute_fingerprint(arguments)
        if types not in entry_points:
            entry_points[types] = _entry_point(function, leading + arguments)
        return entry_points[types](*leading, *arguments)

    return call


def _entry_point(dispatcher: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """Return a kernel's machine code for the types of these arguments. It does not check what it is called with."""
    key = dispatcher, compute_fingerprint(arguments)
    if key not in _entry_points:
        _entry_points[key] = dispatcher.compile(tuple(map(dispatcher.typeof_pyval, arguments)))
    return _entry_points[key]
