"""Download the model of the second pass, with which fewer commands are refused.

It downloads OpenAI's Whisper tiny (151 MB) from Hugging Face, checks it, and keeps 15 MB of it in your data directory.
Running it again is harmless, and mends a damaged copy. No other command uses the network for a model.
"""

import argparse
import logging

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    """There are no flags."""


def run(args: argparse.Namespace) -> int:
    from recognizer.second_pass.download import fetch
    from recognizer.second_pass.weights import fetched_folder

    fetch(folder := fetched_folder())
    log.info("the model of the second pass is ready in %s", folder)
    return 0
