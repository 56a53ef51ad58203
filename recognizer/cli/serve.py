"""Recognize other programs' audio, over the Wyoming and vosk-server protocols.

With no address given, both are served on loopback, at their usual ports 10300 and 2700. Neither protocol has a
login, so anyone who can reach a port can use it. It runs no actions. SIGHUP reloads.
"""

import argparse
import contextlib
import logging

from recognizer.cli import collector, options
from recognizer.errors import ConfigError
from recognizer.extras import require
from recognizer.servers.addresses import Address, listen_on_tcp
from recognizer.servers.signals import Signals
from recognizer.system import CAN_FORK

USUAL_PORTS = {"wyoming": "10300", "vosk": "2700"}

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_recognition_flags(parser)
    add = parser.add_argument
    add("--wyoming", metavar="HOST:PORT", help="for Home Assistant, with --spot as the wake words; a port is loopback")
    add("--vosk", metavar="HOST:PORT", help="for vosk-server's WebSocket clients; a bare port is loopback")
    add(
        "--zeroconf",
        metavar="NAME",
        nargs="?",
        const="cwr",
        help="announce the Wyoming port, for Home Assistant to find",
    )
    add("--workers", metavar="N", help="processes that share the ports; one for each core serves the most streams")


def run(args: argparse.Namespace) -> int:
    config = options.config_from(args, "serve").serve
    require("serving", "serve", "websockets", "wyoming")
    wanted = {protocol: text for protocol in USUAL_PORTS if (text := getattr(config, protocol))} or USUAL_PORTS
    if config.zeroconf and "wyoming" not in wanted:
        raise ConfigError("--zeroconf announces the Wyoming port; add --wyoming HOST:PORT")
    if config.workers > 1 and not CAN_FORK:
        raise ConfigError("--workers needs Linux; start a server for each core, on ports of their own")
    with Signals() as signals, contextlib.ExitStack() as stack:
        sockets = {name: stack.enter_context(listen_on_tcp(Address.parse(text))) for name, text in wanted.items()}

        from recognizer.servers.server import Server
        from recognizer.servers.service import Service
        from recognizer.servers.workers import Workers

        service = Service(lambda: options.config_from(args, "serve"))
        server = Workers(service, sockets) if config.workers > 1 else Server(service, sockets)
        signals.on_stop, signals.on_reload = server.stop, server.reload
        if config.zeroconf:
            require("--zeroconf", "serve", "zeroconf")
            from recognizer.servers.wyoming.announcement import announced

            stack.enter_context(announced(config.zeroconf, Address.of(sockets["wyoming"])))
        for name, listening in sockets.items():
            address = Address.of(listening)
            reach = "this machine only" if address.loopback else "open to anyone who can reach it"
            log.info("%s on %s (no login; %s)", name, address, reach)
        collector.resume()
        server.run()
    return 0
