from recognizer.enrollment.plan import MAX_PHRASES, prompts_for_grammar
from recognizer.profile.takes import Take
from recognizer.syntax import Grammar


def plan(text, *enrolled, takes=2):
    stored = tuple(Take("0", tuple(words.split()), "microphone") for words in enrolled)
    return [" ".join(prompt.words) for prompt in prompts_for_grammar(Grammar(text), stored, takes)]


def test_lacking_words_come_first_and_then_phrases():
    assert plan("public <s> = lamp (on | off);", "Lamp", "on") == ["off", "off", "Lamp", "on", "Lamp on", "Lamp off"]


def test_a_second_run_asks_only_for_what_is_left():
    assert plan("public <s> = lamp (on | off);", "off", "off", "lamp on") == ["lamp off"]
    assert plan("public <s> = lamp (on | off);", "lamp off", "lamp on") == []


def test_a_large_grammar_gets_only_a_few_phrases():
    names = "|".join(f"name{number}" for number in range(1000))
    assert len(plan(f"public <s> = call ({names});", takes=1)) == 1001 + MAX_PHRASES
