"""What the statements of an .mtl say about how its images are read."""

from typing import TYPE_CHECKING

from .. import links
from ..readers import FileTexture

if TYPE_CHECKING:
    from .materials import MaterialMap

# Wavefront's statements, and those of its PBR extension. `map_` may come before any.
_KINDS = {
    **dict.fromkeys(b"ka kd ks ke kt tf emissive".split(), "colour"),
    **dict.fromkeys(
        b"ns ni d tr disp decal refl pr pm ps pc pcr ao rma orm opacity".split(), "data"
    ),
    **dict.fromkeys(b"norm normal kn".split(), "normal"),
    **dict.fromkeys(b"aniso anisor".split(), "direction"),
    b"bump": "bump",  # Blender's name for a normal map, and others' for heights
}
_OPTIONS = b"blendu blendv bm boost cc clamp colorspace imfchan mm o s t texres type".split()


def texture_of(statement: "MaterialMap", mesh: int, material: int) -> FileTexture:
    keyword = statement.keyword.lower().removeprefix(b"map_")
    unknown = [each for each in statement.options if each[1:] not in _OPTIONS]
    if keyword not in _KINDS:
        unknown.append(statement.keyword)
    obstacle = (
        f"is read with {links.shown(unknown[-1])}, which is not understood" if unknown else ""
    )
    if any(statement.numbers(b"-t", 0)):
        obstacle = "is read with turbulence"
    (du, dv), (su, sv) = statement.numbers(b"-o", 0), statement.numbers(b"-s", 1)
    is_clamped = b"".join(statement.options.get(b"-clamp", ())).lower() == b"on"
    extension = "extend" if is_clamped else "repeat"
    return FileTexture(
        mesh=mesh,
        material=material,
        image=statement.file or statement.name,
        name=links.file_name(statement.name),
        source=statement.file,
        kind=_KINDS.get(keyword, "data"),
        role=links.shown(keyword),
        follows=keyword != b"refl" or b"-type" not in statement.options,
        matrix=(su, 0, du, 0, sv, dv),
        extensions=(extension, extension),
        obstacle=obstacle,
    )
