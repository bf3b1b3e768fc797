"""Play one scenario, from outside Blender: a virtual screen, a window on it, and the verdict."""

import inspect
import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from unittest import SkipTest

import numpy as np
from PIL import Image

from .. import ROOT
from . import blender

SIZE = 1280, 800
TIMEOUT_SECONDS = 900  # a first run compiles every kernel


def play(steps):
    """Run a generator function in a new window. Return the folder of its screenshots and log."""
    program = blender.find()
    backend = os.environ.get("FLIPFREE_GPU_BACKEND", "")
    output = ROOT / "out" / "window" / backend / steps.__name__
    shutil.rmtree(output, ignore_errors=True)
    output.mkdir(parents=True)
    log = output / "blender.log"
    with blender.profile(program) as profile, _screen(program, profile) as display:
        arguments = ["--window-geometry", 0, 0, *SIZE, "-noaudio"]
        # With this, Blender ignores the real mouse.
        arguments += [] if hasattr(steps, "has_real_input") else ["--enable-event-simulate"]
        arguments += ["--gpu-backend", backend] if backend else []
        arguments += ["--python-exit-code", 1, "--python", Path(__file__).with_name("player.py")]
        arguments += ["--", inspect.getfile(steps), steps.__name__, profile]
        with log.open("w") as stream:
            done = subprocess.run(
                program.command(program.executable, *arguments),
                env=program.environment(profile) | {"DISPLAY": display, "WAYLAND_DISPLAY": ""},
                stdout=stream,
                stderr=subprocess.STDOUT,
                timeout=TIMEOUT_SECONDS,
            )
        for shot in profile.glob("*.npy"):
            Image.fromarray(np.load(shot)).save(output / f"{shot.stem}.png")
        verdict = profile / "verdict.json"
        outcome, detail = json.loads(verdict.read_text()) if verdict.exists() else ("crashed", "")
    printed = log.read_text(errors="replace")
    if outcome == "skipped":
        raise SkipTest(detail)
    assert outcome == "passed", f"the scenario {outcome}; see {output}\n{detail}\n{printed}"
    # Blender only prints what goes wrong in a panel, a handler or a timer.
    assert "Traceback" not in printed, f"Blender printed an exception:\n{printed}"
    assert printed.count("internal error") < 3, f"Blender printed errors:\n{printed}"
    assert done.returncode == 0, f"Blender did not quit cleanly:\n{printed}"
    return output


@contextmanager
def _screen(program, folder):
    """An X server on a free display, which keeps its pixels in a file in `folder`."""
    reader, writer = os.pipe()
    options = "-displayfd", writer, "-fbdir", folder, "-nolisten", "tcp", "-nocursor"
    server = subprocess.Popen(
        program.command("Xvfb", *options, "-screen", 0, f"{SIZE[0]}x{SIZE[1]}x24"),
        env=program.environment(folder),
        pass_fds=[writer],
        stderr=subprocess.DEVNULL,
    )
    os.close(writer)
    try:
        with os.fdopen(reader) as announcement:
            number = announcement.readline().strip()
        assert number, "Xvfb did not start"
        yield f":{number}"
    finally:
        server.terminate()
        server.wait()
