"""Play a bundled recording through the daemon, and print what a TCP client hears.

It needs no microphone. The voice is synthetic, and the profile was enrolled from other recordings of it.
"""

import argparse
import logging

from recognizer.cli.options import add_second_pass_flag
from recognizer.text import printable

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    add_second_pass_flag(parser)


def run(args: argparse.Namespace) -> int:
    from recognizer.servers.listener.demo import demonstrate

    log.info("a synthetic voice speaks to the daemon, and a TCP client prints what it gets")
    for event in demonstrate(args.second_pass):
        if event["type"] == "word":
            print(printable(event["word"]), end=" ", flush=True)
        elif event["type"] == "phrase":
            print(f" ({' '.join([event['rule'], *event['tags']])})", flush=True)
    log.info("now try your own voice: `cwr-enroll yes no stop`, then `cwr-listen`")
    return 0
