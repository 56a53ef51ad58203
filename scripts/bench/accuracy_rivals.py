"""Print the accuracy of other recognizers on the same recordings, for docs/measurements.md."""

import argparse
import functools
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import soxr

from bench.accuracy import errors, table
from bench.corpus import DIGIT_GRAMMAR, pcm16, splice
from recognizer import Word
from recognizer.audio.files import read_audio
from recognizer.diagnosis.evaluation import Result
from recognizer.profile.manifest import read_manifest


def untimed(text: str) -> list[Word]:
    return [Word(word=word, start=0, end=0, emitted=0, confidence=1, source="") for word in text.split()]


def pocketsphinx(corpora: Path) -> None:
    """PocketSphinx gets each recording whole and at full level, the grammar, wide beams and several penalties."""
    penalties = (0.65, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
    with ProcessPoolExecutor() as pool:
        rows = pool.map(functools.partial(sphinx_errors, corpora), penalties)
        table({f"wip {penalty:g}": row for penalty, row in zip(penalties, rows, strict=True)})


def sphinx_errors(corpora: Path, penalty: float) -> dict[str, float]:
    from pocketsphinx import Decoder

    decoder = Decoder(lm=None, wip=penalty, beam=1e-150, wbeam=1e-130, pbeam=1e-150, bestpath=False, loglevel="FATAL")

    def decode(samples: np.ndarray, rate: int) -> list[Word]:
        decoder.start_utt()
        decoder.process_raw(pcm16(samples / np.abs(samples).max() / 2, rate).tobytes(), full_utt=True)
        decoder.end_utt()
        return untimed(decoder.hyp().hypstr if decoder.hyp() else "")

    results: dict[str, list[Result]] = defaultdict(list)
    decoder.add_word("z(2)", "Z EH D")
    for speaker in sorted((corpora / "sentences-en").iterdir()):
        decoder.add_jsgf_file("sentences", str(speaker / "grammar.jsgf"))
        decoder.activate_search("sentences")
        results["sentences-en"] += [
            Result(said, decode(*read_audio(path))) for path, said in read_manifest(speaker / "test.tsv")
        ]
    decoder.add_jsgf_string("digits", DIGIT_GRAMMAR)
    decoder.activate_search("digits")
    for speaker in sorted((corpora / "digits-en").iterdir()):
        results["digits-en"] += [
            Result(said, decode(*read_audio(path))) for path, said in read_manifest(speaker / "test.tsv")
        ]
        for condition in ("noise", "microphone", "room"):
            stream = splice(speaker, condition)
            pieces = np.split(stream.samples, ((stream.starts[1:] - 0.4) * stream.rate).astype(int))
            results[f"digits-en, {condition}"] += [
                Result(said, decode(piece, stream.rate)) for said, piece in zip(stream.said, pieces, strict=True)
            ]
    return errors(results)


def local_wake(corpora: Path) -> None:
    """local-wake is told that each recording holds one enrolled word, and picks the nearest take. Install it first."""
    from lwake.features import dtw_cosine_normalized_distance, extract_embedding_features

    def embedded(path: Path) -> np.ndarray:
        samples = soxr.resample(*read_audio(path), 16000)
        return extract_embedding_features(y=np.pad(samples, 6400))

    results: dict[str, list[Result]] = defaultdict(list)
    for name in ("commands-ar", "voices", "moods"):
        for speaker in sorted((corpora / name).iterdir()):
            takes = [(embedded(path), word) for path, (word,) in read_manifest(speaker / "enroll.tsv")]
            for path, said in read_manifest(speaker / "test.tsv"):
                heard = embedded(path)
                _, nearest = min((dtw_cosine_normalized_distance(heard, take), word) for take, word in takes)
                results[name].append(Result(said, untimed(nearest)))
    table({"local-wake": errors(results)})


if __name__ == "__main__":
    rivals = {rival.__name__: rival for rival in (pocketsphinx, local_wake)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("rival", choices=rivals)
    args = parser.parse_args()
    rivals[args.rival](args.corpora)
