"""The wheel, away from the checkout."""

import os
import zipfile
from pathlib import Path

from hatchling.build import build_wheel


def test_the_wheel_runs_the_demo_even_where_no_cache_can_be_written(spawn, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1])
    with zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    for module in site.rglob("__init__.py"):  # a file in a folder's place stops root too
        module.with_name("__pycache__").touch()
    (site / "recognizer/bundled/templates/starter/cache").touch()
    (nowhere := tmp_path / "nowhere").touch()
    env = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(nowhere))
    output, notices = (process := spawn("demo", cwd=site, env=env, text=True)).communicate()
    assert process.returncode == 0, notices
    assert [line.partition("  (")[0] for line in output.splitlines()] == demo.phrases
    assert notices.count("Compiling") == 1
    assert not list(tmp_path.rglob("*.nbi"))
