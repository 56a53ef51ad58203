"""The disk cache of compiled kernels, made safe against damage.

Numba does not flush its cache files to the disk, so a power cut can leave them empty, truncated or partly zeros, and
it then fails at every start. Here a file that cannot be read or fails its checksum is a cache miss, and is replaced.
"""

import contextlib
import pickle
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import caching, serialize


class _ChecksummedResults(caching.CompileResultCacheImpl):
    """Stores machine code with a checksum, since running damaged code would crash the process."""

    def reduce(self, result: Any) -> tuple[int, bytes]:
        data = serialize.dumps(super().reduce(result))
        return zlib.crc32(data), data

    def rebuild(self, context: Any, payload: tuple[int, bytes]) -> Any:
        checksum, data = payload
        if zlib.crc32(data) != checksum:
            raise ValueError("the compiled kernel is damaged")
        return super().rebuild(context, pickle.loads(data))


class KernelCache(caching.FunctionCache):
    """Numba's cache of one function, which repairs itself. Making one raises RuntimeError if no folder is writable."""

    _impl_class = _ChecksummedResults

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own method first makes its whole compiler ready, which would take a quarter of a start."""
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise almost anything
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):  # on a full disk the kernel still runs, and is compiled again next time
            super().save_overload(signature, result)


def cached_array(kernel: Any, name: str, sources: Iterable[str], build: Callable[[], np.ndarray]) -> np.ndarray:
    """Return `build()`, from a file beside the compiled code of the `kernel` that uses the array, if there is one.

    The array is built again if the file is damaged, or if any of the files `sources` has changed.
    """
    if not isinstance(cache := getattr(kernel, "_cache", None), KernelCache):
        return build()
    path = Path(cache.cache_path, f"{name}.npz")
    key = [(status.st_mtime_ns, status.st_size) for status in (Path(source).stat() for source in sources)]
    with contextlib.suppress(Exception), path.open("rb") as file, np.load(file) as saved:  # a zip has checksums
        if np.array_equal(saved["key"], key):
            return saved["array"]
    array = build()
    with contextlib.suppress(OSError):
        np.savez(path, key=key, array=array)
    return array
