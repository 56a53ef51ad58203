"""Find the takes and words that will cause mistakes.

Each take is recognized with itself left out. The report names odd takes, confusable pairs and what to record again.
"""

import argparse

from recognizer.cli.options import add_profile_flags, config_from
from recognizer.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    add_profile_flags(parser)


def run(args: argparse.Namespace) -> int:
    config = config_from(args)

    from recognizer.diagnosis.report import full_report
    from recognizer.profile import Profile
    from recognizer.profile.store import Store

    profile = Profile(config.profile)
    for line in full_report(Store(profile.path)):
        print(printable(line))
    return 0
