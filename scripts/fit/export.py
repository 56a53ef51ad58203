"""The only way by which fitted files leave the work folder, and the check that a folder of them belongs together.

`provenance.json` lies beside the files, and holds for each one:

- `sha256`, its digest;
- `fitted_with`, the digests of the other fitted files that it was made with, and is valid only beside;
- `features`, the names of its inputs in order;
- `made_from`, the settings, data, code and libraries of its own step and of each one that led to it.
"""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from fit.digests import file_digest, json_digest
from fit.runner import Runner
from fit.step import FitError, Step, atomic_write

PROVENANCE = "provenance.json"


def export(runner: Runner, destination: Path) -> list[str]:
    """Write every exported file and their provenance into a folder, and return the files' names.

    Nothing is written if a step is out of date, or if the files would not belong together.
    """
    steps = [step for step in runner.steps.values() if step.exports]
    for name, reason in runner.status([step.name for step in steps]).items():
        if reason:
            raise FitError(f"nothing was exported: the step {name} must run first, because {reason}")
    kept = _read_provenance(runner.shipped)
    provenance = {}
    with tempfile.TemporaryDirectory() as temporary:
        staged = Path(temporary)
        for step in steps:
            for name in step.exports:
                if (source := runner.folder(step.name) / name).exists():
                    shutil.copy(source, staged)
                provenance[name] = kept.get(name) if step.name in runner.keep else _record(runner, step, name)
        (staged / PROVENANCE).write_text(json.dumps(provenance, indent=2) + "\n", "utf-8")
        if problem := next(mismatches(staged, steps), None):
            raise FitError(f"nothing was exported: {problem}; fit it again instead of keeping it")
        destination.mkdir(parents=True, exist_ok=True)
        for name in [*provenance, PROVENANCE]:
            with atomic_write(destination / name) as file:
                file.write((staged / name).read_bytes())
    return list(provenance)


def mismatches(folder: Path, steps: Iterable[Step]) -> Iterator[str]:
    """Describe each way in which the fitted files in a folder disagree with their record, each other or the product."""
    provenance = _read_provenance(folder)
    exporters = {name: step for step in steps for name in step.exports}
    digests = {name: file_digest(folder / name) for name in exporters if (folder / name).exists()}
    for name, step in exporters.items():
        if name not in digests:
            yield f"{name} is missing"
        elif not (record := provenance.get(name)):
            yield f"{name} has no record in {PROVENANCE}"
        else:
            if record["sha256"] != digests[name]:
                yield f"{name} is not the file that {PROVENANCE} describes"
            for other, exporter in exporters.items():
                if exporter.name in step.needs and record["fitted_with"].get(other) != digests.get(other):
                    yield f"{name} was fitted with another {other}"
            if record["features"] != {model: list(names) for model, names in step.features.items()}:
                yield f"{name} was fitted on other features than the product computes"


def _read_provenance(folder: Path) -> dict[str, Any]:
    path = folder / PROVENANCE
    return json.loads(path.read_bytes()) if path.exists() else {}


def _record(runner: Runner, step: Step, name: str) -> dict[str, Any]:
    """Describe a file of a step that is up to date."""
    made_from = {}
    for earlier in runner.plan([step.name]):
        stamp = runner.stamp(earlier.name)
        inputs = stamp["inputs"]
        made_from[earlier.name] = {
            "config": inputs["config"],
            "data": inputs["data"],
            "code": json_digest(inputs["code"]),
        }
    companions = (runner.folder(need) / file for need in step.needs for file in runner.steps[need].exports)
    return {
        "sha256": file_digest(runner.folder(step.name) / name),
        "fitted_with": {path.name: file_digest(path) for path in companions},
        "features": dict(step.features),
        "made_from": {"steps": made_from, "libraries": runner.stamp(step.name)["libraries"]},
    }
