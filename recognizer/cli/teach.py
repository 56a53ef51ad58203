"""Improve a profile from a recording of what you really said.

Give the words to correct what cwr hears in it, or none to confirm that. For the last phrase that a listener heard, use
`cwr ctl confirm` or `cwr ctl correct`.
"""

import argparse
from pathlib import Path

from recognizer.cli.options import add_recognition_flags, config_from
from recognizer.errors import ConfigError
from recognizer.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", nargs="?", metavar="FILE", type=Path, help="a recording of a word or a phrase")
    parser.add_argument("words", nargs="*", metavar="WORD", help="what was said (default: what cwr hears)")
    parser.add_argument("--undo", action="store_true", help="take back the latest lesson")
    add_recognition_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.undo == bool(args.recording):
        raise ConfigError("give either a recording or --undo; see `cwr teach --help`")

    from recognizer.audio.files import read_audio
    from recognizer.enrollment import adaptation
    from recognizer.loading import load
    from recognizer.profile import Profile
    from recognizer.profile.store import Store
    from recognizer.profile.takes import MAX_TAKE_SECONDS, split_words

    config = config_from(args)
    if args.undo:
        if config.voices[1:]:
            raise ConfigError("a lesson is for one voice; give its --profile in place of --voices")
        store = Store(Profile(config.voices[0] if config.voices else config.profile).path)
        print("forgot:", printable(" ".join(adaptation.undo(store))))
        return 0
    engine = load(config).engine
    said = tuple(word for text in args.words for word in split_words(text))
    learnt = adaptation.teach(engine, *read_audio(args.recording, MAX_TAKE_SECONDS), said)
    print(
        "learnt:", printable(" ".join(learnt)) or "nothing; a word must be new audio, with its neighbours heard right"
    )
    return 0
