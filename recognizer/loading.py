"""From settings to an engine."""

import logging
from dataclasses import dataclass

from recognizer.config import Config
from recognizer.engine import Engine
from recognizer.profile import Profile
from recognizer.resources import STARTER
from recognizer.syntax.grammar import Grammar
from recognizer.syntax.readiness import lacking_by_rule, ready_part
from recognizer.text import fold

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LoadedEngine:
    """Settings and what was loaded from them. A reload replaces the whole, or nothing."""

    config: Config
    engine: Engine


def load(config: Config) -> LoadedEngine:
    """Read the profiles and the grammar or commands afresh, and build their engine."""
    grammar, profile = load_grammar(config), Profile(config.profile)
    if not (config.voices or config.profile is not None or profile.words or config.commands):
        log.info("no profile yet, so using the starter's synthetic voice; teach cwr yours with `cwr-enroll WORD...`")
        profile = Profile(STARTER)
    voices = {name: Profile(name) for name in config.voices}
    if grammar and config.listen.allow_missing:
        grammar = _without_unready(grammar, list(voices.values()) or [profile])
    engine = Engine(voices or profile, grammar, config.recognition)
    for name, rule in engine.policy.rules.items():
        if not any(map(rule.allows, config.voices or [profile.path.name])):
            log.warning("nobody can say %r; add %s to --voices", name, " or ".join(sorted(rule.voices)))
    return LoadedEngine(config, engine)


def _without_unready(grammar: Grammar, profiles: list[Profile]) -> Grammar:
    vocabulary = sorted(set.intersection(*({fold(word) for word in profile.words} for profile in profiles)))
    if (part := ready_part(grammar, vocabulary)) is not grammar:
        for rule, words in lacking_by_rule(grammar, vocabulary).items():
            if words:
                log.info("%r is not ready; it needs: %s", rule, ", ".join(words))
    return part


def load_grammar(config: Config) -> Grammar | None:
    """Read the commands file or the grammar that the settings name, if they name one."""
    if config.commands:
        from recognizer.commands.file import Commands

        return Commands(config.commands)
    return Grammar.load(config.grammar) if config.grammar else None
