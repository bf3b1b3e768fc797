"""The shape that Deform and Drag edit: the vertex positions, or the active shape key."""

import hashlib

import numpy as np
from bpy.types import Mesh, Object

from ...solver.arrays import Bools, Ints
from ...solver.deform.posing.solver import PoseSolver, SolvedShape
from ...solver.errors import UserError
from ...solver.result import Status
from ..attributes import read_flags
from ..objects import stored_mesh
from . import binding, followers, pose, record, reference_poses, shapes


class ShapeEdit:
    """A bound mesh copied to arrays, with a `PoseSolver` that starts from its current shape."""

    def __init__(self, obj: Object, pins: Ints | None = None, contact: bool = False) -> None:
        """Moved vertices count as modelling, except (k,) `pins`: by default the last drag's."""
        with stored_mesh(obj) as mesh:
            self.bound = binding.read_bound(obj, mesh)
            key = obj.active_shape_key
            self.positions = shapes.read_shape(mesh, key)
            self.faces = shapes.read_faces(mesh)
            stiffness = pose.read_stiffness(obj, mesh)
        self.name, self._contact = obj.name, contact
        self.key_name = None if key is None else key.name
        self.pins = pose.read_drag_pins(obj, self.bound) if pins is None else pins
        origin = reference_poses.read_origin(obj, self.bound, self.positions)
        given, others = (self.bound, self.faces, stiffness, origin), followers.read(obj, self.bound)
        self.solver = PoseSolver(
            *given, self.pins, in_place=True, followers=others, contact=contact
        )

    def is_solved(self, obj: Object, new_key: bool) -> bool:
        """Whether the shape is the result of a solve with the same pins and options."""
        inputs = self._inputs(obj, new_key)
        return reference_poses.is_solved_for(obj, obj.active_shape_key, self.positions, inputs)

    def check_unchanged(self, obj: Object) -> None:
        """Refuse to overwrite edits that the artist made during the solve."""
        key = obj.active_shape_key
        is_same = self.key_name == (None if key is None else key.name)
        now = shapes.read_shape(obj.data, key)
        if not is_same or not np.array_equal(now, self.positions, equal_nan=True):
            raise UserError(f'"{obj.name}" was edited during the solve, so nothing was changed')
        if binding.read_bound(obj, obj.data).token != self.bound.token:
            raise UserError(f'"{obj.name}" was bound again during the solve: try once more')

    def show(self, obj: Object, shape: SolvedShape) -> None:
        """Write an intermediate shape, leaving the rest shape and reference poses as they are."""
        shapes.write_shape(obj, shapes.edited_key(obj), shape.positions)
        followers.write(obj, obj.active_shape_key, shape.carried)
        pose.write_pose(obj, shape)

    def write(self, obj: Object, shape: SolvedShape) -> None:
        """Write the final shape. Only modelling on the basis changes the mesh's rest shape."""
        self.show(obj, shape)
        if obj.active_shape_key == shapes.basis_key(obj):
            binding.write_rest(obj, shape.bound)
        self._write_reference(obj, shape, new_key=False)

    def write_new_key(self, obj: Object, shape: SolvedShape) -> str:
        """Write the shape to a new key, and return its name.

        Pins that were moved in the basis would stay there as spikes, so it returns to rest. An
        artist's key is left alone; if it is active and has an effect, the new key starts at 0.
        """
        shapes.require_relative_keys(obj)
        source, value = obj.active_shape_key, 1.0
        if source == shapes.basis_key(obj):
            shapes.write_shape(obj, shapes.edited_key(obj), shape.bound.rest)
            followers.write(obj, source, followers.at_rest(obj, shape.bound))
            binding.write_rest(obj, shape.bound)
        elif source.value and not source.mute:
            value = 0.0
        key = shapes.add_key(obj, "Deform", shape.positions, value)
        followers.write(obj, key, shape.carried)
        obj.active_shape_key_index = len(obj.data.shape_keys.key_blocks) - 1
        pose.write_pose(obj, shape)
        self._write_reference(obj, shape, new_key=True)
        return key.name

    def _write_reference(self, obj: Object, shape: SolvedShape, new_key: bool) -> None:
        inputs = self._inputs(obj, new_key) if shape.status is Status.CONVERGED else ""
        reference_poses.write_reference(obj, obj.active_shape_key, shape, inputs)

    def _inputs(self, obj: Object, new_key: bool) -> str:
        digest = hashlib.sha256(
            repr((record.token(record.home(obj)), self._contact, new_key)).encode()
        )
        for array in (self.pins, self.solver.stiffness):
            digest.update(b"" if array is None else array.tobytes())
        return digest.hexdigest()[:16]


def read_marked(obj: Object, mesh: Mesh, group: str) -> Bools:
    """(n,) the vertices with any weight in a group, or with no group named, the selected ones."""
    if group:
        marked = shapes.read_group(obj, mesh, group) > 0
    else:
        marked = read_flags(mesh, ".select_vert", len(mesh.vertices))
    if not marked.any() and group:
        raise UserError(f'The group "{group}" of "{obj.name}" is empty: assign it some vertices')
    if not marked.any():
        raise UserError(f'No vertex of "{obj.name}" is selected: select some in Edit Mode')
    return marked


def modelling_note(shape: SolvedShape) -> str:
    """The sentence in a tool's report that says how many vertices joined the rest shape."""
    vertices = "vertex is" if shape.edited == 1 else "vertices are"
    return f". {shape.edited:,} edited {vertices} now part of the rest shape" * bool(shape.edited)
