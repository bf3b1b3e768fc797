"""Whether an Auto Unwrap is of a part of a finished layout. Importing this loads only NumPy."""

import numpy as np

from ...arrays import pair_keys
from ..islands.surface import Surface
from ..settings import UVSettings


def is_replanning(surface: Surface, settings: UVSettings) -> bool:
    """Whether an object's selected and other faces have UVs, and no option places the former."""
    selected, starts = surface.selected, surface.face_starts[:-1]
    is_free = settings.placement == "pack" and settings.density is None
    if settings.cuts != "auto" or not is_free or settings.stacks.startswith(("find", "mirror")):
        return False
    if selected.all() or (np.logical_or.reduceat(surface.pinned, starts) & selected).any():
        return False
    has_uvs = np.logical_or.reduceat(surface.uvs.any(axis=1), starts)
    layers = pair_keys(surface.images(settings.group), surface.face_objects, len(surface.aspects))
    return bool(np.isin(layers[has_uvs & selected], layers[has_uvs & ~selected]).any())
