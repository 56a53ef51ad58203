import pytest

from recognizer import Commands, CwrError
from recognizer.cli.init import EXAMPLES
from recognizer.commands.runner import action_table_of


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1:1: 'commands' is missing"),
        ("commands: next", ":1:11: expected a list"),
        ("commands:\n- keys: right", ":2:3: 'say' is missing"),
        ("commands:\n- say: a\n  key: right", ":3:3: unknown key 'key'; did you mean 'keys'"),
        ("commands:\n- say: a\n- say: b (c", r":3:11: the grammar ends after this; write '\)'"),
        ("commands:\n- say: a <b>", ":2:10: <b> is not defined"),
        ("commands:\n- say: [please] stop", ":2:17: .*needs quotes"),
        ("commands:\n- say: a {x}\n  type: {x: y}", ":3:9: expected text; put it in quotes"),
        ("commands:\n- say: a\n  volume: 3", "unknown key 'volume'; the keys here are say, name"),
        ("commands:\n- say: a {lamp}\n  text: '{ lmap }'", "no tag fills the slot {lmap}; did you mean 'lamp'"),
        ("commands:\n- say: a {x}\n  text: '{x:02d}'", "a slot cannot have a format"),
        ("commands:\n- say: a {x}\n  text: '{x | upper}'", "a bar is followed by a separator"),
        ("commands:\n- say: a {x}\n  text: '{x = on}'", "no tag fills the slot"),
        ("commands:\n- say: a {x}\n  mqtt: {topic: t, payload: {x, y}}", "'x' has no value"),
        ("commands:\n- say: a\n  mqtt: {topic: t, payload: {state:on}}", "with a space after the colon"),
        ("commands:\n- say: a\n  keys: b\n  times: three", ":4:10: `times` cannot be 'three'"),
        ("commands:\n- say: a\n  run: [b]\n  times: 2", ":4:10: `times` would do nothing here"),
        ("commands:\n- say: a\n  do: [{keys: b}, {wait: 1, times: 2}]", "`times` would do nothing here"),
        ("commands:\n- say: a\n  keys: b\n  detach: true", "`detach` would do nothing here"),
        ("commands:\n- say: a\n  run: [b]\n  detach: true\n  deaf: true", "`deaf` would do nothing here"),
        ("commands:\n- say: a\n  wait: 5\n  timeout: 1", "longer than its `timeout`"),
        ("commands:\n- say: a\n  confidence: 90", ":3:15: '90' will not do; give a number from 0 to 1"),
        ("commands:\n- say: a\n  append: {file: t.XLSX, row: [b]}", "cannot be added to a workbook"),
        ("commands:\n- say: a\n  append: {file: '{date}.csv', row: [b]}", "name cannot hold a slot"),
        ("commands:\n- say: a\n  http: {url: 'http://h', json: [b], body: c}", "keep either `json` or `body`"),
        ("commands:\n- say: a\n  http: {url: 'http://h', headers: {a b: c}}", "a header's name"),
        ("mqtt: {password: p}\ncommands:\n- say: a\n  mqtt: {topic: t, payload: b}", "only with a `username`"),
        ("commands:\n- say: a {x}\n  run: [echo, '{y}']", r":3:15: no tag fills the slot \{y\}"),
        ("commands:\n- say: a\n  run: echo a", ":3:8: give the program and each argument as a list"),
        ("commands:\n- say: a\n  keys: ctrl+rihgt", "there is no key 'rihgt'; did you mean 'right'"),
        ("commands:\n- say: a\n  in: asleep", ":3:7: there is no mode 'asleep'"),
        ("commands:\n- say: a\n  confirm: true", ":3:12: no word confirms it"),
        ("commands:\n- say: a\n  pause: long", ":3:10: 'long' will not do; give a number"),
        ("commands:\n- say: a\n- say: a", ":3:8: an earlier command is said the same way"),
        ("commands:\n- say: a\n  http: file:///etc/passwd", "not a web address"),
        ("commands:\n- say: a\n  mqtt: {topic: 'a/#', payload: b}", "name one topic"),
        ("language: klingon\ncommands:\n- say: a", ":1:11: the numbers of this language are unknown"),
        ("sounds: {heard: no-such.wav}\ncommands:\n- say: a", ":1:17: cannot read"),
    ],
)
def test_a_mistake_names_its_place_and_the_remedy(load, text, message):
    with pytest.raises(CwrError, match=message) as error:
        load(text)
    assert "commands.yaml:" in str(error.value)
    assert "\n" not in str(error.value)


def test_words_that_yaml_would_take_for_something_else_stay_words(load):
    commands = load("""
        language: no
        rules: {state: "on {to=1} | off"}
        commands:
          - say: yes
          - say: 010 <state> <1-2>
            type: "{to}"
    """)
    assert commands.words[:6] == ("yes", "010", "on", "off", "én", "to")


def test_a_command_may_ask_for_more_confidence(load):
    rules = action_table_of(load("commands:\n- {say: a, confidence: 0.95}\n- {say: b}")).policy.rules
    assert (rules["a"].confidence, rules["b"].confidence) == (0.95, None)


def test_an_option_of_a_command_reaches_the_actions_that_obey_it(load, obey):
    commands = load("commands:\n- {say: a, times: 2, detach: true, do: [{keys: b}, {run: [c]}, {type: d}]}")
    assert [event.detail for event in obey(commands, "a", dry_run=True)] == ["b, 2 times", "c", "d"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("commands:\n- say: a\n  http: http://h:port/", ":3:9: this is not a web address"),
        ("mqtt: {host: 'mqtt://h'}\ncommands:\n- {say: a, mqtt: {topic: t, payload: b}}", "only the host's name"),
        ("mqtt: {host: 'h:1883'}\ncommands:\n- {say: a, mqtt: {topic: t, payload: b}}", "only the host's name"),
        ("mqtt: {ca: no.pem}\ncommands:\n- {say: a, mqtt: {topic: t, payload: b}}", "cannot read the certificate"),
    ],
)
def test_what_could_never_work_is_refused_before_anything_is_heard(load, obey, text, message):
    with pytest.raises(CwrError, match=message):
        obey(load(text))


def test_a_missing_secret_is_named_before_anything_is_heard(load, obey):
    with pytest.raises(CwrError, match=r":3:9: the environment has no variable NO_SUCH_SECRET"):
        obey(load("commands:\n- say: a\n  http: ${NO_SUCH_SECRET}"))


@pytest.mark.parametrize("path", sorted(EXAMPLES.iterdir()), ids=lambda path: path.stem)
def test_an_example_is_written_once_and_needs_few_words(spawn, tmp_path, path):
    assert [spawn("init", path.stem, cwd=tmp_path).wait() for _ in range(2)] == [0, 2]
    assert len(Commands.load(tmp_path / path.name).words) <= (81 if path.stem == "desktop" else 20)
