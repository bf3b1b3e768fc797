"""One model's output: staged in a hidden folder, and moved into place when it has been checked.

Where a companion file goes:

- within `IN`, or within the folder of a single model: to the same place in `OUT`
- outside that, or whose place holds a different file: into `OUT/external`, with the files that it
  names; a USD layer into `NAME.layers`
- named by an absolute path; or outside, and not an image, a material or a library: nowhere. The
  output refers to it where it is, with a warning

An output beside its input shares the input's companions. Models share a copy only if its content is
the same, and a file that is made for one model gets a number if another has its name. A second run
replaces the copies that the earlier output names, unless they were edited since. No path in a file
leads to a write outside `OUT`. URLs and network paths are never opened.

A replaced file keeps its permissions; on Windows it gets its folder's. An input also keeps its
links: the file behind a symbolic link is replaced, and one with several hard links is written over,
which is not atomic.
"""

import filecmp
import hashlib
import os
import re
import shutil
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ...solver.errors import UserError, quoted_names
from . import links
from .errors import warn
from .ledger import Ledger, output_of
from .publishing import put

_EXTERNAL = "external"  # the folder of OUT for companions that cannot keep their places
# A model can name any file on the computer. From outside the input, only these kinds are copied.
_ASSETS = re.compile(
    r"(?i)\.(avif|blend|bmp|dds|exr|gif|hdr|jpe?g|ktx2?|mtlx?|png|psd|tga|tiff?|tx|usdz|webp)"
)


class ImageFile(NamedTuple):
    name: str
    content: bytes


@dataclass
class Output:
    """Names of files here are relative to the destination, and never lead out of `root`."""

    stage: Path  # stands for `root`
    target: Path  # where the model will be
    depth: int = 0  # of the destination, below `root`
    ledger: Ledger = field(default_factory=Ledger)
    inputs: Sequence[Path] = ()  # the model, and then its companions
    overwrite: bool = False
    read_companions: Callable[[Path], Collection[Path]] = lambda model: ()
    images: dict[Hashable, ImageFile] = field(default_factory=dict)  # by the one each replaces
    unlisted: set[Path] = field(default_factory=set)  # places that another model reports
    _awaited: set[Path] = field(default_factory=set)  # and that another model also writes
    _outside: set[Path] = field(default_factory=set)  # files that it refers to where they are

    @property
    def path(self) -> Path:
        """Where to write the model."""
        return self.staged(self.target.name)

    @property
    def destination(self) -> Path:
        return self.target.parent

    @property
    def root(self) -> Path:
        """OUT, in which the models of a folder keep their places, and so can their companions."""
        return self.target.parents[self.depth]

    @cached_property
    def replaces_input(self) -> bool:
        return _is_among(self.target, self.inputs[:1])

    def place(self, name: Path | str) -> Path:
        """Where a companion will be."""
        return links.normalised(self.destination / name)

    def staged(self, name: Path | str) -> Path:
        """Where to write a companion."""
        path = self._in_stage(self.place(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def own_name(self, name: str) -> str:
        """The name for a file that is made for this model: numbered, if another has this one."""
        stem, suffix = os.path.splitext(name)
        names = (f"{stem}{number}{suffix}" for number in _numbers())
        return next(k for k in names if self.ledger.claim(self.place(k), self._holder))

    def image_name(self, key: Hashable) -> str:
        name = re.sub("[\ud800-\udfff]", "_", self.images[key].name)  # no system has to allow them
        return self.own_name(f"{self.target.name}.textures/{name}")

    def store_image(self, key: Hashable) -> str:
        """Write a new image, and return its name."""
        self.staged(name := self.image_name(key)).write_bytes(self.images[key].content)
        return name

    def claim(
        self, place: Path, content: Path, *, source: Path | None = None, is_own: bool = False
    ) -> bool:
        """Reserve a place for a file like `content`, if that harms no present or planned file.

        Models share a place for equal content, unless it `is_own`. The new version of a `source`
        may take the place of that input's output, or of the input itself if the model does.
        """
        if place == self.target or self.root not in place.parents:
            return False
        if any(folder.is_file() for folder in place.parents):
            return False
        if source and self.is_output_of(place, source):
            return True
        is_source = self.replaces_input and source == place and is_within(place, self.root)
        if place.exists() and not (is_source or _same(place, content) or place in self._earlier):
            return False
        return self.ledger.claim(place, self._holder if is_own else _digest(content))

    def is_output_of(self, place: Path, source: Path) -> bool:
        """Whether a file is an input of the batch too, and this the place of its output."""
        return self.ledger.holder(place) == output_of(source)

    def carry(self, files: Collection[Path], home: Path, *, is_model: bool = False) -> bool:
        """Copy companions so that their names from `home` hold in the output: all, or none.

        Each is `home` joined with its name. With `is_model`, the batch's output for one will do.
        """
        if self.destination.resolve() == home.resolve():
            return True
        if not all(file.is_relative_to(home) for file in files):  # as on another drive
            return False
        names = {file: links.normalised(file.relative_to(home)) for file in files}
        if any(name.parts.count("..") > self.depth for name in names.values()):
            return False
        places = {file: self.place(name) for file, name in names.items()}
        return self._may_copy(files, home) and self._copy(places, is_model)

    def link(self, file: Path, home: Path, *along: Path, is_model: bool = False) -> str | None:
        """Copy a companion, `along` with those that it names. Returns any new name for it."""
        if self.carry(files := [file, *along], home, is_model=is_model):
            return None
        if self._may_copy(files, home):
            return links.relative(self.relocate(files), self.destination)
        self.refer_to([file])
        return links.relative(links.normalised(file), self.destination)

    def relocate(self, files: Sequence[Path]) -> Path:
        """Copy files to a new place, as they lie to each other. Returns that of the first."""
        first = links.normalised(files[0])
        # The first may name the others by way of a folder above them all.
        ways = [k for file in files[1:] for k in file.parents if k.is_relative_to(files[0].parent)]
        folders = [links.normalised(k) for k in (*ways, *(file.parent for file in files))]
        top = Path(os.path.commonpath(folders))
        for number in _numbers():
            folder = self.root / f"{_EXTERNAL}{number}" / re.sub(r"\W", "_", top.name)
            if self._copy({k: folder / links.normalised(k).relative_to(top) for k in files}):
                break
        return folder / first.relative_to(top)

    def refer_to(self, files: Collection[Path]) -> None:
        """Note files that the output needs, and does not hold."""
        self._outside |= {k for k in map(links.normalised, files) if not is_within(k, self.root)}

    def publish(self) -> list[Path]:
        """Move what is staged into place, the model last, so that it is never incomplete."""
        found = (path.relative_to(self.stage) for path in self.stage.rglob("*") if path.is_file())
        places = [place for name in found if (place := self.root / name) not in self._awaited]
        places.sort(key=lambda place: (place == self.target, place))
        changed = [k for k in places if k == self.target or not _same(k, self._in_stage(k))]
        inputs = [place for place in changed if _is_among(place, self.inputs)]
        if inputs and not self.overwrite:
            raise UserError(
                f"The output would replace {inputs[0].name}, which is part of the input. "
                "Choose another OUT, or add --overwrite"
            )
        if self._outside and not self.replaces_input:
            names = quoted_names(sorted(map(str, self._outside)))
            warn(f"The output cannot be shipped alone: it refers to {names}")
        if self.replaces_input and self.target.is_symlink() and len(inputs) < len(changed):
            warn("It is a link, and its new files lie beside the link, not beside the model itself")
        for place in changed:
            os.utime(self._in_stage(place))  # so that no companion is newer than its model
            put(self._in_stage(place), place, keep_links=place in inputs)
        listed = (place for place in reversed(places) if place not in self.unlisted)
        return [Path(os.path.relpath(place, self.destination)) for place in listed]

    @cached_property
    def _earlier(self) -> set[Path]:
        """The companions of the output that this replaces, unless they were edited since."""
        if not self.target.is_file() or self.replaces_input:
            return set()
        files, time = self.read_companions(self.target), self.target.stat().st_mtime_ns
        files = [file for file in map(links.normalised, files) if file.stat().st_mtime_ns <= time]
        return {file for file in files if not _is_among(file, self.inputs)}

    @property
    def _holder(self) -> str:
        return str(self.inputs[0] if self.inputs else self.target)

    def _in_stage(self, place: Path) -> Path:
        return self.stage / place.relative_to(self.root)

    def _may_copy(self, files: Collection[Path], home: Path) -> bool:
        top = links.normalised(home.joinpath(*[".."] * self.depth))
        others = (k for k in map(links.normalised, files) if not is_within(k, top))
        return all(_ASSETS.fullmatch(file.resolve().suffix) for file in others)

    def _copy(self, places: dict[Path, Path], is_model: bool = False) -> bool:
        places = {links.normalised(file): place for file, place in places.items()}
        awaited = {k for file, k in places.items() if is_model and self.is_output_of(k, file)}
        if not all(place in awaited or self.claim(place, file) for file, place in places.items()):
            return False
        self._awaited |= awaited
        for file, place in places.items():
            shutil.copyfile(file, self.staged(place))
        return True


def is_within(file: Path, folder: Path) -> bool:
    """Whether a file is in a folder's tree, by its name and after following links."""
    return file.is_relative_to(folder) and file.resolve().is_relative_to(folder.resolve())


def _numbers() -> Iterator[str]:
    return (f"-{number}" if number > 1 else "" for number in count(1))


def _is_among(file: Path, others: Collection[Path]) -> bool:
    return file.exists() and any(other.exists() and file.samefile(other) for other in others)


def _same(first: Path, second: Path) -> bool:
    filecmp.clear_cache()
    return first.is_file() and filecmp.cmp(first, second, shallow=False)


def _digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
