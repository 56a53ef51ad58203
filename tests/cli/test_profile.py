import sys

import numpy as np
import pexpect
import pytest

from recognizer.profile import Profile


@pytest.fixture
def profile():
    profile = Profile()
    for seed, text in enumerate(["yes", "yes", "[red]", "lamp on"]):
        profile.enroll(text, np.random.default_rng(seed).uniform(-1, 1, 800), 8000)
    return profile


@pytest.fixture
def cwr_profile(spawn):
    def run(*arguments, status=0):
        process = spawn("profile", *arguments, text=True)
        stdout, stderr = process.communicate()
        assert process.returncode == status, stderr
        return [line.split("\t") for line in stdout.splitlines()] or stderr

    return run


def test_with_no_profile_it_says_how_to_make_one(cwr_profile):
    assert "cwr-enroll WORD" in cwr_profile()
    assert "cwr-enroll --profile me WORD" in cwr_profile("words", "--profile", "me", status=2)


def test_it_lists_profiles_and_words(cwr_profile, profile):
    assert cwr_profile() == [["default", "4 words", "4 takes", str(profile.path)]]
    assert cwr_profile("--profile", "default")[:2] == [["yes", "2 takes"], ["[red]", "1 take"]]


def test_one_take_is_removed_by_its_id(cwr_profile, profile):
    first, second = cwr_profile("takes", "YES")
    cwr_profile("remove", "--take", first[0])
    assert cwr_profile("takes", "yes") == [second]
    assert "no take" in cwr_profile("remove", "--take", first[0], status=2)


def test_removing_says_what_else_went_and_a_slip_removes_nothing(cwr_profile, profile):
    cwr_profile("remove", "yes", "absent", status=2)
    assert "no longer enrolled: lamp, on" in cwr_profile("remove", "lamp")
    assert profile.words == ("yes", "[red]")


def test_the_flag_may_come_before_the_action(cwr_profile, profile):
    cwr_profile("--profile", "other", "rename", "yes", "oui", status=2)
    cwr_profile("--profile", "default", "rename", "yes", "oui")
    assert profile.words[0] == "oui"


def test_deleting_needs_confirmation(cwr_profile, profile):
    assert "--yes" in cwr_profile("delete", status=2)
    assert profile.words
    cwr_profile("delete", "--yes")
    assert not profile.path.exists()


def test_on_a_terminal_removing_asks_first_and_can_be_undone(cwr_profile, profile):
    for answer, words in (("", 4), ("y", 2)):
        with pexpect.spawn(sys.executable, ["-m", "recognizer", "profile", "remove", "lamp"], timeout=180) as terminal:
            terminal.expect_exact("no longer enrolled: lamp, on? [y/N]")
            terminal.sendline(answer)
            terminal.read()
        assert len(profile.words) == words
    assert "lamp, on" in cwr_profile("undo")
    cwr_profile("remove", "lamp", "--erase")
    assert "nothing was removed" in cwr_profile("undo", status=2)
