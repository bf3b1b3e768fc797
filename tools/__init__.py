"""What builds, tests and illustrates the project. Start at dev.py."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


class ToolError(SystemExit):
    """What the person running a tool must put right. It ends the tool, printing how."""
