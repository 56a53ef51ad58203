"""Fixtures that the whole suite shares."""

import gc
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
import soundfile
from bench.virtual_microphone import PipeWireMicrophone, VirtualMicrophone
from bench.virtual_window import VirtualWindow
from hypothesis import settings

from recognizer.resources import CONFIG, TEMPLATES

pytest_plugins = ["peers", "voices"]
settings.register_profile("cwr", derandomize=True, deadline=None, database=None)
settings.load_profile("cwr")

CORPORA = Path(__file__).parents[2] / "shared" / "corpora"
PATIENCE = 180
"""Seconds after which a wait counts as a hang. It allows for the first compilation on a busy machine."""


def pytest_sessionstart(session):
    """A shell starts a background job with SIGINT ignored, and the commands under test would inherit that.

    Fixtures that outlive a test must not find the user's own data either, such as a fetched model.
    """
    data = tempfile.TemporaryDirectory(prefix="cwr")
    session.config.add_cleanup(data.cleanup)
    os.environ["XDG_DATA_HOME"] = data.name
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """The longest tests are those of this folder itself. They start first, so that the workers end together."""
    items.sort(key=lambda item: item.path.parent != Path(__file__).parent)
    gc.freeze()  # or every full collection would walk all the tests and libraries again


def pytest_sessionfinish(session):
    """In CI everything is installed, so a skipped test is a test that has silently stopped running."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") == "true" and reporter.stats.get("skipped"):
        reporter.write_line("\nCI=true, and tests were skipped", red=True)
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


@pytest.fixture(autouse=True)
def _no_real_profiles(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))


@pytest.fixture(scope="session")
def corpora():
    """The folder of real speech."""
    if not CORPORA.is_dir():
        pytest.skip("needs the real speech in ../shared/corpora")
    return CORPORA


@pytest.fixture
def starter(tmp_path):
    """The folder of a copy of the starter profile, which the test may change."""
    return shutil.copytree(TEMPLATES / "starter", tmp_path / "starter")


@pytest.fixture(scope="session")
def demo():
    """The demo recording, which the starter profile recognizes under the `home` grammar and under none."""
    path, phrases = TEMPLATES / "demo.flac", (TEMPLATES / "demo.txt").read_text(encoding="utf-8").splitlines()
    samples, rate = soundfile.read(path, dtype="int16")
    words, grammar = " ".join(phrases).split(), CONFIG / "grammars" / "home.jsgf"
    return SimpleNamespace(path=path, samples=samples, rate=rate, phrases=phrases, words=words, grammar=grammar)


@pytest.fixture
def short_folder():
    """A folder whose path is short enough for a Unix socket."""
    with tempfile.TemporaryDirectory(prefix="cwr") as folder:
        yield Path(folder)


@pytest.fixture
def patience():
    """Fails a test that hangs."""
    signal.signal(signal.SIGALRM, lambda *_: pytest.fail(f"still waiting after {PATIENCE} s"))
    signal.alarm(PATIENCE)
    yield
    signal.alarm(0)


@pytest.fixture
def spawn(patience):
    """`spawn("listen", ...)` starts `cwr` with pipes on stdout and stderr. What still runs at the end is killed."""
    processes = []

    def start(*arguments, **options):
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        processes.append(subprocess.Popen([sys.executable, "-m", "recognizer", *map(str, arguments)], **options))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture
def virtual_microphone(short_folder):
    """A VirtualMicrophone, plugged in."""
    if not all(map(shutil.which, ("pulseaudio", "pactl", "paplay"))):
        pytest.skip("needs pulseaudio (Debian: pulseaudio pulseaudio-utils libasound2-plugins libportaudio2)")
    with VirtualMicrophone(short_folder) as microphone:
        yield microphone


@pytest.fixture
def pipewire_microphone(short_folder, patience):
    """A PipeWireMicrophone, plugged in."""
    if not (all(map(shutil.which, ("pipewire-pulse", "wireplumber", "pactl"))) and PipeWireMicrophone.plug_in()):
        pytest.skip("needs PipeWire (Debian: pipewire-pulse wireplumber pipewire-alsa pulseaudio-utils)")
    with PipeWireMicrophone(short_folder) as microphone:
        yield microphone


@pytest.fixture(params=["virtual_microphone", "pipewire_microphone"], ids=["pulseaudio", "pipewire"])
def sound_server(request):
    """Each of the two in turn."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def window(tmp_path, patience):
    """A VirtualWindow, open."""
    if not all(map(shutil.which, ("Xvfb", "xterm"))):
        pytest.skip("needs a screen and a window (Debian: xvfb xterm)")
    with VirtualWindow(tmp_path) as window:
        yield window
