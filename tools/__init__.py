"""What builds, tests and illustrates the project. Start at dev.py."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


class ToolError(Exception):
    """Something that the person running the tool must put right; the message says how."""
