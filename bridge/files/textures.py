"""What reads the UVs of a .blend, as the batch command reports it."""

from collections.abc import Iterator, Sequence

from bpy.types import Object

from ...batch.formats.readers import FileTexture, other_reader
from ..textures.plan import material_uses
from ..textures.scene import SceneSearch


def readers_of(objects: Sequence[Object], uv_map: str) -> Iterator[FileTexture]:
    """Of this map, or else the active one. Only their names are given."""
    search = SceneSearch()
    for index, obj in enumerate(objects):
        layers = obj.data.uv_layers
        if (name := uv_map or (layers.active and layers.active.name)) and name in layers:
            clauses = [each.clause for each in search.readers(obj, name) if each.reads]
            for slot, uses in material_uses(obj, name).items():
                for image in uses.shown:
                    yield FileTexture(
                        mesh=index, material=0, image=image, name=image, source=None, kind="data"
                    )
                if uses.readers and not uses.shown:
                    clauses.append(f'"{obj.material_slots[slot].name}" reads the UVs')
                clauses += uses.fixed
            yield from (other_reader(index, 0, "", each) for each in clauses)
