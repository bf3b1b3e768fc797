"""The hard meshes under each option that spends texels, and measures of the stored UVs."""

from dataclasses import replace

import numpy as np

from flipfree.solver import UVError, lightmap, measure, pack, unwrap
from flipfree.solver.uv.islands.doubling import doubled

from . import hard_meshes, judge, layouts

MARGIN = 0.002
OPTIONS = {
    "mirror": {"stacks": "mirror"},
    "mirror_aside": {"stacks": "mirror_aside"},
    "keep_detail": {"keep_detail": True},
    "hidden": {"hidden_density": 0.25},
    "objects": {"together": "object"},
    "parts": {"together": "part", "upright": False},
    "materials": {"together": "material"},
    "region": {"region_left": 0.3, "region_top": 0.6},
    "pack_mirror": {"stacks": "mirror", "together": "part"},
    "lightmap": {"align": "none"},
    "blocks": {"align": "blocks"},
}


def face_areas(surface):
    a, b, c = surface.positions[surface.corner_vertices[surface.triangles]].transpose(1, 0, 2)
    return np.bincount(surface.triangle_faces, np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2)


def density(surface, uvs, faces=slice(None)):
    """The mean over some faces, in tiles for each unit of length."""
    mapped = np.bincount(surface.triangle_faces, np.abs(judge.areas(surface, uvs)))
    return np.sqrt(mapped[faces].sum() / face_areas(surface)[faces].sum())


def least_gap(surface, result):
    """Between islands, of which a stack is one, and twice that to a tile's edge."""
    solid = judge.nondegenerate(surface)
    corners = layouts.corners(surface, result.uvs)[solid]
    owners = result.face_islands[surface.triangle_faces][solid]
    return min(layouts.least_gap(corners, owners), 2 * layouts.border(corners))


def complaints(seed, name):
    """Flips, overlaps outside stacks and narrow gaps, on a hard mesh with its reflection."""
    surface, settings, _ = hard_meshes.case(seed)
    offsets = 2 * (surface.positions[:, :1].min() - surface.positions[:, :1]) * [1, 0, 0]
    surface = doubled(replace(surface, aspects=np.ones_like(surface.aspects)), offsets)
    surface = replace(surface, face_materials=np.arange(len(surface.selected)) // 40 % 3)
    if "mirror" in name or name == "keep_detail":
        surface = replace(surface, face_materials=None)
    settings, options = replace(settings, prevent_overlap=True, margin=MARGIN), OPTIONS[name]
    if not judge.nondegenerate(surface).any():
        return []
    try:
        if "align" in options:
            wanted = 150 / np.sqrt(face_areas(surface)[surface.selected].sum())
            result = lightmap(surface, 128, 256 * MARGIN, density=wanted, **options)
        elif name == "pack_mirror":
            surface = replace(surface, uvs=unwrap(surface, settings).uvs)
            result = pack(surface, replace(settings, **options))
        else:
            if name == "keep_detail":
                old = unwrap(surface, replace(settings, stacks="mirror")).uvs
                surface = replace(surface, uvs=old)
            result = unwrap(surface, replace(settings, **options))
    except UVError as error:
        return [f"refused: {error}"]
    found = judge.complaints(surface, result.uvs, result.mirrored)
    if (gap := least_gap(surface, result)) < 0.999 * 2 * result.margin:
        found.append(f"a gap of {gap:.3g}")
    is_named = any("overlap" in each.lower() for each in result.warnings)
    overlapping = measure(replace(surface, uvs=result.uvs)).overlapping & surface.selected
    if overlapping.any() and not is_named and name != "pack_mirror":  # Pack keeps what it is given
        found.append(f"{overlapping.sum()} overlapping faces")
    return found
