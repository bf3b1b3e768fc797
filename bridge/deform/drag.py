"""A mesh during a drag: which key is written, what is shown meanwhile, and putting it all back."""

from contextlib import ExitStack

import numpy as np
from bpy.types import Context, Object

from ...solver.arrays import Ints
from ...solver.deform.posing.solver import PoseSolver, SolvedShape
from . import followers, pose, record, shapes
from .edit import ShapeEdit
from .reach_pull import ReachPull
from .seen import SeenEdit, SeenMeshes, is_same_shape, override, read_seen
from .skinning import find_rig

KEY_NAME = "Drag"


def keeps_other_keys_shown(obj: Object) -> bool:
    """Whether a drag in Object Mode works on the mix of keys, and not on the active one alone."""
    return obj.flipfree_rig.new_key or find_rig(obj) is not None


class DragEdit:
    """Until `restore` or `commit`, the object is in Object Mode. `positions` are as it is shown."""

    def __init__(self, context: Context, obj: Object) -> None:
        self.uid, self.world = obj.session_uid, obj.matrix_world.copy()
        is_editing = obj.mode == "EDIT"
        with ExitStack() as exit_, ExitStack() as new_key:
            exit_.enter_context(record.changing(context, self.uid))
            last_key = record.require_usable(obj, obj.data).get("drag_key")
            active = obj.active_shape_key
            self._adds_key = obj.flipfree_rig.new_key and (not active or active.name != last_key)
            if self._adds_key:
                _add_key(new_key, obj, is_editing or obj.show_only_shape_key)
            key = shapes.edited_key(obj)
            self._stored = edit = ShapeEdit(obj)
            _override_display(exit_, obj, is_editing)
            self._edit: ShapeEdit | SeenEdit = edit
            self.solver: PoseSolver | SeenEdit = edit.solver
            if keeps_other_keys_shown(obj):
                shape = read_seen(context, obj, key)
                if not is_same_shape(shape.stored, shape.seen):
                    self._edit = self.solver = SeenEdit(context, obj, edit, shape)
            self.bound, self.faces, self.pins = edit.bound, edit.faces, edit.pins
            self.positions = self._edit.positions
            self._backup = shapes.ShapeBackup(obj, key)
            self._followers = followers.FollowersBackup(obj, key)
            self._pose = pose.copy_pose(obj)
            self._is_untouched = True
            self.pull: ReachPull | None = None  # the last pull with a reach
            self._remove_key, self._exit = new_key.pop_all(), exit_.pop_all()

    @property
    def is_as_seen(self) -> bool:
        """Whether the shape that is solved is another than the one that is stored."""
        return self._edit is not self._stored

    def show(self, obj: Object, shape: SolvedShape) -> None:
        """Write an intermediate shape."""
        self._edit.show(obj, shape)
        self._is_untouched = False

    def go_back(self, obj: Object, shape: SolvedShape | None) -> None:
        """Show an earlier shape again, or with None the one from before the drag."""
        if shape is not None:
            self.show(obj, shape)
        else:
            self._backup.restore(obj)
            self._followers.restore()
            pose.restore_pose(obj, self._pose)
            self._is_untouched = True

    def begin_pull(self, context: Context, obj: Object) -> ReachPull:
        """Start a pull with a reach from the shape that is shown. Call `show` no more after it."""
        if isinstance(self._edit, SeenEdit) and self._is_untouched:
            meshes = self._edit.meshes
        else:
            seen = read_seen(context, obj, shapes.edited_key(obj)) if self.is_as_seen else None
            meshes = SeenMeshes(context, obj, self._stored, seen)
        self.pull, self._is_untouched = ReachPull(obj, self._stored, meshes), False
        return self.pull

    def restore(self) -> None:
        """Put everything back as it was before the drag."""
        self.go_back(record.find_again(self.uid), None)
        self._remove_key.close()
        self._exit.close()

    def commit(self, pins: Ints, shape: SolvedShape | None) -> Object:
        """Store the (k,) pins for the next drag, any shape of the whole, and pulls on top of it."""
        obj = record.find_again(self.uid)
        record.store(obj, drag_pins=pins.tolist())
        if shape is not None:
            self._stored.pins = np.sort(pins)
            self._edit.write(obj, shape)
        if self.pull is not None:
            self.pull.show(obj, self.pull.shown)
        if shape is None and self.pull is None:
            self._remove_key.close()
        elif self._adds_key:
            record.store(obj, drag_key=obj.active_shape_key.name)
        self._exit.close()
        return obj


def _add_key(undo: ExitStack, obj: Object, is_shown_alone: bool) -> None:
    """Add an active key that leaves the mesh looking the same, until the stack is closed.

    It copies a key that is shown alone, and starts at 0 if that one has an effect, as in Deform.
    """
    basis, index = shapes.basis_key(obj), obj.active_shape_key_index
    source = obj.active_shape_key if is_shown_alone else basis
    has_effect = source is not None and source != basis and source.value and not source.mute
    key = shapes.add_key(obj, KEY_NAME, shapes.read_shape(obj.data, source), float(not has_effect))
    obj.active_shape_key_index = len(obj.data.shape_keys.key_blocks) - 1
    undo.callback(setattr, obj, "active_shape_key_index", index)
    if basis is None:
        undo.callback(obj.shape_key_clear)
    undo.callback(obj.shape_key_remove, key)


def _override_display(undo: ExitStack, obj: Object, is_editing: bool) -> None:
    """Show the mesh as Edit Mode does, except that in Object Mode it keeps its pose."""
    if (key := obj.active_shape_key) is not None:
        is_on = key.value == 1 and not key.mute and not key.vertex_group
        has_full_effect = key.id_data.use_relative and (is_on or key == shapes.basis_key(obj))
        if is_editing or not (has_full_effect and keeps_other_keys_shown(obj)):
            override(undo, obj, "show_only_shape_key", True)
    for modifier in obj.modifiers:
        if not modifier.show_in_editmode and (is_editing or modifier.type != "ARMATURE"):
            override(undo, modifier, "show_viewport", False)
