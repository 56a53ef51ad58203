"""A progress bar on stderr, if that is a terminal."""

import sys
from collections.abc import Iterator, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")


def progress(items: Sequence[_Item], name: str) -> Iterator[_Item]:
    """Yield the items while showing a bar labelled `name`. The bar is erased at the end."""
    if not sys.stderr.isatty():
        yield from items
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        yield from bar.track(items, description=name)
