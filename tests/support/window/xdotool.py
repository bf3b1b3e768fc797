"""Input through the X server, by xdotool. Blender cannot tell it from a mouse's.

Simulated events bypass the window system, and with it some of what Blender does between clicks.
"""

import shutil
import subprocess
from unittest import SkipTest

from .driver import Driver

_BUTTONS = {"LEFTMOUSE": 1, "MIDDLEMOUSE": 2, "RIGHTMOUSE": 3, "WHEELUPMOUSE": 4}
_BUTTONS["WHEELDOWNMOUSE"] = 5
_KEYS = {"LEFT_CTRL": "Control_L", "ESC": "Escape", "RET": "Return", "TAB": "Tab"}


class RealDriver(Driver):
    """A modifier is a key like any other here: press and release `LEFT_CTRL` around a click."""

    def begin(self):
        if not shutil.which("xdotool"):
            raise SkipTest("real input needs xdotool, where this Blender runs")
        yield from super().begin()

    def event(self, kind, value):
        direction = "down" if value == "PRESS" else "up"
        if kind == "MOUSEMOVE":
            words = "mousemove", self.mouse[0], self.window.height - 1 - self.mouse[1]
        elif kind in _BUTTONS:
            words = f"mouse{direction}", _BUTTONS[kind]
        else:
            words = f"key{direction}", _KEYS.get(kind, kind.lower())
        _xdotool(*words)

    def process_events(self):
        yield 0.05  # for the event to come back from the server
        yield from super().process_events()

    def slide(self, start, pixels, steps=8):
        """Drag a number sideways. Blender warps the pointer meanwhile, so moves are relative."""
        yield from self.move(start)
        self.event("LEFTMOUSE", "PRESS")
        for _ in range(steps):
            yield from self.process_events()
            _xdotool("mousemove_relative", "--", round(pixels / steps), 0)
        yield from self.process_events()
        self.event("LEFTMOUSE", "RELEASE")
        yield from self.process_events()


def _xdotool(*words):
    subprocess.run(["xdotool", *map(str, words)], check=True)
