"""Straight-edge marks as the mesh stores them.

A mark belongs to a half-edge, since the islands on either side of a seam have their own. Blender
interpolates corner attributes when it splits a face, but copies edge and face attributes. So each
edge stores a row of 2-bit slots, and each face the index of the slot that it reads. The format's
version is the suffix of both attribute names, and so follows the data through joins and undo.

They are `.flipfree_marks_1` on edges and `.flipfree_mark_slots_1` on faces. A face's mark for an
edge is `edge_value >> 2 * face_value & 3`.
"""

import re
from collections import defaultdict
from itertools import count, permutations

import numpy as np
from bpy.types import Mesh, Object

from ...solver.arrays import Indices, Ints, arange
from ...solver.errors import UserError
from ..attributes import read_array, read_attribute, write_attribute

FORMAT = 1
MARKS = f".flipfree_marks_{FORMAT}", f".flipfree_mark_slots_{FORMAT}"  # on edges, and on faces

_ANY_FORMAT = re.compile(r"\.flipfree_mark\w*_(\d+)")
_SLOTS = 15  # as many as a positive int32 holds


def mark_in(row: int | Ints, slot: int | Ints) -> int | Ints:
    """The mark that an edge's row of slots has for a face."""
    return row >> 2 * (slot % _SLOTS) & 3


def read_marks(obj: Object, mesh: Mesh) -> Ints | None:
    """(c,) the `GuideKind` of the edge from each corner to the next; None if there are no marks."""
    for name, version in _stored_formats(mesh).items():
        if version > FORMAT:
            raise UserError(
                f'The straight edges of "{obj.name}" are from a newer Flip-Free (format '
                f"{version}). Update the add-on, or use Guides > Clear All"
            )
        attribute, domain = mesh.attributes[name], "EDGE" if name == MARKS[0] else "FACE"
        if (attribute.data_type, attribute.domain) != ("INT", domain):
            raise UserError(
                f'The straight edges of "{obj.name}" are damaged. Use Guides > Clear All'
            )
    rows, slots = (read_attribute(mesh, name) for name in MARKS)
    if rows is None or not len(mesh.loops):
        return None
    edges, faces = corner_edges_and_faces(mesh)
    return np.asarray(mark_in(rows[edges], 0 if slots is None else slots[faces]), np.int64)


def write_marks(mesh: Mesh, marks: Indices) -> None:
    """Store (c,) marks in place of any others. The mesh must not be in Edit Mode."""
    if not marks.any():
        remove_marks(mesh)
        return
    edges, faces = corner_edges_and_faces(mesh)
    slots, rows = _assign_slots(edges, faces, marks), np.zeros(len(mesh.edges), np.int64)
    marked = np.flatnonzero(marks)
    np.bitwise_or.at(rows, edges[marked], marks[marked] << 2 * slots[faces[marked]])
    write_attribute(mesh, MARKS[0], "INT", "EDGE", rows)
    write_attribute(mesh, MARKS[1], "INT", "FACE", slots)
    mesh.update()


def remove_marks(mesh: Mesh) -> None:
    """Remove the marks' attributes, of any format. The mesh must not be in Edit Mode."""
    for name in _stored_formats(mesh):
        mesh.attributes.remove(mesh.attributes[name])
    mesh.update()


def corner_edges_and_faces(mesh: Mesh) -> tuple[Indices, Indices]:
    """(c,) the edge and the face of each corner."""
    starts = read_array(mesh.polygons, "loop_start", np.uint32).astype(np.int64)
    faces = np.repeat(arange(len(starts)), np.diff(starts, append=len(mesh.loops)))
    return np.asarray(read_attribute(mesh, ".corner_edge")), faces


def _stored_formats(mesh: Mesh) -> dict[str, int]:
    """The attributes that hold marks, and the format of each."""
    matches = (_ANY_FORMAT.fullmatch(attribute.name) for attribute in mesh.attributes)
    return {match[0]: int(match[1]) for match in matches if match}


def _assign_slots(edges: Indices, faces: Indices, marks: Indices) -> Ints:
    """(f,) greedy graph colouring: faces whose marks differ on an edge get different slots."""
    edge_marks = np.zeros(edges.max() + 1, marks.dtype)
    edge_marks[edges] = marks
    disputed = defaultdict(list)
    for corner in np.flatnonzero(np.isin(edges, edges[marks != edge_marks[edges]])).tolist():
        disputed[edges[corner]].append(corner)
    conflicts = defaultdict(list)
    for one, other in (pair for corners in disputed.values() for pair in permutations(corners, 2)):
        if marks[one] != marks[other]:
            conflicts[faces[one]].append(faces[other])
    chosen: dict[int, int] = {}
    for face in sorted(conflicts, key=lambda face: -len(conflicts[face])):
        taken = {chosen.get(other) for other in conflicts[face]}
        chosen[face] = next(slot for slot in count() if slot not in taken)
    slots = np.zeros(faces[-1] + 1, np.int64)
    slots[list(chosen)] = list(chosen.values())
    if slots.max() >= _SLOTS:
        raise UserError("Too many faces meet at differently marked edges. Clear some of the marks")
    return slots
