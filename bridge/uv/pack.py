"""Packing islands with Blender's packer, before anything is written to the artist's mesh.

The packer works on a stand-in: a box for each island or, for a tight fit, the islands' own faces.
What it did to each stand-in is then done to the island in double precision, which rounds the UVs
only once, and keeps straight edges exactly straight.
"""

from dataclasses import dataclass
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Context
from numpy.typing import NDArray

from ...solver.arrays import Bools, Floats, Ints
from ...solver.charts.surface import Stored, Surface, next_corners
from ...solver.uv.results import Unwrapped
from ..attributes import read_attribute, write_attribute
from ..objects import scratch_object
from .source import pins_attribute

Points = NDArray[np.complex128]  # u + iv, so that turning and scaling is multiplying


@dataclass(frozen=True, kw_only=True)
class Packing:
    """How to pack."""

    margin: float  # around each island, as a share of the tile
    exact: bool  # by the islands' outlines, not their boxes
    scale: bool  # to fill the tile


class _StandIn(NamedTuple):
    sizes: Ints  # (f,) corners of each face
    vertices: Ints  # (c,)
    points: Points  # (c,)
    islands: Ints  # (c,)
    weights: Floats  # (c,) the area of the corner's face: specks must not sway the fit


def pack(context: Context, surface: Surface, result: Unwrapped, packing: Packing) -> Stored:
    """(c, 2) the result's UVs, its free islands packed into the first tile around the others."""
    if result.placed.all():
        return result.uvs
    sizes = np.diff(surface.face_starts)
    corner_islands = np.repeat(result.face_islands, sizes)
    corners = np.flatnonzero(corner_islands >= 0)
    islands = corner_islands[corners]
    points = result.uvs[corners].astype(np.float64).view(np.complex128).ravel()
    # Turning an island that was fitted to an oblong image would shear its texture.
    may_turn = ~result.placed & ~result.oriented & bool((surface.aspects == 1).all())

    if result.islands == 1 and not may_turn[0]:
        factors, offsets = _fit_tile(points, packing)
    else:
        if packing.exact or may_turn.any():
            vertices = surface.corner_vertices[corners] + islands * len(surface.positions)
            stand_in = _outlines(sizes[result.face_islands >= 0], vertices, points, islands)
        else:
            stand_in = _boxes(points, islands, result.islands)
        packed = _run_packer(context, stand_in, result.placed, may_turn, packing)
        factors, offsets = _similarities(stand_in, packed, may_turn, packing.scale)

    factors[result.placed], offsets[result.placed] = 1, 0
    uvs = result.uvs.copy()
    uvs[corners] = (factors[islands] * points + offsets[islands]).view(np.float64).reshape(-1, 2)
    return uvs


def _fit_tile(points: Points, packing: Packing) -> tuple[Points, Points]:
    """One island needs no search."""
    extent = max(np.ptp(points.real), np.ptp(points.imag))
    factor = (1 - 2 * packing.margin) / extent if packing.scale and extent else 1.0
    low = complex(points.real.min(), points.imag.min())
    return np.array([factor], complex), np.array([packing.margin * (1 + 1j) - factor * low])


def _boxes(points: Points, islands: Ints, count: int) -> _StandIn:
    low, high = np.full((2, count), np.inf), np.full((2, count), -np.inf)
    for axis, values in enumerate((points.real.copy(), points.imag.copy())):
        np.minimum.at(low[axis], islands, values)
        np.maximum.at(high[axis], islands, values)
    us, vs = [low[0], high[0], high[0], low[0]], [low[1], low[1], high[1], high[1]]
    box_points = (np.transpose(us) + 1j * np.transpose(vs)).ravel()
    corners = np.arange(4 * count)
    return _StandIn(np.full(count, 4), corners, box_points, corners // 4, np.ones(4 * count))


def _outlines(sizes: Ints, vertices: Ints, points: Points, islands: Ints) -> _StandIn:
    starts = np.concatenate([[0], np.cumsum(sizes)])
    crosses = (points.conj() * points[next_corners(starts)]).imag
    areas = np.abs(np.add.reduceat(crosses, starts[:-1])) + np.finfo(np.float32).tiny
    vertices = np.unique(vertices, return_inverse=True)[1]
    return _StandIn(sizes, vertices, points, islands, np.repeat(areas, sizes))


def _run_packer(
    context: Context, stand_in: _StandIn, placed: Bools, may_turn: Bools, packing: Packing
) -> Points:
    """(c,) where the packer puts the stand-in's corners."""
    mesh = bpy.data.meshes.new("Flip-Free")
    with scratch_object(context, mesh):
        mesh.vertices.add(int(stand_in.vertices.max()) + 1)
        mesh.loops.add(len(stand_in.vertices))
        mesh.polygons.add(len(stand_in.sizes))
        starts = np.cumsum(stand_in.sizes) - stand_in.sizes
        mesh.polygons.foreach_set("loop_start", starts.astype(np.uint32))
        write_attribute(mesh, ".corner_vert", "INT", "CORNER", stand_in.vertices)
        mesh.update(calc_edges=True)
        name = mesh.uv_layers.new(do_init=False).name
        write_attribute(mesh, name, "FLOAT2", "CORNER", stand_in.points.view(np.float64))
        # Pins tell the packer one thing a run: which islands stay put, or else which stay upright.
        may_turn = may_turn & (may_turn | placed).all() if placed.any() else may_turn
        held = placed if placed.any() else ~may_turn & may_turn.any()
        write_attribute(mesh, pins_attribute(name), "BOOLEAN", "CORNER", held[stand_in.islands])
        context.scene.tool_settings.use_uv_select_sync = True
        bpy.ops.object.mode_set(mode="EDIT")
        try:
            bpy.ops.mesh.select_all(action="SELECT")
            bpy.ops.uv.pack_islands(
                udim_source="ACTIVE_UDIM",
                rotate=bool(may_turn.any()),
                scale=packing.scale,
                # An exact fraction takes several packs, too many when each takes seconds.
                margin_method="FRACTION" if packing.scale and not packing.exact else "ADD",
                margin=packing.margin,
                pin=bool(held.any()),
                pin_method="LOCKED" if placed.any() else "ROTATION",
                shape_method="CONCAVE" if packing.exact else "AABB",
            )
        finally:
            bpy.ops.object.mode_set(mode="OBJECT")
        return np.asarray(read_attribute(mesh, name), np.float64).view(np.complex128).ravel()


def _similarities(
    stand_in: _StandIn, packed: Points, may_turn: Bools, scale: bool
) -> tuple[Points, Points]:
    """For each island, the factor and offset that best take its stand-in to where it was packed."""
    islands, weights = stand_in.islands, stand_in.weights

    def mean(values: Points) -> Points:
        sums = [np.bincount(islands, weights * part) for part in (values.real, values.imag)]
        return (sums[0] + 1j * sums[1]) / np.bincount(islands, weights)

    centres, packed_centres = mean(stand_in.points), mean(packed)
    before, after = stand_in.points - centres[islands], packed - packed_centres[islands]
    spread = mean(before.conj() * before)
    factors = np.ones(len(spread), dtype=complex)
    np.divide(mean(before.conj() * after), spread, out=factors, where=spread != 0)
    turns = np.where(may_turn, np.exp(1j * np.angle(factors)), 1 + 0j)
    factors = turns * (np.abs(factors) if scale else 1.0)
    return factors, packed_centres - factors * centres
