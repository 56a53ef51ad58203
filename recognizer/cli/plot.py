"""Draw how a recording was matched.

The picture is of the search's scores over templates and time, with the best path. With --word it is of where a take of
one word differs from that word's template. This needs the extra `plot`.
"""

import argparse
from pathlib import Path

from recognizer.cli.options import add_profile_flags, config_from
from recognizer.errors import ConfigError, CwrError, ProfileError
from recognizer.extras import require
from recognizer.text import fold, reason


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="FILE", type=Path, help="a recording of at most 15 seconds")
    parser.add_argument("picture", metavar="PICTURE", type=Path, help="the .png, .svg or .pdf to write")
    parser.add_argument("--word", help="compare the recording with this word's template")
    add_profile_flags(parser)


def run(args: argparse.Namespace) -> int:
    config = config_from(args)
    if args.picture.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ConfigError(f"cannot draw to {args.picture}; give a name that ends in .png, .svg or .pdf")
    require("drawing", "plot", "matplotlib")

    from recognizer.audio.files import read_audio
    from recognizer.diagnosis import plots
    from recognizer.frontend.pipeline import extract
    from recognizer.loading import load

    vectors = extract(*read_audio(args.recording, plots.LONGEST_SECONDS))
    model = load(config).engine.model
    if len(vectors) < 2:
        raise CwrError(f"{args.recording} is too short to draw; give a recording of a word or more")
    words = [fold(word) for word in model.words]
    if args.word is not None and fold(args.word) not in words:
        raise ProfileError(f"{args.word!r} is not enrolled; see `cwr profile words`")
    decoded = plots.Decoded.of(model, vectors)
    figure = plots.plot_difference(decoded, words.index(fold(args.word))) if args.word else plots.plot_scores(decoded)
    try:
        figure.savefig(args.picture)
    except OSError as error:
        raise CwrError(f"cannot write {args.picture}: {reason(error)}; choose another place") from None
    return 0
