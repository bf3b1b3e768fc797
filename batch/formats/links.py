"""The paths by which one file names another. None that leads to a network is ever followed."""

import os
import re
from contextlib import suppress
from pathlib import Path

# Old exporters write names in their system's code page, and do not say which.
_ENCODINGS = "utf-8", "cp932", "cp1252", "gbk", "cp949", "cp950", "cp1251"


def is_remote(name: str) -> bool:
    """Whether this is a URL, or a Windows network or device path."""
    return bool(re.match(r"[\\/]{2}|[\\/]\?\?|[A-Za-z][\w+.-]+:", name))


def is_relative(name: str) -> bool:
    return not is_remote(name) and not re.match(r"[\\/]|[A-Za-z]:", name)


def find(folder: Path, name: str | bytes) -> Path | None:
    """The ordinary file that a name stands for, in whatever encoding and with either slash."""
    for text in [name] if isinstance(name, str) else _decodings(name):
        with suppress(OSError, ValueError):
            path = Path(os.path.normpath(folder / text.replace("\\", "/")))
            if not is_remote(text) and path.is_file():
                return path
    return None


def find_relative(folder: Path, name: str | bytes) -> Path | None:
    """As `find`, for the names that depend on where the model is."""
    return find(folder, name) if is_relative(shown(name)) else None


def shown(name: str | bytes) -> str:
    """A name for a message."""
    return name if isinstance(name, str) else _decodings(name)[0]


def file_name(name: str | bytes) -> str:
    """The last part of a path."""
    return re.split(r"[\\/]", shown(name))[-1]


def relative(file: Path, folder: Path) -> str:
    """The name of a file from a folder; absolute only if they are on different drives."""
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:
        return file.as_posix()


def _decodings(name: bytes) -> list[str]:
    found = []
    for encoding in _ENCODINGS:
        with suppress(UnicodeDecodeError):
            found.append(name.decode(encoding))
    return [*found, name.decode("utf-8", "surrogateescape")]
