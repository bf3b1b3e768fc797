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
    refusal: str | None = None  # why it is not to be tried


def plan(inputs: list[Path], out: Path, *, writes: bool, overwrite: bool) -> list[Entry]:
    """An entry for each model. A folder's tree is repeated under `out`.

    `out` is the output itself if there is one input file and `out` is named like a model.
    """
    entries: dict[Path, Entry] = {}
    for given in inputs:
        for entry in _entries(given, out):
            entries.setdefault(entry.source.resolve(), entry)
    found = list(entries.values())
    if writes and out.suffix.lower() in FORMATS and not out.is_dir():
        if len(inputs) > 1 or inputs[0].is_dir():
            raise InputError(f"for several models, OUT must be a folder, not {out}")
        source, target, refusal = found[0]
        if not refusal and FORMATS[out.suffix.lower()] != FORMATS[target.suffix.lower()]:
            raise InputError(f"output keeps the input's format: name it *{target.suffix}")
        found = [Entry(source, out, refusal)]
    elif out.exists() and not out.is_dir():
        raise InputError(f"{out} is neither a folder nor named like a model")
    return list(_without_clashes(found, overwrite)) if writes else found


def _entries(given: Path, out: Path) -> Iterator[Entry]:
    if given.is_dir():
        models = list(_models(given, out.resolve()))
        for path in models:
            yield Entry(path, out / path.relative_to(given).with_name(_output_name(path)))
        if not models:
            yield Entry(given, out, f"The folder has no models ({', '.join(FORMATS)})")
    elif not given.exists():
        yield Entry(given, out, "There is no such file or folder")
    elif given.suffix.lower() not in FORMATS:
        yield Entry(given, out, f"The format is not one of {', '.join(FORMATS)}")
    else:
        yield Entry(given, out / _output_name(given))


def _models(top: Path, out: Path) -> Iterator[Path]:
    """The models under `top`, but for hidden ones and earlier outputs."""
    for folder, folders, files in os.walk(top):
        kept = (n for n in folders if not n.startswith(".") and Path(folder, n).resolve() != out)
        folders[:] = sorted(kept)
        for name in sorted(files):
            if not name.startswith(".") and Path(name).suffix.lower() in FORMATS:
                yield Path(folder, name)


def _output_name(source: Path) -> str:
    suffix = output_suffix(source)
    return source.name if suffix == source.suffix.lower() else source.stem + suffix


def _without_clashes(entries: list[Entry], overwrite: bool) -> Iterator[Entry]:
    readers = {_identity(entry.source): entry.source for entry in entries}
    writers: dict[object, Path] = {}
    for source, target, refusal in entries:
        if not refusal:
            reader = readers.get(_identity(target))
            if reader == source and not overwrite:
                refusal = "The output would replace it. Choose another OUT, or add --overwrite"
            elif reader not in (None, source):
                refusal = f"Its output would replace another input, {reader}. Choose another OUT"
            elif (writer := writers.setdefault(_identity(target), source)) != source:
                refusal = f"Its output, {target}, is also that of {writer}. Rename one of them"
        yield Entry(source, target, refusal)


def _identity(path: Path) -> object:
    """Equal for two names of one file, even where the file system ignores case."""
    if path.exists() and (status := path.stat()).st_ino:
        return status.st_dev, status.st_ino
    return os.path.normcase(path.resolve())
