"""One model's output: staged in a hidden folder, and moved into place when it has been checked."""

import filecmp
import shutil
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...solver.errors import UserError
from . import links


class ImageFile(NamedTuple):
    name: str
    content: bytes


@dataclass
class Output:
    """Names of files here are relative both to the stage and to the destination."""

    stage: Path
    target: Path  # where the model will be
    protected: Collection[Path] = ()  # inputs, which are not to be replaced
    taken: Collection[Path] = ()  # what other files of the batch may write
    images: dict[Hashable, ImageFile] = field(default_factory=dict)  # by the one each replaces
    _copies: set[Path] = field(default_factory=set)

    @property
    def path(self) -> Path:
        """Where to write the model."""
        return self.stage / self.target.name

    @property
    def destination(self) -> Path:
        return self.target.parent

    def staged(self, name: Path | str) -> Path:
        """Where to write a companion."""
        (self.stage / name).parent.mkdir(parents=True, exist_ok=True)
        return self.stage / name

    def image_name(self, key: Hashable) -> str:
        return f"{self.target.name}.textures/{self.images[key].name}"

    def store_image(self, key: Hashable) -> str:
        """Write a new image, and return its name."""
        self.staged(name := self.image_name(key)).write_bytes(self.images[key].content)
        return name

    def is_free(self, name: Path, content: Path) -> bool:
        """Whether a file like `content` can go by this name, and replace nothing that differs."""
        final = self.destination / name
        if final == self.target or final in self.taken:
            return False
        if any((self.destination / folder).is_file() for folder in name.parents):
            return False
        return all(not path.exists() or _same(path, content) for path in (final, self.stage / name))

    def carry(self, files: Collection[Path], home: Path) -> bool:
        """Copy companions so that their names from `home` hold in the output: all, or none.

        Only files within `home` are copied, so no name leads out of the destination.
        """
        if self.destination.resolve() == home.resolve():
            return True
        if not all(is_within(file, home) for file in files):
            return False
        names = {file.relative_to(home): file for file in files}
        if not all(self.is_free(name, file) for name, file in names.items()):
            return False
        for name, file in names.items():
            shutil.copyfile(file, self.staged(name))
            self._copies.add(name)
        return True

    def link(self, file: Path, home: Path) -> str | None:
        """The new name of a companion that cannot be copied; None if its old name will do."""
        return None if self.carry([file], home) else links.relative(file, self.destination)

    def publish(self) -> list[Path]:
        """Move what is staged into place, the model last, so that it is never incomplete."""
        names = [path.relative_to(self.stage) for path in self.stage.rglob("*") if path.is_file()]
        names.sort(key=lambda name: (name == Path(self.target.name), name))
        existing = [name for name in names if (self.destination / name).exists()]
        equal = {name for name in existing if _same(self.destination / name, self.stage / name)}
        for name in sorted(set(existing) - equal):
            final = self.destination / name
            if any(path.exists() and final.samefile(path) for path in self.protected):
                raise UserError(
                    f"The output would replace {final.name}, which is part of the input. "
                    "Choose another OUT, or add --overwrite"
                )
            if name in self._copies:
                raise UserError(f"Another model has just written a different {name}. Run it again")
        for name in names:
            if name not in equal or name == Path(self.target.name):
                (self.destination / name).parent.mkdir(parents=True, exist_ok=True)
                (self.stage / name).replace(self.destination / name)
        return names[::-1]


def is_within(file: Path, folder: Path) -> bool:
    """Whether a file is in a folder's tree, by its name and after following links."""
    return file.is_relative_to(folder) and file.resolve().is_relative_to(folder.resolve())


def _same(first: Path, second: Path) -> bool:
    filecmp.clear_cache()
    return filecmp.cmp(first, second, shallow=False)
