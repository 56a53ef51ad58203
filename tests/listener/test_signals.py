import subprocess
import sys

import pytest

PROGRAM = """
import signal, threading
from recognizer.servers import signals

signals.STOP_SECONDS = 0.1
with signals.Signals() as handling:
    {setup}
    signal.raise_signal(signal.SIGHUP)
    signal.raise_signal(signal.SIGTERM)
    threading.Event().wait()
"""


@pytest.mark.parametrize(
    ("setup", "said"), [("", ""), ("handling.on_stop = print", "stopped without")], ids=["starting", "stuck"]
)
def test_sigterm_ends_the_process_even_while_it_is_starting_or_stuck(setup, said):
    done = subprocess.run([sys.executable, "-c", PROGRAM.format(setup=setup)], capture_output=True, timeout=60)
    assert done.returncode == 0
    assert said in done.stderr.decode()
