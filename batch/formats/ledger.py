"""What the workers of one batch share: who writes which path, and what has been written."""

import hashlib
import json
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any


class Ledger:
    """A temporary folder with a small file for each entry, since creating one is atomic."""

    def __init__(self, folder: str = "") -> None:
        """Without the batch's folder, it is for one model alone."""
        self._own = None if folder else tempfile.TemporaryDirectory(prefix="flipfree")
        self.folder = Path(self._own.name if self._own else folder)

    def claim(self, path: Path, holder: str) -> bool:
        """Reserve a path, unless another holder has. Returns whether this one has it."""
        with suppress(FileExistsError), self._entry("claim", path).open("xb") as stream:
            stream.write(os.fsencode(holder))
        return self.holder(path) == holder

    def holder(self, path: Path) -> str | None:
        with suppress(FileNotFoundError):
            return os.fsdecode(self._entry("claim", path).read_bytes())
        return None

    def record(self, path: Path, value: Any) -> None:
        """Store what has become of an input, as JSON."""
        draft = self._entry(f"draft{os.getpid()}", path)
        draft.write_bytes(json.dumps(value).encode())
        draft.replace(self._entry("record", path))

    def recorded(self, path: Path) -> Any:
        with suppress(FileNotFoundError):
            return json.loads(self._entry("record", path).read_bytes())
        return None

    def _entry(self, kind: str, path: Path) -> Path:
        name = str(path).lower() if sys.platform in ("win32", "darwin") else str(path)
        return self.folder / f"{kind}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:32]}"


def output_of(source: Path) -> str:
    """The holder of the path that the batch has planned for an input's output."""
    return f"output of {source.resolve()}"
