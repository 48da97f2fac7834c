"""start.py while its task runs."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from tests.needs import posix

TIDY_TASK = """
import time
try:
    print("ready", flush=True)
    time.sleep(600)
except KeyboardInterrupt:
    time.sleep(0.6)
    print("tidied up")
"""


@posix("signals to a group of processes")
def test_after_ctrl_c_the_task_has_time_to_tidy_up():
    script = "import start, sys; sys.exit(start.run([sys.executable, '-c', sys.argv[1]]))"
    with subprocess.Popen(
        [sys.executable, "-c", script, TIDY_TASK],
        cwd=Path(__file__).parents[2],
        stdout=subprocess.PIPE,
        start_new_session=True,
        # Tests that were started in the background would pass Ctrl-C on as ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline() == b"ready\n"
        os.killpg(process.pid, signal.SIGINT)
        assert (process.stdout.read(), process.wait()) == (b"tidied up\n", 0)
