"""Skinning as a black box that Blender evaluates, on copies of the meshes and the armature.

Preserve Volume, bendy bones, masks and the drivers of earlier keys then need no code of their own.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np
from bpy.types import Context, DriverTarget, Mesh, Object

from ...solver.arrays import Floats
from ...solver.deform.correctives.character import SkinnedPose
from ...solver.deform.posing.space import transform
from ...solver.errors import UserError
from ...solver.geometry.procrustes import nearest_rotations
from ..attributes import read_positions
from ..deform import shapes
from .attachments import Attachments
from .joints import LocalPose, is_scaled, part_way, swing_and_twist

# The finite-difference step, as a fraction of the character's size: well above float32 rounding.
DIFFERENCE_STEP = 1e-2


def to_rig_space(obj: Object, rig: Object) -> Floats:
    """(4, 4) from a mesh's own space to its armature's."""
    matrix = np.array(rig.matrix_world.inverted_safe() @ obj.matrix_world, float)
    if not np.linalg.cond(matrix[:3, :3]) < 1e6:
        raise UserError(f'"{obj.name}" or its armature is scaled to zero: give it some scale')
    return matrix


class SkinningEvaluator:
    """Copies of the meshes with only their Mirror and Armature modifiers, on a puppet armature.

    Their vertices are listed mesh by mesh, each followed by its images under Mirror modifiers.
    Those of the attachments come last.
    """

    def __init__(self, context: Context, copies: list[Object], rig: Object, puppet: Object) -> None:
        self._context, self._copies, self._rig, self._puppet = context, copies, rig, puppet
        self._to_rig = [to_rig_space(copy, rig) for copy in copies]
        self._bones = [bone.name for bone in rig.data.bones]
        self.attachments = Attachments.of(context, rig)
        self._follow(puppet)
        self._rest_bones = self._bone_matrices(puppet)
        self.rest = self._positions()
        if not np.isfinite(self.rest).all():
            raise UserError("The character has vertices with no finite position: delete them")
        self._step = DIFFERENCE_STEP * np.ptp(self.rest, axis=0).max()
        self._probes = []  # for each axis, a key on each mesh that moves all of it that way
        for shift in self._step * np.eye(3):
            keys = []
            for copy, matrix in zip(copies, self._to_rig, strict=True):
                basis = shapes.read_shape(copy.data, shapes.basis_key(copy))
                moved = basis + np.linalg.solve(matrix[:3, :3], shift)
                keys.append(shapes.add_key(copy, "Probe", moved, 0.0))
            self._probes.append(keys)

    def meshes(self) -> list[Mesh]:
        """The evaluated meshes, which last until the next pose is read."""
        depsgraph = self._context.evaluated_depsgraph_get()
        return [copy.evaluated_get(depsgraph).data for copy in self._copies]

    def read(self, pose: LocalPose, is_present: bool = False) -> SkinnedPose:
        """The character in a pose. The present one is read from the armature itself."""
        reference, before = self.rest, self._rest_bones
        if is_scaled(pose):
            self._set(part_way(pose, 0.0))
            reference, before = self._positions(), self._bone_matrices(self._puppet)
        self._set(pose)
        if is_present:
            self._follow(self._rig)
        posed, after = (
            self._positions(),
            self._bone_matrices(self._rig if is_present else self._puppet),
        )
        jacobians = np.empty((len(posed), 3, 3), np.float32)
        for axis, keys in enumerate(self._probes):
            for key in keys:
                key.value = 1.0
            jacobians[:, :, axis] = (self._positions() - posed) / self._step
            for key in keys:
                key.value = 0.0
        if is_present:
            self._follow(self._puppet)
        if not (np.isfinite(jacobians).all() and np.isfinite(after).all()):
            raise UserError(f'A bone of "{self._rig.name}" has no finite position: clear its pose')
        rotations = nearest_rotations(after[:, :3, :3] @ np.linalg.pinv(before[:, :3, :3]))
        heads = before[:, :3, 3], after[:, :3, 3]
        return SkinnedPose(reference, posed, jacobians, *heads, rotations, swing_and_twist(pose))

    def _set(self, pose: LocalPose) -> None:
        for name, matrix in zip(self._bones, pose, strict=True):
            self._puppet.pose.bones[name].matrix_basis = matrix

    def _follow(self, armature: Object) -> None:
        """Have the modifiers and the drivers of the copies follow the armature, or the puppet."""
        for copy in self._copies:
            for modifier in copy.modifiers:
                if modifier.type == "ARMATURE" and modifier.object in (self._rig, self._puppet):
                    modifier.object = armature
            for target in _driver_targets(copy.data):
                if target.id in (self._rig, self._puppet):
                    target.id = armature
        self._followed = armature

    def _positions(self) -> Floats:
        pairs = zip(self._to_rig, self.meshes(), strict=True)
        parts = [transform(m, read_positions(mesh).astype(float)) for m, mesh in pairs]
        if len(self.attachments.points):
            motions = self._bone_matrices(self._followed) @ np.linalg.inv(self._rest_bones)
            parts.append(self.attachments.posed(motions))
        return np.vstack(parts)

    def _bone_matrices(self, armature: Object) -> Floats:
        bones = armature.evaluated_get(self._context.evaluated_depsgraph_get()).pose.bones
        return np.array([bones[name].matrix for name in self._bones], float)


@contextmanager
def skinning_of(
    context: Context, objects: list[Object], rig: Object, left_out: list[list[str]]
) -> Iterator[SkinningEvaluator]:
    """An evaluator that is removed afterwards. It is linked to this scene, to see the pose.

    `left_out` names the shape keys of each object that it does without.
    """
    actions, puppet, copies = set(bpy.data.actions), rig.copy(), [obj.copy() for obj in objects]
    meshes = [obj.data.copy() for obj in objects]
    try:
        puppet.animation_data_clear()
        puppet.hide_viewport = False
        for bone in puppet.pose.bones:
            bone.matrix_basis.identity()
            for constraint in list(bone.constraints):
                bone.constraints.remove(constraint)
        context.scene.collection.objects.link(puppet)
        for copy, mesh, names in zip(copies, meshes, left_out, strict=True):
            copy.data = mesh
            for name in names:
                mesh.shape_keys.key_blocks[name].mute = True
            _strip(copy)
            context.scene.collection.objects.link(copy)
        _follow_copied_keys(objects, meshes)
        context.view_layer.update()
        yield SkinningEvaluator(context, copies, rig, puppet)
    finally:
        keys = [mesh.shape_keys.session_uid for mesh in meshes if mesh.shape_keys is not None]
        bpy.data.batch_remove([puppet, *copies, *meshes, *set(bpy.data.actions) - actions])
        bpy.data.batch_remove([each for each in bpy.data.shape_keys if each.session_uid in keys])


def _driver_targets(mesh: Mesh) -> list[DriverTarget]:
    keys = mesh.shape_keys
    curves = keys.animation_data.drivers if keys and keys.animation_data else ()
    return [each for curve in curves for v in curve.driver.variables for each in v.targets]


def _follow_copied_keys(objects: list[Object], meshes: list[Mesh]) -> None:
    """Where one mesh's key follows another's, have its copy follow that one's copy."""
    copied = {o.data.shape_keys: mesh.shape_keys for o, mesh in zip(objects, meshes, strict=True)}
    for target in (each for mesh in meshes for each in _driver_targets(mesh)):
        if target.id is not None and target.id in copied:
            target.id = copied[target.id]


def _strip(copy: Object) -> None:
    copy.animation_data_clear()
    copy.hide_viewport = False
    if (keys := copy.data.shape_keys) is not None and keys.animation_data is not None:
        keys.animation_data.action, keys.animation_data.use_nla = None, False
    if copy.parent_type == "ARMATURE":
        copy.modifiers.new("Parent", "ARMATURE").object = copy.parent
        copy.modifiers.move(len(copy.modifiers) - 1, 0)
        inverse = copy.matrix_parent_inverse.copy()
        copy.parent_type = "OBJECT"
        copy.matrix_parent_inverse = inverse
    mirrors = 0
    for modifier in list(copy.modifiers):
        if modifier.type == "MIRROR" and (modifier.show_viewport or modifier.show_render):
            modifier.show_viewport, modifier.use_mirror_merge = True, False
            modifier.use_bisect_axis = False, False, False
            copy.modifiers.move(copy.modifiers.find(modifier.name), mirrors)
            mirrors += 1
        elif modifier.type != "ARMATURE" or not modifier.show_viewport:
            copy.modifiers.remove(modifier)
