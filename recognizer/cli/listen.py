"""Recognize speech from a microphone, files or standard input.

Words go to stdout as soon as they are final, and every event to the clients of --tcp and --unix.
SIGHUP reloads the profile, the grammar or commands, and the settings.
"""

import argparse
import contextlib
import logging
import os
import socket
from pathlib import Path

from recognizer.cli import collector, options
from recognizer.config import Config, ListenConfig
from recognizer.errors import ConfigError
from recognizer.servers.addresses import Address, listen_on_tcp, listen_on_unix, read_token
from recognizer.servers.listener.control import Command
from recognizer.servers.signals import Signals
from recognizer.system import share_one_heap

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_recognition_flags(parser)
    add, add_source = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add_source("--device", metavar="D", help="a number or part of a name from `cwr devices`")
    add_source("--input", metavar="FILE", nargs="+", action="extend", help="recordings; - is standard input")
    options.add_channel_flag(parser)
    add("--rate", metavar="HZ", type=int, help="the input is raw 16-bit little-endian mono PCM at this rate")
    add("--format", choices=("text", "jsonl"), help="a word a line, or every event as a line of JSON")
    add("--partials", action="store_const", const=True, help="also send guesses that may change")
    add("--dry-run", action="store_const", const=True, help="report the actions of --commands, and do none")
    add("--allow-missing", action="store_const", const=True, help="start with the commands whose words are enrolled")
    add("--journal", action="store_const", const=True, help="keep what is heard in the profile, for `cwr journal`")
    add("--push-to-talk", metavar="KEY", help="listen only while this key is held, such as pause or f9")
    add("--notify", action="store_const", const=True, help="show the mode and what was heard on the desktop")
    options.add_socket_flags(parser)


def run(args: argparse.Namespace) -> int:
    config = options.config_from(args, "listen")
    if args.rate is not None and not args.input:
        raise ConfigError("--rate describes raw input; add --input FILE, or --input - for standard input")
    if config.listen.push_to_talk is not None and any(map(os.path.isfile, args.input or ())):
        raise ConfigError("--push-to-talk needs live audio; use a microphone, or a pipe with --input -")
    with Signals() as signals, contextlib.ExitStack() as stack:
        servers = _open_sockets(config.listen, stack)
        needs_order = servers or config.commands or config.listen.partials or config.listen.notify
        if not (needs_order or config.listen.journal) and _are_many_files(args.input or []):
            return _run_file_pool(args, config, signals)
        return _run_listener(args, config, signals, servers)


def _open_sockets(config: ListenConfig, stack: contextlib.ExitStack) -> dict[socket.socket, str | None]:
    servers: dict[socket.socket, str | None] = {}
    if config.tcp:
        address, token = Address.parse(config.tcp), read_token(config.token_file)
        if not token and not address.loopback:
            raise ConfigError(f"other machines can reach {address}; add --token-file, or give a bare port for loopback")
        server = stack.enter_context(listen_on_tcp(address))
        servers[server] = token
        log.info("events on %s", Address.of(server))
    if config.unix:
        servers[stack.enter_context(listen_on_unix(config.unix))] = None
    return servers


def _are_many_files(names: list[str]) -> bool:
    """Pipes are left to the listener, which can stop while they are silent."""
    with contextlib.suppress(OSError):
        return len(names) > 1 and not any(name == "-" or Path(name).is_fifo() for name in names)
    return False


def _run_file_pool(args: argparse.Namespace, config: Config, signals: Signals) -> int:
    from recognizer.loading import load
    from recognizer.servers.listener.console import Console
    from recognizer.servers.listener.file_pool import FilePool

    pool = FilePool(load(config).engine, args.input, args.rate, config.listen.channel)
    signals.on_stop = pool.stop
    pool.run(Console(jsonl=config.listen.format == "jsonl").publish)
    return 2 if pool.failed else 0


def _run_listener(
    args: argparse.Namespace, config: Config, signals: Signals, servers: dict[socket.socket, str | None]
) -> int:
    from recognizer.live.sources import FileSource, MicrophoneSource
    from recognizer.servers.listener.console import Console
    from recognizer.servers.listener.listener import Listener

    share_one_heap()
    files = FileSource(args.input, args.rate, config.listen.channel) if args.input else None
    console = Console(jsonl=config.listen.format == "jsonl", live=not files or args.input == ["-"])
    source = files or MicrophoneSource(config.listen.device, config.listen.channel)
    listener = Listener(lambda: options.config_from(args, "listen"), source, console, servers)
    signals.on_stop, signals.on_reload = listener.stop, lambda: listener.submit(Command("reload"))
    collector.resume()
    listener.run()
    return 2 if files and files.failed else 0
