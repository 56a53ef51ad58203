"""Make the fitted files in templates/ again. What is finished in the work folder is not done twice."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fit import general, hearings, judging, pairs, reel, scenes, schooling, spectra, teacher
from fit.student import Sizes
from recognizer.frontend.background import BACKGROUND_MODEL
from recognizer.frontend.encoder import ENCODER_WEIGHTS, load_encoder
from recognizer.verification.confidence import VERIFIER_WEIGHTS


def _judge(work: Path) -> None:
    stages = enumerate(judging.fitted(hearings.hold(work)), 1)
    parts = {f"{stage} {name}": part for stage, scales in stages for name, part in scales._asdict().items()}
    np.savez(VERIFIER_WEIGHTS, allow_pickle=False, **parts)


def main() -> None:
    steps: dict[str, Callable[[], None]] = {
        "reel": lambda: reel.make(training, work),
        "teacher": lambda: teacher.make(work),
        "spectra": lambda: spectra.make(training, work),
        "pairs": lambda: pairs.make(work),
        "network": lambda: schooling.train(work, ENCODER_WEIGHTS, Sizes(), schooling.Recipe()),
        "general": lambda: np.savez(BACKGROUND_MODEL, **general.fitted(work, load_encoder())._asdict()),
        "scenes": lambda: scenes.make(training, work),
        "judge": lambda: _judge(work),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("training", type=Path, help="the training corpora")
    parser.add_argument("work", type=Path, help="a folder with room for 20 GB")
    parser.add_argument("--only", nargs="+", choices=steps, default=[], help="do these steps, finished or not")
    args = parser.parse_args()
    training, work = args.training, args.work
    work.mkdir(parents=True, exist_ok=True)
    for name in args.only or [name for name in steps if not (work / f"{name}.done").exists()]:
        print(f"making the {name}", flush=True)
        steps[name]()
        (work / f"{name}.done").touch()


if __name__ == "__main__":
    main()
