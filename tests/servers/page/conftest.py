import contextlib

import pytest
from tabs import Tab

from recognizer import Profile
from recognizer.config import load_config
from recognizer.profile.store import Store
from recognizer.resources import STARTER
from recognizer.servers.page.controller import Controller


@pytest.fixture
def start_ui(spawn):
    """`start_ui(*flags)` runs `cwr ui`, and gives its process with the link that it printed as `link`."""

    def start(*flags):
        process = spawn("ui", *flags, text=True)
        process.link = process.stdout.readline().strip()
        return process

    return start


@pytest.fixture(scope="session")
def takes_of():
    """`takes_of(word)` gives the samples, at 16 kHz, of the starter's takes of that word alone."""
    store = Store(STARTER)
    return lambda word: [store.audio(take)[0] for take in store.takes() if take.words == (word,)]


@pytest.fixture
def small(tmp_path, takes_of):
    """The folder of a profile with three words."""
    profile = Profile(tmp_path / "small")
    for word in ("stop", "seven", "blinds"):
        for samples in takes_of(word):
            profile.enroll(word, samples, 16000)
    return profile.path


@pytest.fixture
def open_tab(tmp_path, patience):
    """`open_tab(profile, settings)` gives a tab of a new page."""

    def start(profile, settings=""):
        (config := tmp_path / "settings.yaml").write_text(f"profile: {profile}\n{settings}")
        return Tab(stack.enter_context(contextlib.closing(Controller(lambda: load_config(config), config))))

    with contextlib.ExitStack() as stack:
        yield start
