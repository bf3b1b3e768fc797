"""The layers of a USD asset and the other files that they name; and their places in an output."""

import glob
import os
import re
import shutil
import tempfile
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable
from pathlib import Path

from ....solver.errors import UserError
from .. import links
from ..errors import require_memory, warn
from ..output import Output, is_within
from .library import Sdf, Tf, UsdUtils, reason

_LAYER = re.compile(r"(?i)\.usd[acz]?(\[|$)")
_OLD_MAC = re.compile(rb"#usda [0-9.]+\r[^\r\n]")
_TILE = "<UDIM>"


class LayerFiles:
    """`layers` has a private copy of each, the root first. A package is not opened for editing."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.layers: dict[Path, Sdf.Layer] = {}
        self._names: dict[Path, dict[str, list[Path]]] = {}  # the files behind each name
        pending = [root]
        while pending:
            if (file := pending.pop()) not in self._names:
                pending += self._read(file)

    def companions(self) -> list[Path]:
        names = (item for names in self._names.values() for item in names.items())
        return [file for name, files in names if links.is_relative(name) for file in files]

    def copy_of(self, file: Path) -> Sdf.Layer:
        return _copied(self.layers[file])

    def write(
        self, edited: dict[Path, Sdf.Layer], output: Output, home: Path, scratch: Path, whole: bool
    ) -> None:
        """Write all the layers. With `whole`, the output refers to nothing outside it.

        They keep their places, as seen from `home`, unless one would replace another file or lie
        outside the output. Then they go into a folder that is named after the output.
        """
        others = [file for file in self.layers if file != self.root]
        folder = output.destination / self.root.parent.relative_to(home)
        root = {self.root: folder / output.target.name}
        assets = self._place_assets(output, home, whole)
        exports = Path(tempfile.mkdtemp(dir=scratch))
        in_place = not output.protected and root[self.root].resolve() == self.root.resolve()

        def staged(places: dict[Path, Path]) -> dict[Path, Path]:
            return {
                places[file].relative_to(output.destination): self._export(
                    file, edited.get(file), places | assets, exports / str(number)
                )
                for number, file in enumerate(self.layers)
            }

        contents = None
        if all(is_within(file, home) for file in others):
            contents = staged(root | {f: output.destination / f.relative_to(home) for f in others})
            is_free = (output.is_free(name, file) for name, file in list(contents.items())[1:])
            contents = contents if in_place or all(is_free) else None
        if contents is None:
            own = output.destination / f"{output.target.name}.layers"
            contents = staged(root | {f: own / str(k) / f.name for k, f in enumerate(others)})
        for name, file in contents.items():
            shutil.copyfile(file, output.staged(name))

    def _read(self, file: Path) -> list[Path]:
        layer, names = _open(file), self._names.setdefault(file, {})
        if file.suffix.lower() != ".usdz":
            self.layers[file] = layer
        arcs, found = set(layer.GetCompositionAssetDependencies()), dict[str, str]()
        rename(_copied(layer), lambda name: found.setdefault(name, name))
        pending = []
        for name in sorted((found.keys() | arcs) - {""}):
            is_layer = name in arcs or _LAYER.search(name)
            is_foreign = links.is_remote(name) or name.startswith("`")  # or an expression
            if is_layer and is_foreign and (name in arcs or name.startswith(("/", "\\"))):
                raise UserError(
                    f"It uses the layer {name[:80]}, which is not a file on this computer"
                )
            if file in self.layers and (files := _files(file.parent, name)):
                names[name] = files
                pending += files if is_layer else []
            elif file in self.layers and name in arcs:
                warn(f"{links.file_name(name)} is missing, so its meshes are left out")
        return pending

    def _place_assets(self, output: Output, home: Path, whole: bool) -> dict[Path, Path]:
        places: dict[Path, Path] = {}
        for name, files in (item for names in self._names.values() for item in names.items()):
            if files[0] in output.images:
                places[files[0]] = output.destination / output.store_image(files[0])
            if files[0] in self.layers or files[0] in places or not links.is_relative(name):
                continue
            if all(is_within(file, home) for file in files) and output.carry(files, home):
                places[files[0]] = output.destination / files[0].relative_to(home)
            elif whole:
                folder = Path(f"{output.target.name}.assets", str(len(places)))
                for file in files:
                    shutil.copyfile(file, output.staged(folder / file.name))
                places[files[0]] = output.destination / folder / files[0].name
            else:
                places[files[0]] = files[0]
        return places

    def _export(
        self, file: Path, edited: Sdf.Layer | None, places: dict[Path, Path], folder: Path
    ) -> Path:
        """A file with the layer's content for its new place: its own, if nothing changes."""
        renamed, place = {}, places[file]
        for name, (first, *_) in self._names[file].items():
            if first in places:
                new = os.path.dirname(links.relative(places[first], place.parent)) or "."
                old, base = os.path.split(name.partition("[")[0].replace("\\", "/"))
                is_renamed = places[first].name != first.name
                if os.path.normpath(new) != os.path.normpath(old) or is_renamed:
                    base = places[first].name if is_renamed else base
                    renamed[name] = f"{new}/{base}{''.join(name.partition('[')[1:])}"
        if not (edited or renamed) and place.suffix.lower() == file.suffix.lower():
            return file
        layer = _copied(edited or self.layers[file])
        if renamed:
            rename(layer, lambda name: renamed.get(name, name))
        with file.open("rb") as stream:
            is_text = stream.read(5) == b"#usda"
            if is_text and re.search(rb"\n\s*#", stream.read()):
                warn(f"The # comments of {file.name} are lost: USD's library does not keep them")
        folder.mkdir(exist_ok=True)
        path = folder / f"layer{place.suffix.lower()}"
        form = {"format": "usda" if is_text else "usdc"} if path.suffix == ".usd" else {}
        layer.Export(str(path), args=form)
        return path


def rename(layer: Sdf.Layer, new_name: Callable[[str], str]) -> None:
    """Change the names of the files that a layer uses."""
    UsdUtils.ModifyAssetPaths(layer, new_name)


def _copied(layer: Sdf.Layer) -> Sdf.Layer:
    copy = Sdf.Layer.CreateAnonymous(".usda")
    copy.TransferContent(layer)
    return copy


def _open(file: Path) -> Sdf.Layer:
    require_memory(file.stat().st_size, file.name)
    with file.open("rb") as stream:
        start = stream.read(32)
    if start.startswith((BOM_UTF8, BOM_UTF16_LE, BOM_UTF16_BE)) or _OLD_MAC.match(start):
        raise UserError(
            f"{file.name} has a byte-order mark or bare CR line endings, which USD does not allow. "
            "Save it as plain UTF-8"
        )
    try:
        layer, cause = Sdf.Layer.OpenAsAnonymous(str(file)), ""
    except (Tf.ErrorException, UnicodeDecodeError) as error:
        layer, cause = None, f" ({reason(error).replace(str(file), file.name)[:200]})"
    if not layer:
        raise UserError(f"{file.name} is truncated, damaged or not USD{cause}")
    return layer


def _files(folder: Path, name: str) -> list[Path]:
    """The files that an asset path stands for: one, or each tile of a UDIM texture."""
    name = name.partition("[")[0] if name.endswith("]") else name
    if _TILE in links.file_name(name) and links.is_relative(name):
        pattern = glob.escape(os.path.normpath(folder / name)).replace(_TILE, "[12]" + "[0-9]" * 3)
        return sorted(filter(Path.is_file, map(Path, glob.glob(pattern))))
    return [file] if (file := links.find(folder, name)) else []
