"""Teach cwr words in your voice, at the microphone or from recordings.

Each take is saved as soon as it is heard, so Ctrl-C loses none. A list that was stopped is finished, and one that
is complete gets more takes.
"""

import argparse
import logging
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from recognizer.cli.options import add_channel_flag, add_profile_flags, add_second_pass_flag, config_from, encoding
from recognizer.config import Config, ListenConfig
from recognizer.errors import ConfigError

if TYPE_CHECKING:
    from recognizer.enrollment.plan import Prompt
    from recognizer.profile import Profile
    from recognizer.profile.store import Store

MAX_TAKES = 100
_FROM = "recordings of WORD; without one, lines of path<TAB>words, a folder, or a recording with Audacity's labels"

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("words", nargs="*", metavar="WORD", help="a word to record, or a phrase in quotes")
    add_profile_flags(parser)
    add("--grammar", metavar="G.jsgf", help="record the words of G that the profile lacks, then a few of its phrases")
    add("--commands", metavar="C.yaml", help="the same for a commands file")
    add("--from", dest="sources", metavar="FILE", type=Path, nargs="+", action="extend", help=_FROM)
    add("--encoding", metavar="NAME", type=encoding, help="that of a list which is not Unicode, such as cp1252")
    add("--ignore", action="store_true", help="enroll sounds that are not words")
    add("--takes", metavar="N", type=int, default=3, help="takes of each word; more are more accurate (default: 3)")
    add("--limit", metavar="N", type=int, help="stop after N takes; the same command goes on from there")
    add("--device", metavar="D", help="a number or part of a name from `cwr devices`")
    add_channel_flag(parser)
    add_second_pass_flag(parser)


def run(args: argparse.Namespace) -> int:
    _check(args)
    config = config_from(args, "listen")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # unwinding saves the takes and restores the terminal

    from recognizer.profile import Profile
    from recognizer.profile.store import Store

    profile = Profile(config.profile)
    store = Store(profile.path)
    all_usable = True
    if args.sources:
        all_usable = _from_files(args, config, profile, store)
    else:
        prompts = _prompts(args, config, store)
        _from_microphone(store, prompts[: args.limit], config.listen)
        if args.limit and (left := len(prompts[args.limit :])):
            log.info("takes left for later: %d; run the same command to go on", left)
    if profile.words:
        from recognizer.diagnosis.report import after_enrollment

        after_enrollment(profile, config.recognition.second_pass)
    return 0 if all_usable else 2


def _check(args: argparse.Namespace) -> None:
    syntax = args.grammar or args.commands
    if not (args.words or syntax or args.sources or args.ignore):
        raise ConfigError("say what to enroll with one of: WORD..., --commands C.yaml, --grammar G.jsgf, --from FILE")
    if sum(map(bool, (args.words, args.grammar, args.commands, args.ignore))) > 1:
        raise ConfigError("say what to enroll with only one of: WORD..., --commands, --grammar, --ignore")
    if args.sources and args.words[1:]:
        raise ConfigError("with --from, give one word, or one phrase in quotes, that all the files hold")
    if args.limit is not None and (args.limit < 1 or args.sources):
        raise ConfigError("--limit counts takes at the microphone; give a number from 1 up, and no --from")
    if not 1 <= args.takes <= MAX_TAKES:
        raise ConfigError(f"--takes cannot be {args.takes}; give a number from 1 to {MAX_TAKES}")


def _from_files(args: argparse.Namespace, config: Config, profile: "Profile", store: "Store") -> bool:
    """Enroll the files given to --from, and return whether every one was usable."""
    from recognizer.enrollment.recordings import enroll_files
    from recognizer.enrollment.sources import pieces_of
    from recognizer.loading import load_grammar
    from recognizer.profile.takes import split_words
    from recognizer.text.codepages import Hints

    grammar = load_grammar(config) if args.grammar or args.commands else None
    hints = Hints(args.encoding, (*profile.words, *(grammar.words if grammar else ())))
    words = () if args.ignore else split_words(args.words[0]) if args.words else None
    counts = enroll_files(store, pieces_of(args.sources, words, hints), config.listen.channel)
    log.info(
        "takes added to %s: %d; already there: %d; unusable: %d",
        store.folder,
        counts.added,
        counts.known,
        counts.unusable,
    )
    return not counts.unusable


def _prompts(args: argparse.Namespace, config: Config, store: "Store") -> list["Prompt"]:
    from recognizer.enrollment.plan import prompts_for, prompts_for_grammar
    from recognizer.loading import load_grammar
    from recognizer.profile.takes import split_words

    enrolled = store.takes() if store.exists() else ()
    if (args.grammar or args.commands) and (grammar := load_grammar(config)):
        return prompts_for_grammar(grammar, enrolled, args.takes)
    return prompts_for([()] if args.ignore else map(split_words, args.words), args.takes, enrolled)


def _from_microphone(store: "Store", prompts: list["Prompt"], listen: ListenConfig) -> None:
    from recognizer.audio.microphone import Microphone
    from recognizer.enrollment.live import LiveEnrollment
    from recognizer.enrollment.prompter import open_prompter

    if not prompts:
        log.info("the profile already has every word of the grammar")
        return
    with Microphone(listen.device, listen.channel) as microphone, open_prompter() as prompter:
        store.add([])  # a profile that cannot be written is refused before anyone speaks
        prompter.introduce(microphone.description)
        enrollment = LiveEnrollment(store, microphone, prompter)
        try:
            enrollment.run(prompts)
        finally:
            prompter.hide_level()
            log.info("takes added to %s: %d", store.folder, enrollment.added)
