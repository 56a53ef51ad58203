"""Enroll, inspect and try a profile on a page in the browser, with the browser's microphone.

It prints a link that works once. It runs no actions. This needs the extra `ui`.
"""

import argparse
import contextlib
import ssl
from pathlib import Path

from recognizer.cli import collector, options
from recognizer.errors import ConfigError
from recognizer.extras import require
from recognizer.servers.addresses import Address, listen_on_tcp
from recognizer.text import reason


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_profile_flags(parser)
    options.add_second_pass_flag(parser)
    add, add_syntax = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add_syntax("--grammar", metavar="G.jsgf", help="record the words that it lacks, and try its phrases")
    add_syntax("--commands", metavar="C.yaml", help="the same for a commands file")
    add("--address", metavar="HOST:PORT", default="0", help="a bare port is loopback (default: any free one)")
    add("--certificate", metavar="FILE", type=Path, help="for TLS, which is required beyond loopback")
    add("--key", metavar="FILE", type=Path, help="the certificate's private key, if it is in a file of its own")


def run(args: argparse.Namespace) -> int:
    config = options.config_from(args)
    address = Address.parse(args.address)
    if config.voices:
        raise ConfigError("the page is for one voice; name it with --profile")
    if not (address.loopback or args.certificate):
        raise ConfigError(f"other machines can reach {address}; add --certificate, or use an SSH tunnel to loopback")
    tls = _tls(args.certificate, args.key) if args.certificate else None
    require("the page", "ui", "aiohttp")

    from recognizer.servers.page.controller import Controller
    from recognizer.servers.page.routes import serve

    with listen_on_tcp(address) as server:
        controller = Controller(lambda: options.config_from(args), args.config)
        with contextlib.closing(controller):
            collector.resume()
            serve(controller, server, tls)
    return 0


def _tls(certificate: Path, key: Path | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, key)
    except OSError as error:
        raise ConfigError(
            f"cannot use {certificate}: {reason(error)}; give PEM files as --certificate and --key"
        ) from None
    return context
