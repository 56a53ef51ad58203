"""Recognize other programs' audio, over the Wyoming and vosk-server protocols.

With no address given, both are served on loopback, at their usual ports 10300 and 2700. Neither protocol has a
login, so anyone who can reach a port can use it. SIGHUP reloads.
"""

import argparse
import contextlib
import logging

from recognizer.cli import collector, options
from recognizer.daemon.addresses import Address, listen_on_tcp
from recognizer.daemon.signals import Signals
from recognizer.extras import require

USUAL_PORTS = {"wyoming": "10300", "vosk": "2700"}

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_recognition_flags(parser)
    add = parser.add_argument
    add("--wyoming", metavar="HOST:PORT", help="for Home Assistant, with --spot as the wake words; a port is loopback")
    add("--vosk", metavar="HOST:PORT", help="for vosk-server's WebSocket clients; a bare port is loopback")


def run(args: argparse.Namespace) -> int:
    config = options.config_from(args, "serve").serve
    require("serving", "serve", "websockets", "wyoming")
    wanted = {protocol: text for protocol in USUAL_PORTS if (text := getattr(config, protocol))} or USUAL_PORTS
    with Signals() as signals, contextlib.ExitStack() as stack:
        sockets = {name: stack.enter_context(listen_on_tcp(Address.parse(text))) for name, text in wanted.items()}

        from recognizer.servers.server import Server

        server = Server(lambda: options.config_from(args, "serve"), **sockets)
        signals.on_stop, signals.on_reload = server.stop, server.reload
        for name, listening in sockets.items():
            address = Address.of(listening)
            reach = "this machine only" if address.loopback else "open to anyone who can reach it"
            log.info("%s on %s (no login; %s)", name, address, reach)
        collector.resume()
        server.run()
    return 0
