"""A toy pipeline with the shape of the real one, whose steps take no time and need no PyTorch."""

import dataclasses
from types import SimpleNamespace

import pytest
from fit.config import FbankConfig
from fit.export import export
from fit.runner import Runner
from fit.step import Step

MODULES = {
    "toy_helper": "def clean(text):\n    return text.strip()\n",
    "toy_corpus": """
def run(job):
    from toy_helper import clean

    (job.output / "text").write_text(clean((job.training / "speech" / "a.txt").read_text()))
""",
    "toy_encoder": """
def run(job, config):
    with (job.output / "attempts").open("a") as file:
        file.write("x")
    if (job.training / "crash").exists():
        raise SystemExit(1)
    (job.output / "encoder.npz").write_text((job.inputs["corpus"] / "text").read_text() * config.whistles)
""",
    "toy_verifier": """
from recognizer.resources import MODELS

def run(job):
    (job.output / "verifier.npz").write_text(" ".join(f"{path.name}={path.read_text()}" for path in MODELS.iterdir()))
""",
}


@pytest.fixture
def toy(tmp_path):
    code, training, work, shipped = (tmp_path / name for name in ("code", "training", "work", "shipped"))
    code.mkdir()
    for name, source in MODULES.items():
        (code / f"{name}.py").write_text(source)
    (training / "speech").mkdir(parents=True)
    (recording := training / "speech" / "a.txt").write_text("one")
    steps = {
        "corpus": Step("corpus", "toy_corpus", data=("speech",)),
        "encoder": Step("encoder", "toy_encoder", FbankConfig(whistles=1), ("corpus",), exports=("encoder.npz",)),
        "verifier": Step(
            "verifier", "toy_verifier", needs=("encoder",), exports=("verifier.npz",), features={"word": ("a", "b")}
        ),
    }

    def runner(keep=()):
        return Runner(list(steps.values()), training, work, keep, shipped, [code])

    def run(*targets, keep=(), redo=()):
        with runner(keep) as one:
            return one.run(targets, redo)

    def ship(keep=()):
        with runner(keep) as one:
            return export(one, shipped)

    def change(name, **fields):
        steps[name] = dataclasses.replace(steps[name], **fields)

    folders = {"code": code, "training": training, "work": work, "shipped": shipped}
    return SimpleNamespace(
        **folders, recording=recording, steps=steps, runner=runner, run=run, ship=ship, change=change
    )
