from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from recognizer.config import MAX_BYTES, load_config, override
from recognizer.errors import ConfigError
from recognizer.resources import CONFIG


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("config") / "c.yaml"


def load(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return load_config(path)


@pytest.mark.parametrize("text", ["", "# nothing\n", "recognition:\n", (CONFIG / "default.yaml").read_text("utf-8")])
def test_a_file_that_changes_nothing_gives_the_defaults(path, text):
    assert load(path, text) == load_config()


def test_a_file_changes_only_its_own_keys(path):
    config, defaults = load(path, "recognition:\n  beam: 99\nlisten: {partials: yes, tcp: 7000}"), load_config()
    assert config.recognition == override(defaults.recognition, beam=99)
    assert (config.listen.partials, config.listen.tcp, config.serve) == (True, "7000", defaults.serve)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_words_stay_words_however_the_file_is_saved(path, encoding):
    text = "profile:\xa0no\r\nrecognition:\r\n  spot: [yes, no, on, off, 010, null, zwölf]\r\n  rapid_match: off\r\n"
    config = load(path, text, encoding)
    assert config.recognition.spot == ("yes", "no", "on", "off", "010", "null", "zwölf")
    assert (config.profile, config.recognition.rapid_match) == ("no", "off")


def test_paths_are_relative_to_the_file(path):
    config = load(path, "profile: ./mine\ngrammar: g.jsgf\nlisten:\n  unix: ~/s")
    assert (config.profile, config.grammar) == (str(path.parent / "mine"), path.parent / "g.jsgf")
    assert config.listen.unix == Path.home() / "s"
    assert load(path, "profile: .").profile == str(path.parent)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("recognition:\n  sensitivty: 1", ":2:3: unknown key 'sensitivty'; did you mean 'sensitivity'"),
        ("beam: 3", "did you mean 'beam' under 'recognition'"),
        ("profile: a\nprofile: b", ":2:1: the key 'profile' appears twice"),
        ("recognition: {sensitivity: 2}", "a number from 0 to 1"),
        ("recognition: {sensitivity: nan}", "a number from 0 to 1"),
        ("recognition: {matcher: hmm}", "one of templates, ele"),
        ("recognition: {spot: [[a]]}", "a list such as"),
        ("serve: {max_connections: 1.5}", "a whole number"),
        ("listen: {partials: perhaps}", "true or false"),
        ("listen:\n\ttcp: 1", ":2:1: .*use spaces"),
        ("profile: [a]", "a single value"),
        ("profile: ~no-such-user/p", "profile cannot be"),
        ('profile: "\\UFFFFFFFF"', "plain text"),
        ("profile: a\n---\nprofile: b", "another document"),
        ("- profile", "expected lines of 'key: value'"),
        ("profile: &a x\ngrammar: *a", "aliases are not supported"),
        pytest.param("[" * 5000, "nested over", id="deep"),
        pytest.param("#" * (MAX_BYTES + 1), "over the limit", id="large"),
    ],
)
def test_a_mistake_is_named(path, text, message):
    with pytest.raises(ConfigError, match=message):
        load(path, text)


def test_flags_override_and_are_checked():
    recognition = load_config().recognition
    assert override(recognition, beam=None) == recognition
    assert override(recognition, spot="yes, no").spot == ("yes", "no")
    with pytest.raises(ConfigError, match="sensitivity cannot be 'high'"):
        override(recognition, sensitivity="high")


PIECES = ["profile", "grammar", "recognition", "spot", "beam", ": ", "\n", "\n  ", "- ", "? ", "!!", "\\x", "1e999"]


@given(st.lists(st.sampled_from([*PIECES, *"[]{},&*|>'\"~/%é\t"]), max_size=14).map("".join))
def test_any_text_is_settings_or_a_message(path, text):
    try:
        load(path, text)
    except ConfigError as error:
        assert "\n" not in str(error)
