"""From settings to an engine."""

import logging
from dataclasses import dataclass

from recognizer.config import Config
from recognizer.engine import Engine
from recognizer.profile import Profile
from recognizer.resources import STARTER
from recognizer.syntax.grammar import Grammar, policy_of

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LoadedEngine:
    """Settings and what was loaded from them. A reload replaces the whole, or nothing."""

    config: Config
    engine: Engine


def load(config: Config) -> LoadedEngine:
    """Read the profiles and the grammar or commands afresh, and build their engine."""
    grammar = load_grammar(config)
    if grammar and config.commands:
        _warn_of_absent_voices(grammar, config.voices or (Profile(config.profile).path.name,))
    if config.voices:
        return LoadedEngine(
            config, Engine({name: Profile(name) for name in config.voices}, grammar, config.recognition)
        )
    profile = Profile(config.profile)
    if config.profile is None and not profile.words and not config.commands:
        log.info("no profile yet, so using the starter's synthetic voice; teach cwr yours with `cwr-enroll WORD...`")
        profile = Profile(STARTER)
    return LoadedEngine(config, Engine(profile, grammar, config.recognition))


def _warn_of_absent_voices(commands: Grammar, speakers: tuple[str, ...]) -> None:
    for name, rule in policy_of(commands).rules.items():
        if not any(map(rule.allows, speakers)):
            log.warning("nobody can say %r; add %s to --voices", name, " or ".join(sorted(rule.voices)))


def load_grammar(config: Config) -> Grammar | None:
    """Read the commands file or the grammar that the settings name, if they name one."""
    if config.commands:
        from recognizer.actions.commands import Commands

        return Commands(config.commands)
    return Grammar.load(config.grammar) if config.grammar else None
