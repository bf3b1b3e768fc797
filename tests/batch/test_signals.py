"""The command is cancelled or killed while a worker is busy."""

import os
import signal
import subprocess
import sys

import pytest

# A worker whose task never ends, and which holds a named pipe open for as long as it lives.
WORKER = """
import time
from flipfree.batch import worker
def run_task(task, scratch, stage, progress):
    (stage / "half").touch()
    alive = open("alive", "w")
    time.sleep(1000)
worker.run_task = run_task
worker.serve()
"""
PARENT = f"""
import sys
from flipfree.batch.command import main
sys.exit(main(["unwrap", "a.obj", "-o", "out"], [sys.executable, "-c", {WORKER!r}]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals and named pipes")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_worker_ends_with_its_parent_and_leaves_nothing(name, real_command, tmp_path):
    (tmp_path / "a.obj").touch(), (tmp_path / "temporary").mkdir()
    os.mkfifo(tmp_path / "alive")
    variables = os.environ | {"TMPDIR": str(tmp_path / "temporary")}
    parent, number = (
        subprocess.Popen([sys.executable, "-c", PARENT], env=variables),
        signal.Signals[name],
    )
    with (tmp_path / "alive").open() as alive:
        assert list(tmp_path.glob("out/*/half"))
        parent.send_signal(number)
        assert parent.wait() == (-number if name == "SIGKILL" else 128 + number)
        assert alive.read() == ""
    assert not [*tmp_path.glob("out/*"), *tmp_path.glob("temporary/*")]
