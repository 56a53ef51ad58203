"""Show how many utterances were accepted, refused and undone, by day and by word.

They are kept only while a listener runs with --journal.
"""

import argparse
import json
import logging

from recognizer.cli.options import add_profile_flags, config_from
from recognizer.errors import ProfileError
from recognizer.text import counted, printable, reason

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    add_profile_flags(parser)
    parser.add_argument("--format", choices=("text", "json"), default="text", help="tables, or one JSON object")
    parser.add_argument("--erase", action="store_true", help="delete the journal and its audio for good")


def run(args: argparse.Namespace) -> int:
    from recognizer.diagnosis.trend import COLUMNS, Trend
    from recognizer.profile import Profile
    from recognizer.profile.store import Store

    store = Store(Profile(config_from(args).profile).path)
    try:
        if not store.journal.folder.exists():
            store.takes()  # a profile that does not exist is named
        if args.erase:
            log.info("erased the journal, which had %s", counted(store.journal.erase(), "utterance"))
            return 0
        store.journal.prune()
        trend = Trend.of(store.journal.entries())
    except OSError as error:
        raise ProfileError(f"cannot use {store.journal.folder}: {reason(error)}; check its permissions") from None
    if args.format == "json":
        print(json.dumps({**trend.total, "days": trend.days, "words": trend.words}))
    elif not trend.days:
        log.info("the journal is empty; to keep one, run cwr-listen with --journal")
    else:
        for title, rows in (("day", trend.days | {"all": trend.total}), ("word", trend.words)):
            print(*(f"{column:>8}" for column in COLUMNS), title, sep="  ")
            for name, counts in rows.items():
                print(*(f"{counts[column]:8}" for column in COLUMNS), printable(name), sep="  ")
    return 0
