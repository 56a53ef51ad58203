"""Python's garbage collector, kept out of the start and the exit: Numba makes many objects and no garbage."""

import atexit
import gc

_USUAL = gc.get_threshold()


def hold_off() -> None:
    """Collect only now and then, which is enough for a command that ends."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def resume() -> None:
    """For a daemon that has started. What it has loaded is never looked at again."""
    gc.freeze()
    gc.set_threshold(*_USUAL)
