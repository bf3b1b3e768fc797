"""Play one scenario, inside Blender: advance its generator from a timer, then quit."""

import json
import runpy
import sys
import traceback
from pathlib import Path
from unittest import SkipTest

import bpy

sys.path.insert(0, str(Path(__file__).resolve().parents[3]))

from tests.support.window.driver import PACKAGE, Driver
from tests.support.window.xdotool import RealDriver

FILE, NAME, FOLDER = sys.argv[sys.argv.index("--") + 1 :]
TICK = 0.02  # seconds


def whole_run():
    ui = (Driver if "--enable-event-simulate" in sys.argv else RealDriver)(Path(FOLDER))
    try:
        yield from ui.begin()
        found = runpy.run_path(FILE)[NAME]
        yield from getattr(found, "steps", found)(ui)
        if PACKAGE in bpy.context.preferences.addons:  # or each later window starts compiling anew
            yield from ui.until(lambda: not ui.module("operators.installation").is_compiling())
        verdict = "passed", ""
    except SkipTest as reason:
        verdict = "skipped", str(reason)
    except Exception as error:
        report = traceback.TracebackException.from_exception(error, capture_locals=True)
        for frame in report.stack:
            frame.locals = {name: text[:200] for name, text in (frame.locals or {}).items()}
        verdict = "failed", "".join(report.format())
        yield from ui.screenshot("failure")
    Path(FOLDER, "verdict.json").write_text(json.dumps(verdict))


def advance():
    window = bpy.context.window_manager.windows[0]
    try:
        with bpy.context.temp_override(window=window):
            return next(RUN) or TICK
    except StopIteration:
        bpy.ops.wm.quit_blender()


RUN = whole_run()
bpy.app.timers.register(advance, first_interval=0.1, persistent=True)
