"""The wheel, away from the checkout, on a machine unlike this one.

Compiling every kernel from nothing is the slowest thing that the tests do, so one process does it for all the checks
that need it: a machine with no writable cache, a processor with no special instruction, and code for aarch64.
"""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.build import build_wheel

SCRIPT = """
import json, pathlib, sys
from llvmlite import binding
from numba.core import event
import recognizer
from recognizer.cli.main import main
from recognizer.resources import STARTER, TEMPLATES

with event.install_recorder("numba:compile") as recorder:
    assert main(["demo"]) == 0
    for settings in ({"matcher": "ele"}, {"spot": ["stop"]}, {"rapid_match": "on"}, {}):
        events = list(recognizer.Recognizer(recognizer.Profile(STARTER), **settings).recognize(TEMPLATES / "demo.flac"))
words = [event.word for event in events if isinstance(event, recognizer.Word)]

binding.initialize_all_targets()
binding.initialize_all_asmprinters()
machine = binding.Target.from_triple("aarch64-linux-gnu").create_target_machine("cortex-a72")
assembly = ""
for kernel in {event.data["dispatcher"] for _, event in recorder.buffer}:
    if kernel.py_func.__module__.startswith("recognizer.") and not kernel.targetoptions.get("forceinline"):
        for code in kernel.inspect_llvm().values():
            module = binding.parse_assembly(code)
            module.triple, module.data_layout = machine.triple, str(machine.target_data)
            assembly += machine.emit_assembly(module)
pathlib.Path(sys.argv[1]).write_text(json.dumps({"file": recognizer.__file__, "words": words, "aarch64": assembly}))
"""


def unpack_unwritable_wheel(folder):
    """Return the folder of the unpacked wheel. A file stands where each cache folder would, which stops root too."""
    site = folder / "site"
    with zipfile.ZipFile(folder / build_wheel(str(folder))) as wheel:
        wheel.extractall(site)
    for module in site.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    (site / "recognizer/bundled/templates/starter/cache").touch()
    return site


def test_the_wheel_runs_with_no_cache_on_a_plain_processor_and_compiles_for_a_raspberry_pi(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1])
    site = unpack_unwritable_wheel(tmp_path)
    (nowhere := tmp_path / "nowhere").touch()
    env = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(nowhere))
    env |= {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-c", SCRIPT, tmp_path / "report.json"]
    done = subprocess.run(command, cwd=site, env=env, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    report = json.loads((tmp_path / "report.json").read_text())

    assert Path(report["file"]).is_relative_to(site)
    assert [line.partition("  (")[0] for line in done.stdout.splitlines()] == demo.phrases
    assert done.stderr.count("Compiling") == 1
    assert not list(tmp_path.rglob("*.nbi"))
    assert report["words"] == demo.words
    assert re.search(r"fmla\s+v\d+\.4s", report["aarch64"])
    assert re.search(r"\s(mla|smlal2?)\s+v\d+\.4s", report["aarch64"])
