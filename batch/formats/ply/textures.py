"""The images that a PLY names. The format has none of its own, so they are in its comments."""

import re
from collections.abc import Iterator
from pathlib import Path

from .. import images, links
from ..mesh import FileMesh
from ..readers import FileTexture

_OTHER_COMMENT = re.compile(rb"(?i)(?:comment|obj_info)\s+(?!texturefile\s)(\S.*)")


def shown_by(
    mesh: FileMesh, names: list[bytes], files: list[Path | None], header: bytes
) -> Iterator[FileTexture]:
    """Those of the TextureFile comments, by the faces' numbers; or else all on every face."""
    used = mesh.used_materials()
    for index, (name, file) in enumerate(zip(names, files, strict=True)):
        if mesh.materials is None or index in used:
            yield FileTexture(
                mesh=0,
                material=0 if mesh.materials is None else index,
                image=index,
                name=links.file_name(name),
                source=file,
                kind="bump" if index and mesh.materials is None else "colour",
                role=f"texture{index}" if mesh.materials is None else "texture",
            )
    for match in filter(None, map(_OTHER_COMMENT.fullmatch, header.splitlines())):
        if images.is_named(text := links.shown(match[1])):
            obstacle = "is named by a comment that is not understood"
            for number in used:
                yield FileTexture(
                    mesh=0,
                    material=number,
                    image=text,
                    name=links.file_name(text.split()[-1]),
                    source=None,
                    kind="data",
                    obstacle=obstacle,
                )
