"""The commands files that `cwr init` writes."""

import pytest
from hassil import Intents, TextSlotList, recognize
from home_assistant_intents import get_intents
from parsing import parse

from recognizer import Commands, Phrase
from recognizer.commands.runner import action_table_of, transcript_of
from recognizer.resources import CONFIG
from recognizer.syntax.grammar import compile_grammar


def test_the_desktop_has_the_signs_of_code():
    commands = Commands(CONFIG / "examples/desktop.yaml")
    graph, pairs = compile_grammar(commands, commands.words), ("paren", "bracket", "brace")
    names = ["colon", "quote", "underscore", *(f"{side} {pair}" for pair in pairs for side in ("open", "close"))]
    assert "".join(parse(graph, name.split()).slots["key"] for name in names) == ':"_()[]{}'


@pytest.mark.parametrize(
    ("said", "intent", "slot"),
    [
        ("lamp two on", "HassTurnOn", "lamp 2"),
        ("lamp four off", "HassTurnOff", "lamp 4"),
        ("everything off", "HassTurnOff", "light"),
    ],
)
def test_home_assistant_understands_the_lamps(said, intent, slot):
    commands = Commands(CONFIG / "examples/lamps.yaml")
    match = parse(compile_grammar(commands, commands.words), said.split())
    phrase = Phrase(
        text=said, rule=match.rule, tags=(), start=0, end=0, emitted=0, confidence=1, source="", slots=match.slots
    )
    lamps = TextSlotList.from_tuples([(f"lamp {n}", f"lamp {n}", {"domain": "light"}) for n in range(1, 5)])
    lists = {"name": lamps, "area": TextSlotList.from_strings([]), "floor": TextSlotList.from_strings([])}
    result = recognize(transcript_of(phrase, action_table_of(commands)), Intents.from_dict(get_intents("en")), lists)
    assert result.intent.name == intent
    assert slot in [entity.value for entity in result.entities_list]
