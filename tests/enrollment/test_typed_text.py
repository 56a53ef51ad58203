import pytest

from recognizer import ProfileError
from recognizer.enrollment.typed_text import Vocabulary

KNOWN = [
    "move",
    "Left",
    "three",
    "twenty",
    "one",
    "zero",
    "7",
    "new york",
    "dr.",
    "打开",
    "灯",
    "eine",
    "und",
    "ein",
    "zwanzig",
]


@pytest.mark.parametrize(
    ("text", "transcripts"),
    [
        ("نعم، لا، افتح", ["نعم", "لا", "افتح"]),
        ("北京，上海、広島", ["北京", "上海", "広島"]),
        ('"hello, world", yes;no,,', ["hello, world", "yes", "no"]),
        ("“hello, world”, «a, b»", ["hello, world", "a, b"]),
        ('move left 3, Three., "3", c++, ?', ["move|Left|three", "three", "3", "c++", "?"]),
        ("yes, yes, go 42!", ["yes", "go|forty|two"]),
    ],
)
def test_a_list_is_split_at_any_comma_outside_quotes(text, transcripts):
    assert ["|".join(words) for words in Vocabulary(KNOWN, ["en"]).transcripts_in(text)] == transcripts


@pytest.mark.parametrize(
    ("text", "language", "words"),
    [
        ("Move, left 3.", "en", "move|Left|three"),
        ("21 7 ٣", "en", "twenty|one|7|three"),
        ("301 03", "en", "three|zero|one|zero|three"),
        ("21", "de-AT", "ein|und|zwanzig"),
        ("3", "de", "three"),
        ("New York. Dr. three", "xx", "new york|dr.|three"),
        ("打开灯。", "zh", "打开|灯"),
    ],
)
def test_a_correction_is_read_as_known_words(text, language, words):
    assert "|".join(Vocabulary(KNOWN, [language, "en"]).words_in(text)) == words


@pytest.mark.parametrize("text", [" ، ,", "a " * 201, "x" * 101])
def test_what_cannot_be_a_transcript_is_refused(text):
    with pytest.raises(ProfileError):
        Vocabulary(KNOWN, ["en"]).transcripts_in(text)


def test_every_scripts_comma_parts_a_list_but_that_of_thousands_does_not():
    items = Vocabulary([], ["en"]).transcripts_in("a՝ b᠂ c߸ 1,000, 2,3")
    assert [" ".join(words) for words in items] == ["a", "b", "c", "one thousand", "two", "three"]
