"""List profiles, their words and their takes; remove or rename them.

With no action it lists the profiles, or the words of the one named with --profile.
"""

import argparse
import logging
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

from recognizer.cli.options import add_profile_flags, config_from
from recognizer.errors import ProfileError
from recognizer.text import fold, printable

if TYPE_CHECKING:
    from recognizer.profile import Profile
    from recognizer.profile.store import Store

_Action = Callable[[argparse.Namespace, "Profile", "Store"], None]
_IGNORED = "(sound to ignore)"

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    add_profile_flags(parser)
    parser.set_defaults(action=None)
    actions = parser.add_subparsers(title="actions", metavar="ACTION")

    def add(name: str, action: _Action) -> argparse.ArgumentParser:
        about = action.__doc__
        child = actions.add_parser(
            name, help=about, description=about, argument_default=argparse.SUPPRESS, allow_abbrev=False
        )
        child.set_defaults(action=action)
        add_profile_flags(child)
        return child

    add("list", _list)
    add("words", _words)
    add("takes", _takes).add_argument("word", nargs="?", metavar="WORD", default=None, help="only those that hold it")
    remove = add("remove", _remove)
    remove.add_argument("words", nargs="*", metavar="WORD", default=[], help="goes with every take that holds it")
    remove.add_argument("--take", nargs="+", metavar="ID", default=[], help="from `cwr profile takes`")
    rename = add("rename", _rename)
    rename.add_argument("old", metavar="OLD")
    rename.add_argument("new", metavar="NEW")
    add("delete", _delete).add_argument(
        "--yes", action="store_true", default=False, help="confirm; it cannot be undone"
    )


def run(args: argparse.Namespace) -> int:
    from recognizer.profile import Profile
    from recognizer.profile.store import Store

    name = config_from(args).profile
    profile = Profile(name)
    action = args.action or (_list if name is None else _words)
    action(args, profile, Store(profile.path))
    return 0


def _list(*_: object) -> None:
    """List the profiles that have names."""
    from recognizer.profile.location import profiles_folder
    from recognizer.profile.store import INDEX, Store, words_of

    folders = sorted(index.parent for index in profiles_folder().glob(f"*/{INDEX}"))
    for folder in folders:
        try:
            takes = Store(folder).takes()
        except ProfileError as error:
            log.error("%s", error)
        else:
            _row(folder.name, _count(len(words_of(takes)), "word"), _count(len(takes), "take"), str(folder))
    if not folders:
        log.info("there are no profiles in %s; make one with: cwr-enroll WORD...", profiles_folder())


def _words(_: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """List a profile's words, and how many takes hold each."""
    counts = Counter(word for take in store.takes() for word in dict.fromkeys(take.words or [_IGNORED]))
    for word, count in counts.items():
        _row(word, _count(count, "take"))


def _takes(args: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """List a profile's takes: id, words and origin."""
    for take in store.takes():
        if args.word is None or fold(args.word) in map(fold, take.words):
            _row(take.id, " ".join(take.words) or _IGNORED, take.origin)


def _remove(args: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """Delete words, or single takes."""
    if not args.words and not args.take:
        raise ProfileError("nothing to remove; give WORD... or --take ID")
    before = profile.words
    unwanted = {*store.takes_holding(args.words), *store.takes_called(args.take)}
    store.discard(unwanted)
    left = set(profile.words)
    gone = ", ".join(word for word in before if word not in left)
    log.info("removed %s%s", _count(len(unwanted), "take"), gone and f"; no longer enrolled: {gone}")


def _rename(args: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """Have a word's takes recognized as another word."""
    profile.rename(args.old, args.new)


def _delete(args: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """Delete a whole profile."""
    takes = _count(len(store.takes()), "take")
    if not args.yes:
        raise ProfileError(f"this would delete {takes} in {store.folder} for good; add --yes to do it")
    store.delete()
    log.info("deleted %s in %s", takes, store.folder)


def _row(*cells: str) -> None:
    print(*map(printable, cells), sep="\t")


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
