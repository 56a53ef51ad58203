"""The disk cache of kernels, with the damage that a power cut leaves."""

import importlib.util
import logging
import sys

import numpy as np
import pytest

from recognizer.kernels import jit
from recognizer.kernels.cache import cached_array

SOURCE = """
from recognizer.kernels.jit import kernel

@kernel
def double(x):
    return 2 * x
"""


def zeros_amid(data):
    start = data.find(b"ELF") + 64 if b"ELF" in data else len(data) // 3
    return data[:start] + bytes(len(data[start : start + 256])) + data[start + 256 :]


DAMAGE = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "all zeros": lambda data: bytes(len(data)),
    "some zeros": zeros_amid,
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """`start()` imports a module afresh, as a new process would, and returns its one kernel."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text(SOURCE)

    def start():
        spec = importlib.util.spec_from_file_location("package.doubling", tmp_path / "doubling.py")
        monkeypatch.setitem(sys.modules, spec.name, module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.double

    return start


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc", "*.nb?"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_kernel_is_compiled_again_and_kept(start, tmp_path, pattern, damage):
    assert start()(2) == 4
    for file in tmp_path.rglob(pattern):
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert (repaired := start())(3) == 6
    assert repaired.stats.cache_misses
    assert (later := start())(4) == 8
    assert later.stats.cache_hits


def test_a_kernel_runs_if_its_cache_can_be_neither_read_nor_replaced(start, tmp_path):
    start()(2)
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert start()(3) == 6


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_array_is_built_again_and_kept(start, tmp_path, damage):
    kernel, array = start(), np.arange(1.0, 999)
    cached_array(kernel, "table", [__file__], lambda: array)
    (file,) = tmp_path.rglob("table.npz")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert np.array_equal(cached_array(kernel, "table", [__file__], lambda: array), array)
    assert np.array_equal(cached_array(kernel, "table", [__file__], pytest.fail), array)


def test_an_array_is_built_again_when_its_source_changes(start, tmp_path):
    kernel, source = start(), tmp_path / "source"
    for text in ("a", "bb"):
        source.write_text(text)
        assert cached_array(kernel, "table", [source], lambda: np.array(source.read_text())) == text


@pytest.mark.parametrize("terminal", [False, True])
def test_compiling_is_announced_once_with_progress_on_a_terminal(start, monkeypatch, caplog, terminal):
    monkeypatch.setattr(jit._notices, "_modules", set())
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(logging.getLogger("recognizer"), "propagate", True)
    with caplog.at_level(logging.INFO, "recognizer"):
        start()(2)
        start()(2.0)
    notice, *progress = caplog.messages
    assert "about half a minute" in notice
    assert [line.partition(" (")[0] for line in progress] == ["compiling doubling"] * terminal


def test_a_bound_kernel_follows_the_types_of_its_other_arguments(start):
    double = jit.bound(start())
    assert [double(2), double(0.25), double(3)] == [4, 0.5, 6]
    assert jit.bound(start(), 4)() == 8
