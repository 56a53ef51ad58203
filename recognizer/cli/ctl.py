"""Send a command to a running listener, and print its reply.

status; pause; resume; reload; mode NAME (of the commands file); grammar [G.jsgf] (without a file: no grammar);
recent (list the last few utterances); confirm (learn from the last one); correct WORD... (learn that it was these).
"""

import argparse
import logging
from dataclasses import replace
from pathlib import Path

from recognizer.cli import options
from recognizer.config import load_config, override
from recognizer.errors import ConfigError, CwrError
from recognizer.events import json_line
from recognizer.servers.addresses import Address, read_token
from recognizer.servers.listener.client import Client
from recognizer.servers.listener.control import COMMANDS, LESSONS, Command

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help=", ".join(COMMANDS))
    parser.add_argument("arguments", nargs="*", default=[], metavar="ARGUMENT", help="a mode, a grammar or words")
    parser.add_argument("--utterance", metavar="N", type=int, help="confirm or correct this one of `recent`")
    options.add_socket_flags(parser)
    parser.add_argument("--config", metavar="C.yaml", type=Path, help="the listener's settings, for its address")


def run(args: argparse.Namespace) -> int:
    if args.utterance is not None and args.command not in LESSONS:
        raise ConfigError("--utterance is only for confirm and correct; leave it out")
    command = replace(_command(args.command, args.arguments), utterance=args.utterance)
    with _connect(args) as client:
        reply = client.ask(command)
    if not reply.get("ok"):
        raise CwrError(reply.get("error"))
    print(json_line(reply))
    for warning in reply.get("warnings", ()):
        log.warning("%s", warning)
    if reply.get("warnings") and reply.get("learnt"):
        log.info("to take the lesson back, run `cwr teach --undo` on that profile, and then `cwr ctl reload`")
    return 0


def _command(name: str, arguments: list[str]) -> Command:
    match name, arguments:
        case "correct", []:
            raise ConfigError("correct needs the words that were said; add them")
        case "mode", []:
            raise ConfigError("mode needs the name of one; add it, or use `cwr ctl status` to see the present mode")
        case (("correct" | "mode"), words):
            return Command(name, " ".join(words))
        case "grammar", [path]:
            return Command(name, str(Path(path).absolute()))
        case _, []:
            return Command(name)
    raise ConfigError(f"too many arguments for {name}; see `cwr ctl --help`")


def _connect(args: argparse.Namespace) -> Client:
    config = override(load_config(args.config).listen, tcp=args.tcp, unix=args.unix, token_file=args.token_file)
    if config.unix and not args.tcp:
        return Client(config.unix)
    if config.tcp:
        return Client(Address.parse(config.tcp), read_token(config.token_file))
    raise ConfigError("which listener? Give the --unix, --tcp or --config that it was started with")
