"""The images that new UVs would no longer fit."""

import numpy as np

from ...solver.arrays import StoredUVs
from ..objects import stored_mesh
from ..uv.maps import rendered_map
from ..uv.materials import slot_indices
from ..uv.node_images import has_images
from ..uv.read import SurfaceData
from .uses import UseFinder


def misfit_images(reading: SurfaceData, uvs: StoredUVs) -> list[str]:
    """The names of those that a face reads through UVs that these (c, 2) move."""
    surface, names = reading.surface, list[str]()
    for source in reading.sources:
        obj = source.find()
        if (source.uv_map or "") not in obj.data.uv_layers or not has_images(obj):
            continue
        is_moved = (uvs[source.corners] != surface.uvs[source.corners]).any(axis=1)
        with stored_mesh(obj) as mesh:
            slots = np.repeat(slot_indices(obj, mesh), np.diff(surface.face_starts)[source.faces])
        for slot in np.unique(slots[is_moved]).tolist():
            if (material := obj.material_slots[slot].material) is not None:
                names += UseFinder(material, source.uv_map or "", rendered_map(obj.data)).uses.shown
    return list(dict.fromkeys(names))
