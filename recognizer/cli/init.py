"""Write an example commands file into this folder, to use or to change.

desktop is a whole keyboard and mouse, slides presses keys, readings writes a CSV file, and lamps sends MQTT messages.
"""

import argparse
import logging
from pathlib import Path

from recognizer.errors import ConfigError
from recognizer.resources import CONFIG
from recognizer.text import reason

EXAMPLES = CONFIG / "examples"

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    names = sorted(path.stem for path in EXAMPLES.glob("*.yaml"))
    parser.add_argument("example", metavar="EXAMPLE", choices=names, help=", ".join(names))


def run(args: argparse.Namespace) -> int:
    path = Path(f"{args.example}.yaml")
    try:
        with path.open("xb") as file:
            file.write((EXAMPLES / path).read_bytes())
    except OSError as error:
        raise ConfigError(f"cannot write {path}: {reason(error)}; move that away, or use another folder") from None
    log.info("wrote %s; next run `cwr-enroll --commands %s`, then `cwr-listen --commands %s`", path, path, path)
    return 0
