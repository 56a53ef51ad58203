"""Reads a commands file (docs/commands-reference.md) into a grammar, a dialogue policy and a table of actions."""

import importlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from recognizer.actions.desktop.focus import Focus, app_names
from recognizer.actions.sound.chimes import read_sounds
from recognizer.actions.step import ActionStep, StepContext
from recognizer.commands.includes import read_commands
from recognizer.commands.kept import names_kept_by
from recognizer.commands.performing import Performer
from recognizer.commands.runner import ActionTable
from recognizer.events import Event
from recognizer.syntax.grammar import Grammar
from recognizer.syntax.linker import Linker
from recognizer.syntax.numbers import engine_for
from recognizer.syntax.parser import SPECIAL_RULES, parse_expansion
from recognizer.syntax.policy import CANCEL, CONFIRM, WAKE, DialoguePolicy, RulePolicy
from recognizer.syntax.tags import slot_name
from recognizer.syntax.tree import Choice, Module, Option, Place, Reference, Repeat, Rule, Series, Tagged
from recognizer.text.yaml_file import Node

_ACTIONS = {
    "run": "actions.run.Run",
    "keys": "actions.desktop.keys.Keys",
    "hold": "actions.desktop.keys.Hold",
    "release": "actions.desktop.keys.Release",
    "type": "actions.desktop.keys.Type",
    "click": "actions.desktop.mouse.Click",
    "move": "actions.desktop.mouse.Move",
    "scroll": "actions.desktop.mouse.Scroll",
    "again": "commands.again.Again",
    "append": "actions.table.append.Append",
    "undo": "commands.undo.Undo",
    "set": "commands.kept.Set",
    "speak": "actions.sound.speak.Speak",
    "mqtt": "actions.network.mqtt.Mqtt",
    "http": "actions.network.http.Http",
    "text": "actions.plain.Text",
    "wait": "actions.plain.Wait",
}
"""The module and the class of each action."""
_OPTIONS = {
    "timeout": "an action that is waited for",
    "deaf": "an action that is waited for",
    "detach": "`run`",
    "times": "`keys`, `click`, `scroll`, `move`, `again` or `type`",
}
"""The keys that change how an action is done, each with what it can be written beside."""
_REPEATABLE = ("keys", "click", "scroll", "move", "again", "type")
"""`times` is for the first of these kinds that it reaches: `{type: hi, keys: down, times: 3}` types hi once."""
_POLICY_KEYS = ("in", "app", "voices", "switch", "confirm", "confidence", "pause")
_COMMAND_KEYS = ("say", "name", *_POLICY_KEYS, "do", *_ACTIONS, *_OPTIONS)
_TOP_KEYS = (
    "commands",
    "include",
    "language",
    "rules",
    "modes",
    "fluent",
    "wake",
    "confirm",
    "cancel",
    "sounds",
    "mqtt",
)
_DIALOGUE_RULES = {"wake": WAKE, "confirm": CONFIRM}
_DEFAULT_WINDOW_SECONDS = 5.0

_Entries = Mapping[str, Node]


class _DialoguePhrase(NamedTuple):
    """The phrase that wakes or confirms, and the seconds that its window stays open."""

    say: Node
    seconds: float


class Commands(Grammar):
    """A commands file. It serves wherever a grammar does. Mistakes in it raise ConfigError or GrammarError."""

    _flag = "--commands"

    def __init__(self, path: str | os.PathLike[str]) -> None:
        top, items, shared_rules, modes = read_commands(Path(path), _TOP_KEYS)
        commands = _commands_by_name(items)
        apps = [command["app"] for command in commands.values() if "app" in command]
        dialogue = {rule: _dialogue_phrase(top[key]) for key, rule in _DIALOGUE_RULES.items() if key in top}
        phrases = {rule: phrase.say for rule, phrase in dialogue.items()}
        phrases |= {CANCEL: top["cancel"]} if "cancel" in top else {}
        phrases |= {name: command["say"] for name, command in commands.items()}
        rules = _shared_rules(shared_rules, phrases) | {name: _rule(name, True, say) for name, say in phrases.items()}
        linker = self._build(Module("", (), rules, _language(top)), Path(path))
        self._policy = DialoguePolicy(
            rules={name: _rule_policy(command, modes, CONFIRM in dialogue) for name, command in commands.items()},
            modes=modes,
            awake=dialogue[WAKE].seconds if WAKE in dialogue else None,
            confirm_timeout=dialogue[CONFIRM].seconds if CONFIRM in dialogue else 0,
            focus=Focus(apps[0]) if apps else None,
            cancels="cancel" in top,
            fluent="fluent" in top and top["fluent"].flag(),
        )
        kept = names_kept_by(node for command in commands.values() for node in _values_of("set", command))
        steps = {
            name: _steps(command, _slot_names(rules[name], linker), kept, top) for name, command in commands.items()
        }
        sounds = read_sounds(top["sounds"]) if "sounds" in top else {}
        self._action_table = ActionTable(steps, sounds, self._policy)
        self._performer = Performer((), self._action_table)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Commands":
        """Read a file."""
        return cls(path)

    def perform(self, events: Iterable[Event], dry_run: bool = False) -> Iterator[Event]:
        """Pass on a recognizer's events, doing the actions of its phrases on another thread.

        An `Action` for each comes as soon as it is known, and no event is taken before the caller asks for one. Called
        again with the same `events`, it goes on with the kept values and with what can be undone.
        """
        if events is not self._performer.events:
            self._performer = Performer(events, self._action_table)
        return self._performer.perform(dry_run)


def _commands_by_name(items: Iterable[Node]) -> dict[str, dict[str, Node]]:
    """A command's rule is called by its `name`, or else by what it says.

    Those with an `app` come first, so that they win over a command for all programs which is said the same way.
    """
    commands: dict[str, dict[str, Node]] = {}
    for item in items:
        command = item.entries(_COMMAND_KEYS, "say")
        name = " ".join(command.get("name", command["say"]).text().split())
        if name in commands and "name" in command:
            raise command["name"].error(f"another command is called {name!r}; choose another name")
        if name in commands and (
            twin := next((other for other in commands.values() if _is_twin(command, other)), None)
        ):
            raise command["say"].error(
                f"an earlier command is said the same way, at {twin['say'].where}; join their actions under `do`"
            )
        commands[f"{name} ({len(commands) + 1})" if name in (*commands, WAKE, CONFIRM, CANCEL) else name] = command
    return dict(sorted(commands.items(), key=lambda entry: "app" not in entry[1]))


def _is_twin(command: _Entries, other: _Entries) -> bool:
    """Whether two commands without names have the same words, and no mode or program tells them apart."""
    if command["say"].text().split() != other["say"].text().split() or {"name", "in"} & {*command, *other}:
        return False
    if "app" in command and "app" in other:
        return bool(app_names(command["app"]) & app_names(other["app"]))
    return "app" not in command and "app" not in other


def _dialogue_phrase(node: Node) -> _DialoguePhrase:
    entries = node.entries(("say", "seconds"), "say") if node.is_mapping else {"say": node}
    seconds = entries["seconds"].number(0.1, 3600) if "seconds" in entries else _DEFAULT_WINDOW_SECONDS
    return _DialoguePhrase(entries["say"], seconds)


def _shared_rules(pairs: Iterable[tuple[Node, Node]], phrases: _Entries) -> dict[str, Rule]:
    rules: dict[str, Rule] = {}
    for key, body in pairs:
        name = key.text().strip("<>")
        if name in rules:
            raise key.error(f"there is another rule called {name!r}, perhaps in an included file; rename one")
        if name in (*phrases, *SPECIAL_RULES) or len(name.split()) != 1:
            raise key.error(f"a rule cannot be called {name!r}; choose one word that names no command")
        rules[name] = _rule(name, False, body)
    return rules


def _rule(name: str, public: bool, node: Node) -> Rule:
    """Parse the words to say. Its place is moved past any quote or block sign, so that errors name the right column."""
    mark = node.raw.start_mark
    style = getattr(node.raw, "style", None)
    place = Place(str(node.path), mark.line + 1 + (style in ("|", ">")), mark.column + 1 + (style in ("'", '"')))
    return Rule(name, public, parse_expansion(node.text().rstrip().removesuffix(";"), place), place)


def _language(top: _Entries) -> str:
    if "language" in top and not engine_for(top["language"].text()):
        raise top["language"].error("the numbers of this language are unknown; give a code such as de, or leave it out")
    return top["language"].text() if "language" in top else "en"


def _rule_policy(command: _Entries, modes: tuple[str, ...], confirmable: bool) -> RulePolicy:
    def mode(node: Node) -> str:
        if node.text() not in modes:
            raise node.error(f"there is no mode {node.text()!r}; list it under `modes`, at the top of the file")
        return node.text()

    if (confirm := "confirm" in command and command["confirm"].flag()) and not confirmable:
        raise command["confirm"].error("no word confirms it; at the top of the file, add one as in `confirm: do it`")
    if "voices" in command and not command["voices"].items():
        raise command["voices"].error("nobody could say it; name profiles, as in `voices: [anna, ben]`")
    return RulePolicy(
        modes=frozenset(map(mode, command["in"].items()) if "in" in command else modes[:1]),
        switch=mode(command["switch"]) if "switch" in command else None,
        confirm=confirm,
        voices=frozenset(voice.text() for voice in command["voices"].items()) if "voices" in command else frozenset(),
        undoes=bool(_values_of("undo", command)),
        pause=command["pause"].number(0.1, 60) if "pause" in command else None,
        confidence=command["confidence"].number(0, 1) if "confidence" in command else None,
        apps=app_names(command["app"]) if "app" in command else frozenset(),
    )


def _slot_names(rule: Rule, linker: Linker) -> set[str]:
    """The names that the tags of a rule, and of those that it uses, can fill."""
    names = set()
    seen = {rule}
    stack = [rule.body]
    while stack:
        match part := stack.pop():
            case Reference(name) if name not in SPECIAL_RULES and (used := linker.resolve(part)) not in seen:
                seen.add(used)
                stack.append(used.body)
            case Tagged(item, tag):
                names.add(slot_name(tag))
                stack.append(item)
            case Option(item) | Repeat(item):
                stack.append(item)
            case Series(items):
                stack += items
            case Choice(options):
                stack += (item for _, item in options)
    return names


def _steps(command: _Entries, slots: set[str], kept: frozenset[str], top: _Entries) -> list[tuple[str, ActionStep]]:
    """The actions of a command in the order written. An option is refused if no action that it reaches obeys it."""
    entries = list(_entries_with_options(command, {}))
    repeats = {options.get("times"): kind for kind in _REPEATABLE[::-1] for key, _, options in entries if key == kind}
    steps = []
    unused = {node: option for _, _, options in entries for option, node in options.items()}
    for key, node, options in entries:
        if key not in _ACTIONS:
            continue
        module, _, name = _ACTIONS[key].rpartition(".")
        kind = getattr(importlib.import_module(f"recognizer.{module}"), name)
        given = {
            option: value
            for option, value in options.items()
            if option in kind.OPTIONS and repeats.get(value, key) == key
        }
        step = kind(node, StepContext(slots | kept, given, top, kept - slots, [key for key, _, _ in entries]))
        steps.append((key, step))
        for option in given.keys() & step.OPTIONS:
            unused.pop(given[option], None)
    for node, option in unused.items():
        raise node.error(f"`{option}` would do nothing here; remove it, or write it beside {_OPTIONS[option]}")
    return steps


def _values_of(action: str, command: _Entries) -> list[Node]:
    """What is written after each use of an action in a command."""
    return [node for key, node, _ in _entries_with_options(command, {}) if key == action]


def _entries_with_options(entries: _Entries, inherited: _Entries) -> Iterator[tuple[str, Node, _Entries]]:
    """Each key and value of a command and of the items under its `do`, with the options that reach it."""
    options = {**inherited, **{name: entries[name] for name in _OPTIONS if name in entries}}
    for key, node in entries.items():
        if key == "do":
            for item in node.items():
                yield from _entries_with_options(item.entries((*_ACTIONS, *_OPTIONS)), options)
        else:
            yield key, node, options
