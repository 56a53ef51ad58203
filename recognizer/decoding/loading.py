"""From settings to an engine."""

import logging
from dataclasses import dataclass

from recognizer.config import Config
from recognizer.decoding.engine import Engine
from recognizer.profile import Profile
from recognizer.resources import STARTER
from recognizer.syntax import Grammar

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Loaded:
    """Settings and what was loaded from them. A reload replaces the whole, or nothing."""

    config: Config
    engine: Engine


def load(config: Config) -> Loaded:
    """Read the profile and the grammar afresh, and build their engine."""
    grammar = Grammar.load(config.grammar) if config.grammar else None
    profile = Profile(config.profile)
    if config.profile is None and not profile.words:
        log.info("no profile yet, so using the starter's synthetic voice; teach cwr yours with `cwr-enroll WORD...`")
        profile = Profile(STARTER)
    return Loaded(config, Engine(profile, grammar, config.recognition))
