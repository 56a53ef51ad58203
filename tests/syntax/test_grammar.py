import math
import re
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from recognizer.errors import GrammarError
from recognizer.resources import CONFIG
from recognizer.syntax import Grammar, expansion
from recognizer.syntax.grammar import compile_grammar, grammar_of_words, missing_words
from recognizer.syntax.graph import START, Special


def graph_of(grammar, vocabulary=None):
    grammar = Grammar(grammar) if isinstance(grammar, str) else grammar
    return compile_grammar(grammar, vocabulary or grammar.words)


def parses(graph, most):
    """The least cost of each (words, tags) with up to `most` words, by walking every path."""
    costs, stack = {}, [(START, (), (), 0.0)]
    while stack:
        node, words, tags, cost = stack.pop()
        if max(len(words), len(tags)) <= most and cost < costs.get((node, words, tags), math.inf):
            costs[node, words, tags] = cost
            for arc in graph.arcs:
                if arc.source == node:
                    said = () if arc.label is Special.NULL else (getattr(arc.label, "value", arc.label),)
                    stack.append(
                        (
                            arc.target,
                            words + said,
                            tags + tuple(mark for mark in arc.before + arc.after if isinstance(mark, str)),
                            cost + arc.cost,
                        )
                    )
    return cheapest(((words, tags), cost) for (node, words, tags), cost in costs.items() if node in graph.ends)


def cheapest(pairs):
    return dict(sorted(pairs, key=lambda pair: -pair[1]))


def phrases(grammar, most=3):
    return {" ".join(words) for words, _ in parses(graph_of(grammar), most)}


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("a b | c", {"a b", "c"}),
        ("a [b] (c | d)", {"a c", "a d", "a b c", "a b d"}),
        ("a b+ c", {"a b c"}),
        ("a b*", {"a", "a b", "a b b"}),
        ("a+ | b", {"a", "a a", "a a a", "b"}),
        ("a <NULL> | b <VOID> | /0/ c", {"a"}),
        ("note <WILDCARD>", {"note <WILDCARD>"}),
        ("a [<s>]", {"a", "a a", "a a a"}),
        ("a <t> | c; <t> = b <s>", {"c", "a b c"}),
        ("<t> x <t>; <t> = a", {"a x a"}),
        ("a /* b */ // c\n d", {"a d"}),
        ("public | grammar | import | it's | 010", {"public", "grammar", "import", "it's", "010"}),
        (r'"[red]" | "../x" | "a\"b" | “c|d”', {"[red]", "../x", 'a"b', "c|d"}),
        ("افتح | 开灯 | नमस्ते", {"افتح", "开灯", "नमस्ते"}),
    ],
)
def test_the_phrases_are_those_of_jsgf(rules, expected):
    assert phrases(f"#JSGF V1.0 UTF-8 en;\ngrammar test;\npublic <s> = {rules};") == expected


def test_weights_become_costs_and_tags_come_in_order():
    found = parses(graph_of(r"public <s> = /4/ (a {1} b { 2 }) {x\}} | /1.0f/ c;"), 3)
    assert found == pytest.approx({(("a", "b"), ("1", "2", "x}")): 0, (("c",), ()): math.log(4)})


MOST = 3
NOTHING = {((), ()): 0.0}


def joined(left, right):
    pairs = (((w + v, t + u), c + d) for (w, t), c in left.items() for (v, u), d in right.items())
    return cheapest(pair for pair in pairs if max(map(len, pair[0])) <= MOST)


def either(left, right, cost=0.0):
    return cheapest([*left.items(), *((key, other + cost) for key, other in right.items())])


def starred(item):
    found = NOTHING
    for _ in range(2 * MOST):
        found = either(NOTHING, joined(found, item))
    return found


def combined(inner):
    """Larger (JSGF, meaning) pairs from smaller ones. A repeat that gives tags without words has no one meaning."""
    repeatable = inner.filter(lambda a: all(words or not tags for words, tags in a[1]))
    return st.one_of(
        st.builds(lambda a, b: (f"({a[0]} {b[0]})", joined(a[1], b[1])), inner, inner),
        st.builds(lambda a, b: (f"({a[0]} | {b[0]})", either(a[1], b[1])), inner, inner),
        st.builds(lambda a, b: (f"(/2/ {a[0]} | /1/ {b[0]})", either(a[1], b[1], math.log(2))), inner, inner),
        st.builds(lambda a: (f"[{a[0]}]", either(NOTHING, a[1])), inner),
        st.builds(lambda a: (f"{a[0]}*", starred(a[1])), repeatable),
        st.builds(lambda a: (f"{a[0]}+", joined(a[1], starred(a[1]))), repeatable),
        st.builds(lambda a, t: (f"{a[0]}{{{t}}}", joined(a[1], {((), (t,)): 0.0})), inner, st.sampled_from("xy")),
    )


A, B = {(("a",), ()): 0.0}, {(("b",), ()): 0.0}
LEAVES = [("a", A), ("b", B), ("<NULL>", NOTHING), ("<VOID>", {}), ("<ab>", joined(starred(A), B))]


@settings(max_examples=400)
@given(st.recursive(st.sampled_from(LEAVES), combined, max_leaves=10))
def test_the_graph_means_what_the_grammar_does(example):
    text, meaning = example
    graph = graph_of(f"public <s> = {text} | z; <ab> = a <ab> | b;")
    assert parses(graph, MOST) == pytest.approx({**meaning, (("z",), ()): 0.0})
    assert START not in graph.ends and all(arc.target != START for arc in graph.arcs)
    assert {START, *(arc.target for arc in graph.arcs)} == set(range(graph.nodes))


@pytest.mark.parametrize(
    ("rules", "nodes", "words", "nulls"),
    [
        ("<d> <d>", 3, 6, 0),
        ("<d>+", 3, 3, 2),
        ("a [b]", 3, 2, 0),
        ("/2/ a {x} | /1/ (b {y}) {z}", 2, 2, 0),
        ("a | b c <VOID>", 2, 1, 0),
        ("turn on the lamp | turn off the lamp", 5, 5, 0),
    ],
)
def test_the_graph_is_optimized(rules, nodes, words, nulls):
    graph = graph_of(f"public <s> = {rules}; <d> = one {{1}} | two {{2}} | three {{3}};")
    labels = [arc.label for arc in graph.arcs]
    assert graph.nodes == nodes
    assert (len(labels), labels.count(Special.NULL)) == (words + nulls, nulls)


def test_words_are_spelt_as_enrolled():
    grammar = Grammar("public <s> = CAFE\u0301 | café yes; <unused> = no;")
    assert grammar.words == ("CAFE\u0301", "yes")
    assert {arc.label for arc in compile_grammar(grammar, ["Yes", "Café"]).arcs} == {"Café", "Yes"}


def test_a_quoted_token_is_one_word_if_it_is_enrolled_as_one():
    grammar = Grammar('public <s> = "new  york" {ny};')
    assert parses(graph_of(grammar, ["New York", "new", "york"]), 2) == {(("New York",), ("ny",)): 0}
    assert parses(graph_of(grammar, ["new", "york"]), 2) == {(("new", "york"), ("ny",)): 0}
    assert missing_words(grammar, ["new"]) == ("york",)


def test_missing_words_are_named_with_the_command(tmp_path):
    text = "public <s> = yes\n | it's | no;"
    with pytest.raises(
        GrammarError, match=r"""^<grammar>:2:4: "it's", 'no' are not enrolled; run: cwr-enroll 'it.* no$"""
    ):
        compile_grammar(Grammar(text), ["yes"])
    (tmp_path / "g.jsgf").write_text(text)
    with pytest.raises(GrammarError, match=r"g\.jsgf:2:11: 'no' is .* cwr-enroll --profile p --grammar \S+g\.jsgf$"):
        compile_grammar(Grammar.load(tmp_path / "g.jsgf"), ["yes", "it's"], "cwr-enroll --profile p")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("public <s> = a", "1:14: the grammar ends after this; write ';'"),
        ("public <s> = a\n<t> = b;", "2:5: unexpected '='; end the rule before"),
        ("public <s> = (a | b;", "1:20: unexpected ';'; write ')'"),
        ("public <s> = a | | b;", "1:18: unexpected '|'; write a word"),
        ('public <s> = "a;', "1:14: this quote is not closed"),
        ('public <s> = "";', "1:14: these quotes are empty"),
        ("public <s> = a {b;", "1:16: this tag is not closed"),
        ("public <s> = a; /* b", "1:17: this weight or comment is not closed"),
        ("public <s> = /-1/ a;", "1:14: /-1/ is not a weight"),
        ("public <s> = <digt>; <digit> = a;", "1:14: <digt> is not defined; did you mean <digit>?"),
        ("public <s> = a <null>;", "did you mean <NULL>?"),
        ("public <s> = a;\n<s> = b;", "2:1: <s> is already defined on line 1"),
        ("public <NULL> = a;", "built in"),
        ("public <s> = <s> a | b;", "1:14: <s> refers to itself"),
        ("public <s> = a <s> b | c;", "1:16: <s> refers to itself"),
        ("public <s> = a <s>;", "1:8: no phrase"),
        ("<s> = a;", "no public rule"),
        ("yes | no", "1:1: unexpected 'yes'; begin a rule"),
        ("import <other.*>; public <s> = a;", "1:8: a grammar given as text cannot import"),
    ],
)
def test_a_mistake_is_placed_and_explained(text, message):
    with pytest.raises(GrammarError, match=re.escape(message)):
        Grammar(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("public <s> = " + "(" * 5000, "nested over 100"),
        ("public <r0> = a; " + "".join(f"public <r{n + 1}> = <r{n}> <r{n}>;" for n in range(60)), "expands to over"),
        ("public " + "".join(f"<r{n}> = <r{n + 1}>;" for n in range(300)), "nested over 200"),
        ("public <s> = a" + "+" * 9000 + ";", "expands to over"),
        (" " * 3_000_000, "over 2,048 KB"),
    ],
    ids=["brackets", "doubling", "chain", "operators", "size"],
)
def test_a_grammar_past_a_limit_is_refused(monkeypatch, text, message):
    monkeypatch.setattr(expansion, "MAX_STEPS", 5000)
    with pytest.raises(GrammarError, match=message):
        Grammar(text)


@pytest.fixture
def importing(tmp_path):
    (tmp_path / "pkg").mkdir()
    (tmp_path / "pkg/digits.jsgf").write_text("grammar pkg.digits; public <n> = <own>; <own> = one;")
    (tmp_path / "letters.gram").write_text("import <main.*>; public <n> = x; public <back> = <s>;")
    (tmp_path / "broken.jsgf").write_text("\npublic <n> = ;")

    def load(text):
        (tmp_path / "main.jsgf").write_text(f"grammar main; {text}")
        return Grammar.load(tmp_path / "main.jsgf")

    return load


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("import <pkg.digits.n>; public <s> = <n> <own>; <own> = two;", {"one two"}),
        ("import <pkg.digits.*>; import <letters.*>; public <s> = <digits.n> <letters.n>;", {"one x"}),
        ("import <pkg.digits.*>; public <s> = <n> <main.n> <pkg.digits.n>; <n> = my;", {"my my one"}),
        ("import <com.acme.letters.back>; public <s> = a [<back>];", {"a", "a a", "a a a"}),
    ],
)
def test_neighbouring_files_are_imported(importing, text, expected):
    assert phrases(importing(text)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("import <absent.*>;", "main.jsgf:1:22: the grammar absent is not found"),
        ("import <pkg.digits.own>;", "no public rule <own>"),
        ("import <../up.*>;", "names no grammar"),
        ("import <broken.*>;", "broken.jsgf:2:14"),
        ("import <pkg.digits.*>; import <letters.*>; public <s> = <n>;", "imported from two"),
    ],
)
def test_a_bad_import_is_explained(importing, text, message):
    with pytest.raises(GrammarError, match=re.escape(message)):
        importing(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251", "koi8-r"])
def test_a_file_may_declare_its_encoding(tmp_path, encoding):
    (tmp_path / "g.jsgf").write_bytes(f"#JSGF V1.0 {encoding};\r\npublic <s> = да;\r\n".encode(encoding))
    assert Grammar.load(tmp_path / "g.jsgf").words == ("да",)


def test_a_list_of_words_is_taken_literally():
    assert phrases(grammar_of_words(["lamp on", 'a"\\ <b>;', "[unk]"])) == {"lamp on", 'a"\\ <b>;', "[unk]"}


def test_the_examples_compile():
    assert {len(phrase.split()) for phrase in phrases(Grammar.load(CONFIG / "grammars/number.jsgf"), 5)} == {4}
    assert (
        parses(graph_of(Grammar.load(CONFIG / "grammars/home.jsgf")), 3)[("lamp", "seven", "on"), ("lamp", "7", "on")]
        == 0
    )


PIECES = [
    "public <t> =",
    "import",
    "a",
    "b",
    "<s>",
    "<t>",
    "<x.y>",
    "<VOID>",
    "/2/",
    "{t}",
    "//",
    *' \n;=|*+()[]{}<>/"\\',
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map(" ".join))
def test_any_text_is_a_grammar_or_a_placed_message(text):
    try:
        graph_of(f"public <s> = {text};")
    except GrammarError as error:
        assert re.fullmatch(r"<grammar>:\d+:\d+: .+", str(error))


def test_an_import_is_found_from_the_root_of_the_package_and_never_in_another(tmp_path):
    for side in ("north", "south"):
        (tmp_path / side).mkdir()
        (tmp_path / side / "item.gram").write_text(f"grammar {side}.item; public <it> = {side};")
    (main := tmp_path / "north/main.gram").write_text("grammar north.main; import <south.item.it>; public <a> = <it>;")
    assert Grammar.load(main).words == ("south",)
    (tmp_path / "south/item.gram").unlink()
    with pytest.raises(GrammarError, match=r"item\.gram is north\.item"):
        Grammar.load(main)


def test_weights_and_encodings_are_written_as_in_java(tmp_path):
    text = "#JSGF V1.0 JIS ja; public <a> = /2F/ はい | /1.5e0d/ いいえ | /0f/ 多分;"
    (tmp_path / "g.jsgf").write_bytes(text.encode("iso2022_jp"))
    assert Grammar.load(tmp_path / "g.jsgf").words == ("はい", "いいえ")


def test_nothing_heavy_is_imported_before_it_is_needed():
    code = "import sys, recognizer.syntax.automaton, recognizer.profile; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"lark", "rich", "filelock", "soundfile"}.intersection(modules)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [("0..100", "<0-100>"), ("$rooms", "<rooms>"), ("on:enable", "on {name=enable}"), (":x", "{name=x}")],
)
def test_rhasspys_forms_are_named_unless_they_are_words(theirs, ours):
    with pytest.raises(GrammarError, match=f"Rhasspy's syntax; write {re.escape(ours)}"):
        missing_words(Grammar(f"public <a> = (set) {theirs};"), [])
    assert missing_words(Grammar(f'public <a> = "{theirs}" 12:30;'), []) == (theirs, "12:30")
    assert not missing_words(Grammar(f"public <a> = {theirs};"), [theirs])


@pytest.mark.parametrize("part", ["{t}", "<NULL> {t}"])
def test_a_flood_of_tags_is_refused(part):
    with pytest.raises(GrammarError, match="over 1,000 tags"):
        Grammar(f"public <a> = go {part * 1001};")
