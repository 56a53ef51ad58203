"""What a step of the fitting is, and what it is given when it runs."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO


class FitError(Exception):
    """A problem that the person running the fitting can mend. Its message is one line that says how."""


@dataclass(frozen=True)
class Step:
    """One step, with everything that its result depends on."""

    name: str
    module: str
    """The module whose `run(job)` does the work. The step's code is this module and all of ours that it imports."""
    config: Any = None
    """A dataclass of settings. If there is one, the call is `run(job, config)`."""
    needs: tuple[str, ...] = ()
    """The earlier steps whose results it reads. While it runs, the product loads what these export and nothing else."""
    data: tuple[str, ...] = ()
    """The folders of the training data that it reads."""
    files: tuple[Path, ...] = ()
    """Other files and programs that it uses."""
    late_imports: tuple[str, ...] = ()
    """Modules of ours that it runs although no `import` statement leads to them."""
    exports: tuple[str, ...] = ()
    """The files of its result that ship in templates/."""
    features: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For each model that it exports, the names of the inputs that the product gives that model, in order."""


@dataclass(frozen=True)
class Job:
    """The folders of a running step."""

    training: Path
    inputs: Mapping[str, Path]
    """The result of each step that it needs."""
    output: Path
    """Empty, unless an interrupted run with the very same inputs has left work there, which the step may go on from."""


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Open a file that appears under its name only once it is whole."""
    partial = path.with_name(path.name + ".part")
    with partial.open("wb") as file:
        yield file
    partial.replace(path)
