"""A Python with only some of this one's packages."""

import os
import sys
import sysconfig
from pathlib import Path

import pytest


@pytest.fixture
def python_without(tmp_path, monkeypatch):
    """Make a virtual environment of links to our packages, but for those named; give its Python."""
    monkeypatch.delenv("PYTHONPATH", raising=False)

    def make(*absent):
        entries = list(Path(sysconfig.get_path("purelib")).iterdir())
        if not any(entry.name.startswith(absent) for entry in entries):
            return Path(sys.executable)  # as under Wine, which has them on PYTHONPATH
        import venv

        folder = tmp_path / "environment"
        venv.create(folder, symlinks=os.name != "nt")
        paths = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
        for entry in entries:
            if not entry.name.startswith(absent):
                Path(paths["purelib"], entry.name).symlink_to(entry, entry.is_dir())
        return Path(paths["scripts"], "python.exe" if os.name == "nt" else "python")

    return make
