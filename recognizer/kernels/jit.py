"""How this package compiles its kernels."""

import importlib
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Without Numba's runtime a kernel cannot allocate, and pays for no reference counts on the arrays that it passes on.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk if any folder is writable."""
    try:
        return cast(_Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:
        return cast(_Function, numba.njit(function, **_OPTIONS))


def inlined(function: _Function) -> _Function:
    """Compile a function that only kernels call, into each of them."""
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(function, **options, **_OPTIONS))


def _spare_blas() -> None:
    """Numba imports SciPy only to learn whether there is a BLAS, which no kernel uses. That is a seventh of a start."""
    if (name := "scipy.linalg.cython_blas") not in sys.modules:
        sys.modules[name] = None  # type: ignore[assignment]
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            del sys.modules[name]


class _Announcer(event.Listener):
    announced = False

    def on_start(self, event: event.Event) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            logging.getLogger(__name__).info(
                "Compiling for this processor. It takes some seconds, and the result is kept."
            )

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def first_calls() -> Iterator[None]:
    """Around the first calls of kernels: start Numba with no more than it needs, and say so if it has to compile."""
    _spare_blas()
    with event.install_listener("numba:compile", _Announcer()):
        yield
