"""The files that the open .blend names, and their places in an output."""

import glob
import re
from pathlib import Path
from typing import Any

import bpy

from ...batch.formats import links
from ...batch.formats.output import Output

_OWNERS = "images", "libraries", "sounds", "fonts", "movieclips", "volumes", "cache_files"


def named_files() -> list[Path]:
    """All that exist, however they are named."""
    named = (_files(Path(name), False) for name in bpy.utils.blend_paths(absolute=True))
    return [file for files in named for file in files]


def missing_images() -> list[str]:
    """The names of the image files that are neither packed nor found."""
    named = (k for k in bpy.data.images if k.filepath and k.source != "GENERATED")
    paths = {k: bpy.path.abspath(k.filepath, library=k.library) for k in named if not k.packed_file}
    return [k.filepath for k, at in paths.items() if not _files(Path(at), k.source == "SEQUENCE")]


def image_files(data: Any, home: Path) -> list[Path]:
    """Those of the images that have been linked into `data`, from a file in `home`."""
    names = (image.filepath[2:].replace("\\", "/") for image in data.images if _is_relative(image))
    return [file for name in names for file in _files(home / name, False)]


def is_alone() -> bool:
    """Whether it names no file by a relative path."""
    return not any(name.startswith("//") for name in bpy.utils.blend_paths())


def carry(output: Output, home: Path) -> None:
    """Copy the files of its datablocks, and make all its paths hold from the output's folder."""
    if output.destination == home:
        return
    owners = [each for kind in _OWNERS for each in getattr(bpy.data, kind) if _is_relative(each)]
    names, carried = {}, set()
    for owner in owners:
        if owner.library is None and getattr(owner, "parent", None) is None:
            names[owner] = owner.filepath
            if files := _group(owner, owners, home):
                has_meshes = any(mesh.library == owner for mesh in bpy.data.meshes)
                if new := output.link(files[0], home, *files[1:], is_model=has_meshes):
                    names[owner] = f"//{Path(new).with_name(_path(owner, home).name).as_posix()}"
                carried |= set(map(links.normalised, files))
    others = [file for file in named_files() if links.normalised(file) not in carried]
    output.refer_to(others)
    # No one property holds the other paths: those of caches, strips and nodes.
    bpy.ops.file.make_paths_absolute()
    for owner, name in names.items():
        setattr(owner, "filepath_raw" if hasattr(owner, "filepath_raw") else "filepath", name)


def _is_relative(owner: Any) -> bool:
    return owner.filepath.startswith("//")


def _path(owner: Any, home: Path) -> Path:
    folder = _path(owner.library, home).parent if owner.library else home
    return folder / owner.filepath.removeprefix("//").replace("\\", "/")


def _group(owner: Any, owners: list[Any], home: Path) -> list[Path]:
    """Its files, and for a library also those that the data from it names."""
    if getattr(owner, "packed_file", None):
        return []
    is_sequence = getattr(owner, "source", "") == "SEQUENCE" or getattr(owner, "is_sequence", False)
    files = _files(_path(owner, home), is_sequence)
    for other in owners if files else ():
        if owner in (other.library, getattr(other, "parent", None)):
            files += _group(other, owners, home)
    return files


def _files(path: Path, is_sequence: bool) -> list[Path]:
    """Each tile or frame. Blender's own brushes are not among them: every Blender has those."""
    if "datafiles/assets/" in path.as_posix() or links.is_remote(str(path)):
        return []
    stem = re.sub(r"<UDIM>|<UVTILE>", "*", glob.escape(path.stem))
    stem = re.sub(r"[0-9]+(?=[^0-9]*$)", "[0-9]*", stem) if is_sequence else stem
    return sorted(path.parent.glob(stem + glob.escape(path.suffix))) if stem else []
