"""Improve a profile from a recording of what you really said.

Give the words to correct what cwr hears in it, or none to confirm that. A list or a folder, as for `cwr-enroll --from`,
gives a lesson for each recording. For the last phrase that a listener heard, use `cwr ctl confirm` or `correct`.
"""

import argparse
import logging
from pathlib import Path

from recognizer.cli.options import add_recognition_flags, config_from
from recognizer.errors import AudioError, ConfigError, ProfileError
from recognizer.text import printable

_RULE = "a word must be new audio, and those beside it must be heard right"

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", nargs="?", metavar="FILE", type=Path, help="a recording, or a list or folder")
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
    from recognizer.profile.folders import is_recording
    from recognizer.profile.manifest import Entry, read_manifest
    from recognizer.profile.store import Store
    from recognizer.profile.takes import MAX_TAKE_SECONDS, split_words

    config = config_from(args)
    if args.undo:
        if config.voices[1:]:
            raise ConfigError("a lesson is for one voice; give its --profile in place of --voices")
        store = Store(Profile(config.voices[0] if config.voices else config.profile).path)
        print("forgot:", printable(" ".join(adaptation.undo(store))))
        return 0
    said = tuple(word for text in args.words for word in split_words(text))
    is_list = not said and args.recording.exists() and not is_recording(args.recording) and not args.recording.is_fifo()
    entries = read_manifest(args.recording) if is_list else [Entry(args.recording, said)]
    engine, failures, taught = load(config).engine, 0, {}
    for path, words in entries:
        try:
            learnt, lesson = adaptation.teach(engine, *read_audio(path, MAX_TAKE_SECONDS), words)
            if not (learnt or words[1:]):
                raise ProfileError(f"nothing was learnt from {path}; {_RULE}")
            print("learnt:", printable(" ".join(learnt)) or f"nothing from {printable(str(path))}; {_RULE}")
            for warning in lesson.warnings if learnt else ():
                log.warning("%s: %s; `cwr teach --undo` takes back the latest lesson", path, warning)
            if learnt and path.is_file():
                taught[path] = lesson
        except (AudioError, ProfileError) as error:
            log.error("%s", error)
            failures += 1
    engine = load(config).engine if taught else engine
    for path, lesson in taught.items():
        if still := adaptation.warning_after(engine, lesson, *read_audio(path, MAX_TAKE_SECONDS)):
            log.warning("%s: %s; enroll a few more takes of it", path, still)
    return 2 if failures else 0
