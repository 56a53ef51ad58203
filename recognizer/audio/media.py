"""m4a, AAC, WebM and the other files that phones and browsers save, through ffmpeg."""

import contextlib
import io
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import numpy as np

from recognizer.audio import wav
from recognizer.errors import AudioError

_FORMATS = "mov,matroska,aac,amr,asf,ogg,caf,mp3,wav,flac,avi,ac3"
"""None of these refers to other files, as playlists do. MP4's references to outside data are off unless asked for."""


@contextlib.contextmanager
def converted(stream: io.BufferedReader) -> Iterator[tuple[int, Iterator[np.ndarray]]]:
    """Decode a file with ffmpeg, and give its sample rate in Hz and its blocks, each (n_frames, n_channels).

    ffmpeg gets a copy under a fixed name, because it reads protocols and patterns into file names.
    """
    if not (program := shutil.which("ffmpeg")):
        raise AudioError("this is not WAV, FLAC, Ogg, MP3 or AIFF; for others, install ffmpeg (apt install ffmpeg)")
    with tempfile.TemporaryDirectory(prefix="cwr") as folder, tempfile.TemporaryFile() as errors:
        os.lseek(stream.fileno(), 0, os.SEEK_SET)
        with Path(folder, "input").open("wb") as copy:
            shutil.copyfileobj(stream.raw, copy)
        command = [program, "-nostdin", "-loglevel", "error", "-xerror", "-protocol_whitelist", "file"]
        command += ["-format_whitelist", _FORMATS, "-i", "file:input", "-map", "0:a:0", "-map_metadata", "-1"]
        command += ["-codec", "pcm_s24le", "-f", "wav", "pipe:1"]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=errors) as process:
            output = cast(io.BufferedReader, process.stdout)
            try:
                if not (output.peek(1) and (layout := wav.read_header(output))):
                    raise AudioError("this is not audio that ffmpeg can read, or it is cut short; export it again")

                def frames() -> Iterator[np.ndarray]:
                    yield from wav.read_frames(output, layout)
                    if process.wait() or errors.tell():
                        raise AudioError(wav.TRUNCATED)

                yield layout.rate, frames()
            finally:
                process.kill()
