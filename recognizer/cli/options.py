"""The flags that several commands share, and the settings that they make."""

import argparse
import logging
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

from recognizer.config import Config, load_config, override
from recognizer.errors import ConfigError

_Section = TypeVar("_Section")

log = logging.getLogger(__name__)


class _Profile(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, args: argparse.Namespace, value: Any, *_: object) -> None:
        if getattr(args, "profile", None) not in (None, value):
            log.warning("only the last --profile counts; to listen for several at once, use: --voices A B")
        args.profile = value


def encoding(name: str) -> str:
    """An argparse type that accepts the name of a text encoding. argparse shows this function's name in its error."""
    try:
        b"a".decode(name, "replace")
    except LookupError:
        raise ValueError(name) from None
    return name


def add_profile_flags(parser: argparse.ArgumentParser) -> None:
    """Add --profile and --config."""
    parser.add_argument(
        "--profile", metavar="P", action=_Profile, help='a name, or a folder such as ./mine (default: "default")'
    )
    parser.add_argument("--config", metavar="C.yaml", type=Path, help="a file of settings, which flags override")


def add_recognition_flags(parser: argparse.ArgumentParser) -> None:
    """Add the profile's flags, --voices, --grammar or --commands, and the flags that steer the search."""
    add_profile_flags(parser)
    add, add_syntax = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("--voices", metavar="P", nargs="+", action="extend", help="several profiles at once; events name the speaker")
    add_syntax("--grammar", metavar="G.jsgf", help="what may be said (default: any enrolled word after any other)")
    add_syntax("--commands", metavar="C.yaml", help="what may be said, and what each command does")
    add("--phrase-pause", metavar="SECONDS", help="the pause that ends a phrase which could go on")
    add("--abandon-pause", metavar="SECONDS", help="the pause after which half a phrase is dropped")
    add("--sensitivity", metavar="0..1", help="higher misses fewer of your words, and lets in more false ones")
    add("--spot", metavar="WORD,WORD", help="find only these words or phrases, inside running speech")
    add("--alternatives", metavar="N", help="give up to N runners-up with each word and phrase")
    add("--matcher", choices=("templates", "ele"), help="ele, the learning element, needs many more takes")
    add("--rapid-match", choices=("auto", "on", "off"), help="faster for large vocabularies, but words come later")
    add_second_pass_flag(parser)


def add_second_pass_flag(parser: argparse.ArgumentParser) -> None:
    """Add --second-pass."""
    about = "the model that checks doubtful speech, or its folder (default: auto, which uses what `cwr fetch` got)"
    parser.add_argument("--second-pass", metavar="auto|off|DIR", help=about)


def add_channel_flag(parser: argparse.ArgumentParser) -> None:
    """Add --channel, which overrides `channel` under `listen`."""
    parser.add_argument("--channel", metavar="N", help="use only this channel; 1 is the left (default: the good ones)")


def add_socket_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that give a listener's addresses and its token."""
    add = parser.add_argument
    add("--tcp", metavar="HOST:PORT", help="the listener's TCP address; a bare port means loopback")
    add("--unix", metavar="PATH", help="the listener's Unix socket, which only its owner can use")
    add("--token-file", metavar="FILE", help="holds the secret that TCP clients send; required beyond loopback")


def config_from(args: argparse.Namespace, *sections: str) -> Config:
    """The settings in force: the defaults, then the --config file, which is read afresh, then the flags.

    A flag overrides the key of its own name: at the top, under `recognition`, and under the `sections` named.
    """
    config = load_config(args.config)
    for exclusive in (("profile", "voices"), ("grammar", "commands")):
        if any(
            getattr(args, name, None) is not None for name in exclusive
        ):  # either flag replaces both keys of the file
            defaults = {name: getattr(load_config(), name) for name in exclusive}
            config = _overridden(replace(config, **defaults), args, *exclusive)
        if all(getattr(config, name) for name in exclusive):
            raise ConfigError("{} and {} cannot be given together; keep one".format(*exclusive))
    changed: dict[str, Any] = {}
    for name in ("recognition", *sections):
        section = getattr(config, name)
        changed[name] = _overridden(section, args, *(field.name for field in fields(section)))
    return replace(config, **changed)


def _overridden(section: _Section, args: argparse.Namespace, *keys: str) -> _Section:
    return override(section, **{key: getattr(args, key, None) for key in keys})
