"""Mistakes that the user can put right. Each message is one line with the cause and the remedy."""


class CwrError(Exception):
    """The base of every error that cwr raises on purpose. Commands exit with 2 on it."""


class AudioError(CwrError):
    """A recording or a microphone cannot be used."""


class ConfigError(CwrError):
    """A setting is unknown or out of range."""


class UnavailableError(ConfigError):
    """An address or a desktop cannot be used yet. Commands exit with 1 on it, so that a supervisor tries again."""


class SessionError(CwrError, RuntimeError):
    """A session is used outside its `with` block."""


class GrammarError(CwrError):
    """A grammar is malformed, too large, or uses a word that is not enrolled."""


class ProfileError(CwrError):
    """A profile or a manifest cannot be read or changed."""
