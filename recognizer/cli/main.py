"""The entry points.

A command is a module with a docstring, whose first line is its help, `configure(parser)` and `run(args) -> int`.
It imports what is heavy inside `run`, so that `--help` and mistakes in flags are answered at once.
"""

import argparse
import importlib
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from recognizer.cli import collector
from recognizer.errors import CwrError, UnavailableError
from recognizer.text import printable

COMMANDS = (
    "init",
    "fetch",
    "enroll",
    "listen",
    "ui",
    "demo",
    "devices",
    "profile",
    "check",
    "journal",
    "teach",
    "eval",
    "plot",
    "ctl",
    "serve",
)

log = logging.getLogger("recognizer")


def main(argv: Sequence[str] | None = None) -> int:
    """Run `cwr`. The exit status is 0 on success, 2 for a mistake of the user's, and 1 for any other failure."""
    argv = sys.argv[1:] if argv is None else argv
    parser = _Parser(prog="cwr", description="Recognize connected words in a voice that you have enrolled.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in argv[:1] if argv and argv[0] in COMMANDS else COMMANDS:
        _configure(commands.add_parser(name, help=_about(name).splitlines()[0]), name)
    return _run(parser, argv or ["--help"])


def listen() -> int:
    """Run `cwr-listen`, which is the same as `cwr listen`."""
    return _run(_configure(_Parser(prog="cwr-listen"), "listen"), sys.argv[1:])


def enroll() -> int:
    """Run `cwr-enroll`, which is the same as `cwr enroll`."""
    return _run(_configure(_Parser(prog="cwr-enroll"), "enroll"), sys.argv[1:])


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"cwr: {printable(message)}; see `{self.prog} --help`\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("cwr", version("cwr"))
        parser.exit()


class _Notices(logging.Handler):
    """Prints each log record as one line on the current `sys.stderr`, which a progress bar may have replaced."""

    def emit(self, record: logging.LogRecord) -> None:
        print(f"cwr: {printable(record.getMessage())}", file=sys.stderr, flush=True)


def _about(name: str) -> str:
    return importlib.import_module(f"recognizer.cli.{name}").__doc__ or ""


def _configure(parser: argparse.ArgumentParser, name: str) -> argparse.ArgumentParser:
    command = importlib.import_module(f"recognizer.cli.{name}")
    parser.description = command.__doc__
    parser.allow_abbrev = False  # or every new flag could break someone's script
    parser.set_defaults(run=command.run)
    command.configure(parser)
    return parser


def _run(parser: argparse.ArgumentParser, argv: Sequence[str]) -> int:
    _prepare_process()
    args = parser.parse_args(argv)
    try:
        status = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # `head` has all it wants; keep Python's last flush from complaining
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except CwrError as error:
        log.error("%s", error)
        return 1 if isinstance(error, UnavailableError) else 2
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        log.error("%s: %s (PYTHONDEVMODE=1 shows where)", type(error).__name__, " ".join(str(error).split()))
        return 1
    return status


def _prepare_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are tiny, and its idle threads spin
    collector.hold_off()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file name that is not UTF-8 comes out as \udcXX, which is also its escape in JSON.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    stderr = sys.__stderr__
    if stderr and sys.stderr is stderr:  # descriptor 2 is muted while a microphone opens, or hangs
        sys.stderr = os.fdopen(os.dup(2), "w", 1, stderr.encoding, stderr.errors, closefd=False)
    log.handlers[:] = [_Notices()]
    log.setLevel(logging.INFO)
