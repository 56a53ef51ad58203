"""Fit cwr's models. Only steps whose data, settings or code have changed are run, and an interrupted one resumes."""

import argparse
import sys
from pathlib import Path

from fit import pipeline
from fit.config import FitConfig
from fit.export import export
from fit.runner import Runner
from fit.step import FitError


def main(argv: list[str] | None = None) -> int:
    steps = pipeline.steps(FitConfig())
    names = [step.name for step in steps]
    parser = argparse.ArgumentParser("python -m fit", description=__doc__, epilog=f"The steps are {', '.join(names)}.")
    parser.add_argument("training", type=Path, help="the folder of training corpora")
    parser.add_argument("work", type=Path, help="a folder for the steps' results, with room for 20 GB")
    for flag, choices, text in [
        ("--steps", names, "run only these steps and those that they need"),
        ("--redo", names, "start these steps afresh, even if they are up to date"),
        (
            "--keep",
            [one.name for one in steps if one.exports],
            "use these steps' files in templates/ and do not run them",
        ),
    ]:
        parser.add_argument(flag, nargs="+", choices=choices, default=[], metavar="STEP", help=text)
    ending = parser.add_mutually_exclusive_group()
    ending.add_argument("--export", type=Path, metavar="FOLDER", help="write the fitted files and their record here")
    ending.add_argument("--status", action="store_true", help="say which steps are out of date and why, and run none")
    args = parser.parse_args(argv)
    if both := set(args.keep) & {*args.steps, *args.redo}:
        parser.error(f"the step {min(both)} cannot be both kept and run")
    try:
        with Runner(steps, args.training, args.work, args.keep) as runner:
            if args.status:
                for name, reason in runner.status(args.steps).items():
                    print(f"{name}: {reason or 'up to date'}")
            else:
                runner.run(args.steps, args.redo)
            if args.export:
                print(f"exported {', '.join(export(runner, args.export))} to {args.export}")
    except (FitError, OSError) as error:
        print(f"fit: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("fit: interrupted; the same command goes on from here", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
