"""Tuning of Python's garbage collector for a fast start and exit.

Importing Numba makes many objects and no garbage, so collecting during it only wastes time.
"""

import atexit
import gc

_USUAL = gc.get_threshold()


def hold_off() -> None:
    """Make collections rare, and skip the one at exit. That is enough for a command that soon ends."""
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)


def resume() -> None:
    """Collect at the usual rate again, once a daemon has started. The objects loaded so far are never scanned."""
    gc.freeze()
    gc.set_threshold(*_USUAL)
