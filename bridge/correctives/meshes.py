"""The meshes of a skinned character: finding them, and reading them as one."""

import numpy as np
from bpy.types import Context, Mesh, Object

from ...solver.arrays import Ints, arange, cumsum
from ...solver.deform.correctives.character import Character, SkinWeights
from ...solver.errors import UserError
from ..attributes import read_array
from ..deform import pose, shapes
from ..deform.skinning import find_rig, read_skin_weights
from ..objects import require_editable
from .anatomy import read_anatomy
from .skin import SkinningEvaluator


def skinned_objects(context: Context) -> list[Object]:
    """All that the active armature deforms; or the active mesh and those selected on its rig."""
    objects = context.view_layer.objects
    active = objects.active
    if active is not None and active.type == "ARMATURE":
        found = [obj for obj in objects if obj.type == "MESH" and find_rig(obj) == active]
        if not found:
            raise UserError(f'"{active.name}" deforms no mesh: give one an Armature modifier')
    elif active is not None and active.type == "MESH":
        others = [obj for obj in objects.selected if obj.type == "MESH"]
        found = [active, *(obj for obj in others if find_rig(obj) == find_rig(active))]
    else:
        raise UserError("The active object is not a mesh: select a mesh posed by an armature")
    users: dict[Mesh, Object] = {}
    for obj in found:
        if len(obj.data.polygons):
            users.setdefault(obj.data, obj)
    if not users:
        raise UserError(f'"{found[0].name}" has no faces, so there is nothing to correct')
    return list(users.values())


def posing_rig(obj: Object) -> Object:
    """The mesh's armature. Raises if a corrective key cannot be added in the current state."""
    require_editable(obj)
    shapes.require_relative_keys(obj)
    rig = find_rig(obj)
    if rig is None:
        raise UserError(f'No armature deforms "{obj.name}": add an Armature modifier, or show it')
    if "EDIT" in (obj.mode, rig.mode):
        raise UserError("A pose cannot be corrected in Edit Mode: switch to Object or Pose Mode")
    if rig.data.pose_position == "REST":
        raise UserError(f'"{rig.name}" is in Rest Position: switch it to Pose Position')
    if obj.show_only_shape_key:
        raise UserError(f'"{obj.name}" shows only its active shape key: unpin that key')
    return rig


def read_character(
    objects: list[Object], rig: Object, skinning: SkinningEvaluator
) -> tuple[Character, Ints]:
    """The character, and (m + 1,) where each mesh's vertices start in it."""
    meshes = skinning.meshes()
    starts = cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    triangles, polygons, weights, stiffness, faces = [], [], [], [], 0
    for obj, mesh, start in zip(objects, meshes, starts, strict=False):
        triangles.append(start + shapes.read_faces(mesh))
        polygons.append(faces + read_array(mesh.loop_triangles, "polygon_index", np.uint32))
        faces += len(mesh.polygons)
        vertices, columns, values = read_skin_weights(obj, mesh, rig)
        weights.append((start + vertices, columns, values))
        painted = pose.read_painted(obj, mesh)
        stiffness.append(np.zeros(len(mesh.vertices)) if painted is None else painted)
    attached, count = skinning.attachments, len(skinning.rest)
    triangles.append(starts[-1] + attached.triangles)
    polygons.append(faces + arange(len(attached.triangles)))
    weights.append((arange(starts[-1], count), attached.bones, np.ones(len(attached.bones))))
    stiffness.append(np.ones(len(attached.bones)))
    surface = skinning.rest, np.vstack(triangles), np.concatenate(polygons).astype(np.int64)
    table = SkinWeights(*map(np.concatenate, zip(*weights, strict=True)))
    owners = np.repeat([*range(len(objects)), -1], np.diff([*starts, count]))
    anatomy = read_anatomy(rig, table.bones[owners[table.vertices] >= 0])
    # The nearest of the armature's own axes, so that tilting the object changes nothing.
    up = np.array(rig.matrix_world, float)[2, :3]
    up = np.sign(up) * np.eye(3)[np.abs(up).argmax()]
    return Character(*surface, table, np.concatenate(stiffness), owners, *anatomy, up), starts
