"""Parses JSGF text into a syntax tree, with lark's LALR parser. Every error gives its line, column and remedy."""

import functools
import math
import re
from typing import Any

import lark

from recognizer.syntax.tree import (
    Choice,
    Expansion,
    Module,
    Option,
    Place,
    Reference,
    Repeat,
    Rule,
    Series,
    Tagged,
    Token,
)

MAX_NESTING = 100
MAX_TAGS_IN_A_ROW = 1000
SPECIAL_RULES = ("NULL", "VOID", "WILDCARD")

_JSGF = r"""
module: [HEADER] ["grammar" WORD ";"] (include | rule)*
include: "import" NAME ";"
rule: [PUBLIC] NAME "=" choice ";"
choice: alternative ("|" alternative)*
alternative: [WEIGHT] _item+
_item: token | reference | option | repeat | tagged | "(" choice ")"
token: WORD | QUOTED
reference: NAME
option: "[" choice "]"
repeat: _item (STAR | PLUS)
tagged: _item TAG

PUBLIC: "public"
STAR: "*"
PLUS: "+"
HEADER: /#JSGF[^;\n]*;?/i
NAME: /<[^<>\s]+>/
WEIGHT: /\/[^\/*\n]+\//
TAG: /\{(?:[^\\}]|\\.)*+\}/s
QUOTED: /"(?:[^"\n\\]|\\.)*+"/ | /[“„][^“”\n]*[”“]/
WORD: /[^\s;=|*+<>()\[\]{}\/"“„]+/

%ignore /\s+/
%ignore /\/\/[^\n]*/
%ignore /\/\*.*?\*\//s
"""
_UNCLOSED = {
    '"': "this quote is not closed; end it on the same line",
    "{": "this tag is not closed; end it with }",
    "<": "this is not a rule name; write it as <name>, with no spaces",
    "/": "this weight or comment is not closed; write /2/ or /* text */, or put the word in quotes",
    "=": "unexpected '='; end the rule before this one with ;",
}
_WANTED = {"EQUAL": "'='", "RPAR": "')'", "RSQB": "']'", "SEMICOLON": "';'", "WORD": "a word", "NAME": "a <rule>"}


def parse(text: str, file: str) -> Module:
    """Parse a whole grammar into its rules and imports. `file` is the name that error messages give."""
    return _parse(text, Place(file, 1, 1), "module")


def parse_expansion(text: str, origin: Place) -> Expansion:
    """Parse the right-hand side of a rule, which begins at `origin` in another kind of file, such as a YAML one."""
    return _parse(text, origin, "choice")


def _parse(text: str, origin: Place, start: str) -> Any:
    parser = _parser().parse_interactive(text, start)
    depth = tags = 0
    place = origin
    try:
        for token in parser.iter_parse():
            depth += (token.type in ("LPAR", "LSQB")) - (token.type in ("RPAR", "RSQB"))
            tags = tags + 1 if token.type == "TAG" else tags * (token.type not in ("WORD", "QUOTED", "SEMICOLON"))
            place = _place(token, origin)
            if tags > MAX_TAGS_IN_A_ROW:
                raise place.error(f"there are over {MAX_TAGS_IN_A_ROW:,} tags with no word between them; remove some")
            if depth > MAX_NESTING:
                raise place.error(f"brackets are nested over {MAX_NESTING} deep; flatten the rule")
        tree = parser.feed_eof()
    except lark.UnexpectedCharacters as error:
        problem = _UNCLOSED.get(error.char, f"unexpected {error.char!r}; remove it, or put the word in quotes")
        raise origin.after(error.line, error.column).error(problem) from None
    except lark.UnexpectedToken as error:
        if error.token.type != "$END":
            place = _place(error.token, origin)
        raise place.error(_unexpected(error.token, parser.accepts())) from None
    try:
        return _TreeBuilder(origin).transform(tree)
    except lark.exceptions.VisitError as error:
        raise error.orig_exc from None


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(_JSGF, start=["module", "choice"], parser="lalr")


def _place(token: lark.Token, origin: Place) -> Place:
    return origin.after(token.line or 1, token.column or 1)


def _unexpected(token: lark.Token, accepted: set[str]) -> str:
    if token == "=" and "SEMICOLON" in accepted:
        return _UNCLOSED["="]
    found = "the grammar ends after this" if token.type == "$END" else f"unexpected {token[:40]!r}"
    if "PUBLIC" in accepted:
        return f"{found}; begin a rule as in: public <name> = one | two;"
    return f"{found}; write {' or '.join(text for name, text in _WANTED.items() if name in accepted)} next"


def _unescaped(token: str) -> str:
    """Return the text between a token's quotes or braces, without its escapes."""
    return re.sub(r'\\([\\"{}])', r"\1", token[1:-1]).strip()


@lark.v_args(inline=True)
class _TreeBuilder(lark.visitors.Transformer_NonRecursive):
    """Turns lark's parse tree into the nodes of `tree`. It has one method for each rule of `_JSGF`."""

    def __init__(self, origin: Place) -> None:
        super().__init__(visit_tokens=False)
        self._origin = origin

    def module(self, header: str | None, name: str | None, *statements: Reference | Rule) -> Module:
        rules: dict[str, Rule] = {}
        for rule in statements:
            if isinstance(rule, Rule) and (first := rules.setdefault(rule.name, rule)) is not rule:
                raise rule.place.error(f"<{rule.name}> is already defined on line {first.place.line}; join them with |")
        imports = tuple(item for item in statements if isinstance(item, Reference))
        locale = (header or "").rstrip(";").split()[3:4]
        return Module(str(name or ""), imports, rules, *locale)

    def rule(self, public: str | None, name: lark.Token, body: Expansion) -> Rule:
        if name[1:-1] in SPECIAL_RULES:
            raise _place(name, self._origin).error(f"{name} is built in; give the rule another name")
        return Rule(name[1:-1], public is not None, body, _place(name, self._origin))

    def choice(self, *options: tuple[float, Expansion]) -> Expansion:
        return Choice(options)

    def alternative(self, weight: lark.Token | None, *items: Expansion) -> tuple[float, Expansion]:
        return 1.0 if weight is None else self._weight(weight), items[0] if len(items) == 1 else Series(items)

    def token(self, token: lark.Token) -> Expansion:
        text = " ".join(_unescaped(token).split()) if token.type == "QUOTED" else str(token)
        if not text:
            raise _place(token, self._origin).error("these quotes are empty; write <NULL> for nothing")
        return Token(text, _place(token, self._origin), token.type == "QUOTED")

    def reference(self, name: lark.Token) -> Reference:
        return Reference(name[1:-1], _place(name, self._origin))

    include = reference

    def option(self, item: Expansion) -> Expansion:
        return Option(item)

    def repeat(self, item: Expansion, operator: str) -> Expansion:
        return Repeat(item, at_least_once=operator == "+")

    def tagged(self, item: Expansion, tag: str) -> Expansion:
        return Tagged(item, _unescaped(tag))

    def _weight(self, token: lark.Token) -> float:
        try:
            weight = float(re.sub("[fFdD]$", "", token[1:-1].strip()))
        except ValueError:
            weight = math.nan
        if not 0 <= weight < math.inf:
            raise _place(token, self._origin).error(f"{token[:40]} is not a weight; write a number, such as /0.5/")
        return weight
