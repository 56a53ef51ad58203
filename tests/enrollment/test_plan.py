import pytest

from recognizer import Commands
from recognizer.enrollment.plan import MAX_PHRASES, outlook, prompts_for, prompts_for_grammar
from recognizer.profile.takes import Take
from recognizer.syntax import Grammar


def plan(text, *enrolled, takes=2):
    stored = tuple(Take("0", tuple(words.split()), "microphone") for words in enrolled)
    return [" ".join(prompt.words) for prompt in prompts_for_grammar(Grammar(text), stored, takes)]


def test_lacking_words_come_first_and_then_phrases():
    assert plan("public <s> = lamp (on | off);", "Lamp", "on") == ["off", "Lamp", "on", "off", "Lamp on", "Lamp off"]


def test_a_second_run_asks_only_for_what_is_left():
    assert plan("public <s> = lamp (on | off);", "off", "off", "lamp on") == ["lamp", "on", "lamp off"]
    assert plan("public <s> = lamp (on | off);", "lamp off", "lamp on", "on", "off") == []


def test_a_large_grammar_gets_only_a_few_phrases():
    names = "|".join(f"name{number}" for number in range(1000))
    assert len(plan(f"public <s> = call ({names});", takes=1)) == 1001 + MAX_PHRASES


def test_the_optional_words_of_numbers_are_offered_last():
    prompts = prompts_for_grammar(Grammar("public <s> = volume <0-999>;"), (), 2)
    optional = [prompt for prompt in prompts if prompt.optional]
    assert prompts[-len(optional) :] == optional
    assert sorted(prompt.words[0] for prompt in optional if not prompt.words[1:]) == [
        "a",
        "a",
        "and",
        "and",
        "oh",
        "oh",
    ]
    assert {word for prompt in optional if prompt.words[1:] for word in prompt.words} >= {"a", "and", "oh"}
    assert not {"a", "and", "oh"} & {word for prompt in prompts[: -len(optional)] for word in prompt.words}
    assert f"The last {len(optional)} are for other ways to say numbers (and, oh, a)" in outlook(prompts)


def test_a_word_that_the_grammar_needs_elsewhere_is_not_optional():
    prompts = prompts_for_grammar(Grammar("public <s> = <0-999> and out;"), (), 1)
    assert [prompt.optional for prompt in prompts if prompt.words == ("and",)] == [False]


def test_commands_that_are_run_together_are_enrolled_in_breaths_until_each_word_was_in_two(tmp_path):
    (path := tmp_path / "c.yaml").write_text("fluent: true\ncommands: [{say: a | b | c | d | e f}]")

    def breaths(*enrolled):
        takes = tuple(Take("0", words, "microphone") for words in enrolled)
        return [prompt.words for prompt in prompts_for_grammar(Commands.load(path), takes, 1) if prompt.words[1:]]

    first, *rest = breaths()
    assert len(first) >= 4
    assert sorted(sum(rest, first)) == sorted("abcdef" * 2)
    assert breaths(first) == rest
    assert breaths(first, *rest) == []


@pytest.mark.parametrize(("done", "left"), [(0, 12), (10, 2), (12, 12), (13, 11)])
def test_a_list_goes_on_where_it_stopped_in_any_round(done, left):
    words = [(word,) for word in "abcd"]
    assert len(prompts_for(words, 3, [Take("0", words[n % 4], "microphone") for n in range(done)])) == left


def test_the_words_that_complete_most_commands_come_first():
    rules = (
        "public <a> = set <0-9>; public <b> = go up; public <c> = go down; public <d> = up | down; public <e> = stop;"
    )
    assert set(plan(rules)[:8]) == {"go", "up", "down", "stop"}


def test_what_is_left_only_ever_shrinks():
    said, rules = [], "public <a> = count <1-20>;"
    for left in range(len(plan(rules)), 0, -1):
        prompts = plan(rules, *said)
        assert len(prompts) <= left
        said += prompts[:1]
    assert plan(rules, *said) == []
