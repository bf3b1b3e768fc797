"""The edges that a model asks to have cut: between materials, and where its shading splits."""

import numpy as np

from ...arrays import Bools
from ...geometry import groups
from ...geometry.measures import unit_vectors
from ..islands.surface import Surface
from ..settings import UVSettings
from .inner_edges import InnerEdges

MIN_SHARP_FOLD = np.radians(5)  # a sharp mark on a flatter edge splits no normals that would show
MIN_SPLIT = np.radians(30)  # between the given normals on an edge's two sides
MAX_FLAT_SHADED = 0.9  # with more of its faces flat, an object's shading says nothing of its seams


def marked_edges(inner: InnerEdges, settings: UVSettings) -> Bools:
    """(k,) under `cut_materials` and `cut_sharp`."""
    surface = inner.charts.surface
    merged = surface.merged_materials
    materials = surface.images("material") if merged is None else merged
    found = surface.borders(materials)[inner.edges] & settings.cut_materials
    if not settings.cut_sharp:
        return found
    is_split = np.zeros_like(found)
    if surface.sharp is not None:
        is_split |= surface.sharp[inner.edges] & (np.abs(inner.dihedrals) > MIN_SHARP_FOLD)
    if surface.normals is not None:
        normals, following = unit_vectors(np.nan_to_num(surface.normals)), inner.charts.next_corners
        one, other = normals[inner.corners], normals[following[inner.corners[::-1]]]
        differs = ((one * other).sum(axis=2) < np.cos(MIN_SPLIT)) & one.any(2) & other.any(2)
        is_split |= differs.any(axis=0)
    return found | (is_split & ~flat_shaded(surface)[surface.face_objects[inner.faces[0]]])


def flat_shaded(surface: Surface) -> Bools:
    """Whether each object is, by its given normals. Importers mark all its folds as sharp."""
    if surface.normals is None:
        return np.zeros(len(surface.object_sizes), bool)
    normals, starts = unit_vectors(np.nan_to_num(surface.normals)), surface.face_starts
    turns = (normals * normals[starts[surface.corner_faces()]]).sum(axis=1)
    is_flat = groups.Runs(starts.astype(np.int64)).min(turns) > 0.9999
    return groups.means(surface.face_objects, is_flat, len(surface.object_sizes)) >= MAX_FLAT_SHADED
