"""List profiles, their words and their takes; remove, bring back, rename, export or import them.

With no action it lists the profiles, or the words of the one named with --profile.
"""

import argparse
import logging
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from recognizer.cli.options import add_profile_flags, config_from
from recognizer.errors import ProfileError
from recognizer.text import counted, fold, printable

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
    takes = add("takes", _takes)
    takes.add_argument("word", nargs="?", metavar="WORD", default=None, help="only those that hold it")
    takes.add_argument(
        "--dates", action="store_true", default=False, help="add each one's date, and whether it is stale"
    )
    remove = add("remove", _remove)
    remove.add_argument("words", nargs="*", metavar="WORD", default=[], help="goes with every take that holds it")
    remove.add_argument("--take", nargs="+", metavar="ID", default=[], help="from `cwr profile takes`")
    remove.add_argument("--yes", action="store_true", default=False, help="do not ask, even on a terminal")
    remove.add_argument("--erase", action="store_true", default=False, help="delete for good, with no undo")
    add("undo", _undo)
    add("erase", _erase)
    add("export", _export).add_argument("file", metavar="FILE.zip", type=Path)
    add("import", _import).add_argument("file", metavar="FILE.zip", type=Path)
    rename = add("rename", _rename)
    rename.add_argument("old", metavar="OLD")
    rename.add_argument("new", metavar="NEW")
    rename.add_argument("--merge", action="store_true", default=False, help="make them one word, if NEW is enrolled")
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
            _row(folder.name, counted(len(words_of(takes)), "word"), counted(len(takes), "take"), str(folder))
    if not folders:
        log.info("there are no profiles in %s; make one with: cwr-enroll WORD...", profiles_folder())


def _words(_: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """List a profile's words, and how many takes hold each."""
    counts = Counter(word for take in store.takes() for word in dict.fromkeys(take.words or [_IGNORED]))
    for word, count in counts.items():
        _row(word, counted(count, "take"))


def _takes(args: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """List a profile's takes: id, words and origin."""
    from recognizer.profile.editing import without_stale

    in_use = set(without_stale(takes := store.takes()))
    for take in takes:
        if args.word is None or fold(args.word) in map(fold, take.words):
            more = [str(take.date or "undated"), "in use" if take in in_use else "stale"]
            _row(take.id, " ".join(take.words) or _IGNORED, take.origin, *more * args.dates)


def _remove(args: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """Remove words, or single takes."""
    from recognizer.profile.location import profile_option
    from recognizer.profile.removal import Removal
    from recognizer.profile.trash import KEPT_DAYS

    if not args.words and not args.take:
        raise ProfileError("nothing to remove; give WORD... or --take ID")
    removal = Removal.of(store, args.words, args.take)
    if not args.yes and not _agreed(f"{'Erase for good' if args.erase else 'Remove'} {removal}?"):
        raise ProfileError("nothing was removed")
    if args.erase:
        store.erase(removal.takes)
    else:
        store.discard(removal.takes, recoverable=True)
    log.info("removed %s", removal)
    if not args.erase:
        log.info("for %d days this brings them back: cwr profile undo%s", KEPT_DAYS, profile_option(store.folder))


def _agreed(question: str) -> bool:
    """Ask a yes-or-no question at a terminal. Anywhere else the answer is yes."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty() and sys.stderr.isatty()):
        return True
    print(printable(question), "[y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _undo(_: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """Bring back what was last removed."""
    from recognizer.profile.store import words_of

    if takes := store.restore():
        log.info("brought back %s of: %s", counted(len(takes), "take"), ", ".join(words_of(takes)) or _IGNORED)
    else:
        log.info("nothing to bring back: the takes that were last removed have been enrolled again")


def _erase(_: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """Delete for good all that was removed, the journal, and any audio that a crash left behind."""
    log.info("erased %s", counted(store.erase_removed(), "removed take"))


def _export(args: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """Write a profile as one file."""
    from recognizer.profile.archive import export_profile

    log.info("wrote %s to %s", counted(export_profile(store, args.file), "take"), args.file)


def _import(args: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """Add the takes of an exported file to a profile, which need not exist yet."""
    from recognizer.profile.archive import import_profile

    log.info("added %s to %s", counted(len(import_profile(store, args.file)), "take"), store.folder)


def _rename(args: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """Have a word's takes recognized as another word."""
    from recognizer.profile.takes import check_word

    store.rename(args.old, check_word(args.new), args.merge)


def _delete(args: argparse.Namespace, profile: "Profile", store: "Store") -> None:
    """Delete a whole profile."""
    unfinished = not store.exists() and store.holds_audio()
    takes = "the recordings of an unfinished enrollment" if unfinished else counted(len(store.takes()), "take")
    if not args.yes:
        raise ProfileError(f"this would delete {takes} in {store.folder} for good; add --yes to do it")
    store.delete()
    log.info("deleted %s in %s", takes, store.folder)


def _row(*cells: str) -> None:
    print(*map(printable, cells), sep="\t")
