"""Slots as people type them, seen in what a dry run would send."""

import json

import pytest


@pytest.fixture
def payload(load, obey):
    def sent(written, **slots):
        action = f"  mqtt:\n    topic: t\n    payload: {written}"
        commands = load(f"commands:\n- say: a {{x}} {{y}}\n  name: a\n{action}")
        return obey(commands, ("a", slots), dry_run=True)[0].detail.removeprefix("t ")

    return sent


@pytest.mark.parametrize(
    ("written", "sent"),
    [
        ("{x}", "on"),
        ("{ x }", "on"),
        ("'{ x }!'", "on!"),
        ("'{y}'", ""),
        ("'{{x}} {{{x}}} {}'", "{x} {on} {}"),
        ("'${x}'", "$on"),
        ("'{confidence}'", "0.875"),
        ("'{ print $1 }'", "{ print $1 }"),
        ("{state: {x}}", '{"state": "on"}'),
        ("{'{x}': 1}", '{"on": 1}'),
        ("""'{"a": "{x}", "b": {"r": 1}}'""", '{"a": "on", "b": {"r": 1}}'),
        ("""'{"a": {"b": {"c": "{x}"}}}'""", '{"a": {"b": {"c": "on"}}}'),
        ("""'{"a": {"b": {x}}}'""", '{"a": {"b": on}}'),
        ("""'{"a": {}}'""", '{"a": {}}'),
        ("""'{{"a": {{"b": "{x}"}}}}'""", '{"a": {"b": "on"}}'),
    ],
)
def test_braces_are_read_as_they_were_meant(payload, written, sent):
    assert payload(written, x="on") == sent


def test_a_slot_is_escaped_in_json_that_is_written_as_text(payload):
    assert json.loads(payload("""'{"a": "{x}"}'""", x='5" \\')) == {"a": '5" \\'}


@pytest.mark.parametrize(
    ("written", "value", "sent"),
    [
        ("{x}", tuple("hello"), "hello"),
        ("{x}", (0, 4, 2), "042"),
        ("{x}", (1, 20), "1 20"),
        ("{x}", ("a", "red", "b"), "a red b"),
        ("{x}", ("कि", "ता", "ब"), "किताब"),
        ("{x|, }", ("a", "b"), "a, b"),
        ("{x| and }", (1, 2), "1 and 2"),
        ("{x|}", ("ch", "a"), "cha"),
        ("{x}", -2.5, "-2.5"),
        ("{x}", 0.00001, "0.00001"),
    ],
)
def test_all_the_values_of_a_slot_are_written(payload, written, value, sent):
    assert payload(f"'{written}'", x=value) == sent


@pytest.mark.parametrize(
    ("written", "value", "sent"),
    [
        ("'{x}'", "true", "true"),
        ("'{x}'", "0.5", "0.5"),
        ("'{x}'", -2.5, "-2.5"),
        ("'{x}'", "007", '"007"'),
        ("'{x}'", "null", '"null"'),
        ("'{x|}'", 7, '"7"'),
        ("'{x}.{y}'", 2, "2.5"),
        ("'{x}{y}'", 2, '"25"'),
        ("'{x}'", (0, 1), '"01"'),
        ("['{x}']", (0, 1), "[0, 1]"),
        ("[{x}]", "a", '["a"]'),
        ("'{confidence}'", 0, "0.875"),
    ],
)
def test_json_gets_numbers_booleans_and_lists(payload, written, value, sent):
    assert payload(f"{{v: {written}}}", x=value, y=5) == f'{{"v": {sent}}}'


@pytest.mark.parametrize(
    ("action", "detail"),
    [
        ("type: {x}", "ab"),
        ("keys: '{x}'", "a b"),
        ("keys: 'home ctrl + {x} end'", "home ctrl + a ctrl + b end"),
        ("keys: '{y}+{x}'", "ctrl+a alt+b"),
        ("keys: '{y|+}+c'", "ctrl+alt+c"),
    ],
)
def test_letters_are_typed_together_and_keys_are_pressed_in_turn(load, obey, action, detail):
    commands = load(f"commands:\n- say: a {{x}} {{y}}\n  name: a\n  {action}")
    (event,) = obey(commands, ("a", {"x": ("a", "b"), "y": ("ctrl", "alt")}), dry_run=True)
    assert event.detail == detail
