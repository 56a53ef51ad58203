import json

from recognizer import Phrase, Word

RULES = "public <a> = lamp (one | six | seven | nine) (on | off);"


def test_runners_up_are_other_words_that_could_stand_there_and_change_nothing_else(voice):
    plain, events = (voice.hear(voice.say("lamp seven on"), RULES, alternatives=count) for count in (0, 2))
    lamp, seven, on = (event for event in events if isinstance(event, Word))
    assert (lamp.alternatives, [other.text for other in on.alternatives]) == ((), ["off"])
    first, second = seven.alternatives
    assert {first.text, second.text} < {"one", "six", "nine"}
    assert seven.confidence > first.confidence >= second.confidence
    assert seven.confidence + first.confidence + second.confidence < 1.002
    lines = [json.loads(event.to_json()) for event in events]
    assert all(line.pop("alternatives") is not None for line in lines)
    assert lines == [json.loads(event.to_json()) for event in plain]


def test_those_of_a_phrase_are_whole_phrases(voice):
    rules = "public <a> = lamp seven (on | off) | lamp six on | fan one off;"
    [phrase] = [e for e in voice.hear(voice.say("lamp seven on"), rules, alternatives=5) if isinstance(e, Phrase)]
    assert {other.text for other in phrase.alternatives} == {"lamp seven off", "lamp six on"}
