"""The layers of a USD asset, and the other files that they name."""

import glob
import re
from collections.abc import Callable
from pathlib import Path

from ....solver.errors import UserError
from .. import links
from ..errors import read_file, require_depth, require_memory, require_nesting, warn
from . import materialx
from .library import Sdf, Tf, UsdUtils, reason
from .specs import prim_specs, require_short_arcs

_SUFFIXES = ".usd", ".usda", ".usdc"
_LAYER = re.compile(r"(?i)\.usd[acz]?(\[|$)")
_OLD_MAC = re.compile(rb"#usda [0-9.]+\r[^\r\n]")
# Comments, strings and asset paths: where a bracket is only a character.
_QUOTED = re.compile(
    rb"#[^\r\n]*+|@@@(?s:.*?)(?:@@@|\Z)|@[^@\r\n]*+@?|\"\"\"(?s:.*?)(?:\"\"\"|\Z)"
    rb"|'''(?s:.*?)(?:'''|\Z)|\"(?:[^\"\\\r\n]|\\.)*+\"?|'(?:[^'\\\r\n]|\\.)*+'?"
)
_TILES = {"<UDIM>": "[12]" + "[0-9]" * 3, "<UVTILE>": "u[0-9]*_v[0-9]*"}


class LayerFiles:
    """`layers` has a private copy of each that can be edited, the root first.

    Packages, MaterialX documents and other formats that USD only reads are not among them.
    """

    def __init__(self, root: Path) -> None:
        self.root = root
        self.layers: dict[Path, Sdf.Layer] = {}
        # The files behind each asset path of each layer: one, or tiles; or MaterialX and its own.
        self.assets: dict[Path, dict[str, list[Path]]] = {}
        self.fixed: list[Path] = []  # the other files that are named by absolute paths
        self.missing: list[str] = []  # the asset paths that lead to no file, except to layers
        pending = [(root, 0)]
        for file, depth in pending:
            if file not in self.assets:
                require_depth(depth)
                pending += [(each, depth + 1) for each in self._read(file)]
        require_short_arcs(self.layers, self.assets)

    def companions(self) -> list[Path]:
        named = (item for assets in self.assets.values() for item in assets.items())
        return [file for name, files in named if links.is_relative(name) for file in files]

    def copy_of(self, file: Path) -> Sdf.Layer:
        return copied(self.layers[file])

    def _read(self, file: Path) -> list[Path]:
        """Returns the layers and packages that it names."""
        layer, assets = open_layer(file), self.assets.setdefault(file, {})
        if file.suffix.lower() != ".usdz":
            self.layers[file] = layer
        arcs, found = set(layer.GetCompositionAssetDependencies()), dict[str, str]()
        rename(copied(layer), lambda name: found.setdefault(name, name))
        pending = []
        for name in sorted((found.keys() | arcs) - {""}):
            is_not_a_file = links.is_remote(name) or name.startswith("`")  # or an expression
            is_share = _LAYER.search(name) and name.startswith(("/", "\\"))
            if is_not_a_file and (name in arcs or is_share):
                raise UserError(
                    f"It uses the layer {name[:80]}, which is not a file on this computer"
                )
            if file not in self.layers:
                continue
            if files := [links.normalised(each) for each in _files(file.parent, name)]:
                if files[0].suffix.lower() in (*_SUFFIXES, ".usdz"):
                    pending.append(files[0])
                elif materialx.is_materialx(files[0]):
                    files += self._read_materialx(files[0])
                elif name in arcs and not _is_readable(files[0]):
                    warn(
                        f"This USD library cannot read {files[0].name}, so its meshes are left out"
                    )
                if not links.is_relative(name) and files[0].suffix.lower() not in _SUFFIXES:
                    self.fixed += files
                assets[name] = files
            elif name in arcs:
                warn(f"{links.file_name(name)} is missing, so its meshes are left out")
            else:
                self.missing.append(name)
        return pending

    def _read_materialx(self, document: Path) -> list[Path]:
        """Returns the files that must keep their places beside it."""
        companions: list[Path] = []
        for folder, name in materialx.named_files(document):
            (companions if links.is_relative(name) else self.fixed).extend(_files(folder, name))
        return companions


def rename(layer: Sdf.Layer, new_name: Callable[[str], str]) -> None:
    """Change the names of the files that a layer uses."""
    UsdUtils.ModifyAssetPaths(layer, new_name)


def copied(layer: Sdf.Layer) -> Sdf.Layer:
    copy = Sdf.Layer.CreateAnonymous(".usda")
    copy.TransferContent(layer)
    return copy


def open_layer(file: Path) -> Sdf.Layer:
    """A private copy. USD's parser and its composition recurse, so depth is checked before each."""
    require_memory(file.stat().st_size, file.name)
    with file.open("rb") as stream:
        start = stream.read(32)
    if _OLD_MAC.match(start) or b"#usda" in start.replace(b"\0", b"")[1:8]:
        raise UserError(
            f"{file.name} has a byte-order mark or bare CR line endings, which USD does not allow. "
            "Save it as plain UTF-8"
        )
    if start.startswith(b"#usda"):
        require_nesting(_QUOTED.sub(b"", read_file(file)))
    try:
        layer, cause = Sdf.Layer.OpenAsAnonymous(str(file)), ""
    except (Tf.ErrorException, UnicodeDecodeError) as error:
        layer, cause = None, f" ({reason(error).replace(str(file), file.name)[:200]})"
    if not layer:
        raise UserError(f"{file.name} is truncated, damaged or not USD{cause}")
    for _ in prim_specs(layer):  # which checks their depth
        pass
    return layer


def _is_readable(file: Path) -> bool:
    return bool(Sdf.FileFormat.FindByExtension(file.suffix[1:]))


def _files(folder: Path, name: str) -> list[Path]:
    """The files that an asset path stands for: one, or each tile of a UDIM texture."""
    name = name.partition("[")[0] if name.endswith("]") else name
    token = next((each for each in _TILES if each in links.file_name(name)), None)
    if token and not links.is_remote(name):
        pattern = glob.escape(str(folder / name)).replace(token, _TILES[token])
        return sorted(filter(Path.is_file, map(Path, glob.glob(pattern))))
    file = links.find_relative(folder, name) or links.find_absolute(folder, name)
    return [file] if file else []
