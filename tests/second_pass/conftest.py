import shutil
from pathlib import Path

import pytest

from recognizer.second_pass.weights import FILE_NAME, fetched_folder


@pytest.fixture(scope="session")
def whisper():
    """The folder of the real model. Tests never take it from the user's own data directory."""
    folder = Path(__file__).parents[2] / "build" / "data" / "cwr" / "models" / fetched_folder().name
    if not (folder / FILE_NAME).exists():
        pytest.skip("needs the model of the second pass; run: XDG_DATA_HOME=$PWD/build/data cwr fetch")
    return folder


@pytest.fixture
def fetched(whisper):
    """The model's file, where `cwr fetch` would have put it for this test."""
    return shutil.copytree(whisper, fetched_folder()) / FILE_NAME
