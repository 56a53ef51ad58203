"""What the manual shows or names outside its walk-throughs must exist."""

import contextlib
import io
import re
import shutil

import pytest
from manual.pages import PAGES, ROOT, blocks, prose

from recognizer import Commands, Grammar
from recognizer.cli.main import COMMANDS, main
from recognizer.config import load_config
from recognizer.syntax.grammar import compile_grammar

FOR_DEVELOPERS = {"measurements.md", "training.md"}
"""They also name the flags of scripts."""


@pytest.fixture(scope="module")
def flags():
    """Those of each command, as its help gives them."""
    found = {}
    of_profiles = ("takes", "remove", "rename", "delete")
    for words in [*([name] for name in COMMANDS), *(["profile", name] for name in of_profiles)]:
        with contextlib.redirect_stdout(io.StringIO()) as text, pytest.raises(SystemExit):
            main([*words, "--help"])
        found.setdefault(words[0], set()).update(re.findall(r"--[a-z-]+", text.getvalue()))
    return found


@pytest.mark.parametrize("page", sorted(PAGES.keys() - FOR_DEVELOPERS))
def test_every_command_and_flag_that_is_named_exists(page, flags):
    lines = [line for _, text in blocks(page, "sh") for line in re.split("[\n#]", text)]
    for span in [*re.findall("`([^`]+)`", prose(page)), *lines]:
        named = set(re.findall(r"--[a-z-]+", span))
        if command := re.search(r"(?:^|\| |box )cwr[ -]([a-z]+)", span):
            assert named <= flags[command[1]], span
        elif span.startswith("--"):
            assert named <= set().union(*flags.values()), span


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = (PAGES[page].parent / name).resolve() if name else PAGES[page]
        assert target.exists(), name
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings], name


def test_every_file_that_is_shown_loads(tmp_path, monkeypatch):
    monkeypatch.setenv("HA_TOKEN", "secret")
    folder = shutil.copytree(ROOT / "config" / "examples", tmp_path / "examples")
    shown = [block for page in PAGES for block in blocks(page, "yaml", "")]
    grammars = [Grammar(text) for language, text in shown if not language and "public <" in text]
    for text in (text for language, text in shown if language == "yaml"):
        (folder / "shown.yaml").write_text(text, encoding="utf-8")
        if "commands:\n" in text:
            grammars.append(Commands(folder / "shown.yaml"))
        else:
            load_config(folder / "shown.yaml")
    assert len(grammars) > 10
    for grammar in grammars:
        compile_grammar(grammar, grammar.words)
