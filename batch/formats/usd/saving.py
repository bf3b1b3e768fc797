"""The places of a USD asset's files in an output, and writing its layers there."""

import os
import re
import shutil
import tempfile
from pathlib import Path

from .. import links
from ..errors import warn
from ..output import Output
from .layers import LayerFiles, copied, open_layer, rename
from .library import Sdf


class LayerWriter:
    """Writes each layer once in a batch: a later model refers to it, and adds what it lacks."""

    def __init__(self, files: LayerFiles, scratch: Path) -> None:
        self._files, self._scratch = files, scratch
        self.places: dict[Path, Path] = {}  # of the layers, as they were last staged
        self._written: dict[Path, Path] = {}  # of those that an earlier model has written
        self._staged: list[Path] = []

    def adopt(self, file: Path, place: Path) -> None:
        """Take a layer as an earlier model of the batch has written it."""
        self._written[file], self._files.layers[file] = place, open_layer(place)

    def write(
        self, edited: dict[Path, Sdf.Layer], output: Output, home: Path, whole: bool, shared: bool
    ) -> None:
        """Stage all the layers. With `whole`, all that they name by relative paths is copied.

        Each keeps its place, as seen from `home`, unless it would replace another file or lie
        outside the output. Then it goes into a folder that is named after the output. If they are
        `shared`, that of an input of the batch is the place of that input's output.
        """
        root, assets = self._files.root, self._place_assets(output, home, whole)
        own = output.destination / f"{output.target.name}.layers"
        movable = [file for file in self._files.layers if file not in (root, *self._written)]
        spare = {file: own / str(number) / file.name for number, file in enumerate(movable)}
        self.places = {file: output.place(_from(home, file)) for file in movable}
        self.places[root] = output.place(root.parent.relative_to(home) / output.target.name)
        self.places |= self._written
        moved = [file for file in movable if output.root not in self.places[file].parents]
        while True:  # moving a layer changes those that name it
            self.places |= {file: spare[file] for file in moved}
            contents = {
                file: self._export(file, edited.get(file), self.places | assets)
                for file in self._files.layers
            }
            moved = [
                file
                for file in movable
                if (place := self.places[file]) != spare[file]
                and not output.claim(
                    place, contents[file], source=file if shared else None, is_own=file in edited
                )
            ]
            if not moved:
                break
        for path in self._staged:  # by an earlier attempt
            path.unlink(missing_ok=True)
        self._staged = [
            shutil.copyfile(contents[k], output.staged(self.places[k])) for k in contents
        ]
        for file, place in self.places.items():
            if file != root and (file in self._written or output.is_output_of(place, file)):
                output.unlisted.add(place)

    def _place_assets(self, output: Output, home: Path, whole: bool) -> dict[Path, Path]:
        places: dict[Path, Path] = {}
        for name, files in (k for assets in self._files.assets.values() for k in assets.items()):
            first = files[0]
            if first in output.images:
                places[first] = output.place(output.store_image(first))
            if first in self._files.layers or first in places or not links.is_relative(name):
                continue
            # Its own path is written anew, but not those within a MaterialX document.
            start = home / _from(home, first.parent)
            files = [start / file.relative_to(first.parent) for file in files]
            if not whole:
                new = output.link(files[0], home, *files[1:], is_model=True)
                places[first] = output.place(new or files[0].relative_to(home))
            elif output.carry(files, home):
                places[first] = output.place(files[0].relative_to(home))
            else:
                places[first] = output.relocate(files)
        return places

    def _export(self, file: Path, edited: Sdf.Layer | None, places: dict[Path, Path]) -> Path:
        """A file with the layer's content for its new place: the old one, if nothing changes."""
        old, place = self._written.get(file, file), places[file]
        renamed = {} if file in self._written else self._new_names(file, places)
        if not (edited or renamed) and place.suffix.lower() == old.suffix.lower():
            return old
        layer = copied(edited or self._files.layers[file])
        if renamed:
            rename(layer, lambda name: renamed.get(name, name))
        with old.open("rb") as stream:
            is_text = stream.read(5) == b"#usda"
            if is_text and re.search(rb"\n\s*#", stream.read()):
                warn(f"The # comments of {file.name} are lost: USD's library does not keep them")
        path = Path(tempfile.mkdtemp(dir=self._scratch), f"layer{place.suffix.lower()}")
        form = {"format": "usda" if is_text else "usdc"} if path.suffix == ".usd" else {}
        layer.Export(str(path), args=form)
        return path

    def _new_names(self, file: Path, places: dict[Path, Path]) -> dict[str, str]:
        renamed = {}
        for name, (first, *_) in self._files.assets[file].items():
            if first in places:
                new = os.path.dirname(links.relative(places[first], places[file].parent)) or "."
                old, base = os.path.split(name.partition("[")[0].replace("\\", "/"))
                is_renamed = places[first].name != first.name
                if os.path.normpath(new) != os.path.normpath(old) or is_renamed:
                    base = places[first].name if is_renamed else base
                    renamed[name] = f"{new}/{base}{''.join(name.partition('[')[1:])}"
        return renamed


def _from(home: Path, path: Path) -> str:
    """By its name, and not through links. It is absolute only on another drive."""
    return os.path.relpath(path, home) if path.drive == home.drive else str(path)
