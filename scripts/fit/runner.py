"""Runs the steps that are out of date, each in a process and a folder of its own.

Beside each step's folder lies its stamp, a JSON file that says what it was made from and, once it has finished, what it
made. Steps depend on the contents of earlier results, so one that runs again with the same result disturbs no other.
"""

import dataclasses
import importlib.metadata
import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from fit.digests import CodeDigests, DigestCache, json_digest
from fit.step import FitError, Job, Step, atomic_write
from recognizer.resources import MODELS_VARIABLE, TEMPLATES

SOURCE_ROOTS = tuple(Path(__file__).resolve().parents[1:3])
"""The folders from which `fit` and `recognizer` are imported."""
_LIBRARIES = ("numba", "numpy", "praat-parselmouth", "scipy", "soundfile", "soxr", "torch", "transformers")
_INTERRUPTED = "it was interrupted"


class Runner:
    """The state of some steps in a work folder, which it locks while it is used as a context manager.

    `steps` must come in an order in which they can run. Those named in `keep` are never run: their exported files are
    taken from the folder `shipped` instead.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        training: Path,
        work: Path,
        keep: Collection[str] = (),
        shipped: Path = TEMPLATES,
        roots: Sequence[Path] = SOURCE_ROOTS,
    ) -> None:
        self.steps = {step.name: step for step in steps}
        self.keep = frozenset(keep)
        self.shipped = shipped
        self._training = training.resolve()
        self._work = work.resolve()
        self._roots = roots
        self._code = CodeDigests(roots)
        self._lock = FileLock(self._work / "lock", timeout=0)

    def __enter__(self) -> "Runner":
        self._work.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire()
        except Timeout:
            raise FitError(f"another fitting is using {self._work}; wait for it, or use another folder") from None
        self._digests = DigestCache(self._work / "digests.json")
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._digests.save()
        finally:
            self._lock.release()

    def run(self, targets: Collection[str] = (), redo: Collection[str] = ()) -> list[str]:
        """Bring the targets up to date, or else all steps, and return the names of the steps that had to run.

        The steps in `redo` start afresh even if they are up to date.
        """
        plan = self.plan([*(targets or (step.name for step in self.plan())), *redo])
        for step in plan:  # a missing input should be reported now, and not after an hour
            self._external_inputs(step)
        done = []
        for step in plan:
            reason = "it was asked for" if step.name in redo else self._why_stale(step)
            print(f"{step.name}: " + (f"running, because {reason}" if reason else "up to date"), flush=True)
            if reason:
                self._run(step, resume=reason == _INTERRUPTED)
                done.append(step.name)
        return done

    def plan(self, targets: Collection[str] = ()) -> list[Step]:
        """List the targets, or else all steps, with the steps that they need. Kept steps and their needs are left out.

        A step that only a kept step needs is not a target by default, since nothing would use its result.
        """
        needed = {name for step in self.steps.values() for name in step.needs}
        wanted = set(targets or (name for name, step in self.steps.items() if step.exports or name not in needed))
        for step in reversed(self.steps.values()):
            if step.name in wanted - self.keep:
                wanted.update(step.needs)
        return [step for step in self.steps.values() if step.name in wanted - self.keep]

    def status(self, targets: Collection[str] = ()) -> dict[str, str | None]:
        """For each step of the plan, say why it is out of date, or give None if it is not."""
        reasons: dict[str, str | None] = {}
        for step in self.plan(targets):
            stale = [name for name in step.needs if reasons.get(name)]
            reasons[step.name] = f"it needs {stale[0]}, which is out of date" if stale else self._why_stale(step)
        return reasons

    def folder(self, name: str) -> Path:
        """Return the folder that holds a step's result."""
        return self.shipped if name in self.keep else self._work / name

    def stamp(self, name: str) -> dict[str, Any]:
        """Return a step's `inputs`, with `outputs` and `libraries` if it has finished. Before it runs, return {}."""
        path = self._work / f"{name}.json"
        return json.loads(path.read_bytes()) if path.exists() else {}

    def _why_stale(self, step: Step) -> str | None:
        stamp = self.stamp(step.name)
        if not stamp:
            return "it has not run yet"
        for kind, now in self._inputs(step).items():
            then = stamp["inputs"].get(kind, {})
            if changed := sorted(name for name in now.keys() | then.keys() if now.get(name) != then.get(name)):
                return f"its {kind} changed: {', '.join(changed[:4])}{', ...' * (len(changed) > 4)}"
        if "outputs" not in stamp:
            return _INTERRUPTED
        if not self.folder(step.name).is_dir() or stamp["outputs"] != self._digests.of(self.folder(step.name)):
            return "its result has been changed or removed"
        return None

    def _inputs(self, step: Step) -> dict[str, dict[str, Any]]:
        """Describe all that a step's result depends on, as it would be read back from JSON."""
        inputs = {
            "config": dataclasses.asdict(step.config) if step.config else {},
            "data": self._external_inputs(step),
            "code": self._code.of(step.module, *step.late_imports),
            "features": dict(step.features),
            "input": {name: self._result_digest(self.steps[name]) for name in step.needs},
        }
        return json.loads(json.dumps(inputs))

    def _external_inputs(self, step: Step) -> dict[str, str]:
        paths = [*(self._training / name for name in step.data), *step.files]
        paths_of_kept = [
            self.shipped / file for name in self.keep & set(step.needs) for file in self.steps[name].exports
        ]
        for path in paths + paths_of_kept:
            if not path.exists():
                raise FitError(f"the step {step.name} needs {path}, which is missing; see docs/training.md")
        return {path.name: self._digests.of(path) for path in paths}

    def _result_digest(self, step: Step) -> str:
        """Of a step that exports files, only those count, so that it is all the same whether it was kept or run."""
        folder = self.folder(step.name)
        if step.exports:
            return json_digest([self._digests.of(folder / name) for name in step.exports])
        return self._digests.of(folder)

    def _run(self, step: Step, resume: bool) -> None:
        began, folder, inputs = time.monotonic(), self.folder(step.name), self._inputs(step)
        if folder.exists() and not self.stamp(step.name):
            raise FitError(f"{folder} was not made by this fitting; move it away, or use another work folder")
        if folder.exists() and not resume:
            self._write_stamp(step, {"inputs": {}})  # a half-emptied folder must never be resumed
            shutil.rmtree(folder)
        self._write_stamp(step, {"inputs": inputs})
        folder.mkdir(exist_ok=True)
        self._run_worker(step)
        for name in step.exports:
            if not (folder / name).is_file():
                raise FitError(f"the step {step.name} did not write {name}, which it is to export")
        self._write_stamp(step, {"inputs": inputs, "outputs": self._digests.of(folder), "libraries": _versions()})
        print(f"{step.name}: done in {time.monotonic() - began:.0f} s", flush=True)

    def _run_worker(self, step: Step) -> None:
        job = Job(self._training, {name: self.folder(name) for name in step.needs}, self.folder(step.name))
        with tempfile.TemporaryDirectory() as models:
            for name in step.needs:
                for file in self.steps[name].exports:
                    shutil.copy(self.folder(name) / file, models)
            environment = os.environ | {
                MODELS_VARIABLE: models,
                "PYTHONPATH": os.pathsep.join(map(str, [*self._roots, *SOURCE_ROOTS])),
                "OPENBLAS_NUM_THREADS": "1",  # the steps use a process for each core
            }
            worker = subprocess.run(
                [sys.executable, "-m", "fit.worker"], input=pickle.dumps((step, job)), env=environment
            )
        if worker.returncode:
            raise FitError(f"the step {step.name} failed; mend the cause above, and run the same command again")

    def _write_stamp(self, step: Step, stamp: dict[str, Any]) -> None:
        with atomic_write(self._work / f"{step.name}.json") as file:
            file.write(json.dumps(stamp, indent=2).encode())


def _versions() -> dict[str, str]:
    found = (one for name in _LIBRARIES for one in importlib.metadata.distributions(name=name))
    return {one.name: one.version for one in found}
