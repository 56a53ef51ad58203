"""The split between what trains the encoder and what is held out from it.

The verifier is fitted on the encoder's outputs, and must see them as they will be for a new user. So its noises
and most of what its users say come from the held-out side. The side depends on a hash of the name alone, so adding
recordings moves nobody across.
"""

import zlib
from pathlib import Path

from fit.data.recordings import TRANSCRIBED, Recording

_ALSO_HELD_OUT = frozenset({"hi3", "hi4", "strings"})
"""The hash happens to pick no speaker of Hindi. `strings` has the only speaker of both lone and fluent words."""
_HELD_OUT_MUSIC = frozenset({"ballet"})


def one_in(count: int, name: str) -> bool:
    """Return true for about one name in `count`, and always for the same ones."""
    return zlib.crc32(name.encode()) % count == 0


def is_held_out(recording: Recording) -> bool:
    """Whether the speaker is held out: a third of those with transcripts are, and a twelfth of the others."""
    share = 3 if recording.corpus in TRANSCRIBED else 12
    return recording.speaker in _ALSO_HELD_OUT or one_in(share, recording.speaker)


def trains_encoder(recording: Recording) -> bool:
    """Whether the encoder may learn from a recording.

    It also never hears a third of the words of `voices`, so that the held-out speakers say some that are new to it.
    """
    return not is_held_out(recording) and not (recording.corpus == "voices" and one_in(3, recording.text))


def sound_files(training: Path, held_out: bool) -> list[Path]:
    """List one side's recordings of sounds other than speech. A quarter are held out.

    The last two characters of a name are ignored, since they tell apart clips of one source recording.
    """
    return [path for path in sorted(training.glob("sounds/*.opus")) if one_in(4, path.stem[:-2]) == held_out]


def music_files(training: Path, held_out: bool) -> list[Path]:
    """List one side's pieces of music."""
    return [path for path in sorted(training.glob("music/*.opus")) if (path.stem in _HELD_OUT_MUSIC) == held_out]


def encoder_surroundings(training: Path, folder: str) -> list[Path]:
    """List the `places` or `rooms` that train the encoder: about two thirds. The verifier meets all, as they are few.

    Files whose names begin alike share a house, and go together.
    """
    paths = sorted((training / folder).iterdir())
    return [path for path in paths if not one_in(3, "-".join(path.stem.split("-")[:2]))]
