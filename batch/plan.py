"""Which files to read, and where each one's output goes."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..solver.errors import InputError
from .formats import FORMATS, output_suffix


class Entry(NamedTuple):
    source: Path
    target: Path
    error: str | None = None  # why the file is skipped


def plan(inputs: list[Path], out: Path, *, writes: bool, overwrite: bool) -> list[Entry]:
    """An entry for each model. A folder's tree is mirrored under `out`.

    `out` is the output itself if there is one input file and `out` is named like a model.
    """
    entries: dict[Path, Entry] = {}
    # The current folder is only `check`'s default place for pictures, and must still be checked.
    skipped = out.resolve() if writes or out != Path() else None
    for path in inputs:
        for entry in _entries(path, out, skipped):
            entries.setdefault(entry.source.resolve(), entry)
    found = list(entries.values())
    if writes and out.suffix.lower() in FORMATS and not out.is_dir():
        if len(inputs) > 1 or inputs[0].is_dir():
            raise InputError(f"for several models, OUT must be a folder, not {out}")
        source, target, error = found[0]
        if not error and FORMATS[out.suffix.lower()] != FORMATS[target.suffix.lower()]:
            raise InputError(f"output keeps the input's format: name it *{target.suffix}")
        found = [Entry(source, out, error)]
    elif out.exists() and not out.is_dir():
        raise InputError(f"{out} is neither a folder nor named like a model")
    return list(_reject_collisions(found, overwrite)) if writes else found


def absolute(name: str | Path) -> Path:
    """With its folder resolved, so that a ".." in a file means what it does to the system."""
    return Path(name).absolute().parent.resolve() / Path(name).name


def _entries(source: Path, out: Path, skipped: Path | None) -> Iterator[Entry]:
    if source.is_dir():
        models = list(_models(source, skipped))
        for path in models:
            yield Entry(path, out / path.relative_to(source).with_name(_output_name(path)))
        if not models:
            yield Entry(source, out, f"The folder has no models ({', '.join(FORMATS)})")
    elif not source.exists():
        yield Entry(source, out, "There is no such file or folder")
    elif source.suffix.lower() not in FORMATS:
        yield Entry(source, out, f"The format is not one of {', '.join(FORMATS)}")
    else:
        yield Entry(source, out / _output_name(source))


def _models(root: Path, skipped: Path | None) -> Iterator[Path]:
    """The models under `root`, except hidden ones and those in the folder `skipped`."""
    for folder, folders, files in os.walk(root):
        visible = (name for name in folders if not name.startswith("."))
        folders[:] = sorted(name for name in visible if Path(folder, name).resolve() != skipped)
        for name in sorted(files):
            if not name.startswith(".") and Path(name).suffix.lower() in FORMATS:
                yield Path(folder, name)


def _output_name(source: Path) -> str:
    suffix = output_suffix(source)
    return source.name if suffix == source.suffix.lower() else source.stem + suffix


def _reject_collisions(entries: list[Entry], overwrite: bool) -> Iterator[Entry]:
    readers = {_identity(entry.source): entry.source for entry in entries}
    writers: dict[object, Path] = {}
    for source, target, error in entries:
        if not error:
            reader = readers.get(_identity(target))
            if reader == source and not overwrite:
                error = "The output would replace it. Choose another OUT, or add --overwrite"
            elif reader not in (None, source):
                error = f"Its output would replace another input, {reader}. Choose another OUT"
            elif (writer := writers.setdefault(_identity(target), source)) != source:
                error = f"Its output, {target}, is also that of {writer}. Rename one of them"
        yield Entry(source, target, error)


def _identity(path: Path) -> object:
    """Equal for two names of one file, even where the file system ignores case."""
    if path.exists() and (status := path.stat()).st_ino:
        return status.st_dev, status.st_ino
    return os.path.normcase(path.resolve())
