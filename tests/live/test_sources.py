from types import SimpleNamespace

import numpy as np
import pytest

from recognizer.live import sources
from recognizer.live.sources import End, Stall, Start

SECOND = np.zeros(100)


@pytest.mark.parametrize(
    ("script", "stalls"),
    [
        ([1, SECOND] * 20, []),
        ([SECOND, 28_801, SECOND], [28_800]),
        ([SECOND, 11, End()], [10]),
        ([SECOND] * 4 + [4, SECOND], []),
        ([SECOND] * 100 + [60, SECOND], [55]),
        ([SECOND, End(), 31, Start("", 100, 31), SECOND], []),
    ],
    ids=["real time", "a suspend", "a late end", "a burst", "a long burst", "a gap that the stream's clock has"],
)
def test_only_real_time_without_audio_is_a_stall(monkeypatch, script, stalls):
    """A number is seconds spent waiting for the source. The caller is busy for long over each item."""
    now = SimpleNamespace(wall=0, busy=0)
    monkeypatch.setattr(sources, "time", SimpleNamespace(time=lambda: now.wall + now.busy, monotonic=lambda: now.busy))

    def items():
        for item in (Start("", 100), *script):
            if isinstance(item, int):
                now.wall += item
            else:
                yield item

    found = []
    for item in sources.marking_stalls(items()):
        found += [item.seconds] if isinstance(item, Stall) else []
        now.busy += 20
    assert found == stalls
