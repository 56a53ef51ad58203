"""Number ranges, by examples of what people say."""

import functools

import pytest
from parsing import parse

from recognizer import Grammar, GrammarError
from recognizer.syntax.grammar import compile_grammar, missing_words, optional_words


@functools.cache
def grammar_of(rules, language="en"):
    return Grammar(f"#JSGF V1.0 UTF-8 {language}; public <s> = {rules};")


def slots(rules, said, language="en", vocabulary=None):
    grammar = grammar_of(rules, language)
    found = parse(compile_grammar(grammar, vocabulary or grammar.words), said.split())
    return found and found.slots


def value(name, said, language="en", vocabulary=None):
    found = slots(f"<{name}> {{n}}", said, language, vocabulary)
    return found and found["n"]


@pytest.mark.parametrize(
    ("name", "said", "expected"),
    [
        ("0-999", "two hundred ninety one", 291),
        ("0-999", "two hundred and ninety one", 291),
        ("0-999", "two ninety one", 291),
        ("0-999", "two ten", 210),
        ("0-999", "two oh one", 201),
        ("0-999", "a hundred and five", 105),
        ("0-999", "two one", None),
        ("0-999", "two hundred and", None),
        ("0-999", "two oh", None),
        ("0-999", "fifteen hundred", None),
        ("0-100", "a hundred", 100),
        ("0-100", "six hundred", None),
        ("0-100", "one oh one", None),
        ("0-250", "two fifty one", None),
        ("0-9999", "fifteen hundred", 1500),
        ("0-9999", "twenty five hundred and six", 2506),
        ("0-9999", "nineteen eighty four", 1984),
        ("0-9999", "a thousand and one", 1001),
        ("0-999999", "a hundred and five thousand and two", 105_002),
        ("-20-40", "minus twenty", -20),
        ("-20-40", "negative five", -5),
        ("-20-40", "forty", 40),
        ("-20-40", "minus twenty one", None),
        ("-20-40", "minus zero", None),
        ("-20--5", "minus four", None),
        ("-20--5", "five", None),
        ("0.0-99.9", "nine", 9),
        ("0.0-99.9", "nine point zero", 9.0),
        ("0.0-99.9", "nine point three", 9.3),
        ("0.0-99.9", "point five", 0.5),
        ("0.0-99.9", "nine point", None),
        ("0.0-99.9", "nine point three eight", None),
        ("0-99.99", "nine point three eight", 9.38),
        ("0-99.99", "nine point thirty eight", 9.38),
        ("0-99.99", "nine point oh seven", 9.07),
        ("0.25-1.5", "zero point two", None),
        ("0.25-1.5", "zero point three", 0.3),
        ("0.25-1.5", "one point five one", None),
        ("-1.5-1.5", "minus zero point one", -0.1),
        ("-1.5-1.5", "minus one point six", None),
        ("0-1.0000", "zero point zero zero zero one", 0.0001),
    ],
)
def test_english_numbers(name, said, expected):
    assert repr(value(name, said)) == repr(expected)


@pytest.mark.parametrize(
    ("rules", "said", "expected"),
    [
        ("[<0-9> {a}] <0-999> {b}", "two ninety one", {"a": 2, "b": 91}),
        ("<0-999> {a} [<10-99> {b}]", "two nineteen", {"a": 2, "b": 19}),
        ("<0-999> {a} [and <0-999> {b}]", "two hundred and five", {"a": 200, "b": 5}),
        ("<0-999> {a} | a hundred {b}", "a hundred", {"b": "hundred"}),
        ("<0.00-9.99> {a} [<0-9> {b}]", "nine point three eight", {"a": 9.38}),
        ("[<0-9> {a}] <0.00-9.99> {b}", "nine point three", {"b": 9.3}),
    ],
)
def test_a_colloquial_reading_loses_to_a_standard_one(rules, said, expected):
    assert slots(rules, said) == expected


@pytest.mark.parametrize(
    ("language", "rules", "said", "expected"),
    [
        ("en", "<0-99> {a}+", "twenty one", {"a": 21}),
        ("en", "<0-999> {a}+", "two ninety one", {"a": 91}),
        ("en", "<0-99> {a} [<0-9> {b}]", "twenty one", {"a": 21}),
        ("en", "[<0-99> {a}] <0-99> {b}", "sixty two", {"b": 62}),
        ("en", "<0-99> {a} <0-9> {b}; public <t> = <0-99> {c}", "twenty one", {"a": 20, "b": 1}),
        ("en", "<0-9> {a}+; public <t> = one {b}", "one", {"a": 1}),
        ("zh", "<0-999> {a}+", "一 百 二 十", {"a": 120}),
        ("zh", "<0-999> {a} [<s>]", "一 百 二 十", {"a": 120}),
    ],
)
def test_a_number_is_split_only_where_the_grammar_asks_for_two(language, rules, said, expected):
    assert slots(rules, said, language) == expected


EVERYDAY = """
    ar  خمسة وعشرين=25; خمس مية=500; مائتين وثلاثين=230; إثنين=2
    de  hundert=100; hundert zwanzig=120; zwo=2; zwo und zwanzig=22; tausend und eins=1001; neun zehn hundert=1900
    es  treinta y un=31; veintiuna=21; doscientas una=201; doscientos mil=200000
    fr  vingt et une=21; deux cent quatre vingt dix sept=297; soixante et onze=71; quinze cent=1500
    ga  dhá mhíle=2000; dhá mhíle dhéag=12000; fiche míle=20000; fiche=20
    hi  सौ=100; सौ बीस=120; हज़ार=1000; ढाई सौ=250
    it  ventuno=21; venti tre=23; centottanta=180; cento otto=108; trentun=31; una=1
    ko  스물 하나=21; 이 십 일=21; 두=2
    lt  šimtas tūkstančių=100000; šimtas=100
    nl  twee en twintig=22; honderd en een=101; vijftien honderd=1500
    pt  duas=2; duzentas e uma=201; meia=6
    ru  двадцать две=22; тысяча=1000; тысяча двести=1200; одну тысячу=1000
    sl  tri tisoč=3000; dva tisoč=2000
    vi  hai mốt=21; một trăm linh năm=105
    zh  两 百=200; 一 百 五=150; 一 百 零 五=105; 两 千 二 百 五=2250; 一 万 五=15000; 两=2; 一 百 一 十=110
    zh-TW  兩 萬=20000; 兩 百 五=250
"""


@pytest.mark.parametrize(("language", "examples"), [line.split(maxsplit=1) for line in EVERYDAY.strip().splitlines()])
def test_everyday_forms_and_genders(language, examples):
    expected = {said: int(number) for said, number in (example.split("=") for example in examples.split("; "))}
    assert {said: value("0-999999", said, language) for said in expected} == expected


@pytest.mark.parametrize(
    ("language", "said", "expected"),
    [
        ("de", "minus drei Komma eins vier", -3.14),
        ("fr", "neuf virgule trente huit", 9.38),
        ("fr", "neuf virgule zéro huit", 9.08),
        ("es", "nueve punto cinco", 9.5),
        ("ru", "две целых пять сотых", 2.05),
        ("ru", "тридцать шесть и шесть", 36.6),
        ("ja", "マイナス 三 点 五", -3.5),
        ("zh", "零 下 五", -5),
        ("zh", "零 点 五", 0.5),
    ],
)
def test_signs_and_decimals_in_other_languages(language, said, expected):
    assert value("-99.99-99.99", said, language) == expected


@pytest.mark.parametrize(
    ("language", "present", "absent"),
    [
        ("it", "tre ventuno ventotto", "tré vent trent cent"),
        ("nl", "en", "ën"),
        ("es", "setecientos", "sete cientos cientas"),
        ("ca", "cents", "s"),
        ("fr", "cent million", "s cents millions"),
        ("ga", "míle", ", míle,"),
        ("km", "មួយ", "ម"),
        ("zh-TW", "萬 億 兩", "万 亿 两 〇"),
        ("zh-Hant-HK", "萬", "万"),
        ("zh-CN", "万 两", "萬 兩"),
    ],
)
def test_nobody_enrolls_a_homophone_or_a_stump(language, present, absent):
    words = set(grammar_of("<0-999999999>", language).words)
    assert words >= set(present.split())
    assert not words.intersection(absent.split())


@pytest.mark.parametrize(
    ("language", "name", "enrolled", "said", "expected", "not_offered"),
    [
        ("it", "20-23", "venti vent uno due tré", "vent uno", 21, "tre"),
        ("it", "20-23", "venti vent uno due tré", "venti tré", 23, "tre"),
        ("nl", "22-23", "twee drie ën twintig", "twee ën twintig", 22, "en"),
        ("zh-TW", "20000-20000", "二 万", "二 万", 20000, "萬"),
        ("ca", "200-200", "dos cent s", "dos cent s", 200, "s"),
    ],
)
def test_a_profile_with_the_former_words_still_works(language, name, enrolled, said, expected, not_offered):
    assert value(name, said, language, enrolled.split()) == expected
    assert not_offered not in optional_words(grammar_of(f"<{name}>", language), enrolled.split())


def test_a_profile_may_lack_the_extra_words():
    grammar = grammar_of("<0-999> {n}")
    needed = missing_words(grammar, ())
    assert (len(needed), grammar.words) == (29, (*needed, "and", "oh", "a"))
    assert optional_words(grammar, ["And"]) == ("oh", "a")
    assert value("0-999", "two ninety one", vocabulary=needed) == 291
    assert value("0-999", "two hundred and one", vocabulary=(*needed, "and")) == 201
    with pytest.raises(GrammarError, match="'zero' is not enrolled"):
        compile_grammar(grammar, grammar.words[1:])


def test_what_a_missing_word_cuts_off_is_trimmed():
    grammar = grammar_of("<0-999> {n}")
    graph = compile_grammar(grammar, missing_words(grammar, ()))
    sources = {arc.source for arc in graph.arcs}
    assert {0, *(arc.target for arc in graph.arcs)} == sources | graph.ends.keys() == set(range(graph.nodes))
    assert sum(isinstance(arc.label, str) for arc in graph.arcs) <= 38


@pytest.mark.parametrize(
    ("name", "language", "cause"),
    [
        ("9-1", "en", "lower number first"),
        ("-1--9", "en", "lower number first"),
        ("0-99999999999", "en", "stay within"),
        ("-99999999999-0", "en", "stay within"),
        ("0-0.12345", "en", "at most 4"),
        ("0-9", "tlh", "are unknown"),
        ("0-99999", "zu", "numbers above 10,000 are unknown in the language 'zu'"),
        ("-9-9", "zu", "negative numbers are unknown"),
        ("0-9.9", "zu", "decimals are unknown"),
    ],
)
def test_a_bad_range_is_named(name, language, cause):
    with pytest.raises(GrammarError, match=cause):
        grammar_of(f"<{name}>", language)
