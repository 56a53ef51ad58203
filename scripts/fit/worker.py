"""The process in which one step runs. The runner sends it the step and its job, pickled, on standard input."""

import importlib
import pickle
import sys

from fit.step import FitError


def main() -> None:
    step, job = pickle.load(sys.stdin.buffer)
    arguments = [job] if step.config is None else [job, step.config]
    try:
        importlib.import_module(step.module).run(*arguments)
    except FitError as error:
        sys.exit(f"fit: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
