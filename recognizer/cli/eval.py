"""Count commands right, refused and wrong, and word errors, on recordings whose words are known."""

import argparse
import logging
from pathlib import Path

from recognizer.cli.options import add_recognition_flags, config_from, encoding
from recognizer.errors import AudioError
from recognizer.events import Word
from recognizer.text import fold, printable
from recognizer.text.codepages import Hints

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("manifest", metavar="MANIFEST", type=Path, help="lines of path<TAB>words, or word/*.wav")
    parser.add_argument("--encoding", metavar="NAME", type=encoding, help="that of a list which is not Unicode")
    add_recognition_flags(parser)


def run(args: argparse.Namespace) -> int:
    config = config_from(args)

    from recognizer.audio.files import open_audio
    from recognizer.diagnosis.evaluation import Result, command_outcome, command_report, report, spoken_phrases
    from recognizer.loading import load
    from recognizer.profile.manifest import read_manifest
    from recognizer.text.progress import progress

    engine = load(config).engine
    entries = read_manifest(args.manifest, Hints(args.encoding, engine.words))
    spotted = set(map(fold, config.recognition.spot))
    results, outcomes, all_events = [], [], []
    for path, words in progress(entries, "Recognizing"):
        try:
            with open_audio(str(path)) as audio:
                events = list(engine.events(audio, audio.rate, str(path)))
        except AudioError as error:
            log.error("%s", error)
            continue
        said = [word for word in words if not spotted or fold(word) in spotted]
        heard = [event for event in events if isinstance(event, Word)]
        if engine.grammar:
            commands = spoken_phrases(events)
        else:
            commands = [" ".join(event.word for event in heard)] if heard else []
        outcomes.append(command_outcome(said, commands, not engine.grammar or engine.is_phrase(said)))
        results.append(Result(said, heard))
        all_events += events
    for line in (*command_report(outcomes, all_events), *report(results)) if results else ():
        print(printable(line))
    return 0 if len(results) == len(entries) else 2
